from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg

import fasst
from fasst.assessment.fitting import Fit
from fasst.assessment.reading import read_problem
from fasst.assessment.report.data import data_sections
from fasst.assessment.report.parameters import correlation_section
from fasst.assessment.report.sections import fitted_sets
from fasst.results.intervals import interval
from fasst.results.panels import MAX_PANELS, panel_pages
from fasst.results.report import Fragment, Plot, Section, render_report


def test_each_kind_of_data_has_a_plot_of_its_fit_and_of_its_residuals():
    problem = read_problem(fasst.load_scenario("two-banks"))
    on_numpy = SimpleNamespace(problem=problem, evaluate=problem.evaluate)
    start = SimpleNamespace(point=problem.parameters.start)
    sections = data_sections(fitted_sets(Fit(on_numpy, problem.data, start, True, None)))
    for found, section in zip(problem.sets, sections, strict=True):
        figures = [plot.figure for plot in section.blocks if isinstance(plot, Plot)]
        titles = {figure.get_suptitle() or figure.axes[0].get_title("left") for figure in figures}
        assert {f"{found.name}: fit", f"{found.name}: residuals"} <= titles
        drawn = [
            render_report([Section("", [b])], {}) for b in section.blocks if isinstance(b, Fragment)
        ]
        assert "".join(drawn).count("<polyline") == len(found.units) * bool(found.bin_column)
    inner = sections[0].blocks[0].figure.axes[0]
    index = problem.sets[0]
    seen = index.observed[index.units["region"] == "inner", 0]
    np.testing.assert_allclose(inner.lines[0].get_ydata(), seen)


def test_an_interval_is_normal_in_logs_and_empty_at_zero():
    low, high = interval([100, 0], [10, 0])
    assert low == pytest.approx([100 * np.exp(-0.196), 0], rel=1e-5)
    assert high == pytest.approx([100 * np.exp(0.196), 0], rel=1e-5)


def test_a_caption_tells_of_panels_that_are_not_drawn():
    plots, panels = panel_pages(dict.fromkeys(range(MAX_PANELS + 3)), ("x", "y", "title", ""))
    assert len(panels) == MAX_PANELS == sum(len(plot.figure.axes) for plot in plots)
    assert "3 more" in plots[-1].caption


def test_long_names_of_parameters_fit_beside_their_correlations():
    names = ["stock.recruitment.unfished_spawning_biomass", "stock.growth.k"]
    result = xr.Dataset(
        {"standard_error": ("parameter", [1.0, 1.0]), "correlation": (("a", "b"), np.eye(2))},
        {"parameter": names},
    )
    figure = correlation_section(result).blocks[0].figure
    FigureCanvasAgg(figure).draw()
    assert figure.get_tightbbox().x0 >= 0
