"""An imported scenario says what the Stock Synthesis manual says that the model does."""

import math

import numpy as np
import pytest
from pydantic import TypeAdapter
from scipy.stats import norm
from ss3_folders import TRAWL, line, lines, write_model

import fasst
from fasst.assessment.reading import read_problem
from fasst.errors import Problems
from fasst.importers.ss3.conversion import convert
from fasst.importers.ss3.folder import read_model
from fasst.importers.ss3.formulas import at_start
from fasst.parameters.quantities import Points
from fasst.parameters.regions import read_regions
from fasst.parameters.values import ValueReader
from fasst.processes.calendar import Calendar
from fasst.scenario.values import Value

AGES = np.arange(9)


@pytest.fixture
def converted(tmp_path):
    def converted(start=None, quarters=False, **changes):
        return convert(read_model(write_model(tmp_path, **changes)), start, quarters)

    return converted


@pytest.fixture
def run(tmp_path):
    def run(settings=None, age_length=False, **changes):
        model = write_model(tmp_path / "model", **changes)
        imported = fasst.import_ss3(model, tmp_path / "new", age_length=age_length)
        return fasst.simulate(fasst.load_scenario(imported.scenario, settings))

    return run


def trawl(pattern, parameters):
    return [("1 0 0 0 # trawl", f"{pattern} # trawl"), (TRAWL, parameters)]


def evaluated(value, lengths):
    """A value of the scenario, (year, length)."""
    reader = ValueReader(Calendar(2001, 6, 1), read_regions(None), Problems())
    quantity = reader.read(TypeAdapter(Value).validate_python(value), ("value",))
    reader.problems.raise_if_any()
    points = Points({"length": lengths.reshape(1, 1, 1, 1, -1)}, {"length": 0.0})
    schedule = points.schedule(quantity, 6)
    return schedule.values[schedule.period][:, 0, 0, 0]


def by_year(value):
    return evaluated(value, np.ones(1))[:, 0]


def length_at_age(l_inf):
    mean = l_inf + (12 - l_inf) * np.exp(-0.3 * AGES)
    return mean, mean * np.interp(mean, [12, l_inf], [0.12, 0.08])


@pytest.mark.parametrize("age_length", [False, True])
def test_unfished_fish_have_the_mean_and_sd_of_length_at_age(run, age_length):
    fish = run(age_length=age_length)["numbers"].isel(snapshot=0).sum("region")
    assert fish.sizes["age"] == len(AGES)
    lengths = fish["length"].values - fish["length"].values[0] + 1
    for sex, l_inf in (("female", 70), ("male", 70 * math.exp(-0.2))):
        numbers = fish.sel(sex=sex).values[1:-1]
        mean = numbers @ lengths / numbers.sum(axis=1)
        sd = np.sqrt(numbers @ lengths**2 / numbers.sum(axis=1) - mean**2)
        expected = np.array(length_at_age(l_inf))[:, 1:-1]
        if not age_length:  # Sheppard's correction for the bins
            sd = np.sqrt(sd**2 - 2**2 / 12)
        np.testing.assert_allclose([mean, sd], expected, rtol=0.02)
        np.testing.assert_allclose(mean, expected[0], rtol=1e-3)


def test_by_age_and_length_the_unfished_ssb_is_that_of_the_mature_females(run):
    ages, lengths = np.arange(80), np.arange(0.05, 120, 0.1)
    mean = 70 - 58 * np.exp(-0.3 * ages)
    sd = mean * np.interp(mean, [12, 70], [0.12, 0.08])
    mature_weight = 1e-5 * lengths**3 / (1 + np.exp(-0.25 * (lengths - 40)))
    per_fish = 0.1 * norm.pdf(lengths, mean[:, None], sd[:, None]) @ mature_weight
    expected = 0.5 * math.exp(7) * np.exp(-0.3 * ages) @ per_fish
    assert float(run(age_length=True)["ssb"][0].sum()) == pytest.approx(expected, rel=0.005)


