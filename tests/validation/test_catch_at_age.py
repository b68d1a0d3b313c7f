"""Catch-at-age fits beside those of WHAM and of four US assessment programs."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from stocks_by_age import by_age

import fasst
from fasst.assessment.dataset import nll_constant
from fasst.assessment.fitting import fit
from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem

ASSESSMENTS = Path(__file__).parents[2] / "benchmarks" / "assessments"


def test_whams_stored_estimates_give_its_ssb(shared):
    folder = shared / "data" / "yellowtail-flounder"
    summary = pd.read_csv(folder / "expected_summary.csv", index_col="year")
    states = pd.read_csv(folder / "expected_states.csv", index_col=["year", "age"])
    gear = pd.read_csv(folder / "expected_gears.csv", index_col="fleet").loc["catch"]
    ages = range(1, 7)
    stored = {
        "random_effects": None,
        "estimate": None,
        "initial.numbers": by_age(1000 * states["numbers"][1973], ages),
        "stock.recruitment.unfished_recruits": 1000,
        "stock.recruitment.deviations": {"given": np.log(summary["recruits"]).to_dict()},
        "fleets.catch.fishing_mortality": summary["full_f"].to_dict(),
        "fleets.catch.selectivity": by_age(gear.filter(like="selectivity"), ages),
    }
    result = fasst.simulate(ASSESSMENTS / "yellowtail-flounder.yaml", changes=stored)
    assert_allclose(result["ssb"][:, 0], summary["ssb"], rtol=1e-6)
    assert_allclose(result["numbers_at_age"].values.ravel(), 1000 * states["numbers"], rtol=1e-6)


@pytest.mark.long
def test_a_fit_from_round_guesses_reaches_whams_likelihood_and_ssb(shared):
    folder = shared / "data" / "yellowtail-flounder"
    wham = pd.read_csv(folder / "expected_models.csv", index_col="model").loc["m1"]
    problem = read_problem(fasst.load_scenario(ASSESSMENTS / "yellowtail-flounder.yaml"))
    found = fit(Objective(problem), standard_errors=False)
    assert problem.fixed_effects == wham["parameters"]
    nll = found.optimum.nll + nll_constant(found)
    assert_allclose(nll, wham["negative_log_likelihood"], rtol=0, atol=1e-3)
    expected = pd.read_csv(folder / "expected_summary.csv")["ssb"]
    assert_allclose(found.evaluation.stock["ssb"][:, 0], expected, rtol=1e-4)


def test_simulated_stocks_are_fitted_as_stock_synthesis_fits_them_with_one_compilation(shared):
    """The first five data sets. The benchmark itself takes all 100."""
    benchmark = runpy.run_path(ASSESSMENTS / "model_comparison.py")
    series, compilations = benchmark["fitted_series"](replicates=5)
    assert series["converged"].all()
    assert compilations == 1
    assert benchmark["differences"](series, "ssb_fasst", "ssb_ss").median() < 0.5
