"""Several populations in one stock model."""

import numpy as np
import pytest
import stocks
from populations import LEAVING, NAMES, RECRUITS, STEEPNESS, F, M, each, scenario, simulate
from scipy.optimize import minimize_scalar
from stocks_by_age import MATURITY, SELECTIVITY, WEIGHT, by_age

import fasst
from fasst.errors import InputError

YEARS = 6


def loop(population, homing, fishing=F, years=YEARS):
    """One population's SSB and catch by year, with none of fasst's code."""
    (east, west), home, h = LEAVING[population], np.eye(2)[population], STEEPNESS[population]
    moves = np.array([[1 - east, west], [east, 1 - west]])

    def ssb(fish):
        return (home + homing * (1 - home)) @ fish @ (WEIGHT * MATURITY) / 1000

    def next_year(fish, f, recruits):
        alive = moves @ (fish * np.exp(-M[population] - np.outer(f, SELECTIVITY)))
        return np.column_stack([recruits * home, alive[:, :-2], alive[:, -2:].sum(axis=1)])

    fish, r0, rows = np.zeros((2, 5)), RECRUITS[population], []
    for _ in range(200):
        fish = next_year(fish, [0, 0], r0)
    unfished, rate = ssb(fish), np.outer(fishing, SELECTIVITY)
    for _ in range(years):
        dead = fish * -np.expm1(-M[population] - rate)
        s = ssb(fish)
        rows.append((s, (dead * rate / (M[population] + rate) @ WEIGHT).sum() / 1000))
        fish = next_year(fish, fishing, 4 * h * r0 * s / ((1 - h) * unfished + (5 * h - 1) * s))
    return np.array(rows).T


@pytest.mark.parametrize("homing", [(1.0, 1.0), (0.0, 0.6)])
def test_homing_populations_follow_an_independent_loop(homing):
    result = simulate({f"populations.{name}.homing": h for name, h in each(homing).items()})
    ssb, catch = np.stack([loop(index, h) for index, h in enumerate(homing)], axis=-1)
    np.testing.assert_allclose(result["population_ssb"], ssb, rtol=1e-9)
    np.testing.assert_allclose(result["population_depletion"], ssb / ssb[0], rtol=1e-9)
    np.testing.assert_allclose(result["population_catch"].sum(["fleet", "region"]), catch, 1e-9)
    np.testing.assert_allclose(result["ssb"].sum("region"), ssb.sum(axis=1), rtol=1e-9)


def test_each_population_has_the_msy_of_an_independent_loop():
    for index, row in enumerate(fasst.refpoints(scenario())["populations"]):
        peak = minimize_scalar(
            lambda times, index=index: -loop(index, 1.0, times * F, 150)[1, -1],
            bounds=(0.3, 3),
            options={"xatol": 1e-4},
        )
        assert row["population"] == NAMES[index]
        assert row["msy"] == pytest.approx(-peak.fun, rel=1e-6)
        assert row["f_over_f_msy"] == pytest.approx(1 / peak.x, rel=1e-3)
        assert row["ssb_msy"] == pytest.approx(loop(index, 1.0, peak.x * F, 150)[0, -1], rel=1e-3)


SIZES = {
    "joint": {},
    "joint_two_sexes_lagged": {
        "stock.sexes": 2,
        "stock.growth.l_inf": {"female": 100, "male": 85},
        "stock.recruitment.age_at_recruitment": 0.5,
        "solver.splitting": "strang",
    },
    "fixed_spread": {"grid.size": "fixed_spread", "stock.spawning_time": 0.3},
    "none": {
        "grid": {"max_age": 6, "max_length": None, "length_bin": None},
        "stock.growth": None,
        "stock.recruitment.length": None,
        "stock.weight": by_age([0.1, 1, 3], [0, 1, 3]),
        "stock.maturity": by_age([0, 1], [0, 2]),
        "fleets.trawl.selectivity": None,
        "fleets.trawl.selectivity.ages": {0: 0.1, 2: 1},
    },
}
SEA = {
    "time.years": 3,
    "grid.length_bin": 5,
    "regions.names": ["north", "south"],
    "movement.rates": stocks.TWO_REGIONS["movement.rates"],
    "stock.recruitment.pooling": "global",
    "fleets.trawl.fishing_mortality": None,
    "fleets.trawl.catch": {"north": 100, "south": 60},
    "initial": {"fishing_mortality": {"trawl": 0.1}},
    **stocks.BY_STEEPNESS,
}
TWINS = {
    "populations": {name: {"home": "north"} for name in NAMES},
    "stock.recruitment.unfished_spawning_biomass": each([2000, 2000]),
}


@pytest.mark.parametrize("size", SIZES)
def test_two_identical_populations_equal_one_of_twice_the_size(size):
    whole = {
        "stock.recruitment.unfished_spawning_biomass": 4000,
        "stock.recruitment.share": {"north": 1, "south": 0},
    }
    one, two = (stocks.simulate(SEA, SIZES[size], own) for own in (whole, TWINS))
    assert "population" not in one.dims
    for name in ("ssb", "biomass", "recruits", "catch", "fishing_mortality", "fbar"):
        np.testing.assert_allclose(two[name], one[name], rtol=1e-8, err_msg=name)
    for name in ("numbers", "catch_at_age"):
        np.testing.assert_allclose(two[name].sum("population"), one[name], rtol=1e-8, atol=1e-6)
    np.testing.assert_allclose(two["population_ssb"][:, 1], one["ssb"].sum("region") / 2, 1e-8)
    np.testing.assert_allclose(two["population_fbar"][:, 0], one["fbar"], rtol=1e-8)


