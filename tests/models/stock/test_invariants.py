"""Properties that hold for every stock, and faults that have broken other tools."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from stocks import BY_STEEPNESS, LOGISTIC, TWO_REGIONS, by_catch, prepared, simulate

import fasst
from fasst.models.stock.equations.run import run
from fasst.processes.schedule import Schedule

pytestmark = pytest.mark.filterwarnings("ignore::fasst.FasstWarning")
NAMES = ("north", "south")
few = settings(max_examples=15)


def varying(low, high):
    """A number, or numbers by season, length or age."""
    number = st.floats(low, high)
    pair = st.lists(number, min_size=2, max_size=2)
    return st.one_of(
        number,
        pair.map(lambda v: {"seasons": v}),
        pair.map(lambda v: {"model": "linear", "knots": [20, 90], "values": v}),
        pair.map(lambda v: {"model": "linear", "by": "age", "knots": [1, 2], "values": v}),
    )


def by_region(values):
    return st.fixed_dictionaries(dict.fromkeys(NAMES, values))


stocks = st.fixed_dictionaries(
    {
        "time": st.fixed_dictionaries(
            {"years": st.just(2), "steps_per_year": st.sampled_from([1, 2, 4])}
        ),
        "grid": st.just({"max_age": 3, "max_length": 120, "length_bin": 6}),
        "solver.splitting": st.sampled_from(["lie", "strang"]),
        "stock.growth.model": st.sampled_from(["von_bertalanffy", "gompertz"]),
        "stock.growth.l_inf": st.floats(60, 150),
        "stock.growth.k": by_region(varying(0.2, 1.5)),
        "stock.growth.dispersion": varying(0, 80),
        "stock.natural_mortality": by_region(varying(0.1, 1)),
        "stock.recruitment.age_at_recruitment": st.sampled_from([0, 1]),
        "stock.recruitment.season": st.sampled_from([1, {"seasons": [3, 0, 1, 0]}]),
        "fleets.trawl.fishing_mortality": by_region(st.floats(0, 5)),
        "movement.rates.0.rate": varying(0, 20),
    }
)


@few
@given(stocks, st.floats(0, 1e5))
def test_no_number_is_ever_negative(stock, catch):
    net = {"fleets.net": {"selectivity": LOGISTIC, "catch": {"north": catch}}}
    for values in simulate(TWO_REGIONS, stock, net).data_vars.values():
        assert (values >= 0).all()


@few
@given(stocks, st.integers(0, 1000))
def test_growth_and_movement_conserve_fish(stock, seed):
    model = prepared(TWO_REGIONS, stock).model
    fish, rates = np.random.default_rng(seed).random(model.grid.shape), model.rates(1)
    np.testing.assert_allclose(rates.growth(fish).sum(-1), fish.sum(-1), rtol=1e-13)
    np.testing.assert_allclose(rates.movement(fish).sum(0), fish.sum(0), rtol=1e-13)


@few
@given(stocks, st.integers(0, 1000))
def test_more_mortality_anywhere_never_adds_fish_anywhere(stock, seed):
    ready = prepared(TWO_REGIONS, stock)
    model, steps = ready.model, np.arange(ready.model.calendar.steps)
    random = np.random.default_rng(seed)
    shape = (len(steps), *model.grid.shape)
    more = model.natural_mortality.at(steps) + random.random(shape) * (random.random(shape) < 0.2)
    harsher = replace(model, natural_mortality=Schedule(more, steps))
    before, after = (run(m, ready.state)[0].numbers for m in (model, harsher))
    assert (after <= before * (1 + 1e-12)).all()
    assert after.sum() < before.sum() or not before.any()


@few
@given(
    stocks,
    st.sampled_from(["paper", "regional", "global"]),
    st.sampled_from(["unfished", "fished"]),
)
def test_an_equilibrium_start_stays_flat(stock, curve, initial):
    changes = {"initial": initial, **({"fleets": None} if initial == "unfished" else {})}
    if curve != "paper":
        changes |= BY_STEEPNESS | {"stock.recruitment.pooling": curve}
    if curve == "regional":
        changes["stock.recruitment.unfished_recruits"] = {"north": 1e6, "south": 2e5}
    if curve == "global":
        changes["stock.recruitment.unfished_spawning_biomass"] = 4000
        changes["stock.recruitment.share"] = {"north": 0.7, "south": 0.3}
    numbers = simulate(TWO_REGIONS, stock, changes).numbers.values
    np.testing.assert_allclose(numbers[1], numbers[0], rtol=0, atol=1e-10 * numbers.max())


def test_reordering_regions_or_fleets_changes_nothing():
    fleets = {
        "net": {"selectivity": {"model": "normal", "mode": 40, "sd": 9}, "catch": {"south": 90}},
        "line": {"selectivity": "trawl", "catch": {"north": 200, "south": 50}},
        "trawl": {"selectivity": LOGISTIC, "fishing_mortality": {"north": 0.1, "south": 0.3}},
    }
    noise = {"stock.recruitment.deviations": {"sd": 0.5, "by_region": True}, "fleets": None}
    one = simulate(TWO_REGIONS, noise, {"fleets": fleets})
    turned = {"fleets": dict(reversed(fleets.items())), "regions.names": NAMES[::-1]}
    other = simulate(TWO_REGIONS, noise, turned)
    assert list(other.fleet) != list(one.fleet)
    xr.testing.assert_allclose(other.sel(region=one.region, fleet=one.fleet), one, rtol=1e-10)


@pytest.mark.parametrize("splitting", ["lie", "strang"])
def test_identical_mixing_regions_add_up_to_one_region(splitting):
    solver = {"solver.splitting": splitting, "grid.max_age": 2}
    pooled = {
        "regions.names": NAMES,
        "movement.rates": TWO_REGIONS["movement.rates"],
        "stock.recruitment.pooling": "global",
        "stock.recruitment.share": {"north": 0.2, "south": 0.8},
    }
    whole, parts = simulate(solver), simulate(solver, pooled)
    for name in ("numbers", "catch", "spawning_biomass", "catch_at_length"):
        ours, expected = parts[name].sum("region"), whole[name].sum("region")
        np.testing.assert_allclose(ours, expected, rtol=1e-9, atol=1e-8)


def test_two_fleets_of_100_t_equal_one_of_200_t():
    one = simulate(by_catch(200))
    two = simulate(by_catch(100), {"fleets.twin": {"selectivity": "trawl", "catch": 100}})
    np.testing.assert_allclose(two.numbers, one.numbers, rtol=1e-12)
    np.testing.assert_allclose(two.fishing_mortality.sum("fleet"), one.fishing_mortality[:, 0])
    np.testing.assert_allclose(two.catch, 25, rtol=1e-12)


@pytest.mark.parametrize("steps", [1, 3, 4, 12])
def test_seasonal_recruits_add_up_to_the_annual_number_in_each_region(steps):
    changes = {
        "time.steps_per_year": steps,
        "fleets": None,
        "stock.recruitment.unfished_recruits": {"north": 1e6, "south": 2e5},
        "stock.recruitment.season": {
            "north": {"seasons": [3, 1, 0, 0]},
            "south": {"seasons": [0, 0, 0.2]},
        },
    }
    recruits = simulate(TWO_REGIONS, BY_STEEPNESS, changes).recruits.values.reshape(4, steps, 2)
    np.testing.assert_allclose(recruits.sum(axis=1), [[1e6, 2e5]] * 4, rtol=1e-10)
    if steps == 4:
        np.testing.assert_allclose(recruits[0, :, 0], [7.5e5, 2.5e5, 0, 0], rtol=1e-10)


@pytest.mark.parametrize("unit", ["tonnes", "fish"])
def test_a_catch_larger_than_the_stock_is_a_warning_and_a_shortfall(unit):
    with pytest.warns(fasst.FasstWarning, match="trawl could not take"):
        result = simulate(by_catch(1e8), {"fleets.trawl.catch_unit": unit})
    assert (result.numbers >= 0).all()
    np.testing.assert_allclose(result.fishing_mortality, 10)
    each = 1 if unit == "tonnes" else result.catch / result.catch_numbers
    np.testing.assert_allclose((result.catch + result.catch_shortfall) / each, 2.5e7)


def test_fish_that_outgrow_the_top_bin_are_kept_with_a_warning():
    with pytest.warns(fasst.FasstWarning, match="outgrow the grid"):
        result = simulate({"grid.max_length": 70, "fleets": None})
    by_age = result.numbers[-1, 0].sum("length")[:-1]
    np.testing.assert_allclose(by_age / by_age[0], np.exp(-0.4 * by_age.age), rtol=1e-10)
