"""One fit whose every diagnostic has a closed form.

Under a given fishing mortality the stock is proportional to its unfished size. An index of known
catchability therefore estimates the log of that size by the mean of its errors, and a second index
estimates its own catchability by the difference of the two means.
"""

import sys
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pandas as pd
import pytest
import stocks
from dask_cluster import running_cluster

import fasst
from fasst.assessment import fitting
from fasst.assessment.diagnostics import jitters, profiles, retrospective
from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem
from fasst.io.netcdf import open_result
from fasst.parallel.checkpoint import FOLDER, Pacer
from fasst.parallel.execution import Execution
from fasst.progress import watch_progress

SIZE = "stock.recruitment.unfished_spawning_biomass"
CATCHABILITY = "observations.indices.relative.catchability"
YEARS, SD, TRUE_SIZE, PEELS = 8, 0.2, 10_000, 3
ERRORS = {
    "absolute": np.array([0.3, 0.2, 0.25, 0.1, -0.1, -0.2, -0.15, -0.3]),
    "relative": np.array([0.1, -0.2, 0.2, -0.1, 0.15, -0.1, 0.3, -0.05]),
}
STOCK = {
    **stocks.BY_STEEPNESS,
    SIZE: TRUE_SIZE,
    "time": {"years": YEARS, "steps_per_year": 1},
    "grid": {"max_age": 4, "length_bin": 5},
}


def with_indices(folder, values):
    changes = {"estimate": [SIZE, CATCHABILITY]}
    for name, own in values.items():
        table = stocks.table(folder, f"{name}.csv", year=2000 + np.arange(YEARS), value=own)
        changes[f"observations.indices.{name}"] = table | {"se_log": SD, "catchability": 1}
    return stocks.scenario(STOCK, changes)


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    folder = tmp_path_factory.mktemp("closed-form")
    problem = read_problem(with_indices(folder, dict.fromkeys(ERRORS, 1.0)))
    true_logs = problem.evaluate(problem.parameters.start, problem.data).predictions[0].log.mean
    logs = {name: true_logs[:, 0] + errors for name, errors in ERRORS.items()}
    scenario = with_indices(folder, {name: np.exp(own) for name, own in logs.items()})
    scenario = scenario.change({SIZE: 30 * TRUE_SIZE})
    objective = Objective(read_problem(scenario), 1)
    asked = {SIZE: None, CATCHABILITY: [0.8, 1.3]}
    with mock.patch("fasst.assessment.objective.Objective", return_value=objective):
        result = fasst.fit(
            scenario, folder / "out", retrospective=PEELS, profiles=asked, jitters=3, workers=2
        )
        yield SimpleNamespace(
            result=result, objective=objective, logs=logs, scenario=scenario, out=folder / "out"
        )


def test_all_diagnostics_share_one_compilation(case):
    assert case.objective.compilations == 1


def test_mohns_rho_is_the_mean_shift_of_the_mean_error(case):
    errors = ERRORS["absolute"]
    shifts = [np.exp(errors[:-peel].mean() - errors.mean()) - 1 for peel in range(1, PEELS + 1)]
    for name in ("spawning_biomass", "recruits"):
        assert case.result[f"mohns_rho_{name}"] == pytest.approx(np.mean(shifts), abs=1e-5)
    assert case.result["mohns_rho_harvest_rate"] == pytest.approx(0, abs=1e-9)


def test_mohns_rho_leaves_out_a_peel_whose_full_value_is_zero():
    assert retrospective.mohns_rho([5, 1, 3], [4, 2, 0]) == pytest.approx((0.25 - 0.5) / 2)


@pytest.mark.parametrize("name", ERRORS)
def test_mase_compares_forecasts_from_earlier_years_with_the_last_value(case, name):
    errors, ahead = ERRORS[name], range(YEARS - PEELS, YEARS)
    missed = np.mean([abs(errors[year] - errors[:year].mean()) for year in ahead])
    naive = abs(np.diff(case.logs[name])[-PEELS:]).mean()
    skill = case.result.sel(hindcast=f"indices.{name}: all")
    assert skill["mase"] == pytest.approx(missed / naive, rel=1e-4)
    assert skill["forecasts"] == PEELS


