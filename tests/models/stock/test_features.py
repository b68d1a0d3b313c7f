"""Each scenario key does what the manual says."""

import numpy as np
import pytest
from stocks import (
    BY_STEEPNESS,
    LOGISTIC,
    TWO_REGIONS,
    by_catch,
    prepared,
    scenario,
    simulate,
    table,
)

import fasst
from fasst.models.stock.equations import equilibrium

pytestmark = pytest.mark.filterwarnings("error::fasst.FasstWarning")
FLAT = {"fleets.trawl.selectivity": 1}


def test_catch_follows_baranov():
    result = simulate(FLAT)
    expected = result.numbers[0].sum() * 0.3 / 0.7 * (1 - np.exp(-0.7 / 4))
    assert float(result.catch_numbers[0].sum()) == pytest.approx(float(expected), rel=1e-12)
    assert float(result.catch_at_length[0].sum()) == pytest.approx(
        float(result.catch_numbers[:4].sum())
    )


def test_effort_times_catchability_is_the_fishing_mortality(tmp_path):
    effort = table(tmp_path, year=[2000, 2002], value=[100, 300])
    fleet = {"fishing_mortality": None, "effort": effort, "catchability": {2000: 1e-3, 2002: 2e-3}}
    result = simulate({"fleets.trawl": fleet})
    np.testing.assert_allclose(result.fishing_mortality[::4].squeeze(), [0.1, 0, 0.6, 0])


@pytest.mark.parametrize("splitting", ["lie", "strang"])
def test_a_catch_in_numbers_is_taken_beside_a_fleet_with_a_rate(splitting):
    net = {
        "selectivity": {"model": "normal", "mode": 45, "sd": 9},
        "catch": 4e4,
        "catch_unit": "fish",
    }
    result = simulate({"fleets.net": net, "solver.splitting": splitting})
    np.testing.assert_allclose(result.catch_numbers.sel(fleet="net"), 1e4, rtol=1e-12)
    np.testing.assert_allclose(result.fishing_mortality.sel(fleet="trawl"), 0.3)
    assert not result.catch_shortfall.any()


def test_a_seasonal_catch_is_the_amount_for_its_season():
    catch = {2001: {"seasons": [60, 0, 30, 0]}, 2002: 120}
    result = simulate(by_catch(catch), {"time.steps_per_year": 12})
    by_quarter = result.catch.values.reshape(4, 4, 3).sum(axis=2)
    np.testing.assert_allclose(by_quarter[:3], [[0] * 4, [60, 0, 30, 0], [30] * 4], rtol=1e-12)


def test_only_dead_discards_leave_the_sea():
    discarding = simulate({"fleets.trawl": {"retention": 0.6, "discard_mortality": 0.25}})
    same_deaths = simulate({"fleets.trawl.fishing_mortality": 0.3 * 0.7})
    np.testing.assert_allclose(discarding.numbers, same_deaths.numbers, rtol=1e-10, atol=1e-9)
    np.testing.assert_allclose(discarding.catch, same_deaths.catch * 6 / 7, rtol=1e-10)
    np.testing.assert_allclose(discarding.discards, same_deaths.catch / 7, rtol=1e-10)


def test_a_given_catch_is_what_is_landed():
    result = simulate(
        by_catch(200), {"fleets.trawl.retention": {"model": "knife_edge", "length": 60}}
    )
    np.testing.assert_allclose(result.catch, 50, rtol=1e-12)
    assert not result.catch_at_length.sel(length=slice(0, 60)).any()
    assert (result.discards > 0).all()


def test_selectivity_changes_in_the_first_year_of_its_block():
    blocks = {1990: LOGISTIC, 2002: {"model": "knife_edge", "length": 70}}
    result = simulate({"fleets.trawl.selectivity": None}, {"fleets.trawl.selectivity": blocks})
    small = result.catch_at_length.sel(length=slice(0, 70)).sum(["fleet", "region", "length"])
    assert (small > 0).values.tolist() == [True, True, False, False]


