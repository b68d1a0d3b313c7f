import numpy as np
import pytest
import shapely
from polygon_files import areas, box_area, lengths, neighbours, read, regions_of, write
from pyproj import Geod
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import expm_multiply

from fasst.errors import FasstWarning, InputError


def generator(regions, diffusivity=1.0):
    borders = regions.borders
    rate = diffusivity * borders.length / borders.distance / regions.areas[borders.source]
    moves = csr_array((rate, (borders.target, borders.source)), shape=(len(regions.names),) * 2)
    return moves - diags_array(moves.sum(axis=0))


def spread_error(cell, size, latitude):
    """Mean squared distance after a year over 4 D t, less 1, and the same of its square."""
    diffusivity, half = 2000.0, 4 / np.cos(np.radians(latitude))
    regions = read(
        grid={cell: size, "bounds": [180 - half, latitude - 4, 180 + half, latitude + 4]}
    )
    start = regions.locate(180.01, latitude + 0.01)
    released = 1.0 * (np.arange(len(regions.names)) == start)
    fish = expm_multiply(generator(regions, diffusivity), released)
    x, y = regions.longitudes, regions.latitudes
    km = Geod(ellps="WGS84").inv(x, y, x * 0 + x[start], y * 0 + y[start])[2] / 1000
    return fish @ km**2 / (4 * diffusivity) - 1, fish @ km**4 / (32 * diffusivity**2) - 1


@pytest.mark.parametrize(("cell", "size"), [("cell_km", 80), ("cell_degrees", 1)])
@pytest.mark.parametrize("latitude", [0, -52])
def test_released_fish_spread_to_4_d_t_on_finer_and_finer_grids(cell, size, latitude):
    second, fourth = np.abs([spread_error(cell, size / n, latitude) for n in (1, 2, 4)]).T
    assert second.max() < 5e-3
    assert second[-1] < 2e-4
    # Square cells get the variance right at any size; the shape of the cloud is of second order.
    assert np.log2(fourth[1] / fourth[2]) == pytest.approx(2, abs=0.15)


def test_cells_of_degrees_lie_on_multiples_and_are_named_after_their_centres():
    regions = read(grid={"cell_degrees": 5, "bounds": [175, -5, -175, 3]})
    assert areas(regions) == pytest.approx(
        dict.fromkeys(["2.5S_177.5W", "2.5S_177.5E"], box_area(0, 0, 5, 5))
        | dict.fromkeys(["2.5N_177.5W", "2.5N_177.5E"], box_area(0, 0, 5, 3))
    )
    assert neighbours(regions, "2.5S_177.5W") == {"2.5S_177.5E", "2.5N_177.5W"}


@pytest.mark.parametrize("bounds", [(170, -50, 190, -35), (-180, 75, 180, 90), (0, 70, 90, 90)])
def test_cells_of_km_fill_their_outline_and_none_is_a_scrap(tmp_path, bounds):
    regions = regions_of(tmp_path, {"a": bounds}, grid={"cell_km": 300})
    assert regions.areas.sum() == pytest.approx(box_area(*bounds), 1e-6)
    assert np.quantile(regions.areas, 0.6) == pytest.approx(300**2, 0.05)
    assert regions.areas.min() > 0.2 * 300**2
    assert connected_components(generator(regions))[0] == 1


@pytest.mark.filterwarnings("ignore:The land is too coarse", "ignore:.*error of drawing")
@pytest.mark.parametrize("cell", [{"cell_degrees": 5}, {"cell_degrees": 1}, {"cell_km": 400}])
def test_no_fish_crosses_panama_on_a_grid(cell):
    grid = cell | {"bounds": [-90, 3, -72, 18]}
    for land, crosses in ((None, True), ("world", False)):
        regions = read(grid=grid, land=land)
        sea = connected_components(generator(regions))[1]
        caribbean, pacific, honduras = sea[regions.locate([-79.9, -79.5, -85], [9.9, 8, 17])]
        assert caribbean == honduras
        assert (caribbean == pacific) == crosses


def test_no_fish_crosses_panama_between_two_regions(tmp_path):
    isthmus = [(-83, 9), (-81.2, 8.4), (-80.3, 8.7), (-79.4, 9.3), (-78.2, 8.9), (-77.5, 8.2)]
    shapes = {
        "caribbean": shapely.Polygon([*isthmus, (-77.5, 13), (-83, 13)]),
        "pacific": shapely.Polygon([*isthmus, (-77.5, 4), (-83, 4)]),
    }
    assert neighbours(regions_of(tmp_path, shapes), "pacific") == {"caribbean"}
    with pytest.warns(FasstWarning, match="no neighbour"):
        assert lengths(regions_of(tmp_path, shapes, land="world")) == {}


def test_a_region_on_both_sides_of_panama_is_reported(tmp_path):
    with pytest.warns(FasstWarning, match="land keeps apart.*both"):
        regions_of(tmp_path, {"both": (-84, 5, -76, 13)}, land="world")


def test_only_sea_counts_as_area_and_border(tmp_path):
    land = write(tmp_path / "land.geojson", {"island": (1, -1, 3, 1), "all": (4, -9, 9, 9)})
    shapes = {"w": (0, -2, 2, 2), "e": (2, -2, 4, 2), "dry": (5, 0, 6, 1)}
    with pytest.warns(FasstWarning, match="all land.*dry"):
        regions = regions_of(tmp_path, shapes, land=land)
    sea = box_area(0, -2, 2, 2) - box_area(1, -1, 2, 1)
    assert areas(regions) == pytest.approx({"w": sea, "e": sea})
    assert lengths(regions)["w", "e"] == pytest.approx(2 * 110.575, 1e-4)


@pytest.mark.filterwarnings("error")
def test_a_puddle_that_no_cell_adjoins_is_left_out(tmp_path):
    shapes = {"sea": (0, 0, 2, 1), "puddle": (3, 0, 3.05, 0.05)}
    regions = regions_of(tmp_path, shapes, grid={"cell_degrees": 1})
    assert regions.names == ("0.5N_0.5E", "0.5N_1.5E")


def test_the_world_is_too_coarse_for_a_bay(tmp_path):
    with pytest.warns(FasstWarning, match="too coarse for bay"):
        regions_of(tmp_path, {"bay": (-71, 41.7, -70, 42.5)}, land="world")


@pytest.mark.parametrize("cell", [{"cell_degrees": 0.01}, {"cell_km": 1}, {"cell_km": 1e-200}])
def test_too_many_cells_are_refused_with_the_estimate(cell):
    with pytest.raises(InputError, match=r"cells are more than the limit of 100,000.*larger"):
        read(grid=cell | {"bounds": [0, 0, 40, 40]})


def test_the_globe_has_no_square_cells_in_km():
    with pytest.raises(InputError, match="Use cell_degrees"):
        read(grid={"cell_km": 1000, "bounds": [-180, -60, 180, 60]})
