import pickle
import subprocess
import sys

import numpy as np
import pytest
import shapely
from polygon_files import areas, box_area, by_pair, lengths, rates, read, regions_of
from pyproj import Geod

from fasst.bundled import bundled_root
from fasst.errors import FasstWarning

WGS84 = Geod(ellps="WGS84")


@pytest.mark.parametrize(
    "bounds", [(0, 0, 1, 1), (-100, 25, -8, 42), (170, -80, 200, -60), (179, 50, 179.001, 50.001)]
)
def test_a_box_has_the_closed_form_area(tmp_path, bounds):
    assert regions_of(tmp_path, {"a": bounds}).areas[0] == pytest.approx(box_area(*bounds), 1e-7)


def test_the_globe_has_the_published_area_of_wgs84(tmp_path):
    globe = regions_of(tmp_path, {"a": (-180, -90, 180, 90)})
    assert globe.areas[0] == pytest.approx(510_065_621.724, abs=0.01)


def test_a_slanting_edge_is_straight_in_degrees(tmp_path):
    triangle = shapely.Polygon([(0, 10), (60, 10), (20, 70)])
    expected, _ = WGS84.geometry_area_perimeter(shapely.segmentize(triangle, 0.005))
    assert regions_of(tmp_path, {"a": triangle}).areas[0] == pytest.approx(expected / 1e6, 1e-7)


def test_holes_are_left_out_and_parts_add_up(tmp_path):
    shape = (shapely.box(0, 0, 9, 9) - shapely.box(1, 1, 3, 3)) | shapely.box(20, 0, 22, 5)
    expected = box_area(0, 0, 9, 9) - box_area(1, 1, 3, 3) + box_area(20, 0, 22, 5)
    assert regions_of(tmp_path, {"a": shape}).areas[0] == pytest.approx(expected, 1e-10)


def test_a_meridian_border_is_a_geodesic_and_faces_east(tmp_path):
    regions = regions_of(tmp_path, {"w": (0, 10, 5, 40), "e": (5, 10, 9, 40)})
    expected = WGS84.inv(5, 10, 5, 40)[2] / 1000
    assert lengths(regions) == pytest.approx({("w", "e"): expected, ("e", "w"): expected})
    assert by_pair(regions, regions.borders.east) == pytest.approx(
        {("w", "e"): expected, ("e", "w"): -expected}
    )
    assert regions.borders.north == pytest.approx(0)


def test_a_parallel_border_stays_a_parallel_and_faces_north(tmp_path):
    regions = regions_of(tmp_path, {"s": (0, 50, 90, 60), "n": (0, 60, 90, 70)})
    expected = 90 * 55.800  # km in a degree of longitude at 60 degrees
    assert lengths(regions)["s", "n"] == pytest.approx(expected, 1e-5)
    assert by_pair(regions, regions.borders.north)["s", "n"] == pytest.approx(expected, 1e-5)


def test_the_centroid_of_an_octant_lies_on_its_diagonal(tmp_path):
    regions = regions_of(tmp_path, {"a": (0, 0, 90, 90)})
    assert regions.longitudes[0] == pytest.approx(45)
    assert regions.latitudes[0] == pytest.approx(np.degrees(np.arctan(0.5**0.5)), abs=0.25)


def test_the_bundled_bigeye_regions_have_the_reference_areas_and_rates():
    regions = read(file=bundled_root() / "regions" / "atlantic-bigeye.geojson")
    expected = {"R1": 16_059_746, "R2": 42_322_277, "R3": 20_187_802}
    assert areas(regions) == pytest.approx(expected, 1e-7)
    expected = {("R1", "R2"): 0.27903, ("R2", "R1"): 0.10588}
    expected |= {("R2", "R3"): 0.10261, ("R3", "R2"): 0.21511}
    assert rates(regions, 2e6) == pytest.approx(expected, 1e-3)


def test_a_region_round_another_mixes_with_it_at_a_finite_rate(tmp_path):
    inner = shapely.box(-1, -1, 1, 1)
    with pytest.warns(FasstWarning, match="same centroid.*ring and reserve"):
        regions = regions_of(
            tmp_path, {"ring": shapely.box(-3, -3, 3, 3) - inner, "reserve": inner}
        )
    assert regions.borders.distance == pytest.approx(111 * (32 / 32 + 4 / 8), 0.01)


def test_a_map_survives_pickling(tmp_path):
    regions = regions_of(tmp_path, {"w": (0, 0, 1, 1), "e": (1, 0, 2, 1)})
    copy = pickle.loads(pickle.dumps(regions))
    assert rates(copy) == rates(regions)
    assert copy.locate(1.5, 0.5) == 1


def test_regions_by_name_import_no_geometry_library():
    code = (
        "import sys; from fasst.parameters.regions import *;"
        "assert read_regions(RegionsSpec(names=['a'])).outlines() is None;"
        "assert not {'shapely', 'pyproj', 'geopandas'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
