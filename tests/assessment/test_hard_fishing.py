"""Stocks that are fished so hard that they die out at the start, or are unstable under catches."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import stocks

import fasst
from fasst.assessment.convergence import concerns, verdict
from fasst.assessment.fitting import Fit
from fasst.assessment.optimiser import Optimum
from fasst.assessment.reading import read_problem
from fasst.assessment.starting import feasible_start
from fasst.assessment.status import fitted_status

YEARS = range(2000, 2040)
RECRUITS = "stock.recruitment.unfished_recruits"
STOCK = stocks.BY_STEEPNESS | {
    "time": {"years": len(YEARS), "steps_per_year": 1},
    "grid": {"max_age": 6, "max_length": 140, "length_bin": 10},
    "stock.growth": {"k": 0.25, "dispersion": 40},
    "stock.natural_mortality": 0.2,
    "fleets.trawl.selectivity": {"l50": 25, "l95": 35},
    RECRUITS: 1e6,
}
OVERFISHED = STOCK | {"initial": "fished", "fleets.trawl.fishing_mortality": 2.0}


def on_numpy(*changes):
    problem = read_problem(stocks.scenario(*changes))
    return SimpleNamespace(problem=problem, evaluate=problem.evaluate)


def started(*changes):
    objective = on_numpy(*changes)
    problem = objective.problem
    return problem.evaluate(
        feasible_start(objective, problem.data, problem.parameters.start), problem.data
    ).stock


@pytest.mark.filterwarnings("ignore:The stock starts with no fish")
@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"estimate": [RECRUITS, "fleets.trawl.fishing_mortality"]}, "less fishing"),
        ({"estimate": [RECRUITS, "stock.recruitment.steepness"]}, "a more productive stock"),
    ],
)
def test_a_start_at_which_the_stock_dies_out_is_moved_to_one_that_lives(changes, cure):
    with pytest.warns(fasst.FasstWarning, match=f"so the fit began with {cure}"):
        stock = started(OVERFISHED, changes)
    assert stock["spawning_biomass"].min() > 1e-4 * stock["spawning_biomass_unfished"]


@pytest.mark.filterwarnings("ignore:The stock starts with no fish")
def test_a_stock_that_no_estimate_can_keep_alive_stops_the_fit():
    with pytest.raises(fasst.RunError, match="dies out at its starting values"):
        started(OVERFISHED, {"estimate": [RECRUITS]})


@pytest.mark.filterwarnings("ignore:The stock starts with no fish")
def test_a_fit_that_ends_without_fish_has_not_converged_and_has_no_msy():
    objective = on_numpy(OVERFISHED, {"estimate": [RECRUITS]})
    flat = Optimum(np.zeros(1), 0.0, np.zeros(1), np.eye(1), 0)
    found = Fit(objective, objective.problem.data, flat, True, None)
    assert not found.converged and "its stock dies out" in verdict(found)
    assert concerns(found) == [] and fitted_status(found) == {}


def test_a_fit_that_exact_catches_stall_estimates_f_and_finds_the_truth(tmp_path):
    rates = {str(year): min(0.2 + 0.1 * i, 1.1) for i, year in enumerate(YEARS)}
    constant = STOCK | {"stock.recruitment.steepness": 1}
    deviations = np.random.default_rng(0).normal(0, 0.3, len(YEARS))
    given = {"given": dict(zip(rates, deviations.tolist(), strict=True))}
    truth = stocks.simulate(
        constant, {"fleets.trawl.fishing_mortality": rates, "stock.recruitment.deviations": given}
    )
    catch = truth["catch"].values.ravel()
    recruits = truth["recruits"].values.ravel()
    young = {"model": "knife_edge", "age": 1, "low": 1, "high": 0}
    observations = {
        "catch_rate": stocks.table(
            tmp_path, "cpue.csv", year=YEARS, value=catch / list(rates.values())
        )
        | {"selectivity": "trawl", "se_log": 0.05},
        "young": stocks.table(tmp_path, "young.csv", year=YEARS[1:], value=recruits[:-1])
        | {"selectivity": young, "of": "numbers", "se_log": 0.3},
    }
    scenario = stocks.scenario(
        constant,
        stocks.by_catch(stocks.table(tmp_path, "catch.csv", year=YEARS, value=catch)),
        {
            RECRUITS: 3e6,
            "stock.recruitment.deviations": {"sd": 0.3},
            "observations.indices": observations,
            "estimate": [
                RECRUITS,
                {"parameter": "stock.recruitment.deviations", "bias_adjustment": "none"},
            ],
        },
    )
    with pytest.warns(fasst.FasstWarning, match="so it estimated F for trawl"):
        result = fasst.fit(scenario, tmp_path / "fit", max_iterations=300)
    assert result.attrs["converged"] == "yes"
    np.testing.assert_allclose(result["catch"].values.ravel(), catch, rtol=0.01)
    error = abs(result["spawning_biomass"] - truth["spawning_biomass"])
    assert (error < 2.5 * result["spawning_biomass_se"]).all()

    fitted = fasst.load_scenario(tmp_path / "fit" / "fitted.yaml")
    again = read_problem(fitted)
    assert again.parameters.names == result["parameter"].values.tolist()
    nll = again.evaluate(again.parameters.start, again.data).nll
    assert nll == pytest.approx(result.attrs["total_misfit"], abs=1e-6)
    assert set(pd.read_csv(tmp_path / "fit" / "draws.csv")) <= set(
        stocks.prepare(fitted.spec).inputs.numbers
    )


def test_an_observed_catch_has_an_f_wherever_it_is_above_zero():
    catch = {"north": {"2000": {"seasons": [4e4, 0]}, "2001": 0}, "south": {"2001": 1e4}}
    changes = (
        stocks.TWO_REGIONS
        | stocks.by_catch(catch)
        | {
            "time": {"years": 2, "steps_per_year": 2},
            "grid.length_bin": 4,
            "fleets.trawl.catch_unit": "fish",
            "fleets.trawl.catch_se_log": 0.05,
        }
    )
    problem = read_problem(stocks.scenario(changes))
    assert [
        name.removeprefix("fleets.trawl.fishing_mortality.") for name in problem.parameters.names
    ] == [
        "north.2000.seasons.0",
        "south.2001.seasons.0",
        "south.2001.seasons.1",
    ]
    (found,), (part,) = problem.sets, problem.data.sets
    np.testing.assert_allclose(part.observed[:, 0], [4e4, 5e3, 5e3])
    prediction = problem.evaluate(problem.parameters.start, problem.data).predictions[0]
    np.testing.assert_allclose(prediction.expected(part.observed), part.observed, rtol=0.01)
    assert found.name == "catches.given_trawl"

    walk = {"parameter": "fleets.trawl.fishing_mortality", "random_walk": {"sd": 0.1}}
    with pytest.raises(fasst.InputError, match="free in every step"):
        read_problem(stocks.scenario(changes, {"estimate": [walk]}))
    with pytest.raises(fasst.InputError, match="catch_se_log has no effect without catch"):
        stocks.scenario({"fleets.trawl.catch_se_log": 0.05})
