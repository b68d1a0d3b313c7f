from contextlib import nullcontext

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely
from polygon_files import areas, lengths, neighbours, rates, read, regions_of, turned
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fasst.errors import FasstWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::fasst.errors.FasstWarning")

MAJOR = {"name_field": "F_CODE", "where": {"F_LEVEL": "MAJOR"}}
ICES = {"name_field": "F_CODE", "where": {"F_AREA": 27, "F_LEVEL": "DIVISION"}}


@pytest.fixture
def layer(shared):
    def find(folder):
        files = (shared / "data" / "polygons" / folder).iterdir()
        return next(file for file in files if file.suffix in (".shp", ".json"))

    return find


def groups(regions):
    borders, count = regions.borders, len(regions.names)
    links = coo_array((borders.length, (borders.source, borders.target)), shape=(count, count))
    return connected_components(links)[0]


@pytest.mark.parametrize(
    ("folder", "keys", "count", "unconnected"),
    [
        ("fao-areas", MAJOR, 19, 1),
        ("fao-areas", ICES, 38, 1),
        ("nafo-divisions", {"name_field": "Division"}, 33, 1),
        ("ccamlr-subareas", {"name_field": "GAR_Long_Label"}, 19, 1),
        ("ccamlr-research-units", {"name_field": "GAR_Name", "crs": "EPSG:6932"}, 63, 2),
        ("nz-ling", {"name_field": "FishstockC"}, 8, 1),
        ("nz-rock-lobster", {"name_field": "CODE"}, 10, 1),
    ],
)
def test_every_agency_layer_gives_regions_and_movement(layer, folder, keys, count, unconnected):
    with pytest.warns(FasstWarning, match="2 groups") if unconnected > 1 else nullcontext():
        regions = read(file=layer(folder), **keys)
    assert len(regions.names) == count
    assert groups(regions) == unconnected
    assert min(rates(regions).values()) > 0


def test_fao_61_71_and_81_keep_their_neighbours(layer):
    regions = read(file=layer("fao-areas"), **MAJOR)
    assert neighbours(regions, "61") >= {"18", "67", "71", "77"}
    assert neighbours(regions, "71") == {"57", "61", "77", "81"}
    assert neighbours(regions, "81") == {"57", "58", "71", "77", "87", "88"}


def test_land_parts_the_atlantic_from_the_pacific_in_the_fao_areas(layer):
    regions = read(file=layer("fao-areas"), land="world", **MAJOR)
    assert not neighbours(regions, "31") & {"77", "87"}
    assert regions.areas.sum() == pytest.approx(361.9e6, 0.005)  # the world's ocean


@pytest.mark.parametrize("keys", [MAJOR, ICES])
def test_turning_the_fao_areas_changes_no_area_and_no_rate(layer, tmp_path, keys):
    before = read(file=layer("fao-areas"), **keys)
    shapes = dict(zip(before.names, turned(before.shapes, 171.3), strict=True))
    after = regions_of(tmp_path, shapes)
    assert areas(after) == pytest.approx(areas(before), 1e-7)
    assert rates(after, 1e6) == pytest.approx(rates(before, 1e6), 1e-6)


def test_ices_divisions_that_meet_at_a_point_are_not_neighbours(layer):
    frame = geopandas.read_file(layer("fao-areas"), where="F_AREA = '27' AND F_LEVEL = 'DIVISION'")
    shapes = dict(zip(frame["F_CODE"], frame.geometry, strict=True))
    shared = {(a, b): shapes[a] & shapes[b] for a in shapes for b in shapes if a != b}
    expected = {pair for pair, line in shared.items() if line.length > 0}
    assert set(lengths(read(file=layer("fao-areas"), **ICES))) == expected
    assert sum(not line.is_empty for line in shared.values()) - len(expected) == 2 * 18


def test_nafo_5ze_overlaps_its_parts_until_a_rule_settles_it(layer):
    with pytest.raises(InputError, match=r"5Ze and 5Zu .* 5Zc and 5Ze"):
        read(file=layer("nafo-divisions"), name_field="Label")
    with pytest.warns(FasstWarning, match="5Ze"):
        regions = read(file=layer("nafo-divisions"), name_field="Label", overlaps="smallest")
    whole = read(file=layer("nafo-divisions"), name_field="Division")
    assert len(regions.names) == 37
    assert regions.areas.sum() == pytest.approx(whole.areas.sum())


def test_ccamlr_subareas_have_the_areas_of_their_equal_area_projection(layer):
    frame = geopandas.read_file(layer("ccamlr-subareas"))
    regions = read(file=layer("ccamlr-subareas"), name_field="GAR_Long_Label")
    expected = dict(zip(frame["GAR_Long_Label"], frame.area / 1e6, strict=True))
    assert areas(regions) == pytest.approx(expected, 1e-5)
    assert neighbours(regions, "88.1") == {"58.4.1", "88.2"}


def test_the_unreadable_ccamlr_prj_is_refused_with_the_cure(layer):
    with pytest.raises(InputError, match=r"crs: .*EPSG:6932"):
        read(file=layer("ccamlr-research-units"), name_field="GAR_Name")


def test_new_zealand_has_one_area_in_both_conventions_of_longitude(layer):
    ling = read(file=layer("nz-ling"), name_field="FishstockC")
    lobster = read(file=layer("nz-rock-lobster"), name_field="CODE")
    assert ling.areas.sum() == pytest.approx(lobster.areas.sum(), 1e-5)
    assert shapely.total_bounds(lobster.shapes)[[0, 2]].tolist() == [-180, 180]


def test_a_name_that_every_feature_has_is_reported(layer):
    with pytest.warns(FasstWarning, match="All 10 features"):
        read(file=layer("nz-rock-lobster"), name_field="NAME")


def test_bigeye_cells_lie_in_the_regions_that_their_table_gives(shared):
    folder = shared / "data" / "atlantic-bigeye"
    regions = read(file=folder / "regions.geojson", name_field="region")
    assert regions.areas == pytest.approx([16_059_746, 42_322_277, 20_187_802], 1e-7)
    cells = pd.read_csv(folder / "catch_5deg_2010_2022.csv")
    x, y = (cells.filter(regex=f"^{axis}").iloc[:, 0].to_numpy() for axis in ("lon", "lat"))
    found = regions.locate(x, y)
    assert (found == np.select([y > 25, y > -15], [0, 1], 2))[found >= 0].all()
    assert 0 < cells["catch_t"][found < 0].sum() / cells["catch_t"].sum() < 0.05
