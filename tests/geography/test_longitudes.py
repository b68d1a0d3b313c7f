import numpy as np
import pytest
import shapely
from hypothesis import example, given, settings
from hypothesis import strategies as st
from polygon_files import areas, box_area, lengths, neighbours, rates, regions_of, turned
from pyproj import Transformer

from fasst.errors import FasstWarning, InputError

MAP = {
    "a": shapely.Polygon(
        [(-30, -10), (10, -10), (0, 30), (-30, 30)], [[(-20, 0), (-9, 0), (-9, 9)]]
    ),
    "b": shapely.Polygon([(10, -10), (40, -10), (40, 30), (0, 30)]),
    "c": shapely.box(-25, 30, 25, 90),
    "d": shapely.Polygon([(-20, 0), (-9, 0), (-9, 9)]),
}


def cut_at_180(shape):
    world = shapely.box(-180, -90, 180, 90)
    pieces = [turned(shape, turn) & world for turn in (-360, 0, 360)]
    return shapely.union_all([piece for piece in pieces if piece.area])


def folded(shape):
    def fold(points):
        return np.column_stack([(points[:, 0] + 180) % 360 - 180, points[:, 1]])

    return shapely.transform(shape, fold)


@pytest.mark.filterwarnings("ignore:.*short way round")
@pytest.mark.parametrize("drawn", [lambda shape: shape, cut_at_180, folded])
@settings(max_examples=12)
@given(degrees=st.floats(0, 320))
@example(degrees=180)
@example(degrees=140)
@example(degrees=189)
@example(degrees=193.7)
def test_turning_a_map_about_the_axis_changes_no_area_and_no_rate(tmp_path_factory, drawn, degrees):
    folder = tmp_path_factory.mktemp("turned")
    before = regions_of(folder, MAP)
    after = regions_of(folder, {name: drawn(turned(shape, degrees)) for name, shape in MAP.items()})
    assert areas(after) == pytest.approx(areas(before), 1e-7)
    assert rates(after, 1e6) == pytest.approx(rates(before, 1e6), 1e-7)


def test_a_cap_and_its_belt_can_be_turned(tmp_path):
    shapes = {"cap": shapely.box(-180, -90, 180, -70), "belt": shapely.box(-180, -70, 180, -60)}
    with pytest.warns(FasstWarning, match="same centroid"):
        before = regions_of(tmp_path, shapes)
        after = regions_of(tmp_path, {name: turned(shape, 40) for name, shape in shapes.items()})
    assert areas(after)["cap"] == pytest.approx(box_area(-180, -90, 180, -70))
    assert rates(after, 1e6) == pytest.approx(rates(before, 1e6))


def test_a_ring_round_a_pole_encloses_it(tmp_path):
    ring = shapely.Polygon([(x, -70) for x in range(-180, 180, 10)])
    assert regions_of(tmp_path, {"a": ring}).areas[0] == pytest.approx(box_area(0, -90, 360, -70))


def test_a_box_from_170_to_minus_170_goes_the_short_way_with_a_warning(tmp_path):
    with pytest.warns(FasstWarning, match="short way round"):
        regions = regions_of(tmp_path, {"a": (170, 0, -170, 9)})
    assert regions.areas[0] == pytest.approx(box_area(0, 0, 20, 9))


def test_an_edge_that_could_go_either_way_is_refused_until_the_user_says(tmp_path):
    shapes = {"a": (-100, 0, 120, 9)}
    with pytest.raises(InputError, match=r"long_edges.*220 degrees.*140 degrees"):
        regions_of(tmp_path, shapes)
    for choice, width in (("as_drawn", 220), ("shortest", 140)):
        regions = regions_of(tmp_path, shapes, long_edges=choice)
        assert regions.areas[0] == pytest.approx(box_area(0, 0, width, 9))


def test_a_long_edge_is_as_drawn_where_the_short_way_would_overlap(tmp_path):
    regions = regions_of(tmp_path, {"a": (-180, 0, 150, 9), "b": (150, 0, 180, 9)})
    assert regions.areas[0] == pytest.approx(box_area(0, 0, 330, 9))


@pytest.mark.parametrize("degrees", [0, 45, 123.4])
def test_equal_area_squares_at_a_pole_keep_their_area(tmp_path, degrees):
    side = 5e5
    squares = {
        f"{i}{j}": (i * side, j * side, (i + 1) * side, (j + 1) * side)
        for i in (-1, 0)
        for j in (-1, 0)
    }
    squares = {
        k: shapely.affinity.rotate(shapely.box(*v), degrees, (0, 0)) for k, v in squares.items()
    }
    regions = regions_of(tmp_path, squares, "EPSG:6932")
    assert regions.areas == pytest.approx(250_000, 1e-5)
    assert neighbours(regions, "00") == {"-10", "0-1"}
    assert regions.borders.length == pytest.approx(500, 1e-3)


@pytest.mark.parametrize("south", [-1e5, 0, 1])
def test_a_projected_region_may_hold_a_pole_or_have_it_on_an_edge(tmp_path, south):
    shapes = {"a": (-3e5, south, 5e5, south + 4e5), "b": (-3e5, south - 4e5, 5e5, south)}
    regions = regions_of(tmp_path, shapes, "EPSG:6931")
    assert regions.areas == pytest.approx(320_000, 1e-5)
    assert lengths(regions)["a", "b"] == pytest.approx(800, 2e-3)


@pytest.mark.parametrize("crs", ["EPSG:3832", "EPSG:3857"])
def test_mercator_boxes_give_the_rates_of_the_same_boxes_in_degrees(tmp_path, crs):
    east = 200 if crs == "EPSG:3832" else 180
    boxes = {"a": (150, 0, 170, 40), "b": (170, 0, east, 40)}
    project = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform
    metres = {name: (*project(*b[:2]), *project(*b[2:])) for name, b in boxes.items()}
    expected = rates(regions_of(tmp_path, boxes), 1e6)
    assert rates(regions_of(tmp_path, metres, crs), 1e6) == pytest.approx(expected, 1e-6)


def test_a_mercator_band_round_the_world_keeps_its_width(tmp_path):
    edge = 20037508.342789244
    regions = regions_of(tmp_path, {"a": (-edge, 0, edge, 1118889.9748579597)}, "EPSG:3857")
    assert regions.areas[0] == pytest.approx(box_area(0, 0, 360, 10), 1e-6)


@pytest.mark.parametrize(
    ("bounds", "crs", "cure"),
    [
        ((5e5, 6e6, 6e5, 7e6), None, "true coordinate system"),
        ((-40, 170, -30, 179), None, "Longitude must come first"),
        ((0, 50, 5, 55), "EPSG:32631", "look like degrees"),
    ],
)
def test_coordinates_that_do_not_fit_their_system_are_refused(tmp_path, bounds, crs, cure):
    with pytest.raises(InputError, match=cure):
        regions_of(tmp_path, {"a": bounds}, crs)


def test_an_outline_that_crosses_itself_is_repaired_with_a_warning(tmp_path):
    bow_tie = shapely.Polygon([(0, -1), (2, 1), (2, -1), (0, 1)])
    with pytest.warns(FasstWarning, match="repaired: 1"):
        regions = regions_of(tmp_path, {"a": bow_tie})
    assert regions.areas[0] == pytest.approx(box_area(0, -1, 1, 1), 1e-3)
