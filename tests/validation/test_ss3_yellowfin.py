"""The two Stock Synthesis folders import with the numbers of the CSV files beside them."""

import numpy as np
import pandas as pd
import pytest

import fasst

STARTS = {"yellowfin-experiment": 1952, "indian-ocean-yellowfin": 1950}
WHEN = ["year", "quarter"]


@pytest.fixture(scope="module", params=STARTS)
def case(request, shared, tmp_path_factory):
    source, folder = shared / "data" / request.param, tmp_path_factory.mktemp("imported")
    fasst.import_ss3(source / "ss3", folder, start=STARTS[request.param], age_length=True)
    return source, folder


@pytest.mark.parametrize(
    ("theirs", "ours", "column"),
    [
        ("catch.csv", "catch.csv", "catch"),
        ("cpue.csv", "indices.csv", "value"),
        ("tag_releases.csv", "tag_releases.csv", "released"),
        ("tag_recaptures.csv", "tag_recaptures.csv", "recaptured"),
    ],
)
def test_totals_by_quarter_and_region_are_equal(case, theirs, ours, column):
    expected, found = pd.read_csv(case[0] / theirs), pd.read_csv(case[1] / ours)
    values = "cpue" if "cpue" in expected else expected.columns[-1]
    expected = expected[expected[values] > 0].groupby([*WHEN, "region"])[values].sum()
    found = found.groupby([*WHEN, "region"])[column].sum()
    pd.testing.assert_series_equal(found, expected, check_names=False, check_dtype=False, rtol=1e-5)


def test_length_samples_are_equal(case):
    expected = pd.read_csv(case[0] / "length_frequencies.csv")
    found = pd.read_csv(case[1] / "lengths.csv")
    assert found["sample"].nunique() == expected.groupby([*WHEN, "fleet"]).ngroups
    found["proportion"] = found["count"] / found.groupby("sample")["count"].transform("sum")
    np.testing.assert_allclose(
        found.groupby([*WHEN, "length"])["proportion"].sum(),
        expected.groupby([*WHEN, "length_cm"])["proportion"].sum(),
        atol=1e-4,
    )


def test_mean_length_and_mortality_at_age_are_the_stated_ones(case):
    stated = pd.read_csv(case[0] / "biology_at_age.csv")
    lengths = pd.read_csv(case[1] / "growth.csv")["mean_length"]
    np.testing.assert_allclose(lengths[1:-1], stated["length_cm"][:-1], rtol=1e-4)
    rates = pd.read_csv(case[1] / "mortality.csv")["rate"]
    np.testing.assert_allclose(rates[1:], 4 * stated["m_per_quarter"], rtol=1e-3)


def test_a_stock_that_is_large_enough_gives_the_whole_catch(case):
    # At the control file's values, hardly any fish reach the regions without recruits.
    shares = dict.fromkeys(["R1", "R2", "R3", "R4"], 0.25)
    changes = {"stock.recruitment": {"unfished_recruits": 1e10, "share": shares}}
    result = fasst.simulate(fasst.load_scenario(case[1] / "scenario.yaml", changes))
    stated = pd.read_csv(case[0] / "catch.csv").iloc[:, -1]
    taken = result["catch"] if stated.name == "catch_t" else result["catch_numbers"] / 1000
    assert float(taken.sum()) == pytest.approx(stated.sum(), rel=1e-6)
