"""Prices, costs, and fleets that follow profit."""

import numpy as np
import pandas as pd
import pytest
from mixed_fisheries import FIRST, compare, quota, stock_files, yearly
from numpy.testing import assert_allclose

import fasst
from fasst.management.report.fleets import fleet_blocks
from fasst.management.report.sections import study_sections
from fasst.management.report.tables import fleets_table
from fasst.results.report import Plot, Table

PRICES = {"cod": 3, "hake": {"trawl": 1, "seine": 2}}
COSTS = {"trawl": {"north": 500, "south": 900}, "default": 100}
ECONOMICS = {"prices": PRICES, "costs": COSTS}
CLOSED = {"measure": "closure", "regions": "north", "displace": True, "fleets": "trawl"}


def follow(inertia, **keys):
    return {"measure": "follow_profit", "inertia": inertia, **keys}


@pytest.fixture(scope="module")
def stocks(tmp_path_factory):
    return stock_files(tmp_path_factory.mktemp("stocks"))


@pytest.fixture(scope="module")
def result(stocks):
    options = {
        "usual": [],
        "stays": [follow(1)],
        "moves": [follow(0.6)],
        "closed": [follow(0.6), CLOSED | {"start": 2007, "end": 2007}],
        "choked": [follow(0.6), quota("cod", 200), quota("hake", 300), FIRST],
    }
    return compare(stocks, options, years=3, economics=ECONOMICS)


def test_revenue_is_landings_times_price_and_profit_is_that_less_the_cost_of_effort(result):
    revenue = result["revenue"].sum("region").squeeze()
    assert_allclose(revenue, yearly(result) * np.array([[3, 1], [3, 2]]))
    usual = result.sel(option="usual").squeeze()
    costs = usual["revenue"].sum("species") - usual["profit"]
    assert_allclose(costs[0], [[500 * 2 / 3, 900 / 3], [0, 100]])


def test_with_full_inertia_effort_stays_in_proportion(result):
    assert_allclose(*result["catch"].sel(option=["usual", "stays"]))


def test_the_first_move_is_the_logit_choice_of_the_effort_that_is_free(result):
    usual = result.sel(option="usual", fleet="trawl", year=2006).squeeze()
    share, revenue = usual["effort"].values, float(usual["revenue"].sum())
    appeal = share * np.exp(usual["profit"].values / share / revenue)
    moved = result["effort"].sel(option="moves", fleet="trawl", year=2006).squeeze()
    assert_allclose(moved, 0.6 * share + 0.4 * appeal / appeal.sum())


def test_effort_keeps_its_total_and_settles_where_all_regions_pay_the_same(stocks):
    result = compare(stocks, [follow(0.6)], years=40, economics=ECONOMICS)
    moves = result.sel(fleet="trawl").squeeze()
    assert_allclose(moves["effort"].sum("region"), 1)
    first, last = (moves["profit"] / moves["effort"])[[0, -1]].values
    assert first[1] > 1.5 * first[0]
    assert last[1] == pytest.approx(last[0], rel=2e-3)


def test_a_fleet_leaves_a_closed_region_and_returns_when_it_opens(result):
    north = result["effort"].sel(option="closed", fleet="trawl", region="north").squeeze()
    assert north[1] == 0 and north[2] > 0.8 * north[0]
    assert_allclose(result["effort"].sel(option="closed").sum("region"), 1)


def test_the_report_and_the_table_say_what_stops_each_fleet(result):
    tables = {b.caption: b.frame for b in fleet_blocks(result) if isinstance(b, Table)}
    stopped = tables["What stops each fleet, and how often."].set_index("Option")
    assert stopped.loc["usual"].tolist() == ["no quota"] * 2
    assert stopped.loc["choked", "seine"] == "hake 100%"
    assert stopped.loc["choked", "trawl"].startswith("cod ")
    rows = fleets_table(result).query("option == 'choked' and fleet == 'trawl' and year == 2006")
    expected = result.sel(option="choked", fleet="trawl", year=2006)
    assert rows["species"].tolist() == ["all", "cod", "hake"]
    assert_allclose(rows["revenue"][1:], expected["revenue"].sum("region").squeeze())
    assert rows["profit"].iloc[0] == pytest.approx(float(expected["profit"].sum()))
    assert pd.isna(rows["profit"][1:]).all()


def test_closing_the_nursery_of_the_example_eases_its_choke():
    changes = {"options.discarding": None, "projection.years": 2}
    result = fasst.compare("nursery-choke", changes=changes, workers=1)
    choked, closed = result["stopped_by"].sel(species="cod").mean(["replicate", "year", "fleet"])
    assert choked == 1 and closed < 0.5
    choked, closed = (
        result["unused_quota"].sel(species="haddock").sum(["replicate", "year", "fleet"])
    )
    assert closed < 0.2 * choked
    maps = [
        block.figure.get_suptitle() for block in fleet_blocks(result) if isinstance(block, Plot)
    ]
    assert {"nursery_closed: effort", "choked: stopped by", "choked: unused quota"} < set(maps)


def test_stocks_whose_ssbs_differ_in_unit_are_never_added_up(tmp_path):
    result = compare(stock_files(tmp_path, hake={"stock.fecundity": 5000}), [], years=1)
    views = study_sections(result)[0].blocks[0].values["study"]
    assert views["species"] == ["cod", "hake"]
    assert [view["ssb_unit"] for view in views["views"]] == ["tonnes", "spawning output"]
    assert [view["ssb_start"] for view in views["views"]] == [2005, 2006]
