import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import stocks
from observed_stocks import written

import fasst

DEVIATIONS = "stock.recruitment.deviations"
COARSE = {
    "time": {"years": 30, "steps_per_year": 1},
    "grid": {"max_age": 4, "max_length": 150, "length_bin": 6},
}


def scenario_file(folder, *changes):
    path = folder / "stock.yaml"
    path.write_text(stocks.scenario(COARSE, *changes).to_yaml(folder))
    return path


def recruit_index(folder, logs):
    """A survey of each year's recruits, in the year after they entered."""
    rows = [(2001 + i, np.exp(value)) for i, value in enumerate(logs)]
    youngest = {"model": "knife_edge", "age": 1, "low": 1, "high": 0}
    settings = {"se_log": 0.3, "of": "numbers", "selectivity": youngest}
    return {"observations.indices": written(folder, "index", rows, "year value") | settings}


def test_the_sd_of_deviations_is_that_of_the_marginal_likelihood(command, tmp_path):
    """With constant expected recruits, the index is normal with variance sd² + 0.3²."""
    logs = np.random.default_rng(5).normal(0, 0.6, 29)
    estimate = [{"parameter": DEVIATIONS, "years": [2000, 2028]}, f"{DEVIATIONS}.sd"]
    changes = {
        DEVIATIONS: {"sd": 0.2},
        "stock.recruitment.half_saturation": 0,
        "estimate": estimate,
    }
    path, output = scenario_file(tmp_path, changes, recruit_index(tmp_path, logs)), tmp_path / "fit"
    assert command("fit", path, "-o", output).status == 0
    estimates = pd.read_csv(output / "estimates.csv", index_col="parameter")
    expected = np.sqrt(logs.var(ddof=1) - 0.3**2)
    assert estimates["value"][f"{DEVIATIONS}.sd"] == pytest.approx(expected, rel=0.01)

    points, result = fasst.refpoints(output / "fitted.yaml"), fasst.open_result(output)
    for name in ("msy", "f_msy", "f_over_f_msy", "spawning_biomass_over_msy", "total_depletion"):
        last = result[name].values.ravel()[-1]
        assert points[name.removeprefix("total_")] == pytest.approx(last, rel=1e-6)
    (tmp_path / "study.yaml").write_text(
        "format: 1\nscenario: fit/fitted.yaml\ndraws: fit/draws.csv\nprojection: {years: 2}\n"
        "replicates: 3\noptions: {as_now: []}\n"
    )
    first = fasst.compare(tmp_path / "study.yaml")["spawning_biomass"].isel(time=0)
    assert len(np.unique(first)) == 3


def test_a_fit_that_does_not_converge_says_so_first_saves_its_point_and_exits_1(command, tmp_path):
    changes = recruit_index(tmp_path, [0, 1, 0.5]), {"estimate": ["stock.recruitment.max_recruits"]}
    path = scenario_file(tmp_path, *changes, {"observations.indices.catchability": 1e-9})
    ran = command("fit", path, "-o", tmp_path / "fit", "--max-iterations", "1")
    assert ran.status == 1 and ran.out.startswith("The fit did not converge")
    best = fasst.load_scenario(tmp_path / "fit" / "fitted.yaml").spec.stock.recruitment
    assert best.max_recruits > 2e6


def test_a_scenario_with_nothing_to_fit_is_told_both_gaps(command, tmp_path):
    ran = command("fit", scenario_file(tmp_path), "-o", tmp_path / "fit")
    assert (
        ran.status == 2 and "observations: is missing" in ran.err and "names no number" in ran.err
    )


def test_check_reads_the_observations(command, tmp_path):
    path = scenario_file(
        tmp_path, recruit_index(tmp_path, [0, 1]), {"estimate": ["stock.growth.k"]}
    )
    assert fasst.check(path).size["parameters"] == 1
    (tmp_path / "index.csv").write_text("year,value\n2001,1\n2001,2\n")
    ran = command("check", path)
    assert ran.status == 2 and "repeats row 2" in ran.err


def test_without_jax_fit_says_how_to_install_it(tmp_path):
    path = scenario_file(
        tmp_path, recruit_index(tmp_path, [0, 1]), {"estimate": ["stock.growth.k"]}
    )
    program = "import sys; sys.modules['jax'] = None; from fasst.cli.main import main; main()"
    arguments = [sys.executable, "-c", program, "fit", path, "-o", tmp_path / "fit"]
    ran = subprocess.run(arguments, capture_output=True, text=True, check=False)
    assert ran.returncode == 2 and 'pip install ".[fit]"' in ran.stderr
