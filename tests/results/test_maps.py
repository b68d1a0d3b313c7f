import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from polygon_files import read, regions_of

from fasst.results.flows import depletion_map
from fasst.results.maps import draw_map


def drawn(regions, **options):
    axes = Figure().add_subplot()
    draw_map(axes, regions.outlines(), **options)
    FigureCanvasAgg(axes.figure).draw()
    return axes


def test_a_map_across_the_antimeridian_is_in_one_piece(tmp_path):
    axes = drawn(regions_of(tmp_path, {"a": (170, -5, 185, 5), "$b^{": (-175, -5, -170, 5)}))
    assert np.ptp(axes.get_xlim()) < 25
    assert [len(path.to_polygons()) for path in axes.collections[0].get_paths()] == [1, 1]
    assert "180°" in [label.get_text() for label in axes.get_xticklabels()]
    assert [text.get_text() for text in axes.texts] == ["a", "$b^{"]


def test_regions_round_a_pole_are_drawn_round_it(tmp_path):
    shapes = {str(west): (west, -90, west + 120, -70) for west in (0, 120, 240)}
    _graticule, water, *_ = drawn(regions_of(tmp_path, shapes)).collections
    paths = water.get_paths()
    assert max(np.hypot(*path.vertices.T).max() for path in paths) == pytest.approx(20)
    assert paths[0].contains_point((10, 0))  # 90 degrees east, seen from the south


def test_limits_fix_the_scale_of_values(tmp_path):
    axes = drawn(regions_of(tmp_path, {"a": (0, 0, 1, 1)}), values=[40], limits=(0, 100))
    assert axes.child_axes[0].get_ylim() == (0, 100)


def test_many_cells_show_their_net_drift_and_none_where_they_mix_evenly():
    cells = read(grid={"cell_degrees": 1, "bounds": [0, 30, 20.5, 50]})
    borders = cells.borders
    mixing = borders.length / borders.distance / cells.areas[borders.source]
    current = np.maximum(borders.east, 0) / cells.areas[borders.source]
    even = drawn(cells, flows=(borders.source, borders.target, mixing))
    assert "no net drift" in even.get_xlabel()
    arrows = drawn(cells, flows=(borders.source, borders.target, mixing + current)).collections[-1]
    tails, tips = np.array([path.vertices[[0, 3], 0] for path in arrows.get_paths()]).T
    assert len(tips) > 20
    assert (tips > tails).all()


@pytest.mark.parametrize("box", [(0, 0, 1, 30), (0, 0, 9, 9), (-170, 0, 170, 5)])
def test_a_depletion_map_of_any_shape_fits_its_figure_and_reaches_100(tmp_path, box):
    west, south, east, north = box
    halves = {
        "a": (west, south, (west + east) / 2, north),
        "b": ((west + east) / 2, south, east, north),
    }
    dataset = xr.Dataset(attrs={"outlines": regions_of(tmp_path, halves).outlines()})
    title = "Close the Celtic Sea in spring: final spawning biomass"
    figure = depletion_map(dataset, title, np.array([10.0, 30.0]), "Left (%)", "").figure
    FigureCanvasAgg(figure).draw()
    whole, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    assert 0 <= whole.x0 < whole.x1 <= width
    assert 0 <= whole.y0 < whole.y1 <= height
    assert figure.axes[0].child_axes[0].get_ylim() == (0, 100)
