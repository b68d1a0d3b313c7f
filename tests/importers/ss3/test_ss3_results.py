"""The files beside a model: its estimates, its weights and its results."""

import contextlib
import math
import random

import numpy as np
import pytest
from scipy.stats import norm
from ss3_folders import TRAWL, line, write_model

import fasst
from fasst.importers.ss3.conversion import convert
from fasst.importers.ss3.folder import read_model
from fasst.importers.ss3.summary_file import read_summary

WEIGHTS = "8\n" + "".join(
    f"{year} 1 {sex} 1 1 {fleet} {' '.join([str(kg)] * 9)}\n"
    for year, kg in ((2001, 1), (-2003, 2))
    for sex in (1, 2)
    for fleet in (-2, -1, 0)
)
WEIGHTS += "-9999" + " 0" * 14 + "\n"
MEASURED = [("0 # wtatage.ss", "1")]


def write_estimates(folder, log_recruits):
    """An ss3.par with the control file's values, but for the unfished recruits."""
    vectors = read_model(folder).control.vectors
    vectors["SRparm"][0].value = log_recruits
    lines = (f"# {name}:\n{' '.join(str(p.value) for p in own)}" for name, own in vectors.items())
    (folder / "ss3.par").write_text("\n".join(lines))


def write_summary(folder, ssb):
    rows = (f"SSB_{year} {value} 0" for year, value in enumerate(ssb, 2001))
    (folder / "ss_summary.sso").write_text("\n".join(["#V3.30.22", "Age_comp 12.5", *rows]))


def unfished_recruits(folder, **options):
    model = read_model(folder, **options)
    return convert(model).scenario["stock"]["recruitment"]["unfished_recruits"]


def test_the_estimates_are_taken_unless_the_control_file_s_values_are_asked_for(tmp_path):
    write_estimates(write_model(tmp_path), 8)
    assert unfished_recruits(tmp_path) == pytest.approx(1000 * math.exp(8))
    assert unfished_recruits(tmp_path, control_values=True) == pytest.approx(1000 * math.exp(7))
    assert "ss3.par" in convert(read_model(tmp_path)).heading


def test_estimates_of_another_model_are_named_and_not_used(tmp_path):
    (write_model(tmp_path) / "ss.par").write_text("# SRparm[1]:\n8\n")
    assert unfished_recruits(tmp_path) == pytest.approx(1000 * math.exp(7))
    assert any("of another model" in note for note in convert(read_model(tmp_path)).approximated)


def test_a_negative_year_of_weights_holds_from_then_on(tmp_path):
    (write_model(tmp_path, control=MEASURED) / "wtatage.ss").write_text(WEIGHTS)
    assert read_model(tmp_path).weights.of(1)[:, 0, 1, 4].tolist() == [1, 1, 2, 2, 2, 2]


def test_values_may_run_over_line_ends_as_stock_synthesis_allows(tmp_path):
    plain = read_model(write_model(tmp_path))
    folded = read_model(write_model(tmp_path, data=[("2002 1 1 60 0.01", "2002 1 1\n60 0.01")]))
    assert folded.data == plain.data
    assert str(tmp_path) not in "".join(folded.remarks)


def test_the_command_says_first_whether_the_results_are_the_same(tmp_path, command):
    folder = write_model(tmp_path / "model")
    imported = fasst.import_ss3(folder, tmp_path / "first")
    assert imported.comparison is None
    ssb = fasst.simulate(imported.scenario)["ssb"].sum("region").values
    write_summary(folder, ssb * [1, 1, 1 / 1.02, 1, 1, 1])
    said = " ".join(command("import-ss3", folder, "-o", tmp_path / "far").out.split())
    assert said.startswith("The import does NOT give") and "up to 2% (in 2003)" in said
    assert "Age_comp" in said and "12.5" in said
    assert "does NOT give" in (tmp_path / "far" / "comparison.html").read_text()


def test_an_age_is_read_around_the_middle_of_its_year(tmp_path):
    table = convert(read_model(write_model(tmp_path))).tables["ageing.csv"]
    expected = np.diff(norm.cdf([-np.inf, 2, 3, np.inf], 2.5, 0.2))
    np.testing.assert_allclose(table.query("true_age == 2")["share"], expected)


def test_observations_and_deviations_keep_their_settings(tmp_path):
    changes = {"data": [("-1 0.0001 0 0 0 0 1", "0.01 0.0001 1 1 0 0 1")]}
    scenario = convert(read_model(write_model(tmp_path, **changes))).scenario
    trawl, survey = scenario["observations"]["lengths"].values()
    assert (trawl["compress_tails"], trawl["sexed_from"], trawl["sexes"]) == (0.01, 30, "together")
    assert (trawl["length_range"], survey["length_range"]) == ([20, 40], [20, 50])
    assert (trawl.get("timing"), survey["timing"]) == (None, 0.5)
    assert any(e["sum_to_zero"] == [2002, 2005] for e in scenario["estimate"] if "years" in e)


@pytest.mark.parametrize(
    ("prior", "mean", "sd"), [((30, 5, 2), 30, 5), ((0, 1, 1), 45, 70 / math.sqrt(20))]
)
def test_beta_priors_stay_beta(tmp_path, prior, mean, sd):
    changes = [(TRAWL, f"{line(35, 2, (10, 80), prior)}\n{line(10)}")]
    entries = convert(read_model(write_model(tmp_path, control=changes))).scenario["estimate"]
    (entry,) = (e for e in entries if "middle" in str(e))
    # The same shapes, between ends that lie 0.0001 beyond each bound.
    stretch = 70.0002 / 70
    assert entry["prior"].pop("between") == [9.9999, 80.0001]
    moments = {"mean": 45 + (mean - 45) * stretch, "sd": sd * stretch}
    assert entry["prior"] == pytest.approx({"model": "beta", **moments})


@pytest.mark.parametrize("name", ["data.ss", "control.ss", "ss3.par", "wtatage.ss", "summary"])
def test_a_damaged_file_is_imported_or_refused(tmp_path, name):
    measured = MEASURED * (name == "wtatage.ss")
    (write_model(tmp_path, control=measured) / "wtatage.ss").write_text(WEIGHTS)
    write_estimates(tmp_path, 7)
    write_summary(tmp_path, [1, 2, 3])
    file = tmp_path / name.replace("summary", "ss_summary.sso")
    whole, generator = file.read_text().replace("\n", " \n").split(" "), random.Random(1)
    faults = ["", "0", "-1", "1", "2", "3", "0.5", "999", "-999", "1e300", "nan", "x", "#", "\n"]
    for _ in range(60):
        words, at = whole.copy(), generator.randrange(len(whole))
        words[at] = "\n" * words[at].startswith("\n") + generator.choice(faults)
        file.write_text(" ".join(words))
        with contextlib.suppress(fasst.InputError):
            convert(read_model(tmp_path)).yaml()
            read_summary(tmp_path / "ss_summary.sso")
