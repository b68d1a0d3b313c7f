import numpy as np
import pandas as pd
import pytest
import xarray as xr
from community_scenarios import community
from polygon_files import box_area, write

import fasst

SHAPES = {"=west": (0, 0, 2, 2), "$a^{": (2, 0, 4, 2)}


@pytest.fixture
def map_only(tmp_path):
    file = write(tmp_path / "a.geojson", SHAPES)
    return {"format": 1, "regions": {"file": str(file)}, "movement": {"diffusivity": 1000}}


def test_the_command_writes_the_bigeye_areas_rates_and_map(command, tmp_path):
    outcome = command(
        "regions",
        "atlantic-bigeye",
        "-o",
        tmp_path,
        "--set",
        "regions.land=null",
        "--set",
        "movement.diffusivity=2e6",
    )
    assert outcome.status == 0
    areas = pd.read_csv(tmp_path / "regions.csv", index_col="region")["area_km2"]
    assert areas.to_dict() == pytest.approx({"R1": 16_059_746, "R2": 42_322_277, "R3": 20_187_802})
    rates = pd.read_csv(tmp_path / "movement.csv", index_col=["from", "to"])["rate"]
    assert rates.tolist() == pytest.approx([0.27903, 0.10588, 0.10261, 0.21511], 1e-3)
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_regions_and_movement_alone_are_enough_and_names_stay_text(map_only, tmp_path):
    result = fasst.regions(map_only, tmp_path / "out")
    expected = 1000 * result.border / result.distance / box_area(0, 0, 2, 2)
    assert result.movement_rate.values == pytest.approx(expected.values)
    assert pd.read_csv(tmp_path / "out" / "regions.csv")["region"].tolist() == ["'=west", "$a^{"]


def test_regions_without_movement_or_polygons_still_give_every_file(map_only, tmp_path):
    for regions in (map_only["regions"], {"names": ["a", "b"]}):
        fasst.regions({"format": 1, "regions": regions}, tmp_path / "out")
        assert len(pd.read_csv(tmp_path / "out" / "regions.csv")) == 2
        assert pd.read_csv(tmp_path / "out" / "movement.csv").empty


def test_seasonal_rates_are_averaged_over_the_year(map_only):
    seasonal = fasst.regions(map_only, changes={"movement.diffusivity": {"seasons": [500, 1500]}})
    xr.testing.assert_allclose(seasonal, fasst.regions(map_only))


def test_gridded_habitat_and_currents_steer_the_rates(map_only, tmp_path):
    lon, lat = np.arange(0.5, 4), np.arange(0.5, 2)
    ones = xr.DataArray(np.ones((2, 4)), {"lat": lat, "lon": lon})
    fields = {"h": ones * (ones.lon > 2), "u": ones.assign_attrs(units="cm/s")}
    xr.Dataset(fields).to_netcdf(tmp_path / "sea.nc")
    field = {"file": str(tmp_path / "sea.nc")}
    changes = {
        "movement.habitat": field | {"variable": "h"},
        "movement.currents.east": field | {"variable": "u"},
    }
    plain = fasst.regions(map_only).movement_rate.values
    drift = 315.576 * 2 * 110.575 / box_area(0, 0, 2, 2)
    expected = plain * np.exp([0.5, -0.5]) + [drift, 0]
    assert fasst.regions(map_only, changes=changes).movement_rate.values == pytest.approx(
        expected, 1e-4
    )


def test_rates_that_vary_with_length_are_those_of_the_mature_fish():
    by_length = {"model": "knife_edge", "length": 15, "high": 0.7}
    rates = [{"from": "inshore", "to": "offshore", "rate": by_length}]
    result = fasst.regions("starter", changes={"movement.rates": rates})
    assert result.movement_rate.values == pytest.approx([0.7], 1e-3)


@pytest.mark.parametrize("rate", [0.7, {"model": "knife_edge", "weight": 0.002, "high": 0.7}])
def test_a_communitys_rates_need_no_run_and_no_stated_steps(rate):
    moving = {"rates": [{"from": "a", "to": "b", "rate": rate}]}
    scenario = community(
        {"initial.spin_up": 100_000}, regions={"names": ["a", "b"]}, movement=moving
    )
    assert fasst.regions(scenario).movement_rate.values == pytest.approx([0.7])


def test_only_the_first_year_is_worked_out():
    rates = [{"from": "inshore", "to": "offshore", "rate": 0.7}]
    result = fasst.regions("starter", changes={"time.years": 10**10, "movement.rates": rates})
    assert result.movement_rate.values == pytest.approx([0.7])


def test_a_misspelt_example_gets_the_nearest_name():
    with pytest.raises(fasst.InputError, match="Did you mean atlantic-bigeye"):
        fasst.regions("atlantic-bigey")


def test_a_problem_names_its_line_and_nothing_is_written(command, tmp_path):
    write(tmp_path / "a.geojson", SHAPES)
    (tmp_path / "map.yaml").write_text("format: 1\nregions:\n  file: a.geojson\n  name_field: x\n")
    outcome = command("regions", tmp_path / "map.yaml", "-o", tmp_path / "out")
    assert outcome.status == 2
    assert "line 4, regions.name_field" in outcome.err
    assert not (tmp_path / "out").exists()