def test_two_alike_sexes_add_up_to_one():
    one, two = simulate(), simulate({"stock.sexes": 2, "stock.recruitment.female_share": 0.3})
    np.testing.assert_allclose(
        two.numbers.sel(sex="female"), 0.3 * one.numbers, rtol=1e-9, atol=1e-9
    )
    np.testing.assert_allclose(two.catch, one.catch, rtol=1e-10)


def test_each_sex_has_its_own_rates():
    changes = {
        "stock.sexes": 2,
        "stock.natural_mortality": {"female": 0.4, "male": 0.8},
        "stock.growth.l_inf": {"female": 100, "male": 70},
        "stock.maturity.high": {"female": 1, "male": 0},
        "stock.recruitment.max_recruits": 2e6,
    }
    two, females_alone = simulate(changes), simulate()
    np.testing.assert_allclose(two.spawning_biomass, females_alone.spawning_biomass, rtol=1e-10)
    males = two.numbers[0].sel(sex="male", age=2).squeeze()
    assert float(males.sum() / two.recruits[0, 0]) == pytest.approx(0.5 * np.exp(-1.6), rel=0.05)
    mean = (males * males.length).sum() / males.sum()
    assert float(mean) == pytest.approx(70 - 50 * np.exp(-0.8), rel=1e-5)


def test_steepness_gives_its_share_of_recruits_at_a_fifth_of_the_spawners():
    ready = prepared(BY_STEEPNESS, {"stock.recruitment.unfished_spawning_biomass": 5000})
    assert ready.unfished_spawning_biomass == pytest.approx([5000], rel=1e-12)
    recruits = ready.model.recruitment.at(0).expected
    assert recruits(np.array([1000])) / recruits(np.array([5000])) == pytest.approx([0.7], rel=1e-6)


def test_unfished_spawning_biomass_by_region_allows_for_movement():
    sizes = {"stock.recruitment.unfished_spawning_biomass": {"north": 1000, "south": 5000}}
    result = simulate(TWO_REGIONS, BY_STEEPNESS, sizes, {"fleets": None})
    np.testing.assert_allclose(result.spawning_biomass, [[1000, 5000]] * 17, rtol=1e-10)


def test_recruits_come_from_the_spawners_of_their_birth():
    result = simulate({"stock.recruitment.age_at_recruitment": 1.5})
    assert result.age[0] == 1.5
    parents = np.concatenate([result.spawning_biomass[[0] * 5, 0], result.spawning_biomass[:11, 0]])
    np.testing.assert_allclose(result.recruits[:, 0], 2.5e5 * parents / (500 + parents), rtol=1e-10)


def test_given_deviations_multiply_recruitment(tmp_path):
    logs = [0.5, -0.2, 0, 0.1]
    given = table(tmp_path, year=[2000, 2001, 2002, 2003], value=logs)
    result = simulate({"stock.recruitment": {"half_saturation": 0, "deviations": {"given": given}}})
    np.testing.assert_allclose(result.recruits[:, 0], 2.5e5 * np.exp(np.repeat(logs, 4)))


def test_random_deviations_are_seeded_unbiased_and_autocorrelated():
    def factors(years, seed):
        noise = {"stock.recruitment.deviations": {"sd": 0.6, "autocorrelation": 0.5}}
        time = {"time": {"years": years, "steps_per_year": 1}, "seed": seed}
        return prepared(noise, time).model.recruitment.deviation.values[:, 0]

    long = factors(40_000, seed=1)
    assert long.mean() == pytest.approx(1, abs=0.02)
    assert np.log(long).std() == pytest.approx(0.6, abs=0.01)
    assert np.corrcoef(np.log(long[1:]), np.log(long[:-1]))[0, 1] == pytest.approx(0.5, abs=0.02)
    np.testing.assert_array_equal(factors(5, seed=1), long[:5])
    assert (factors(5, seed=2) != long[:5]).all()