def test_the_naive_forecast_is_from_the_same_season_where_there_is_one():
    series = pd.DataFrame(
        {
            "series": ["a"] * 6 + ["new"],
            "time": [2000, 2000.5, 2001, 2001.25, 2001.5, 2002, 2001],
            "duration": 0.25,
            "observed": [1.0, 2, 3, 4, 5, 6, 7],
        }
    )
    rows = retrospective.forecasts(series, 2001)
    assert rows[["observed", "naive"]].to_numpy().tolist() == [[3, 1], [4, 2], [5, 2]]


def test_a_profile_is_the_parabola_of_a_mean_and_names_the_data_behind_it(case):
    profile = case.result.sel(profile=SIZE)
    best, error = TRUE_SIZE * np.exp(ERRORS["absolute"].mean()), SD / np.sqrt(YEARS)
    scores = np.log(profile["profile_value"] / best) / error
    np.testing.assert_allclose(scores, np.linspace(-3, 3, 9), atol=1e-3)
    rises = profile["profile_misfit"]
    np.testing.assert_allclose(rises.sel(component="indices.absolute"), scores**2 / 2, atol=1e-3)
    np.testing.assert_allclose(rises.sel(component="indices.relative"), 0, atol=1e-6)
    ends = [profile["profile_lower"], profile["profile_upper"]]
    np.testing.assert_allclose(ends, best * np.exp(1.96 * error * np.array([-1, 1])), rtol=1e-3)


def test_a_profile_fits_the_other_parameters_again(case):
    rises = case.result["profile_misfit"].sel(profile=CATCHABILITY).sum("component", skipna=False)
    misses = np.log([0.8, 1.3]) - (ERRORS["relative"].mean() - ERRORS["absolute"].mean())
    np.testing.assert_allclose(rises[:2], misses**2 / (2 * 2 * SD**2 / YEARS), rtol=1e-3)
    assert rises[2:].isnull().all()


def test_a_profile_that_stays_low_has_no_end_on_that_side():
    values = np.array([-1.0, 0, 1, 3])
    low, high = profiles.profile_interval(values, values**2 / 2, 0.0)
    assert np.isnan(low) and high == pytest.approx(1.96, abs=1e-3)


def test_a_profiles_values_are_spread_out_to_a_near_bound():
    values = profiles.default_values(0.0, 1.0, -np.inf, 1.0)
    assert values.tolist() == [-3, -2.25, -1.5, -0.75, 0, 0.25, 0.5, 0.75, 1]


def test_every_jittered_start_finds_the_only_optimum(case):
    assert case.result["jitter_converged"].all()
    np.testing.assert_allclose(case.result["jitter_misfit"], 0, atol=1e-6)
    problem = case.objective.problem
    starts = [jitters.jittered(problem, np.zeros(2), number) for number in range(200)]
    assert np.std(starts) == pytest.approx(jitters.SPREAD, rel=0.15)


def test_a_better_jittered_start_replaces_the_fit(case):
    stopped = fitting.fit(case.objective, max_iterations=1)
    starts = jitters.run_jitters(stopped, 1, 100, Execution(1))
    with pytest.warns(fasst.FasstWarning, match="Jittered start 1 ended"):
        better = jitters.best_fit(stopped, starts, True, 100)
    assert better.converged and not stopped.converged
    assert better.values[SIZE] == pytest.approx(TRUE_SIZE * np.exp(ERRORS["absolute"].mean()), 1e-5)


def test_the_runs_test_finds_the_index_that_drifts(case):
    chances = case.result["runs_p"].to_series()
    assert chances["indices.absolute: all"] == pytest.approx(2 / 70)  # 2 of C(8, 4) orders
    assert chances["indices.relative: all"] == 1


def test_the_report_opens_with_the_verdict_and_the_file_keeps_the_diagnostics(case):
    page = (case.out / "report.html").read_text(encoding="utf-8").partition("<body>")[2]
    assert page.index("The fit converged") < page.index("<nav")
    for title in ("Trajectories", "Likelihood", "Retrospective", "Profiles", "Jittered starts"):
        assert f"<h2>{title}</h2>" in page
    np.testing.assert_array_equal(open_result(case.out)["mase"], case.result["mase"])