def test_the_unfished_ssb_is_that_of_the_mature_females_in_the_model_s_own_bins(run):
    mean, sd = length_at_age(70)
    weights = np.exp(-0.2 * AGES)
    mean[-1] += (70 - mean[-1]) * weights @ (AGES / 8) / weights.sum()
    sd[-1] = 0.08 * mean[-1]
    middles = np.arange(5.0, 92, 2)
    key = np.diff(norm.cdf([-np.inf, *middles[1:] - 1, np.inf], mean[:, None], sd[:, None]))
    per_fish = key @ (1e-5 * middles**3 / (1 + np.exp(-0.25 * (middles - 40))))
    fish = np.exp(-0.3 * AGES) / np.where(AGES == 8, 1 - math.exp(-0.3), 1)
    expected = 0.5 * math.exp(7) * fish[1:] @ per_fish[1:]
    assert float(run()["ssb"][0].sum()) == pytest.approx(expected, rel=1e-5)


def test_catches_are_taken_in_their_own_unit_and_area(run):
    result = run()
    tonnes = result["catch"].sel(fleet="trawl", region="R1").values
    np.testing.assert_allclose(tonnes, [40, 65, 0, 0, 30, 0], atol=1e-6)
    fish = result["catch_numbers"].sel(fleet="line", region="R2").sum()
    assert float(fish) == pytest.approx(12_000)


def test_the_same_share_of_the_fish_settles_and_moves(run):
    numbers = run()["numbers"].isel(snapshot=0).sel(sex="female").sum("length")
    share = (numbers.sel(region="R1") / numbers.sum("region")).values
    stays = 1 / (1 + math.exp(-2))
    np.testing.assert_allclose(share[:4], stays ** np.arange(4) / (1 + math.e), rtol=1e-5)


def test_the_imported_scenario_can_be_fitted(tmp_path):
    imported = fasst.import_ss3(write_model(tmp_path / "model"), tmp_path / "new")
    problem = read_problem(fasst.load_scenario(imported.scenario))
    kinds = {found.name.partition(".")[0] for found in problem.sets}
    assert kinds == {"indices", "lengths", "ages", "age_at_length", "tags"}
    assert np.isfinite(problem.evaluate(problem.parameters.start, problem.data).nll)
    assert {"stock.recruitment.unfished_recruits", "fleets.trawl.selectivity.middle"} < set(
        problem.parameters.names
    )


def test_samples_keep_their_counts_and_get_their_adjusted_size(converted):
    table = converted().tables["lengths.csv"].groupby(["fleet", "sex"])
    assert table["count"].sum().to_dict() == {
        ("survey", "both"): 20,
        ("trawl", "female"): 30,
        ("trawl", "male"): 10,
    }
    assert table["sample_size"].first().tolist() == [20, 20, 20]


def test_ages_from_one_length_bin_are_ages_at_length(converted):
    conversion = converted()
    assert set(conversion.tables["age_at_length.csv"]["length"]) == {30}
    (otoliths,) = conversion.scenario["observations"]["age_at_length"].values()
    assert otoliths["length_bins"] == [0, 30, 40]
    assert conversion.tables["ages.csv"]["count"].tolist() == [5, 10, 15]


def test_weights_priors_and_tag_rates_are_on_the_scenario_s_scale(converted):
    scenario = converted().scenario
    index, tags = scenario["observations"]["indices"]["survey"], scenario["observations"]["tags"]
    assert (index["of"], index["weight"]) == ("numbers", 2)
    assert tags["loss_rate"] == pytest.approx(1 / (1 + math.exp(3)))
    assert tags["reporting_rate"]["trawl"] == 0.5
    entry = scenario["estimate"][0]
    assert entry["parameter"] == "stock.natural_mortality.female"
    assert entry["prior"] == {"model": "lognormal", "median": 0.3011942, "sd_log": 0.4}


def test_a_mirrored_fleet_shares_the_selectivity(converted):
    fleets = converted().scenario["fleets"]
    assert fleets["trawl"]["selectivity"] == {"model": "sigmoid", "middle": 35, "width": 10}
    assert fleets["line"]["selectivity"] == "trawl"


@pytest.mark.parametrize(
    ("use", "written", "within"), [(2, 42, 42), (1, 5, 40), (0, 0.1, 38.68098)]
)
def test_a_block_holds_for_its_years_and_then_the_base_returns(converted, use, written, within):
    blocked = f"{line(35, varies=f'0 0 0 0 0 1 {use}')}\n{line(10)}\n0 80 {written} 0 0 0 2"
    curve = converted(control=[(TRAWL, blocked)]).scenario["fleets"]["trawl"]["selectivity"]
    middles = {year: at_start(value) for year, value in curve["middle"].items()}
    assert middles == pytest.approx({"2001": 35, "2003": within, "2005": 35})


