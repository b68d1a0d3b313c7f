import json
import socket
import sqlite3
import struct
import warnings
import zipfile
from contextlib import closing, suppress

import geopandas
import numpy as np
import pandas as pd
import pyogrio.raw
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from polygon_files import areas, box_area, collection, rates, read, regions_of, write
from pydantic import ValidationError

from fasst.errors import FasstWarning, InputError
from fasst.geography import limits

SHAPES = {"Île": (0, 0, 2, 2), "07": (2, 0, 4, 2), "NA": (0, 2, 4, 3)}
FRAME = geopandas.GeoDataFrame(
    {"region": list(SHAPES), "level": [1.0, 1.0, 2.5]},
    geometry=[shapely.box(*bounds) for bounds in SHAPES.values()],
    crs=4326,
)


def zipped(path, files, folder=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, folder + file.name)
            archive.writestr(f"__MACOSX/._{file.name}", "junk")
    return path


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    FRAME.to_file(folder / "a.shp")
    FRAME.to_file(folder / "b.gpkg")
    write(folder / "c.geojson", SHAPES)
    zipped(folder / "d.zip", folder.glob("a.*"), "within/")
    zipped(folder / "e.zip", [folder / "b.gpkg"])
    return folder


@pytest.mark.parametrize("name", ["a.shp", "b.gpkg", "d.zip", "e.zip"])
def test_every_format_gives_the_same_names_and_rates(samples, name):
    assert rates(read(file=samples / name)) == rates(read(file=samples / "c.geojson"))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.filterwarnings("ignore:.*does not state its encoding")
def test_geojson_is_read_in_any_encoding(tmp_path, encoding):
    path = tmp_path / "a.json"
    path.write_bytes(json.dumps(collection(SHAPES), ensure_ascii=False).encode(encoding))
    assert read(file=path).names == tuple(SHAPES)


@pytest.mark.parametrize(
    ("name", "encoding"), [("Île", "ISO-8859-1"), ("Море", "CP1251"), ("北海", "UTF-8")]
)
def test_a_shapefile_is_read_in_the_encoding_that_it_declares(tmp_path, name, encoding):
    FRAME[:1].assign(region=name).to_file(tmp_path / "a.shp", encoding=encoding)
    for part in list(tmp_path.iterdir()):
        part.rename(part.with_suffix(part.suffix.upper()))
    assert read(file=tmp_path / "a.SHP").names == (name,)


@pytest.mark.parametrize("prj", [None, "nonsense", 'PROJCS["x"]'])
def test_a_missing_or_unreadable_prj_needs_crs(tmp_path, prj):
    FRAME.to_file(tmp_path / "a.shp")
    (tmp_path / "a.prj").write_text(prj) if prj else (tmp_path / "a.prj").unlink()
    with pytest.raises(InputError, match=r"^crs: .*EPSG:4326"):
        read(file=tmp_path / "a.shp")
    assert read(file=tmp_path / "a.shp", crs=4326).areas[0] == pytest.approx(box_area(0, 0, 2, 2))


@pytest.mark.parametrize("part", [".shp", ".shx", ".dbf"])
def test_a_shapefile_that_is_cut_short_is_refused(tmp_path, part):
    FRAME.to_file(tmp_path / "a.shp")
    (tmp_path / f"a{part}").write_bytes((tmp_path / f"a{part}").read_bytes()[:-8])
    with pytest.raises(InputError, match="cut short"):
        read(file=tmp_path / "a.shp")


@pytest.mark.parametrize(
    ("crs", "west", "south"),
    [
        ("EPSG:4807", 2, 46),  # grads from Paris
        ("EPSG:27572", 2, 46),  # projected from those
        ("EPSG:2046", 15, -30),  # westing and southing
        ("EPSG:2193", 172, -42),  # northing first
        ("EPSG:2263", -74, 40),  # feet
        ("EPSG:7405", -2, 53),  # with heights
    ],
)
def test_a_box_stays_in_its_place_whatever_the_axes_and_units(tmp_path, crs, west, south):
    bounds = (west, south, west + 1, south + 1)
    box = geopandas.GeoSeries([shapely.box(*bounds).segmentize(0.05)], crs=4326)
    box.to_crs(crs).to_file(tmp_path / "a.gpkg")
    regions = read(file=tmp_path / "a.gpkg")
    assert regions.areas[0] == pytest.approx(box_area(*bounds), 1e-3)
    centre = (regions.longitudes[0], regions.latitudes[0])
    assert centre == pytest.approx((west + 0.5, south + 0.5), abs=0.005)


@pytest.mark.parametrize(("axes", "centre"), [("wnu", (-30.5, 10.5)), ("esu", (30.5, -10.5))])
def test_degrees_may_count_westward_or_southward(tmp_path, axes, centre):
    crs = f"+proj=longlat +datum=WGS84 +axis={axes}"
    regions = regions_of(tmp_path, {"a": (30, 10, 31, 11)}, crs=crs)
    assert (regions.longitudes[0], regions.latitudes[0]) == pytest.approx(centre, abs=0.005)


