import numpy as np
import pytest
from community_scenarios import community, run

import fasst

TRAWL = {"selectivity": {"model": "logistic", "l50": 20, "l95": 30}, "fishing_mortality": 0.4}
STRIP = {"grid": {"cell_degrees": 10, "bounds": [0, 30, 10, 60]}}
TWO = {"names": ["west", "east"]}


def last(result, name="biomass"):
    return result[name].isel(time=-1).sum("region")


@pytest.mark.parametrize("scheme", ["upwind", "quick"])
def test_identical_regions_reproduce_the_one_region_run(scheme):
    """The cells differ in area, so this also holds densities to their own region's size."""
    shared = {"fleets": {"trawl": TRAWL}, "laws": {"scheme": scheme}}
    one = run(**shared)
    diffusivity = {"model": "power", "a": 1000, "b": 1}
    three = run(**shared, regions=STRIP, movement={"diffusivity": diffusivity})
    share = three["area"] / three["area"].sum()
    for name in ("biomass", "spawning_biomass", "catch", "recruits", "yield_rate"):
        expected = (one[name].isel(region=0, drop=True) * share).transpose(*three[name].dims)
        np.testing.assert_allclose(three[name], expected, 1e-8)


def test_movement_follows_species_and_size():
    rate = {"cod": {"model": "knife_edge", "weight": 100, "high": 2}, "default": 0}
    first_step = {"time": {"years": 1, "steps_per_year": 1}, "regions": TWO}
    still = run(**first_step)["numbers"][-1]
    moved = run(**first_step, movement={"rates": [{"from": "west", "to": "east", "rate": rate}]})
    leaves = (still["species"] == "cod") & (still["weight"] >= 100)
    np.testing.assert_allclose(moved["numbers"][-1, 0], still[0] * np.exp(-2 * leaves), 1e-10)
    np.testing.assert_allclose(moved["numbers"][-1].sum("region"), still.sum("region"), 1e-10)


def test_resource_and_fishing_vary_by_region_and_year():
    result = run(
        regions=TWO,
        resource={"kappa": {"west": 2e11, "east": {2000: 1e11, 2004: 1e10}}},
        fleets={"trawl": {**TRAWL, "fishing_mortality": {"west": 0.4, "east": 0}}},
    )
    smallest = result["resource"].isel(resource_weight=0)
    np.testing.assert_allclose(smallest[:, 0] / smallest[:, 1], [2, 20], 1e-4)
    assert result["catch"].sel(region="east").sum() == 0 < result["catch"].sum()


def test_the_catch_is_what_the_step_removed():
    """With no food and no other deaths, the stock falls by just what is landed and discarded."""
    result = run(
        {"traits.all.interaction_resource": 0},
        interaction=0,
        laws={"background_mortality": "none"},
        fleets={"trawl": {**TRAWL, "retention": 0.7}},
    )
    removed = (result["catch"] + result["discards"]).sum("fleet")
    np.testing.assert_allclose(-result["biomass"].diff("time"), removed, 1e-9)
    np.testing.assert_allclose(result["discards"] * 0.7, result["catch"] * 0.3, 1e-9)


def test_a_given_catch_is_landed_from_the_named_species_or_its_shortfall_is_told():
    fleets = {
        "line": {"species": "cod", "catch": 20_000},
        "seine": {"species": ["sprat"], "catch": {2000: 1000, 2007: 1e9}},
    }
    with pytest.warns(fasst.FasstWarning, match="seine could not take"):
        result = run(fleets=fleets)
    np.testing.assert_allclose(result["catch"].sel(fleet="line"), [[[0, 0, 2000]]] * 80, 1e-8)
    seine = (result["catch"].sum("species") + result["catch_shortfall"]).sel(fleet="seine")
    assert seine.sum() == pytest.approx(7000 + 1e9, 1e-9)


