"""A forecast's file, its start from a table, and what it writes."""

import random

import numpy as np
import pandas as pd
import pytest
import stocks_by_age as by_age
import studies
from forecasts import advice, baranov, forecast, next_year, ssb
from pytest import approx

import fasst

NUMBERS = np.array([[900, 500, 300, 100, 80], [400, 700, 200, 150, 60], [600, 250, 350, 90, 110]])


def table(**columns):
    """Three years whose numbers, in thousands, do not follow from one another."""
    rows = {
        "year": np.repeat([2020, 2021, 2022], 5),
        "age": np.tile(by_age.AGES, 3),
        "numbers": NUMBERS.ravel(),
        "fishing_mortality": np.outer([0.2, 0.5, 0.4], by_age.SELECTIVITY).ravel(),
        "natural_mortality": by_age.M,
        "maturity": np.tile(by_age.MATURITY, 3),
        "stock_weight": np.tile(by_age.WEIGHT, 3),
    }
    return pd.DataFrame(rows | columns)


def file(folder, rows=None, **keys):
    path = folder / "assessment.csv"
    (table() if rows is None else rows).to_csv(path, index=False)
    return {
        "assessment": {"table": path, "scale": 1000, "fbar_ages": [3, 5]},
        "advice_year": 2024,
        "recruitment": {"geometric_mean": [2020, 2021]},
        "options": {"it": {"fbar": 0.3}},
        **keys,
    }


def test_a_table_is_forecast_from_its_own_numbers(tmp_path):
    result = fasst.forecast(file(tmp_path))
    numbers = next_year(next_year(1000 * NUMBERS[-1], 0.4, 6e5), 0.4, 6e5)
    assert advice(result)["catch"] == approx(baranov(numbers, 0.3))
    assert result["past_ssb"].values == approx([ssb(1000 * row) for row in NUMBERS])


def test_the_last_year_of_a_table_needs_only_its_numbers(tmp_path):
    rows = table()
    rows.loc[rows["year"] == 2022, "fishing_mortality":] = np.nan
    keys = file(tmp_path, rows, advice_year=2023, intermediate={"f_multiplier": 1})
    numbers = next_year(1000 * NUMBERS[-1], 0.5, 6e5)
    assert advice(fasst.forecast(keys))["catch"] == approx(baranov(numbers, 0.3))


def test_a_tables_catch_weight_weighs_the_whole_catch(tmp_path):
    weights = np.tile(by_age.WEIGHT, 3)
    fractions = np.repeat([0.2, 0.4, 0.9], 5)
    rows = table(catch_weight=2 * weights, landings_weight=2.1 * weights, landed_fraction=fractions)
    average = {"biology": [2020, 2022]}
    plain, heavy = (
        advice(fasst.forecast(file(tmp_path, r, average=average))) for r in (None, rows)
    )
    assert heavy["catch"] == approx(2 * plain["catch"].item())
    assert heavy["landings"].sum() == approx(0.5 * 2.1 * plain["catch"].item())


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (table().drop(index=7), "no row for age 3 in 2021"),
        (table().iloc[[*range(15), 3]], "year and age of row 5"),
        (table().rename(columns={"maturity": "mat"}), 'no column "maturity"'),
        (table(maturity=50), "maturity"),
        (table(discard_weight=1), 'no column "landed_fraction"'),
        (table(fishing_mortality=0), "no fishing on the ages of Fbar"),
        (table(numbers=[np.nan, *NUMBERS.ravel()[1:]]), "row 2.*is empty"),
    ],
)
def test_a_faulty_table_is_refused(tmp_path, rows, message):
    with pytest.raises(fasst.InputError, match=message):
        fasst.check(file(tmp_path, rows))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"options": {"it": {"fbar": 0.1, "catch": 5}}}, "not fbar and catch"),
        ({"options": {"it": {"fbar": "f_mys"}}}, "Did you mean f_msy"),
        ({"options": {"it": {"ssb": "f_msy"}}}, "unknown reference point of SSB"),
        ({"options": {"it": {"rule": "ices"}}}, "b_trigger.*add it to `reference_points`"),
        ({"options": {"it": {"rule": [[900, 0], [100, 0.3]]}}}, "by rising SSB"),
        ({"options": {"it": {"ssb": 5, "probability": 0.9}}}, "needs replicates"),
        ({"options": {"it": {"fbar": 1, "max_change": 0.2}}}, "Add `previous_quota`"),
        ({"options": {"it": {"fbar": 1, "max_change": [0.2, 0.3]}}}, "a fall and a rise"),
        ({"options": {"it": [{"fbar": 1}, {"fbar": 2}]}}, "2 targets for 1 year"),
        ({"reference_points": {"limit": 5}}, "begins with f"),
        ({"advice_year": 2020}, "must be from 2022"),
        ({"average": {"biology": [2010, 2022]}}, "within the scenario's years"),
        ({"recruitment": {"mean": 2020, "from": 2019}}, "must be from 2020 to 2025"),
        ({"recruitment": {"mean": 2020, "sd": 0.3}}, "no effect without"),
        ({"recruitment": None}, "no stock-recruit curve"),
        ({"draws": "draws.csv"}, "draws"),
        ({"fleet_shares": {"trawl": 1}}, 'unknown fleet "trawl"'),
        ({"region_shares": {"survey": "ibts"}}, 'unknown index "ibts"'),
        ({"advice_yaer": 2024}, "Did you mean advice_year|unknown key"),
    ],
)
def test_a_faulty_key_is_refused(tmp_path, keys, message):
    with pytest.raises(fasst.InputError, match=message):
        fasst.check(file(tmp_path, **keys))