REFITS = {"retrospective": PEELS, "profiles": {CATCHABILITY: [0.8, 1.3]}}


def assert_same_refits(result, case):
    for name in ("estimate", "standard_error", "peel_spawning_biomass"):
        np.testing.assert_allclose(result[name], case.result[name], rtol=1e-5)
    rises = case.result["profile_misfit"].sel(profile=CATCHABILITY)[:2]
    np.testing.assert_allclose(result["profile_misfit"][0], rises, atol=1e-4)


def test_an_interrupted_fit_goes_on_with_its_search_and_then_with_its_refits(
    case, tmp_path, monkeypatch
):
    monkeypatch.setattr(Pacer, "due", True)
    monkeypatch.setattr("fasst.assessment.report.sections.fit_sections", lambda *_: [])
    heard, results = [], []

    def run(stop, resume):
        def listen(task, done, total):
            heard.append((task, done))
            if (task.partition(" ")[0], done) == stop:
                raise KeyboardInterrupt

        heard.clear()
        with watch_progress(listen):
            results.append(fasst.fit(case.scenario, tmp_path, workers=1, resume=resume, **REFITS))

    with pytest.raises(KeyboardInterrupt):
        run(("Fitting", 2), resume=False)
    reached = heard[-1][0]  # it names the misfit
    with pytest.raises(KeyboardInterrupt):
        run(("Retrospective", 2), resume=True)
    assert heard[0] == (reached, 0)
    run(None, resume=True)
    assert not any(task.startswith("Fitting") for task, _ in heard)
    assert [done for task, done in heard if task == "Retrospective"] == [2, 3]
    assert_same_refits(results[0], case)
    assert not (tmp_path / FOLDER).exists()


def test_a_cluster_gives_the_same_refits_from_one_compilation_and_needs_jax(case, tmp_path):
    def received():
        return [id(o) for o in sys.modules["fasst.assessment.objective"]._latest.values()]

    def listen(task, done, total):
        if done == total and task in ("Retrospective", "Profiles"):
            objectives.extend(*cluster.client.run(received).values())

    objectives = []
    with running_cluster(tmp_path, 1) as cluster:
        with watch_progress(listen):
            assert_same_refits(fasst.fit(case.scenario, scheduler=cluster.address, **REFITS), case)
        assert len(objectives) == 2 and len(set(objectives)) == 1
        cluster.client.run(lambda: sys.modules.update(jax=None))
        with pytest.raises(fasst.RunError, match="JAX on every worker"):
            fasst.fit(case.scenario, scheduler=cluster.address, jitters=1)


def test_a_failed_fit_says_so_first_and_is_not_peeled(case, command, tmp_path):
    (path := tmp_path / "far.yaml").write_text(case.scenario.to_yaml())
    outcome = command("fit", path, "-o", tmp_path, "--max-iterations", 1, "--retrospective", 2)
    assert outcome.status == 1 and outcome.out.startswith("The fit did not converge")
    assert "No retrospective" in outcome.err
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The fit did not converge" in page.partition('<p class="warning">')[2][:60]


@pytest.mark.parametrize(
    ("flags", "cure"),
    [
        (["--retrospective", YEARS], f"at most {YEARS - 1}"),
        (["--jitters", -1], "whole number"),
        (["--profile", "stock.growth.k"], "Add it to `estimate`"),
        (["--profile", "stock.recruitment"], f"choose from {SIZE}"),
        (["--profile", SIZE[:-1]], f"Did you mean {SIZE}"),
        (["--profile", f"{SIZE}=0,5"], "cannot reach 0"),
        (["--profile", f"{SIZE}=a"], "Write numbers"),
        (["--profile", f"{SIZE}=nan"], "list of numbers"),
        (["--profile", SIZE, "--profile", SIZE], "twice"),
        (["--scheduler", "tcp://127.0.0.1:1"], "Ask for one of those"),
    ],
)
def test_a_faulty_request_is_refused_with_its_cure(case, command, tmp_path, flags, cure):
    (path := tmp_path / "stock.yaml").write_text(case.scenario.to_yaml())
    outcome = command("fit", path, "-o", tmp_path / "out", *flags)
    assert outcome.status == 2 and cure in " ".join(outcome.err.split())
    assert not (tmp_path / "out").exists()