@pytest.mark.filterwarnings("ignore:Measured", "ignore:Registering")
def test_curves_heights_and_measures_are_read_as_flat_polygons(tmp_path):
    # A CurvePolygon of one CircularString, 100 km across, on an equal-area projection.
    circle = struct.pack("<BIIBII6d", 1, 10, 1, 1, 8, 3, 4e6, 3e6, 4.1e6, 3e6, 4e6, 3e6)
    corners = (5e6, 3e6, 9, 1, 5.1e6, 3e6, 9, 2, 5e6, 3.1e6, 9, 3, 5e6, 3e6, 9, 1)
    triangle = struct.pack("<BIII16d", 1, 3003, 1, 4, *corners)
    shapes, path = np.array([circle, triangle], dtype=object), str(tmp_path / "a.gpkg")
    pyogrio.raw.write(
        path, shapes, [np.array([1, 2])], ["region"], geometry_type="Unknown", crs="EPSG:3035"
    )
    with pytest.warns(FasstWarning, match="no neighbour"):
        assert read(file=path).areas == pytest.approx([np.pi * 50**2, 5000], 1e-3)


def test_a_geopackages_key_and_its_flags_with_blanks_are_attributes(tmp_path):
    frame = FRAME.assign(fid=[7, 8, 9], open=pd.array([True, True, None], dtype="boolean"))
    frame.to_file(tmp_path / "a.gpkg")
    assert read(file=tmp_path / "a.gpkg", name_field="fid", where={"open": True}).names == (
        "7",
        "8",
    )
    FRAME[["region", "geometry"]].rename(columns={"region": "bank"}).to_file(tmp_path / "b.gpkg")
    assert read(file=tmp_path / "b.gpkg").names == tuple(SHAPES)


def test_a_geopackage_is_not_read_without_the_edits_in_its_log(tmp_path):
    FRAME.to_file(tmp_path / "a.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as editor:
        editor.executescript("PRAGMA journal_mode = WAL; UPDATE a SET region = 'x' WHERE fid = 1")
        with pytest.raises(InputError, match=r"still in a\.gpkg-wal\. Close it"):
            read(file=tmp_path / "a.gpkg")
    assert read(file=tmp_path / "a.gpkg").names[0] == "x"


def test_one_of_several_layers_must_be_chosen(tmp_path):
    for layer, frame in (("all", FRAME), ("one", FRAME[:1])):
        frame.to_file(tmp_path / "a.gpkg", layer=layer)
        frame.to_file(tmp_path / f"{layer}.shp")
    for file in (tmp_path / "a.gpkg", zipped(tmp_path / "a.zip", sorted(tmp_path.glob("???.*")))):
        with pytest.raises(InputError, match=r"layer: .*all, one"):
            read(file=file)
        assert read(file=file, layer="one").names == ("Île",)


@pytest.mark.parametrize(
    ("where", "names"),
    [
        ({"level": 1}, ("Île", "07")),
        ({"LEVEL": "2.50"}, ("NA",)),
        ({"region": ["île", "07"], "level": 1.0}, ("Île", "07")),
    ],
)
def test_where_keeps_the_features_that_match(samples, where, names):
    assert read(file=samples / "a.shp", where=where).names == names


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"where": {"region": "7"}}, 'where.region: unknown value "7". Did you mean 07'),
        ({"where": {"levle": 1}}, "Did you mean level"),
        ({"where": {"region": "NA", "level": 1}}, "all of these at once"),
        ({"name_field": "regoin"}, "name_field: .*Did you mean region"),
        ({"merge": {"x": ["07", "NO"]}}, 'merge.x: unknown region "NO"'),
        ({"merge": {"x": ["07"], "y": ["07"]}}, "already part of x"),
        ({"merge": {"NA": ["07"]}}, "already a region NA"),
        ({"layer": "x"}, "has no layers"),
        ({"crs": "degrees"}, "not a coordinate system"),
        ({"land": "nowhere.shp"}, "land.*there is no file"),
    ],
)
def test_a_wrong_setting_is_named_with_its_cure(samples, keys, message):
    with pytest.raises(InputError, match=message):
        read(file=samples / "a.shp", **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"names": ["a", "a"]},
        {"names": ["a"], "land": "world"},
        {"grid": {"cell_km": 1}},
        {"file": "a", "grid": {"cell_km": 1}, "name_field": "a"},
        {"file": "a", "grid": {"cell_km": 1, "cell_degrees": 1}},
        {"grid": {"cell_km": 1, "bounds": [0, 9, 9, 0]}},
    ],
)
def test_settings_that_would_be_ignored_or_conflict_are_refused(keys):
    with pytest.raises(ValidationError):
        read(**keys)


def test_features_merge_by_name_or_by_list(tmp_path):
    whole = regions_of(tmp_path, {"s": (0, 0, 4, 2), "NA": SHAPES["NA"]})
    listed = regions_of(tmp_path, SHAPES, merge={"s": ["Île", "07"]})
    named = regions_of(tmp_path, list(zip(["s", "s", "NA"], SHAPES.values(), strict=True)))
    for merged in (listed, named):
        assert areas(merged) == pytest.approx(areas(whole))
        assert rates(merged, 1e6) == pytest.approx(rates(whole, 1e6))


