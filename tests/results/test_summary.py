import numpy as np
import pytest
from community_scenarios import run
from made_up_results import stock_result

from fasst.models.loading import model_kind
from fasst.results.summary import annual_summary, harvest_rate


def test_rows_go_by_year_then_region_and_leave_out_fleets_that_never_fish_there():
    rows = annual_summary(stock_result(["west", "east"], years=1))
    assert list(rows.columns) == ["quantity", "year", "region", "fleet", "tonnes"]
    assert rows.to_numpy().tolist() == [
        ["spawning_biomass", 2000, "west", "", 1000],
        ["catch", 2000, "west", "seine", 6],
        ["spawning_biomass", 2000, "east", "", 2000],
        ["catch", 2000, "east", "longline", 3],
        ["spawning_biomass", 2001, "west", "", pytest.approx(900)],
        ["spawning_biomass", 2001, "east", "", pytest.approx(1800)],
    ]


@pytest.mark.parametrize("steps", [1, 7, 10, 49, 365])
def test_rounding_in_decimal_years_moves_no_step_into_another_year(steps):
    result = stock_result(years=30, steps_per_year=steps)
    rows = annual_summary(result).query("region == 'west'")
    assert rows.query("quantity == 'catch'")["tonnes"].tolist() == [2 * steps] * 30
    assert rows.query("quantity != 'catch'")["year"].tolist() == list(range(2000, 2031))


def test_a_run_without_fleets_has_only_spawning_biomass():
    assert set(annual_summary(stock_result(fleets=[]))["quantity"]) == {"spawning_biomass"}


def test_a_shortfall_has_rows_of_its_own():
    result = stock_result()
    result["catch_shortfall"][4, 0, 1] = 7
    rows = annual_summary(result).query("quantity == 'catch_shortfall' and tonnes > 0")
    assert rows.to_numpy().tolist() == [["catch_shortfall", 2001, "centre", "longline", 7]]


def test_a_communitys_rows_name_the_species_and_leave_out_those_never_caught():
    result = run({"time.years": 1}, fleets={"trawl": {"species": "cod", "fishing_mortality": 1}})
    rows = model_kind("community").summarise(result)
    assert list(rows.columns) == ["quantity", "year", "region", "fleet", "species", "tonnes"]
    assert rows.query("quantity == 'biomass' and year == 2000")["tonnes"].tolist() == pytest.approx(
        [3e5] * 3
    )
    (catch,) = rows.query("quantity == 'catch'").to_numpy().tolist()
    assert catch == [
        "catch",
        2000,
        "all",
        "trawl",
        "cod",
        pytest.approx(result["catch"].sum().item()),
    ]


def test_the_harvest_rate_of_a_stock_that_is_only_fished_is_its_fishing_mortality():
    biomass = np.exp(-0.6 * np.linspace(0, 2, 25))
    assert harvest_rate(-np.diff(biomass), biomass, 2) == pytest.approx([0.6, 0.6], rel=1e-3)
