"""The stock summary, the tables at age, and the plots of selectivity and recruitment."""

import numpy as np
import pytest
import stocks
from numpy.testing import assert_allclose
from stocks_by_age import RECRUITS, SELECTIVITY, F, by_age, scenario, survivorship

import fasst
from fasst.models.stock.inputs.prepare import prepare
from fasst.models.stock.report.recruitment import expected_recruits, stock_and_recruits
from fasst.models.stock.report.selectivity import selectivity_plots
from fasst.models.stock.tables import STOCK_TABLES

R = "stock.recruitment"


@pytest.mark.parametrize("steps", [1, 4])
def test_the_tables_have_the_closed_forms_of_the_first_year(steps):
    changes = {"time.steps_per_year": steps, "fbar_ages": [2, 3], "regions": {"names": ["a", "b"]}}
    changes[f"{R}.unfished_recruits"] = {"a": RECRUITS, "b": RECRUITS}
    result = fasst.simulate(scenario(changes))
    summary, numbers, mortality = (table(result) for table in STOCK_TABLES.values())
    assert list(numbers) == list(mortality) == ["year", "region", "1", "2", "3", "4", "5+"]
    assert_allclose(numbers.iloc[1, 2:].astype(float), RECRUITS * survivorship(0))
    assert_allclose(mortality.iloc[1, 2:].astype(float), F * SELECTIVITY)
    assert list(summary) == ["year", "ssb", "fbar", "recruits", "catch"]
    assert_allclose(summary.loc[0, ["fbar", "recruits"]], [0.8 * F, 2 * RECRUITS])


@pytest.mark.parametrize(
    ("changes", "first"),
    [
        ({}, 2001),
        ({"stock.spawning_time": 0.6, "time.steps_per_year": 4}, 2001),
        ({"stock.spawning_time": 0.3, f"{R}.age_at_recruitment": 2, f"{R}.model": "ricker"}, 2002),
    ],
)
def test_recruits_without_deviations_lie_on_the_curve_at_their_parents_ssb(changes, first):
    stock = scenario(changes)
    model, result = prepare(stock.spec).model, fasst.simulate(stock)
    years, ssb, recruits = stock_and_recruits(model, result)
    assert years[0] == first
    assert_allclose(ssb, result.ssb[: len(years)])
    assert_allclose(expected_recruits(model, ssb), recruits)


def test_a_stock_that_spawns_all_year_lies_close_to_its_curve():
    stock = stocks.scenario({f"{R}.age_at_recruitment": 0.5})
    model = prepare(stock.spec, lumped=True).model
    _, ssb, recruits = stock_and_recruits(model, fasst.simulate(stock))
    assert_allclose(expected_recruits(model, ssb), recruits, rtol=2e-3)
    assert np.ptp(recruits) > 0.02 * recruits.max()


def test_selectivity_shows_the_last_year_of_each_sex_and_earlier_years_faintly():
    by_sex = {"female": by_age(SELECTIVITY), "male": by_age(SELECTIVITY / 2)}
    gear = {"selectivity": {2000: 1, 2003: by_sex}, "fishing_mortality": F}
    stock = scenario({"stock.sexes": 2, "fleets.trawl": None, "fleets.net": gear})
    (plot,) = selectivity_plots(prepare(stock.spec).model, ["net"])
    female, male = (line.get_ydata() for line in plot.figure.axes[0].lines[:2])
    assert_allclose([female, 2 * male], [SELECTIVITY, SELECTIVITY])
    assert "Faint lines are earlier years. Males are dashed." in plot.caption
