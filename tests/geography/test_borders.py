import numpy as np
import pytest
import shapely
from polygon_files import areas, box_area, lengths, neighbours, rates, regions_of

from fasst.errors import FasstWarning, InputError

CLEAN = {"w": (0, 0, 2, 2), "e": (2, 0, 4, 2)}


@pytest.mark.parametrize("shift", [0, 1e-9, 5e-4, -5e-4])
def test_regions_that_meet_at_a_point_are_not_neighbours(tmp_path, shift):
    shapes = {"sw": (0, 0, 1 + shift, 1), "se": (1 + shift, 0, 2, 1)}
    regions = regions_of(tmp_path, shapes | {"nw": (0, 1, 1, 2), "ne": (1, 1, 2, 2)})
    assert neighbours(regions, "sw") == {"se", "nw"}
    assert neighbours(regions, "se") == {"sw", "ne"}


def test_a_wedge_between_two_regions_is_not_a_border(tmp_path):
    shapes = {"a": (0, -1, 2, 0), "b": shapely.Polygon([(0, 0), (2, 0.4), (0, 1)])}
    with pytest.warns(FasstWarning, match="no neighbour.*a, b"):
        assert lengths(regions_of(tmp_path, shapes)) == {}


def test_a_border_needs_no_shared_vertices(tmp_path):
    regions = regions_of(tmp_path, {"long": (0, 0, 3, 1), "a": (-1, 1, 1, 2), "b": (1, 1, 5, 2)})
    assert lengths(regions)["long", "b"] == pytest.approx(2 * lengths(regions)["long", "a"])


@pytest.mark.parametrize("gap", [1e-12, 1e-6, 2e-3, -1e-12, -1e-6, -2e-3])
def test_a_narrow_gap_or_overlap_is_healed(tmp_path, gap):
    healed = regions_of(tmp_path, CLEAN | {"e": (2 + gap, 0, 4, 2)})
    assert rates(healed) == pytest.approx(rates(regions_of(tmp_path, CLEAN)), max(abs(gap), 1e-9))


def test_two_shaky_drawings_of_one_border_are_healed(tmp_path):
    random = np.random.default_rng(1)

    def side(count, far):
        shaky = np.column_stack([2 + random.uniform(-5e-4, 5e-4, count), np.linspace(0, 2, count)])
        return shapely.Polygon([*shaky, (far, 2), (far, 0)])

    healed = regions_of(tmp_path, {"w": side(200, 0), "e": side(333, 4)})
    assert rates(healed) == pytest.approx(rates(regions_of(tmp_path, CLEAN)), 0.005)


@pytest.mark.parametrize("gap", [1e-5, 1e-3])
def test_a_border_drawn_in_steps_far_finer_than_the_tolerance_is_healed(tmp_path, gap):
    boxes = {"w": shapely.box(0, 0, 0.1, 0.1), "e": shapely.box(0.1 + gap, 0, 0.2, 0.1)}
    fine = {
        name: shapely.segmentize(boxes[name], step) for name, step in (("w", 1e-4), ("e", 7e-5))
    }
    regions = regions_of(tmp_path, fine, tolerance_km=0.25)
    assert regions.borders.length == pytest.approx(11.0574, 2e-3)


def test_a_wide_gap_is_reported_by_name_until_the_tolerance_spans_it(tmp_path):
    shapes = CLEAN | {"far": (4.01, 0, 6, 2)}
    with pytest.warns(FasstWarning) as heard:
        regions_of(tmp_path, shapes)
    alone, near_miss = (str(warning.message) for warning in heard)
    assert "no neighbour" in alone and ": far." in alone
    assert "not neighbours: e and far" in near_miss
    assert neighbours(regions_of(tmp_path, shapes, tolerance_km=2), "far") == {"e"}


def test_groups_with_no_border_between_them_are_reported(tmp_path):
    with pytest.warns(FasstWarning, match="2 groups.*are a, b"):
        regions_of(tmp_path, CLEAN | {"a": (9, 0, 10, 2), "b": (10, 0, 11, 2)})


def test_fish_do_not_jump_a_region_narrower_than_the_tolerance(tmp_path):
    shapes = {"w": (0, 0, 2, 2), "thin": (2, -1, 2.001, 3), "e": (2.001, 0, 4, 2)}
    assert neighbours(regions_of(tmp_path, shapes), "w") == {"thin"}


def test_the_tolerance_shrinks_for_small_regions(tmp_path):
    ponds = {"a": (0, 0, 0.001, 0.001), "b": (0.001, 0, 0.002, 0.001)}
    assert neighbours(regions_of(tmp_path, ponds), "a") == {"b"}


OVERLAPPING = {"large": (0, 0, 3, 2), "small": (2, 0, 4, 2)}


def test_a_real_overlap_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"large and small \(24,6\d\d km2\).*smallest"):
        regions_of(tmp_path, OVERLAPPING)


@pytest.mark.parametrize(("rule", "border"), [("first", 3), ("last", 2), ("smallest", 2)])
def test_a_rule_settles_an_overlap(tmp_path, rule, border):
    with pytest.warns(FasstWarning, match="large and small"):
        regions = regions_of(tmp_path, OVERLAPPING, overlaps=rule)
    expected = {"large": box_area(0, 0, border, 2), "small": box_area(border, 0, 4, 2)}
    assert areas(regions) == pytest.approx(expected)


def test_the_order_of_the_file_does_not_change_how_slivers_heal(tmp_path):
    shapes = [("w", (0, 0, 2.001, 2)), ("e", (2, 0, 4, 2))]
    forward, backward = regions_of(tmp_path, shapes), regions_of(tmp_path, shapes[::-1])
    assert rates(forward) == pytest.approx(rates(backward), 1e-12)


def test_a_point_on_a_border_goes_east_or_north_and_one_outside_goes_nowhere(tmp_path):
    shapes = {"sw": (170, 0, 180, 5), "se": (-180, 0, -170, 5), "n": (170, 5, 190, 9)}
    regions = regions_of(tmp_path, shapes)
    points = [(175, 2), (180, 2), (-180, 2), (185, 2), (175, 5), (190, 9), (160, 2), (np.nan, 2)]
    assert regions.locate(*np.transpose(points)).tolist() == [0, 1, 1, 1, 2, 2, -1, -1]


def test_a_point_in_a_healed_gap_goes_to_the_nearer_region(tmp_path):
    regions = regions_of(tmp_path, CLEAN | {"e": (2.002, 0, 4, 2)})
    assert regions.locate([2.0005, 2.0015], [1, 1]).tolist() == [0, 1]
