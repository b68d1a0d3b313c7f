"""Data frames stand in for files, and are stored with the result."""

import shutil

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import stocks

import fasst
from fasst.io.frames import in_place_of

POOLED = {"stock.recruitment.pooling": "global", "stock.recruitment.share": "area"}
CATCH = pd.DataFrame(
    {
        "year": np.repeat(np.arange(2000, 2004), 2),
        "region": ["Île", "=east"] * 4,
        "catch": np.arange(8) / 3 + 1,
    }
)


def polygons():
    boxes = [shapely.box(0, 50, 1, 51), shapely.box(1, 50, 3, 51)]
    return gpd.GeoDataFrame({"name": ["Île", "=east"]}, geometry=boxes, crs=4326)


def scenario(catch=CATCH, regions=None):
    given = {"fleets.trawl.fishing_mortality": None, "fleets.trawl.catch": catch}
    return stocks.scenario(POOLED, given, {"regions": polygons() if regions is None else regions})


def yearly_catch(result):
    return result["catch"].values.reshape(4, -1, 2).sum(axis=1).ravel()


def test_frames_are_stored_with_the_result_which_then_runs_without_them(tmp_path):
    result = fasst.simulate(scenario(), tmp_path / "out")
    np.testing.assert_allclose(yearly_catch(result), CATCH["catch"], rtol=1e-8)
    shutil.move(tmp_path / "out", tmp_path / "moved")
    text = fasst.open_result(tmp_path / "moved").attrs["scenario"]
    assert "fasst-frames" not in text
    (tmp_path / "moved" / "again.yaml").write_text(text, encoding="utf-8")
    again = fasst.simulate(tmp_path / "moved" / "again.yaml")
    np.testing.assert_array_equal(again["biomass"], result["biomass"])


@pytest.mark.parametrize(
    "catch",
    [
        CATCH.set_index("year"),
        CATCH.pivot(index="year", columns="region", values="catch"),
        {"table": CATCH.assign(catch=1000 * CATCH["catch"]), "scale": 0.001},
        CATCH.astype({"region": "category", "year": float}).iloc[::-1],
        gpd.GeoDataFrame(
            CATCH.drop(columns="region"),
            geometry=gpd.points_from_xy([0.5, 2] * 4, [50.5] * 8),
            crs=4326,
        ).to_crs(3035),
    ],
    ids=["indexed", "wide", "with keys", "as from R", "points"],
)
def test_every_form_of_a_frame_gives_its_catches(catch):
    np.testing.assert_allclose(yearly_catch(fasst.simulate(scenario(catch))), CATCH["catch"])


def test_projected_polygons_keep_their_area():
    plain, projected = (
        fasst.regions({"regions": frame})["area"]
        for frame in (
            polygons(),
            polygons().segmentize(0.02).to_frame("geometry").assign(name=["a", "b"]).to_crs(3035),
        )
    )
    np.testing.assert_allclose(projected.values, plain.values, rtol=1e-4)


def test_the_same_polygons_make_the_same_file_so_that_a_run_can_be_resumed():
    assert in_place_of(polygons(), ("regions",)) == in_place_of(polygons(), ("regions",))


def test_a_fault_in_a_frame_names_its_key_and_row():
    faulty = CATCH.assign(region=["Île", "west"] * 4)
    with pytest.raises(fasst.InputError, match=r"fleets.trawl.catch-\w+.csv, rows? 3.*west"):
        fasst.simulate(scenario(faulty))


def test_a_study_takes_a_loaded_scenario(tmp_path):
    study = {"scenario": scenario(), "projection": {"years": 1}, "options": {"same": []}}
    fasst.compare(study, tmp_path)
    stored = sorted(path.suffix for path in tmp_path.glob("*-??????????.*"))
    assert stored == [".csv", ".gpkg", ".yaml"]


def test_polygons_may_be_a_series_or_have_other_geometries_beside_them():
    areas = fasst.regions({"regions": polygons()})["area"]
    named = polygons().set_index("name", drop=False)
    for given in (named.geometry, named.assign(middle=named.representative_point())):
        assert fasst.regions({"regions": given})["area"].equals(areas)


def test_regions_without_polygons_are_refused():
    points = polygons().set_geometry(polygons().representative_point())
    for given in (pd.DataFrame(polygons()), points, polygons()[:0]):
        with pytest.raises(fasst.InputError, match="regions: is a data frame without polygons"):
            fasst.regions({"regions": given})