def test_a_fleet_with_a_catch_can_start_from_a_fished_equilibrium():
    steady = simulate({"initial": "fished"})
    start = {"initial": {"fishing_mortality": {"trawl": 0.3}}}
    result = simulate(by_catch(float(steady.catch[:4].sum())), start)
    np.testing.assert_allclose(result.fishing_mortality, 0.3, rtol=1e-9)


@pytest.mark.parametrize("age", [0, 1])
def test_a_run_from_an_earlier_result_continues_it(tmp_path, age):
    stock = {**TWO_REGIONS, "stock.recruitment.age_at_recruitment": age}
    whole = simulate(stock)
    fasst.simulate(scenario(stock, {"time.years": 2})).to_netcdf(tmp_path / "result.nc")
    later = {
        "time": {"start": 2002, "years": 2},
        "regions.names": ["south", "north"],
        "initial": {"result": str(tmp_path / "result.nc")},
    }
    rest = simulate(stock, later).sel(region=whole.region)
    np.testing.assert_allclose(rest.numbers[-1], whole.numbers[-1], rtol=1e-10, atol=1e-9)


def test_an_earlier_result_may_be_reordered_but_not_cut_down(tmp_path):
    earlier, path = fasst.simulate(scenario({"time.years": 1})), tmp_path / "result.nc"
    later = {"time": {"start": 2001, "years": 1}, "initial": {"result": str(path)}}
    earlier.isel(length=slice(None, None, -1), time=slice(None, None, -1)).to_netcdf(path)
    np.testing.assert_allclose(simulate(later).numbers[0], earlier.numbers[-1], atol=1e-6)
    for cut in (
        earlier.isel(length=slice(5, None)),
        earlier.isel(length=slice(None, None, 2)),
        earlier.isel(time=[-1]),
        earlier[["numbers"]],
        earlier.assign(numbers=earlier.numbers.where(earlier.age > 1)),
    ):
        cut.to_netcdf(path)
        with pytest.raises(fasst.InputError, match="Name the result as fasst wrote it"):
            simulate(later)


def test_a_table_of_numbers_is_the_first_state(tmp_path):
    rows = table(tmp_path, age=[1, 2, 9], length=[40, 55, 90], value=[100, 50, 7])
    start = simulate({"initial": {**rows, "length_bin": 5}}).numbers[0, 0]
    np.testing.assert_allclose(start.sel(age=1, length=[41, 43, 45]), [40, 40, 20])
    np.testing.assert_allclose(start.sum("length").sel(age=[1, 2, 6]), [100, 50, 7])
    assert float(start.sum()) == pytest.approx(157)


def test_numbers_at_age_get_the_unfished_lengths(tmp_path):
    rows = table(tmp_path, age=[1, 2], value=[400, 80])
    start, unfished = (
        simulate({"initial": {**rows, "age_bin": 1}}).numbers[0],
        simulate().numbers[0],
    )
    np.testing.assert_allclose(start.sum("length").sel(age=[0.75, 1, 1.75, 2]), [[0, 100, 100, 20]])
    np.testing.assert_allclose(start[0, 4] / 100, unfished[0, 4] / unfished[0, 4].sum())


def test_movement_can_differ_by_season_and_size():
    rate = {"seasons": [{"model": "knife_edge", "length": 60, "high": 2}, 0]}
    model = prepared(
        TWO_REGIONS, {"movement.rates": [{"from": "north", "to": "south", "rate": rate}]}
    ).model
    fish = np.zeros(model.grid.shape)
    fish[0] = 1
    moved = [model.rates(step).movement(fish)[1, 0, 0] for step in (1, 2)]
    np.testing.assert_allclose(moved[0], (model.grid.lengths > 60) * (1 - np.exp(-0.5)), atol=1e-14)
    assert not moved[1].any()