def test_a_feature_without_a_name_is_refused_and_one_without_an_area_reported(tmp_path):
    with pytest.raises(InputError, match="feature 2: has no region"):
        regions_of(tmp_path, {"a": (0, 0, 1, 1), None: (1, 0, 2, 1)})
    with pytest.warns(FasstWarning, match="not areas and are left out: 2"):
        assert regions_of(tmp_path, {"a": (0, 0, 1, 1), "b": shapely.Point(0, 0)}).names == ("a",)


def test_too_many_vertices_are_refused_before_they_are_parsed(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VERTICES", 10)
    with pytest.raises(InputError, match=r"vertices are more than the limit of 10\. Simplify"):
        regions_of(tmp_path, SHAPES)


def test_a_zip_that_would_inflate_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("fasst.io.polygon_files.MAX_BYTES", 10_000)
    (tmp_path / "a.geojson").write_text(" " * 100_000)
    with pytest.raises(InputError, match="100,000 bytes, once unzipped"):
        read(file=zipped(tmp_path / "a.zip", [tmp_path / "a.geojson"]))


@pytest.fixture
def address():
    """The address of a listener of our own, to which nothing may connect."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"http://127.0.0.1:{listener.getsockname()[1]}/a.geojson"
        listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            listener.accept()


@pytest.mark.parametrize("suffix", [".vrt", ".geojson", ".shp", ".gpkg", ".zip"])
def test_a_virtual_dataset_is_not_opened_under_any_name(tmp_path, address, suffix):
    path = tmp_path / ("a.shp" if suffix == ".zip" else f"a{suffix}")
    path.write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>/vsicurl/{address}'
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    with pytest.raises(InputError, match="not a file of polygons"):
        read(file=zipped(tmp_path / "a.zip", [path]) if suffix == ".zip" else path)


def test_a_linked_coordinate_system_is_not_fetched(tmp_path, address):
    path = tmp_path / "a.geojson"
    link = {"type": "link", "properties": {"href": address, "type": "proj4"}}
    path.write_text(json.dumps(collection(SHAPES) | {"crs": link}))
    for crs in (None, address, f"+proj=longlat +nadgrids={address}"):
        with pytest.raises(InputError, match=r"^crs: "):
            read(file=path, crs=crs)
    assert read(file=path, crs="EPSG:4326").names == tuple(SHAPES)


def test_a_geopackage_view_is_not_run(tmp_path):
    FRAME.to_file(tmp_path / "a.gpkg", layer="a")
    with closing(sqlite3.connect(tmp_path / "a.gpkg")) as database:
        database.executescript("ALTER TABLE a RENAME TO b; CREATE VIEW a AS SELECT * FROM b;")
    with pytest.raises(InputError, match="no layer of polygons"):
        read(file=tmp_path / "a.gpkg")


def read_or_refuse(path):
    with suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", FasstWarning)
        regions = read(file=path)
        assert (regions.areas > 0).all()
        assert np.isfinite(list(rates(regions).values())).all()
        assert len(json.loads(regions.outlines())["features"]) == len(regions.names)


@pytest.mark.parametrize(
    "name", ["a.shp", "a.shx", "a.dbf", "a.prj", "a.cpg", "b.gpkg", "c.geojson", "d.zip"]
)
@settings(max_examples=20)
@given(
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.binary(max_size=8), st.booleans()), min_size=1, max_size=4
    )
)
def test_any_bytes_give_regions_or_our_error(samples, name, edits):
    path = samples / name
    original = path.read_bytes()
    content = bytearray(original)
    for place, patch, in_place in edits:
        start = int(place * len(content))
        content[start : start + len(patch) * in_place] = patch
    path.write_bytes(content)
    try:
        read_or_refuse(path.with_suffix(".shp") if path.stem == "a" else path)
    finally:
        path.write_bytes(original)


DEGREES = st.sampled_from([-180, 180, 0, 360, 1e-300, 1e300]) | st.floats(-200, 370)
LATITUDES = st.sampled_from([-90, 90, 0, 1e-300]) | st.floats(-90, 90)
RINGS = st.lists(
    st.lists(st.tuples(DEGREES, LATITUDES), min_size=3, max_size=6), min_size=1, max_size=2
)
JUNK = st.recursive(st.none() | st.floats() | st.text(max_size=3), st.lists, max_leaves=12)


@settings(max_examples=120)
@given(polygons=st.lists(RINGS | JUNK, min_size=1, max_size=2))
def test_any_coordinates_give_regions_or_our_error(samples, polygons):
    features = [
        {"properties": {"region": index}, "geometry": {"type": "Polygon", "coordinates": rings}}
        for index, rings in enumerate(polygons)
    ]
    path = samples / "any.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    read_or_refuse(path)
