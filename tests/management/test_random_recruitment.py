"""Random recruitment goes on from the last given deviation, as an AR(1) series does."""

import numpy as np
import pytest
import stocks

from fasst import InputError
from fasst.management.replicates import Replicates
from fasst.management.stock.random_recruitment import random_recruitment
from fasst.models.stock.inputs.build import build_model
from fasst.models.stock.inputs.reading import read_inputs
from fasst.models.stock.reference_points.reference_year import reference_year
from fasst.scenario.study import RecruitmentNoiseSpec

PATH, SHARES = "stock.recruitment.deviations", "stock.recruitment.share_deviations"
SD, RHO, COUNT = 0.6, 0.8, 2000
HALF = SD**2 / 2
GIVEN = {"2000": 0.3, "2003": -0.9, "2004": 0}
FITTED = {"sd": SD, "autocorrelation": RHO, "random_from": 2004, "given": GIVEN}
BY_REGION = {"north": GIVEN, "south": {"2000": 0, "2003": 0.5, "2004": 0}}
POOLED = {
    "regions.names": ["north", "south"],
    "stock.recruitment.pooling": "global",
    "stock.recruitment.share": {"north": 0.5, "south": 0.5},
}


def projected(*changes, stated=None, draws=(), recruitment_years=None, count=COUNT, seed=1):
    """The log factors (step, replicate, region) of two projected years."""
    inputs = read_inputs(stocks.scenario(*changes).spec)
    model = build_model(inputs)
    year = reference_year(model, np.zeros((model.calendar.steps, model.grid.regions, 1)))
    noise = random_recruitment(inputs, stated, draws, recruitment_years)
    return np.log(noise.factors(year, Replicates(seed, range(count)), 2))


def simulated(*changes):
    """The log factors (step, region) of the two years after the scenario's own."""
    model = build_model(read_inputs(stocks.scenario(*changes, {"time.years": 6}).spec))
    return np.log(model.recruitment.deviation.at(np.arange(16, 24)))


def assert_follows(logs, last, gap=1):
    """`logs` are x - sd²/2, where x was `last` a `gap` of periods before."""
    spread = SD * np.sqrt(1 - RHO ** (2 * gap))
    assert logs.mean() == pytest.approx(RHO**gap * last - HALF, abs=3.5 * spread / COUNT**0.5)
    assert logs.std() == pytest.approx(spread, rel=0.06)


@pytest.mark.parametrize("adjustment", [1, 0.25])
def test_a_projection_goes_on_from_the_last_given_deviation(adjustment):
    logs = projected({PATH: FITTED | {"last_bias_adjustment": adjustment}})
    assert_follows(logs[0], -0.9 + adjustment * HALF)
    assert_follows(logs[4], -0.9 + adjustment * HALF, gap=2)


def test_years_without_a_deviation_count_as_unseen():
    given = {"2000": 0.3, "2001": -0.9, "2002": 0}
    assert_follows(projected({PATH: FITTED | {"given": given}})[0], -0.9 + HALF, gap=3)


def test_a_quarterly_series_goes_on_from_the_last_quarter():
    given = GIVEN | {"2003": {"seasons": [0.5, 0.5, 0.5, -0.9]}}
    logs = projected({PATH: FITTED | {"given": given, "per_year": 4}})
    assert_follows(logs[0], -0.9 + HALF)
    assert_follows(logs[1], -0.9 + HALF, gap=2)


def test_each_region_goes_on_from_its_own_deviation():
    own = {"given": BY_REGION, "by_region": True, "last_bias_adjustment": {"north": 1, "south": 0}}
    logs = projected(stocks.TWO_REGIONS, {PATH: FITTED | own})
    assert_follows(logs[0, :, 0], -0.9 + HALF)
    assert_follows(logs[0, :, 1], 0.5)


def test_the_ratio_of_two_shares_goes_on_from_the_given_one():
    logs = projected(POOLED, {SHARES: FITTED | {"given": BY_REGION}})[0]
    ratio = logs[:, 0] - logs[:, 1]
    assert ratio.mean() == pytest.approx(RHO * (-0.9 - 0.5), abs=0.04)
    assert ratio.std() == pytest.approx(SD * np.sqrt(2 * (1 - RHO**2)), rel=0.06)


@pytest.mark.parametrize(("path", "value"), [(PATH, 1.5), (PATH, {"2000": 1}), (SHARES, 1)])
def test_a_last_bias_adjustment_that_cannot_apply_is_refused(path, value):
    with pytest.raises(InputError, match="last_bias_adjustment"):
        projected(POOLED, {path: FITTED | {"last_bias_adjustment": value}})


def test_each_draw_goes_on_from_its_own_deviation():
    draws = [{f"{PATH}.given.2003": value} for value in (-0.9, 0.1, 1.1)]
    drawn, plain = (projected({PATH: FITTED}, draws=rows, count=3) for rows in (draws, ()))
    np.testing.assert_allclose((drawn - plain)[0, :, 0], RHO * np.array([0, 1, 2]), atol=1e-12)


def test_a_studys_own_recruitment_goes_on_from_the_given_deviations_too():
    stated = RecruitmentNoiseSpec(sd=SD, autocorrelation=RHO)
    assert_follows(projected({PATH: {"given": GIVEN}}, stated=stated)[0], -0.9 + HALF)


def test_a_projection_at_the_level_of_some_years_does_not_count_that_level_twice():
    logs = projected({PATH: FITTED}, recruitment_years=(2000, 2002))
    assert_follows(logs[0], -0.9 - 0.3 + HALF)


def test_a_longer_simulation_goes_on_from_the_last_given_deviation():
    low, high = (simulated({PATH: FITTED | {"given": GIVEN | {"2003": v}}}) for v in (-0.9, 0.1))
    np.testing.assert_allclose((high - low)[::4, 0], [RHO, RHO**2])
    # Without autocorrelation, the same seed shows the innovation itself.
    innovation = simulated({PATH: FITTED | {"autocorrelation": 0}})[0] + HALF
    np.testing.assert_allclose(low[0], RHO * (-0.9 + HALF) + 0.6 * innovation - HALF)


@pytest.mark.parametrize("given", [-0.5, {"2000": 0, "2002": -0.5}])
def test_a_given_level_that_lasts_into_the_random_years_is_not_carried_on_as_well(given):
    level, plain = (simulated({PATH: FITTED | {"given": own}}) for own in (given, 0))
    np.testing.assert_allclose(level - plain, -0.5)


@pytest.mark.parametrize("first", [2003, 2004, 2005])
def test_the_first_replicate_is_the_longer_simulation(first):
    given = {"2000": 0.3, "2001": -0.9, "2002": 0}
    changes = {PATH: FITTED | {"given": given, "random_from": first}}
    np.testing.assert_allclose(projected(changes, count=1, seed=0)[:, 0], simulated(changes))