def test_movement_rates_can_come_from_a_table(tmp_path):
    pairs = {"from": ["north", "south"], "to": ["south", "north"]}
    rates = table(tmp_path, **pairs, value=[0.4, 0.1])
    np.testing.assert_allclose(
        simulate(TWO_REGIONS, {"movement.rates": rates}).numbers, simulate(TWO_REGIONS).numbers
    )


def test_a_table_by_length_is_averaged_over_each_bin(tmp_path):
    rows = table(tmp_path, length=[0, 45, 50], value=[1.0, 0.5, 0.2])
    model = prepared({"stock.natural_mortality": rows}).model
    np.testing.assert_allclose(
        model.natural_mortality.values.ravel()[21:26], [1, 0.75, 0.5, 0.5, 0.2]
    )


def test_more_snapshots_can_be_kept():
    assert simulate({"output.snapshots": [2002]}).snapshot.values.tolist() == [2000, 2002, 2004]
    assert simulate({"output.snapshots": "yearly"}).sizes["snapshot"] == 5


def test_the_equilibrium_without_matrices_is_the_same(monkeypatch):
    stock = TWO_REGIONS, {"initial": "fished", "stock.natural_mortality": {"seasons": [0.2, 0.6]}}
    dense = prepared(*stock).state.numbers
    monkeypatch.setattr(equilibrium, "_MAX_DENSE_CELLS", 0)
    monkeypatch.setattr(equilibrium, "_MAX_DENSE_SOURCES", 0)
    np.testing.assert_allclose(prepared(*stock).state.numbers, dense, atol=1e-10 * dense.max())


def test_a_stock_that_cannot_replace_itself_is_a_warning():
    with pytest.warns(fasst.FasstWarning, match="starts with no fish"):
        result = simulate({"stock.recruitment.half_saturation": 1e9})
    assert not result.numbers.any()


def test_a_continued_run_keeps_its_stock_recruit_curve(tmp_path):
    keys = {
        "time": {"start": 2000, "years": 10, "steps_per_year": 1},
        "grid": {"max_age": 10, "max_length": 100, "length_bin": 10},
        "stock": {
            "growth": {"model": "von_bertalanffy", "l_inf": 60, "k": 0.3, "dispersion": 20},
            "weight": 1,
            "maturity": 1,
            "natural_mortality": {2000: 0.2, 2005: 0.35},
            "recruitment": {
                "length": [10, 20],
                "steepness": 0.6,
                "unfished_spawning_biomass": 5000,
            },
        },
        "fleets": {"trawl": {"selectivity": 1, "fishing_mortality": 0.3}},
    }
    tonnes, unfished_parents, unfished_recruits = 5000, 5000 * np.exp(-0.2), -5000 * np.expm1(-0.2)
    for year in range(2000, 2016):
        tonnes *= np.exp(-0.3 - (0.2 if year < 2005 else 0.35))
        tonnes += 2.4 * unfished_recruits * tonnes / (0.4 * unfished_parents + 2 * tonnes)

    def continued(result, start, **initial):
        result.to_netcdf(path := tmp_path / f"{len(list(tmp_path.iterdir()))}.nc")
        later = {"time.start": start, "time.years": 3, "initial": {"result": str(path), **initial}}
        return fasst.simulate(keys, changes=later)

    first = fasst.simulate(keys)
    second = continued(first, 2010)
    assert continued(second, 2013).spawning_biomass[-1, 0] == pytest.approx(tonnes)
    anew = continued(first, 2010, keep_curve=False)
    assert anew.spawning_biomass_unfished[0] == pytest.approx(5000)
    with pytest.warns(fasst.FasstWarning, match="curve is worked out anew"):
        older = continued(first.drop_dims("pool"), 2010)
    np.testing.assert_allclose(older.spawning_biomass, anew.spawning_biomass)
