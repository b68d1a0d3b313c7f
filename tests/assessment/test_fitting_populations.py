"""Observations of a mixture of populations, and fits to them."""

import numpy as np
import pytest
from populations import NAMES, each, scenario, simulate
from scipy.optimize import minimize

import fasst
from fasst.assessment.reading import read_problem
from fasst.assessment.report.stock_composition import stock_composition_plots
from fasst.assessment.variables import derived
from fasst.errors import InputError

UNFISHED = "stock.recruitment.unfished_recruits"


def evaluated(loaded):
    problem = read_problem(loaded)
    return problem, problem.evaluate(problem.parameters.start, problem.data)


def composition(folder, text, changes=None, **keys):
    (folder / "genetics.csv").write_text(text)
    section = {"table": str(folder / "genetics.csv"), **keys}
    return scenario({"observations.stock_composition": section} | (changes or {}))


@pytest.mark.filterwarnings("ignore:The fit has no random")
def test_every_kind_of_data_sees_identical_populations_as_one_stock():
    one = fasst.load_scenario("two-banks", {"estimate": [], "stock.recruitment.deviations": None})
    twins = {
        "populations": {name: {"home": "inner"} for name in NAMES},
        "stock.recruitment.unfished_spawning_biomass": each([30000, 70000]),
    }
    whole, parts = (evaluated(fasst.load_scenario(one, own))[1] for own in ({}, twins))
    assert len(whole.components) > 6
    assert parts.components == pytest.approx(whole.components, rel=1e-7)


@pytest.mark.parametrize(
    "text",
    [
        "year,region,population,count\n2003,west,western,30\n2003,west,eastern,70\n",
        "year,region,Western,eastern\n2003,west,30,70\n",
        "year,region,population\n" + "2003,west,western\n" * 30 + "2003,west,eastern\n" * 70,
    ],
    ids=["long", "wide", "by_fish"],
)
def test_stock_composition_is_each_populations_share_of_the_fish_caught(text, tmp_path):
    problem, found = evaluated(composition(tmp_path, text, {"stock.sexes": 2}))
    caught = simulate()["catch_at_age"].sel(year=2003, region="west").sum(["fleet", "age"]).values
    np.testing.assert_allclose(found.predictions[0].proportions[0], caught / caught.sum(), 1e-6)
    rows = problem.sets[0].rows(observed=problem.data.sets[0].observed)
    assert dict(zip(rows["population"], rows["observed"], strict=True)) == each([70, 30])


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        ("year,population,count\n2003,westrn,3\n", {}, "Did you mean western"),
        ("year,eastern,westrn\n2003,1,3\n", {}, "Did you mean western"),
        ("year,eastern\n2003,1\n", {}, "no column for western"),
        ("year,eastern,western\n2003,0.2,0.8\n", {}, "needs sample_size"),
        ("year,eastern,western\n2003,1,3\n", {"compress_tails": 0}, "only for samples by age"),
    ],
)
def test_bad_stock_composition_is_refused_with_a_cure(text, keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read_problem(composition(tmp_path, text, **keys))


def test_stock_composition_has_plots_of_its_fit_and_residuals(tmp_path):
    problem, found = evaluated(composition(tmp_path, "year,eastern,western\n2003,70,30\n"))
    observed, prediction = problem.data.sets[0].observed, found.predictions[0]
    rows = problem.sets[0].rows(
        observed=observed,
        expected=prediction.expected(observed),
        residual=prediction.residuals(observed),
    )
    fit, residuals = stock_composition_plots("genetics", rows.assign(series="all"))
    assert fit.figure.axes[0].lines[0].get_ydata() == pytest.approx([70])
    share = prediction.proportions[0, 0]
    pearson = (0.7 - share) / np.sqrt(share * (1 - share) / 100)
    assert residuals.figure.axes[0].collections[0].get_offsets()[0, 1] == pytest.approx(pearson)


def test_exact_data_give_the_populations_back_unless_homing_is_ignored(tmp_path):
    alike = {"stock.natural_mortality": 0.3, "stock.recruitment.steepness": 0.6}
    alike |= {f"movement.shares.{index}.share": 0.25 for index in (0, 1)}
    truth = simulate(alike)
    landed = truth["catch"].isel(fleet=0, drop=True).rename(step="year")
    table = landed.to_dataframe("value").reset_index().astype({"year": int})
    table.to_csv(tmp_path / "catch.csv", index=False)
    catches = {"table": str(tmp_path / "catch.csv"), "se_log": 0.01}
    fitted = alike | {"observations.catches": catches, "estimate": [UNFISHED]}
    regional = {"eastern": None, "western": None, "east": 7e5, "west": 7e5}

    def estimates(changes):
        problem = read_problem(scenario(fitted | changes))
        best = minimize(lambda x: -problem.log_density(x, problem.data), problem.parameters.start)
        return derived(problem.evaluate(best.x, problem.data).stock, problem.inputs)

    true_ssb = truth["population_ssb"].values
    homing = estimates({UNFISHED: each([7e5, 7e5])})
    np.testing.assert_allclose(homing["population_ssb"], true_ssb, rtol=1e-3)
    ignoring = estimates({"populations": None, UNFISHED: regional})
    assert ignoring["ssb"][-1, 1] > 1.3 * true_ssb[-1, 1]


def test_each_populations_deviations_are_estimated_and_written_under_its_name():
    problem = read_problem(fasst.load_scenario("two-populations"))
    point = problem.parameters.start.copy()
    point[problem.parameters.positions["stock.recruitment.deviations.given.western.2004"]] += 0.5
    before, after = (
        problem.evaluate(x, problem.data).stock for x in (problem.parameters.start, point)
    )
    factors = after["population_recruits"][4] / before["population_recruits"][4]
    np.testing.assert_allclose(factors, [1, np.exp(0.5)])
    written = fasst.simulate(problem.written(problem.parameters.values(point)))
    np.testing.assert_allclose(written["population_ssb"], after["population_ssb"], rtol=1e-9)