@pytest.mark.filterwarnings("ignore:The length bins add spread")
@pytest.mark.parametrize("size", ["joint", "fixed_spread"])
def test_at_a_given_f_each_population_lives_as_it_would_alone(size):
    common = SEA | {
        "stock.sexes": 2,
        "grid.size": size,
        **({"solver.max_refinement": 1} if size == "joint" else {}),
        "fleets.trawl.catch": None,
        "fleets.trawl.fishing_mortality": {"north": 0.4, "south": 0.1},
    }
    own = {
        "stock.growth.l_inf": ({"female": 100, "male": 80}, 70),
        "stock.natural_mortality": (0.3, {"model": "lorenzen", "rate": 0.4, "at_length": 50}),
        "stock.recruitment.steepness": (0.9, 0.5),
        "stock.recruitment.female_share": (0.5, 0.3),
        "stock.recruitment.unfished_spawning_biomass": (3000, 1000),
        "stock.recruitment.share": ({"north": 0.8, "south": 0.2}, {"north": 0.1, "south": 0.9}),
        "stock.recruitment.regime": ({2000: 0, 2001: 0.4}, -0.2),
        "movement.rates.0.rate": (0.4, {"seasons": [2, 0, 0, 0]}),
    }
    maps = {key: dict(zip(NAMES, pair, strict=True)) for key, pair in own.items()}
    both = stocks.simulate(common, {"populations": TWINS["populations"]}, maps)
    for index, name in enumerate(NAMES):
        alone = stocks.simulate(common, {key: pair[index] for key, pair in own.items()})
        np.testing.assert_allclose(
            both["numbers"].sel(population=name), alone["numbers"], rtol=1e-7, atol=1e-6
        )


def test_workers_do_not_change_populations():
    changes = {"stock.recruitment.deviations.sd": 0.5, "stock.recruitment.age_at_recruitment": 2}
    serial, parallel = (simulate(changes, workers=count) for count in (1, 2))
    for name in ("numbers", "population_ssb", "population_catch", "population_recruits"):
        np.testing.assert_allclose(parallel[name], serial[name], rtol=1e-12)


def test_each_population_draws_its_own_recruitment_deviations():
    noisy = simulate({"stock.recruitment.deviations.sd": 0.5})["population_recruits"]
    factors = (noisy / simulate()["population_recruits"]).values[0]
    assert abs(factors[0] - factors[1]) > 0.01


def test_a_table_may_have_a_column_of_populations(tmp_path):
    rates, sizes = tmp_path / "m.csv", tmp_path / "r.csv"
    rates.write_text(f"population,value\nwestern,{M[1]}\nEastern,{M[0]}\n")
    sizes.write_text(f"population,value\neastern,{RECRUITS[0]}\nwestern,{RECRUITS[1]}\n")
    keys = {"stock.natural_mortality": rates, "stock.recruitment.unfished_recruits": sizes}
    from_tables = fasst.load_scenario(
        scenario(), {f"{k}": {"table": str(p)} for k, p in keys.items()}
    )
    np.testing.assert_allclose(fasst.simulate(from_tables)["numbers"], simulate()["numbers"])


def test_a_run_of_populations_goes_on_from_its_result(tmp_path):
    late = {"stock.spawning_time": 0.4}
    simulate(late | {"time.years": 3}).to_netcdf(tmp_path / "first.nc")
    changes = {"time.start": 2003, "time.years": 3, "initial.result": str(tmp_path / "first.nc")}
    rest = simulate(late | changes)["population_ssb"]
    np.testing.assert_allclose(rest, simulate(late)["population_ssb"][3:], rtol=1e-10)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"populations.western": None}, "has only one"),
        ({"populations.east.home": "east"}, "could be taken for a region"),
        ({"populations.western.home": "wset"}, "Did you mean west"),
        ({"populations.western.homing": 1.2}, "homing: must be"),
        ({"stock.recruitment.unfished_recruits": 1e6}, "each population's own"),
        ({"stock.recruitment.steepness.westrn": 0.6}, "Did you mean western"),
        ({"stock.natural_mortality.western": None}, "has no value for western"),
        ({"stock.recruitment.pooling": "regional"}, "one stock-recruit curve"),
        ({"stock.recruitment.deviations": {"sd": 0.3, "by_region": True}}, "its own deviations"),
        ({"fleets.trawl.fishing_mortality.east": each(F)}, "cannot vary with population"),
        ({"stock.maturity": {"ages": None, **each([1, 0])}}, "western: has no spawners"),
        ({"initial.numbers": {"east": 1e5, "west": 1e5}}, "must be given by population"),
    ],
)
def test_bad_populations_are_refused_with_a_cure(changes, message):
    with pytest.raises(InputError, match=message):
        simulate(changes)


def test_an_index_of_one_population_is_not_taken_for_the_mixture(tmp_path):
    table = tmp_path / "larvae.csv"
    table.write_text("year,population,value\n2000,western,3\n2001,western,4\n")
    index = {"table": str(table), "selectivity": 1, "se_log": 0.2}
    with pytest.raises(InputError, match="row 2, population: names a population"):
        fasst.check(scenario({"observations.indices.larvae": index}))
    assert fasst.check(scenario({"observations.indices.larvae": index | {"ignore": "population"}}))