@pytest.mark.parametrize("end", ["-1", "-2", "2030"])
def test_a_block_may_last_to_the_end(converted, end):
    blocked = f"{line(35, varies='0 0 0 0 0 1 2')}\n{line(10)}\n0 80 42 0 0 0 2"
    changes = [(TRAWL, blocked), ("2003 2004", f"2003 {end}")]
    curve = converted(control=changes).scenario["fleets"]["trawl"]["selectivity"]
    assert curve["middle"] == {"2001": 35, "2003": 42}


@pytest.mark.parametrize(
    ("varies", "short", "expected"),
    [
        ("201 0 0 0 0 0 0", [2], [35, 35 + 2 * 3, 35, 35, 35, 35]),
        ("101 0 0 0 0 0 0", [0.1], [35, 35 * math.exp(0.3), 35, 35, 35, 35]),
        ("401 0 0 0 0 0 0", [3, 1], [70 / (1 + math.e**3), 35, *[70 / (1 + math.e**3)] * 4]),
        ("0 2 2002 2003 3 0 0", [2, 0], [35, 37, 34, 35, 35, 35]),
        ("0 23 2002 2003 3 0 0", [2, 0], [35, 37, 36, 36, 36, 36]),
        ("0 4 2002 2003 3 0 0", [2, 0.5], [35, 37, 35, 35, 35, 35]),
        ("0 0 0 0 0 -2 0", [45, 2003.5, 0.01], [35, 35, 35, 45, 45, 45]),
    ],
)
def test_a_parameter_follows_its_link_deviations_or_trend(tmp_path, varies, short, expected):
    more = "".join(f"\n-5 3000 {value} 0 0 0 -1" for value in short)
    folder = write_model(
        tmp_path,
        data=[("0 # environment", "1\n2002 1 3\n-9999 0 0")],
        control=[(TRAWL, f"{line(35, varies=varies)}\n{line(10)}{more}")],
    )
    model = read_model(folder)
    for vector in model.control.deviations:
        vector[0].value, vector[1].value = 1, -0.5
    curve = convert(model).scenario["fleets"]["trawl"]["selectivity"]
    np.testing.assert_allclose(by_year(curve["middle"]), expected, rtol=1e-6)


def test_a_double_normal_has_the_manual_s_shape(converted):
    changes = trawl("24 0 0 0", lines(40, -2, 4.5, 5, -999, -1))
    curve = converted(control=changes).scenario["fleets"]["trawl"]["selectivity"]
    x, second_peak = np.arange(21.0, 92, 2), 42 + (0.99 * 91 - 42) / (1 + math.exp(2))
    bell = np.exp(-(np.maximum(x - second_peak, 0) ** 2) / math.exp(5))
    falling = 1 + (1 / (1 + math.e) - 1) * (bell - 1) / (bell[-1] - 1)
    expected = np.exp(-(np.minimum(x - 40, 0) ** 2) / math.exp(4.5)) * falling
    found = evaluated(curve, np.arange(5.0, 92, 2))[0]
    np.testing.assert_allclose(found[8:], expected, atol=1e-5)
    np.testing.assert_allclose(found[:8], found[8] * (np.arange(5, 21, 2) / 21) ** 2)


def test_the_last_level_of_pattern_23_is_no_logit(converted):
    changes = trawl("23 0 0 0", lines(40, -2, 4.5, 5, -999, 1.4))
    curve = converted(control=changes).scenario["fleets"]["trawl"]["selectivity"]
    assert evaluated(curve, np.array([91.0]))[0] == pytest.approx(1.4)


@pytest.mark.parametrize(
    ("pattern", "values", "expected"),
    [
        (
            "25 0 0 0",
            (0.2, 0.5, 0.3),
            lambda x: np.exp(0.06 * (48 - x)) / (0.7 + 0.3 * np.exp(0.2 * (48 - x))),
        ),
        ("21 0 0 2", (20, 40, 0.5, 1), lambda x: np.interp(x - 1, [0, 20, 40], [0, 0.5, 1])),
        ("6 0 0 2", (25, 45, -1, 0), lambda x: np.exp(np.interp(x, [5, 25, 45], [-10, -1, 0]))),
        ("11 0 0 0", (3, 5), lambda x: (x > 8) & (x < 14)),
    ],
)
def test_other_patterns_have_the_manual_s_shapes(converted, pattern, values, expected):
    scenario, x = converted(control=trawl(pattern, lines(*values))).scenario, np.arange(5.0, 92, 2)
    found = evaluated(scenario["fleets"]["trawl"]["selectivity"], x)[0]
    np.testing.assert_allclose(found, expected(x), rtol=1e-4, atol=1e-9)


