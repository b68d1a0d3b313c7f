import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import stocks

import fasst
from fasst.api.run import start_run
from fasst.api.sample import write_samples
from fasst.assessment.sampling import draw_observations, read_design
from fasst.bundled import find_example

TRUTH = find_example("two-banks").with_name("_truth.yaml")


def plan(folder, name, **columns):
    pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    return {"table": str(folder / f"{name}.csv")}


def sampled(scenario, folder):
    """Write the samples alone, and give the scenario that reads them."""
    with start_run("simulation", folder) as run:
        write_samples(run, scenario)
    return fasst.load_scenario(folder / "sampled.yaml")


def assert_read_as_drawn(scenario, folder):
    drawn, read = draw_observations(read_design(scenario)), read_design(sampled(scenario, folder))
    for (planned, values), found in zip(drawn.items(), read.sets, strict=True):
        pd.testing.assert_frame_equal(found.units, planned.units)
        np.testing.assert_allclose(found.bins, planned.bins)
        rounding = 0.005 if found.kind == "growth_increments" else 0
        np.testing.assert_allclose(found.observed, values, rtol=1e-5, atol=rounding)
    return {found.kind: found for found in read.sets}


def test_every_kind_is_read_back_as_it_was_drawn(tmp_path):
    assert len(assert_read_as_drawn(fasst.load_scenario(TRUTH), tmp_path)) == 7


@pytest.mark.parametrize(
    ("steps", "when"),
    [
        (4, {"year": [2001, 2002]}),
        (4, {"year": 2001, "month": [2, 12]}),
        (2, {"date": ["2001-02-28", "2001-12-30"]}),
    ],
)
def test_a_plan_needs_no_measured_column(tmp_path, steps, when):
    releases = plan(tmp_path, "out", group=["a"], year=2000, length=50, released=5000)
    freed = {"release_length": 40, "years_at_liberty": 1}
    observations = {
        "indices": plan(tmp_path, "i", **when, se_log=[0.1, 0.2]),
        "catches": plan(tmp_path, "c", **when) | {"se_log": 0.1, "fleet": "trawl"},
        "lengths": plan(tmp_path, "l", **when, sample_size=[30, 70]) | {"length_bin": 5},
        "ages": plan(tmp_path, "a", **when) | {"sample_size": 40},
        "age_at_length": plan(tmp_path, "o", **when, length=60, fish=9) | {"length_bin": 10},
        "tags": {"releases": releases, "recaptures": plan(tmp_path, "back", **when, group="a")},
        "growth_increments": plan(tmp_path, "g", **when, **freed),
    }
    scenario = stocks.scenario({"observations": observations, "time.steps_per_year": steps})
    sets = assert_read_as_drawn(scenario, tmp_path / "drawn")
    fish = [
        sets[kind].observed.sum(axis=1).tolist() for kind in ("lengths", "ages", "age_at_length")
    ]
    assert fish == [[30, 70], [40, 40], [9, 9]]
    assert sets["tags"].observed.sum() > 100


def test_one_plan_can_serve_an_index_and_samples(tmp_path):
    both = plan(tmp_path, "both", year=[2000, 2001], sample_size=[30, 70], se_log=1e-6)
    observations = {"indices": dict(both), "ages": dict(both)}
    index, ages = draw_observations(
        read_design(stocks.scenario({"observations": observations}))
    ).values()
    assert index.prod() == pytest.approx(1, abs=1e-4)
    assert ages.sum(axis=1).tolist() == [30, 70]


def test_samples_scatter_around_the_runs_own_catch(tmp_path):
    years, fish = np.arange(2000, 2004), 1_000_000
    observations = {
        "catches": plan(tmp_path, "c", year=years) | {"se_log": 1e-4},
        "lengths": plan(tmp_path, "l", year=[2003]) | {"length_bin": 2, "sample_size": fish},
    }
    changes = {"observations": observations, "stock.recruitment.deviations.sd": 0.8}
    run = stocks.simulate(changes)
    catches, lengths = draw_observations(read_design(stocks.scenario(changes))).values()
    np.testing.assert_allclose(catches[:, 0], run["catch"].values.reshape(4, -1).sum(1), rtol=5e-4)
    caught = run["catch_at_length"].values[-1].ravel()
    expected = fish * caught / caught.sum()
    assert (abs(lengths[0] - expected) < 4.5 * np.sqrt(expected + 1)).all()


def test_a_set_changes_with_the_seed_and_not_with_other_sets(tmp_path):
    index = plan(tmp_path, "i", year=[2000, 2001]) | {"se_log": 0.2}

    def last_drawn(seed, *names):
        changes = {"seed": seed, "observations.indices": {name: dict(index) for name in names}}
        return list(draw_observations(read_design(stocks.scenario(changes))).values())[-1]

    assert (last_drawn(1, "b") == last_drawn(1, "a", "b")).all()
    assert (last_drawn(1, "b") != last_drawn(2, "b")).all()
    assert (last_drawn(1, "b") != last_drawn(1, "a")).all()


def test_names_that_are_alike_or_unsafe_get_files_of_their_own(tmp_path):
    index = plan(tmp_path, "i", year=[2000, 2001]) | {"se_log": 0.2}
    sets = {name: dict(index) for name in ("a/b", "A b")}
    design = read_design(stocks.scenario({"observations": {"indices": sets}}))
    assert design.files == ["indices-a-b.csv", "indices-a-b_.csv"]


def test_real_observations_are_never_replaced_by_samples(tmp_path):
    index = plan(tmp_path, "indices", year=[2000, 2001], value=[3, 4]) | {"se_log": 0.2}
    before = (tmp_path / "indices.csv").read_text()
    with pytest.raises(fasst.InputError, match="is an input of this run"):
        fasst.simulate(stocks.scenario({"observations.indices": index}), tmp_path, sample=True)
    assert (tmp_path / "indices.csv").read_text() == before


def test_what_cannot_be_sampled_is_refused(tmp_path):
    unsized = {"observations.ages": plan(tmp_path, "a", year=[2000])}
    for scenario, folder, cure in (
        (stocks.scenario(), tmp_path / "out", "where and when to sample"),
        (stocks.scenario(unsized), tmp_path / "out", "Add sample_size"),
        (stocks.scenario(), None, "needs an output folder"),
        ("benoit-rochet", tmp_path / "out", "only age_size"),
    ):
        with pytest.raises(fasst.InputError, match=cure):
            fasst.simulate(scenario, folder, sample=True)


def test_the_command_samples_without_jax(tmp_path):
    code = (
        "import sys; sys.modules['jax'] = None; from fasst.cli.main import main; main(sys.argv[1:])"
    )
    arguments = ["simulate", TRUTH, "--sample", "-o", tmp_path]
    subprocess.run([sys.executable, "-c", code, *arguments], check=True, capture_output=True)
    assert "simulated by fasst" in (tmp_path / "sampled.yaml").read_text().splitlines()[0]


def test_months_within_a_yearly_step_are_written_as_months(tmp_path):
    releases = plan(tmp_path, "r", group=["a"], year=2000, month=8, length=50, released=2000)
    recaptures = plan(tmp_path, "t", group=["a"], year=2000, month=9)
    tags = {"releases": releases, "recaptures": recaptures, "followed_for": 0.5}
    changes = {"time.steps_per_year": 1, "observations": {"tags": tags}}
    fasst.simulate(stocks.scenario(changes), tmp_path / "out", sample=True)
    assert pd.read_csv(tmp_path / "out" / "tags.csv")["month"].tolist() == [8, 9, 10, 11, 12, 1]
