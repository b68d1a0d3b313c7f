"""A community's studies and yield curves, against runs of `simulate` with that fishing."""

import numpy as np
import pandas as pd
import pytest
from ecosystems import community, compare
from numpy.testing import assert_allclose

import fasst
from fasst.errors import FasstWarning, InputError

pytestmark = pytest.mark.filterwarnings("ignore::fasst.errors.FasstWarning")
TRAWL = {
    "fleets.cod.species": ["cod", "whiting"],
    "fleets.cod.selectivity": {"model": "logistic", "l50": 25, "l95": 35},
}
SPATIAL = {
    "regions.names": ["in", "out"],
    "movement.rates": [{"from": "in", "to": "out", "rate": 0.5}],
    "fleets.cod.fishing_mortality": {"in": {"seasons": [0.8, 0.2, 0.2, 0.4]}, "out": 0.3},
}


def long_run(factors):
    """The last year's catch and the last spawning biomass, with some species' fishing scaled."""
    curve = {"fleets.cod.selectivity.high": factors}
    result = fasst.simulate(community(TRAWL).change(curve | {"time.years": 150}))
    catch = result["catch"].isel(step=slice(-4, None)).sum(["step", "fleet", "region"])
    return catch, result["spawning_biomass"].isel(time=-1).sum("region")


@pytest.fixture(scope="module")
def points():
    with pytest.warns(FasstWarning, match="No sprat is landed"):
        return fasst.refpoints(community(TRAWL))


def test_a_species_msy_is_the_top_of_its_long_run_yield(points):
    cod = points["species"][2]
    below, top, above = (
        long_run({"cod": cod["f_multiplier_msy"] * by, "default": 1}) for by in (0.93, 1, 1.07)
    )
    assert top[0][2] == pytest.approx(cod["msy"], rel=5e-4)
    assert top[1][2] == pytest.approx(cod["spawning_biomass_msy"], rel=5e-4)
    assert below[0][2] < top[0][2] > above[0][2]
    assert points["species"][0]["msy"] is None


def test_the_communitys_curve_is_the_long_run_with_all_fishing_scaled(points):
    row = points["yield_curve"][3]
    catch, spawning = long_run(row["f_multiplier"])
    assert_allclose([row["catch_whiting"], row["catch_cod"]], catch[1:], rtol=5e-4)
    assert row["spawning_biomass"] == pytest.approx(float(spawning.sum()), rel=5e-4)
    assert points["msy"] == max(row["catch"] for row in points["yield_curve"])


def test_fishing_a_species_at_its_msy_multiplier_ends_at_its_reference_points(tmp_path):
    scenario = community({"fleets.cod.selectivity": TRAWL["fleets.cod.selectivity"]})
    factor = fasst.refpoints(scenario, tmp_path / "out")["species"][2]["f_multiplier_msy"]
    study = compare(scenario, tmp_path, [{"measure": "scale_effort", "factor": factor}], years=60)
    cod = study.sel(species="cod").squeeze()
    assert_allclose(cod["f_over_f_msy"], 1, rtol=0.015)
    assert_allclose(cod["spawning_biomass"][-1], cod["spawning_biomass_msy"], rtol=0.015)
    assert "Each species" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_species_that_cannot_persist_has_no_msy():
    cod = fasst.refpoints(community({"species.cod.erepro": 1e-7}))["species"][2]
    assert cod["msy"] is None
    assert cod["spawning_biomass_unfished"] == 0


def test_a_species_that_fishing_has_all_but_wiped_out_still_has_its_msy():
    def cod(mortality):
        keys = {"species.cod.erepro": 1e-3, "fleets.cod.fishing_mortality": mortality}
        keys["fleets.cod.selectivity"] = TRAWL["fleets.cod.selectivity"]
        return fasst.refpoints(community(keys))["species"][2]

    collapsed = cod(3.0)
    assert collapsed["depletion"] < 1e-6
    assert collapsed["msy"] == pytest.approx(cod(0.1)["msy"], rel=2e-3)