def test_fishing_the_top_predator_cascades_down_the_food_chain():
    biomass = fasst.simulate("trophic-cascade")["biomass"].sum("region")
    sprat, whiting, cod = (biomass.sel(time=2060) / biomass.sel(time=2015)).values
    assert cod < 0.5 and whiting > 2 and 0.01 < sprat < 0.5


def test_extinction_is_a_result_and_not_nan(tmp_path):
    everything = {"all": {"selectivity": 1, "fishing_mortality": 500}}
    with pytest.warns(fasst.FasstWarning, match="Extinct .* sprat, whiting, cod"):
        result = fasst.simulate(community({"time.years": 30}, fleets=everything), tmp_path)
    assert result["extinct"].all() and last(result).sum() == 0
    assert all(np.isfinite(values).all() for values in result.data_vars.values())
    assert "0 of 3" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_community_that_nothing_limits_fails_with_the_cure():
    laws = {"satiation": "none", "resource": "constant", "reproduction": "proportional"}
    with pytest.raises(fasst.RunError, match="beyond all bounds"):
        run({"time.years": 300}, laws=laws, species={"fish": {"w_inf": 1}}, interaction=0)


def test_calibration_gives_a_steady_state_with_the_observed_biomass_and_catch():
    observed = {"biomass": {"sprat": 2e6, "cod": 1e5}, "catch": {"whiting": 4e4}}
    result = run(fleets={"trawl": TRAWL}, calibration=observed)
    np.testing.assert_allclose(result["biomass"][:, 0, [0, 2]], [[2e6, 1e5]] * 81, 1e-5)
    assert result["catch"][-10:].sel(species="whiting").sum() == pytest.approx(4e4, 1e-5)


def test_calibration_says_when_food_and_not_the_ceiling_is_the_limit():
    with pytest.raises(fasst.RunError, match=r"No R_max .* sprat .* raise resource\.kappa"):
        run(calibration={"biomass": {"sprat": 1e12}})


def test_a_species_is_absent_until_it_arrives():
    cod = run(invasion={"arrivals": {"cod": 2003}, "biomass": 5})["biomass"][:, 0, 2]
    assert cod[:30].sum() == 0 and cod[30] == pytest.approx(5)


def test_influx_adds_its_tonnes_each_year():
    result = run(
        {"traits.all.interaction_resource": 0},
        interaction=0,
        laws={"background_mortality": "none"},
        invasion={"influx": {"cod": 100}},
    )
    np.testing.assert_allclose(last(result), [3e5, 3e5, 3e5 + 800], 1e-10)


def test_random_invaders_replace_only_extinct_species_and_follow_the_seed():
    def sizes(seed):
        changes = {"time.years": 150, "grid.bins": 80, "species.count": 4, "seed": seed}
        result = fasst.simulate(fasst.load_scenario("pedersen-invasion", changes))
        size = result["asymptotic_weight"].values
        year, place = np.nonzero(np.diff(size, axis=0))
        assert len(year) and (result["biomass"].values[20 * year + 19, 0, place] < 2e-13).all()
        return size

    assert np.array_equal(sizes(1), sizes(1)) and not np.array_equal(sizes(1), sizes(2))


def test_the_three_step_ladder_forms_if_the_smallest_is_abundant_first():
    assert last(fasst.simulate("pedersen-three-steps")).min() > 1e-3


def test_check_shows_each_origin_and_no_value_goes_stale():
    def row(scenario, name):
        table = fasst.check(scenario).tables["Parameters of cod"]
        return table.set_index("parameter").loc[name].tolist()

    assert row(community(), "w_mat") == ["7500", "w_inf / 4"]
    assert row(community().change({"traits.cod.w_inf": 800}), "w_mat") == ["200", "w_inf / 4"]
    assert row(community({"species.cod.l_mat": 50}), "w_mat") == ["1250", "a l_mat^b"]
    richer = community({"resource.kappa": 2e11, "species.cod.sigma": 1})
    gamma = float(row(community({"species.cod.sigma": 1}), "gamma")[0])
    assert float(row(richer, "gamma")[0]) == pytest.approx(gamma / 2, 1e-5)