def test_selectivity_by_age_multiplies_that_by_length(run):
    wide = [("0 0 0 0\n0 0 0 0\n10", "11 0 0 0\n0 0 0 0\n10"), (TRAWL, lines(2, 1, 2, 3))]
    settings = {"output.snapshots": [2002], "movement": None, "estimate": None}
    settings["initial"] = "unfished"
    fish = run(settings, control=wide)["numbers"].sel(region="R1", sex="female").sum("length")
    survival = (fish[1].values[1:-1] / fish[0].values[:-2]) / math.exp(-0.3)
    np.testing.assert_allclose(survival[[0, 1, 4, 5, 6]], 1, rtol=1e-6)
    assert survival[2] == pytest.approx(survival[3]) and survival[2] < 0.9


@pytest.mark.parametrize(
    ("options", "data", "rate"),
    [({}, [("12 # months", "3")], 0.3), ({"quarters": True}, [], 1.2)],
)
def test_quarters_written_as_years_become_quarters(converted, options, data, rate):
    conversion = converted(start=1990, data=data, **options)
    scenario, catch = conversion.scenario, conversion.tables["catch.csv"]
    assert scenario["time"] == {"start": 1990, "years": 2, "steps_per_year": 4}
    assert scenario["grid"]["max_age"] == 2
    assert scenario["stock"]["natural_mortality"]["female"] == pytest.approx(rate)
    assert scenario["stock"]["recruitment"]["unfished_recruits"] == pytest.approx(
        4000 * math.exp(7)
    )
    assert catch[["year", "quarter"]].values.tolist() == [
        [1990, 1],
        [1990, 2],
        [1991, 1],
        [1990, 3],
    ]


def test_a_season_s_catch_is_spread_over_its_quarters_and_recruits_enter_at_new_year(run):
    result = run(data=[("1 # seasons\n12 # months", "2\n9 3"), ("2001 1 1 40", "2001 2 1 40")])
    tonnes = result["catch"].sel(fleet="trawl", region="R1").values[:8]
    np.testing.assert_allclose(tonnes, [0, 0, 0, 40, 65 / 3, 65 / 3, 65 / 3, 0], atol=1e-6)
    recruits = result["recruits"].sum("region").values[:4]
    np.testing.assert_allclose(recruits, [1000 * math.exp(7), 0, 0, 0], rtol=1e-4)


def test_given_deviations_act_on_the_recruits_of_their_year(run):
    advanced = "1\n0 -1 0 1\n1990 1991 2010 2011 0\n0\n-5 5\n1\n2002 0.7"
    settings = {"fleets.trawl.catch": {"R1": 0, "default": 0}, "observations": None}
    recruits = run(settings | {"estimate": None}, control=[("0 # advanced", advanced)])["recruits"]
    relative = recruits.sum("region").values[:3] / (1000 * math.exp(7))
    np.testing.assert_allclose(relative, [1, math.exp(0.7), 1], rtol=1e-3)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({}, "Index values that are switched off by a sign, or lie outside the years: 1."),
        ({"control": [("3 # Beverton", "6 #")]}, "Stock-recruit curve 6 is replaced"),
        ({"control": trawl("8 0 0 0", lines(*range(8)))}, "Selectivity pattern 8 by length"),
        ({"control": [("1 # platoons", "3\n0.7\n-1 -1 -1")]}, "Platoons, so fishing does not"),
        (
            {
                "control": [
                    (TRAWL, f"{line(35, varies='-201 0 0 0 0 0 0')}\n{line(10)}\n0 1 0 0 0 0 1")
                ]
            },
            "Density dependence, without which SSB may differ much: trawl length selectivity 1.",
        ),
    ],
)
def test_whatever_is_not_carried_over_is_listed(converted, changes, note):
    conversion = converted(**changes)
    assert note in " ".join(conversion.approximated + conversion.left_out)
    assert note.split()[-1] in conversion.yaml()


def test_age_bins_may_change_width(converted):
    conversion = converted(data=[("3 # age bins\n1 2 3", "3\n1 2 5")])
    assert conversion.scenario["observations"]["ages"]["ages"]["age_bins"] == [1, 2, 5]
    assert conversion.tables["ages.csv"]["count"].sum() == 30