@pytest.fixture(scope="module")
def studied(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    options = {
        "usual": [],
        "closed": [{"measure": "closure", "regions": "in"}],
        "quota": [{"measure": "quota", "species": "cod", "tonnes": 20000}],
        "limit": [
            {"measure": "minimum_size", "length": 60, "species": "cod", "discard_mortality": 1}
        ],
        "rule": [
            {
                "measure": "hockey_stick",
                "species": "cod",
                "rate": 0.05,
                "trigger": {"tonnes": 1},
                "lag": 0,
            }
        ],
    }
    study = compare(community(TRAWL | SPATIAL), folder, options, output=folder / "out")
    return study.isel(replicate=0), folder / "out"


def test_with_no_measures_a_study_is_a_longer_run(studied):
    longer = fasst.simulate(community(TRAWL | SPATIAL | {"time.years": 10}))
    usual = studied[0].sel(option="usual")
    for name in ("spawning_biomass", "biomass", "catch", "recruits"):
        expected = longer[name].reindex_like(usual[name]).transpose(*usual[name].dims)
        assert_allclose(usual[name], expected, rtol=1e-10)


def test_a_closure_stops_the_catch_of_its_region_only(studied):
    catch = studied[0]["catch"].sel(option="closed")
    assert not catch.sel(region="in").any()
    assert catch.sel(region="out").any()


def test_a_quota_counts_only_its_species(studied):
    catch = studied[0]["catch"].sel(option="quota").sum(["fleet", "region"])
    assert_allclose(catch.sel(species="cod"), 5000, rtol=1e-8)
    assert catch.sel(species="whiting").all()


def test_a_size_limit_whose_discards_all_die_only_turns_catch_into_discards(studied):
    usual, limit = (studied[0].sel(option=name) for name in ("usual", "limit"))
    assert_allclose(limit["catch"] + limit["discards"], usual["catch"], rtol=1e-10)
    assert limit["discards"].any(["step", "fleet", "region"]).values.tolist() == [0, 0, 1]


def test_a_control_rule_takes_its_share_of_its_species_spawning_biomass(studied):
    cod = studied[0].sel(option="rule", species="cod")
    catch = cod["catch"].sum(["fleet", "region"]).values.reshape(2, 4).sum(axis=1)
    assert_allclose(catch, 0.05 * cod["spawning_biomass"].sum("region")[:-1:4], rtol=1e-8)


def test_options_csv_has_a_row_for_each_species_and_for_all(studied):
    table = pd.read_csv(studied[1] / "options.csv").query("option == 'quota'")
    assert table["species"].tolist() == ["all", "sprat", "whiting", "cod"]
    assert table["mean_catch"].iloc[-1] == pytest.approx(20000)


def test_each_species_has_good_and_bad_years_of_its_own(tmp_path):
    keys = {"recruitment": {"sd": 0.5}, "replicates": 200, "years": 1}
    study = compare(community(), tmp_path, [], **keys)
    logs = np.log(study["recruits"][0, :, 0, 0].values)
    assert_allclose(logs.std(axis=0), 0.5, atol=0.08)
    assert abs(np.corrcoef(logs.T) - np.eye(3)).max() < 0.25


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"parameters": {"species.cod.h": {"model": "normal", "sd": 1}}}, "`scenarios`"),
        ({"projection": {"years": 2, "recruitment_years": 2001}}, "is for a stock"),
    ],
)
def test_a_study_refuses_what_only_a_stock_has(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        compare(community(), tmp_path, [], **keys)


@pytest.mark.parametrize("keys", [{"spr": 0.3}, {"recruitment_years": 2001}])
def test_refpoints_refuses_what_only_a_stock_has(keys):
    with pytest.raises(InputError, match="is for a stock"):
        fasst.refpoints(community(), **keys)


def test_new_gear_may_be_a_table_by_species_and_weight(tmp_path):
    rows = "sprat,0,0\nsprat,99,0\nwhiting,0,0\nwhiting,99,0.5\ncod,0,0\ncod,99,1\n"
    (tmp_path / "gear.csv").write_text("species,weight,selectivity\n" + rows)
    high = {"sprat": 0, "whiting": 0.5, "cod": 1}
    curves = (
        {"table": str(tmp_path / "gear.csv")},
        {"model": "knife_edge", "weight": 99, "high": high},
    )
    by_table, by_curve = (
        compare(community(TRAWL), tmp_path, [{"measure": "selectivity", "selectivity": curve}])
        for curve in curves
    )
    assert by_curve["catch"].any()
    assert_allclose(by_table["catch"], by_curve["catch"])