def test_shares_that_contradict_each_other_are_refused():
    shares = {
        "fleet_shares": {"trawl": 0.2, "seine": 0.8},
        "region_shares": {"north": 0.5, "south": 0.5},
    }
    with pytest.raises(fasst.InputError, match="cannot hold together"):
        forecast({"fbar": 0.1}, studies.scenario(), **shares)


def test_numbers_in_thousands_are_asked_about(tmp_path):
    keys = file(tmp_path, previous_quota=400)
    del keys["assessment"]["scale"]
    with pytest.warns(fasst.FasstWarning, match="scale: 1000"):
        fasst.check(keys)


def test_other_commands_send_a_forecast_to_its_own(tmp_path):
    for command in (fasst.simulate, fasst.compare):
        with pytest.raises(fasst.InputError, match="Run it with `fasst forecast`"):
            command(file(tmp_path))
    with pytest.raises(fasst.InputError, match="is a scenario, not a forecast"):
        fasst.forecast("starter")
    assert "advice_year" in fasst.schema("forecast")["else"]["properties"]


def test_the_files_hold_the_advice_and_names_stay_text(tmp_path):
    name = "=1+<b>x</b>"
    options = {name: {"catch": 300}, "none": {"fbar": 0}}
    keys = {"options": options, "previous_quota": 400, "years": 2, "replicates": 20}
    keys["reference_points"] = {"b_lim": 500, "f_msy": 0.3}
    fasst.forecast(file(tmp_path, **keys), tmp_path / "out")
    written = pd.read_csv(tmp_path / "out/catch_options.csv")
    assert written["catch_change"].tolist() == approx([-0.25, -1])
    assert not written["option"][0].startswith("=")
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "25.0% below the previous quota" in page
    assert "<b>x</b>" not in page
    assert fasst.open_result(tmp_path / "out")["option"].values[0] == name


@pytest.mark.filterwarnings("ignore::fasst.FasstWarning")
def test_odd_cells_and_keys_give_an_input_error_or_a_finite_forecast(tmp_path):
    rng = random.Random(0)
    odd = [0, -1, 1e-300, 1e300, 0.5, 2021, "", "x", "f_msy", None, True, [], [1, 2], {}]
    keys = ["advice_year", "years", "previous_quota", "replicates", "recruitment.from"]
    keys += ["intermediate", "assessment.spawning_time", "reference_points.f_msy"]
    keys += [
        f"options.it.{key}" for key in ("fbar", "buffer", "max_change", "rule", "fleet_shares")
    ]
    ran = 0
    for trial in range(120):
        rows, changes = table().astype(object), {}
        if trial % 2:
            rows.iloc[rng.randrange(15), rng.randrange(7)] = rng.choice(odd[:9])
        else:
            changes[rng.choice(keys)] = rng.choice(odd)
        try:
            result = fasst.forecast(file(tmp_path, rows), changes=changes)
        except fasst.InputError:
            continue
        ran += 1
        assert np.isfinite(result["catch"]).all()
    assert ran > 10
