import pytest
from stocks import BY_STEEPNESS, THREE_AREAS, TWO_REGIONS, by_catch, scenario, table

import fasst

RATE = {"from": "north", "to": "south", "rate": 1}
SPAWNERS = "stock.recruitment.unfished_spawning_biomass"


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stock.natural_mortality": -0.1}, "stock.natural_mortality: must be at least 0"),
        ({"stock.natural_mortality": 0}, "no equilibrium"),
        ({"stock.natural_mortality": {"north": 1}}, "has no value for south"),
        ({"stock.natural_mortality": {"north": 1, "suoth": 1}}, "Did you mean south"),
        ({"stock.natural_mortality": {"female": 1, "male": 1}}, "stock.sexes: 2"),
        ({"stock.natural_mortality": {2001: 1}}, "Add a value for 2000"),
        ({"stock.natural_mortality": {"rate": 1, "at_length": 3}}, "with `model`"),
        ({"stock.maturity.l95": 40}, "l95: must be larger than l50"),
        ({"stock.maturity.a50": 4}, "give l50 and l95, or a50 and a95"),
        ({"stock.maturity": 50}, "at most 1"),
        ({"stock.maturity": {"model": "lorenzen", "rate": 1, "at_length": 9}}, "but reaches 9"),
        ({"stock.recruitment.max_recruits": 1e6}, "Give it by region"),
        ({"stock.recruitment.length": [30, 20]}, "shorter length first"),
        ({"stock.recruitment.length": [30, 200]}, "past grid.max_length"),
        ({"stock.recruitment.steepness": 0.8}, "give max_recruits with half_saturation"),
        ({"stock.recruitment.share": 0.5}, "pooling: global"),
        ({"stock.recruitment.pooling": "global"}, "cannot vary with region"),
        ({"stock.recruitment.female_share": 0.4}, "needs two sexes"),
        ({"stock.recruitment.season": {"north": 1}}, "zero all year"),
        ({"stock.recruitment.age_at_recruitment": 0.3}, "Make it 0.25"),
        ({"stock.recruitment.deviations": {"autocorrelation": 0.3}}, "add sd"),
        ({**BY_STEEPNESS, SPAWNERS: {"north": 900, "south": 1}}, "less in south than movement"),
        ({**BY_STEEPNESS, SPAWNERS: 9, "stock.recruitment.steepness": 0.2}, "above 0.2"),
        (
            {**BY_STEEPNESS, SPAWNERS: 9, "stock.recruitment": {"pooling": "global", "share": 0.4}},
            "adds up to 0.8",
        ),
        ({"grid.max_length": 141}, "Make it 142"),
        ({"grid.length_bin": 1e-6}, "140,000,000 length bins.*Widen length_bin"),
        (
            {"grid": {"length_bin": 0.028, "max_age": 24000}, "stock.sexes": 2},
            r"would need about [\d,]+ GB",
        ),
        ({"time.years": 10**9}, "time steps, and the limit"),
        ({"movement.diffusivity": 1e5}, "needs polygons"),
        ({"movement.habitat": 1}, "add diffusivity"),
        ({"movement.rates": [RATE, RATE]}, "a second rate"),
        ({"movement.rates": [{**RATE, "to": "north"}]}, "to itself"),
        ({"movement.rates": [{**RATE, "to": "sud"}]}, 'rates.0.to: unknown region "sud"'),
        ({"fleets.trawl.catch": 5}, "not fishing_mortality and catch"),
        (by_catch(5), "Give it by region"),
        ({**by_catch({"north": 5}), "initial": "fished"}, "trawl has a catch"),
        ({"fleets.trawl.catchability": 1}, "give both or neither"),
        ({"fleets.trawl.discard_mortality": 0.5}, "no effect without retention"),
        ({"fleets.trawl.selectivity": "trawl"}, "in a circle"),
        ({"fleets.trawl.selectivity": "line"}, 'unknown fleet "line"'),
        ({"initial": {"fishing_mortality": {"trowl": 1}}}, "Did you mean trawl"),
        ({"output.snapshots": [1990]}, "1990 is outside the run"),
    ],
)
def test_bad_input_is_refused_with_its_cure(changes, message):
    with pytest.raises(fasst.InputError, match=message):
        fasst.check(scenario(TWO_REGIONS, changes))


def test_a_rate_table_must_reach_down_to_the_recruits(tmp_path):
    rows = table(tmp_path, age=[1, 2], value=[0.5, 0.3])
    with pytest.raises(fasst.InputError, match="begins at age 1, but there are fish from age 0"):
        fasst.check(scenario({"stock.natural_mortality": rows}))


def test_all_problems_come_at_once_and_nothing_is_written(tmp_path, command):
    (tmp_path / "catch.csv").write_text("year,region,catch\n2000,west,5\n2001,wset,7\n")
    text = (
        THREE_AREAS.read_text()
        .replace("maturity:", "maturty:")
        .replace("k: {west: 0.18", "k: {west: -1")
    )
    text = text.replace(
        "fishing_mortality: {west: 0, centre: 0.6, east: 0}", "catch: {table: catch.csv}"
    )
    (tmp_path / "bad.yaml").write_text(text)
    done = command("simulate", tmp_path / "bad.yaml", "-o", tmp_path / "out")
    said = " ".join(done.err.split())
    assert done.status == 2
    assert "bad.yaml has 3 problems" in said
    assert "line 13, stock.growth.k.west: must be at least 0" in said
    assert "line 16, stock.maturty" in said
    assert "catch.csv, row 3" in said
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"stock.weight.a": 0.01}, "a fish of 93 cm weighs 8 tonnes.*in grams"),
        ({"stock.maturity": {"l50": 0.5, "l95": 0.6}}, "l50 is 0.5 cm.*in metres"),
        ({"stock.growth.l_inf": 1000}, "l_inf is 1000 cm.*millimetres"),
        ({"stock.natural_mortality": 40}, "percentage"),
        ({"fleets.trawl.selectivity.high": 100}, "percentage"),
    ],
)
@pytest.mark.filterwarnings("ignore::fasst.FasstWarning")
def test_a_likely_slip_of_units_is_a_warning(changes, message):
    with pytest.warns(fasst.FasstWarning, match=message):
        fasst.check(scenario(changes))


def spline(*values):
    curve = {"model": "spline", "knots": [20, 30, 90], "values": list(values)}
    return {"fleets.trawl.selectivity": None}, {"fleets.trawl.selectivity": curve}


@pytest.mark.parametrize(
    ("path", "typed", "doubt"),
    [
        ("fleets.trawl.selectivity", lambda value: spline(1, 60 * value, 1), "percentage"),
        ("fleets.trawl.selectivity", lambda value: spline(*[1e-4 * value] * 3), "near 0"),
        ("stock.maturity", lambda value: [{"stock.maturity.l50": value}], "metres"),
        (
            "fleets.trawl.fishing_mortality",
            lambda value: [{"fleets.trawl.fishing_mortality": 13 * value}],
            "Check its units",
        ),
    ],
)
@pytest.mark.filterwarnings("error::fasst.FasstWarning")
def test_an_odd_starting_value_is_doubted_but_an_odd_estimate_is_not(path, typed, doubt):
    with pytest.warns(fasst.FasstWarning, match=doubt):
        fasst.check(scenario(*typed(1.0), {"estimate": [path]}))
    fasst.check(scenario(*typed(2**0.1), {"estimate": [path]}))


@pytest.mark.filterwarnings("error::fasst.FasstWarning")
def test_a_spline_that_swings_above_1_is_no_percentage():
    fasst.check(scenario(*spline(0.2, 1, 0.5)))
