from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy.stats import multivariate_normal

import fasst
from fasst.assessment.fitting import Fit
from fasst.assessment.reading import read_problem
from fasst.assessment.report.data import data_sections, yearly_residuals
from fasst.assessment.report.parameters import correlation_section
from fasst.assessment.report.sections import fitted_sets
from fasst.results.intervals import interval, kobe_probabilities
from fasst.results.panels import MAX_PANELS, panel_pages
from fasst.results.report import Fragment, Plot, Section, render_report


def test_each_kind_of_data_has_a_plot_of_its_fit_and_of_its_residuals():
    problem = read_problem(fasst.load_scenario("two-banks"))
    on_numpy = SimpleNamespace(problem=problem, evaluate=problem.evaluate)
    start = SimpleNamespace(point=problem.parameters.start, nll=np.nan)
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


@pytest.mark.parametrize("correlation", [-0.95, 0, 0.4])
def test_the_quadrants_have_the_probabilities_of_a_bivariate_lognormal(correlation):
    ratios, sd = np.array([1.1, 0.85]), np.array([0.2, 0.3])
    covariance = np.outer(sd, sd) * [[1, correlation], [correlation, 1]]

    def below_zero(signs):
        return multivariate_normal(signs * np.log(ratios), covariance * np.outer(signs, signs)).cdf(
            [0, 0]
        )

    expected = [below_zero(np.array(signs)) for signs in ([-1, 1], [-1, -1], [1, 1], [1, -1])]
    assert kobe_probabilities(ratios, ratios * sd, correlation) == pytest.approx(expected, abs=1e-4)


def test_ratios_without_error_are_certain_of_their_quadrant():
    assert kobe_probabilities([0.5, 0.0], [0, 0], 0) == pytest.approx([0, 0, 1, 0])


def test_a_years_residual_is_that_of_its_samples_pooled():
    counts = {"observed": [30, 70, 10, 90], "expected": [25, 75, 25, 75], "age": [1, 2, 1, 2]}
    rows = pd.DataFrame(counts).assign(
        unit=[0, 0, 1, 1], time=[2000, 2000, 2000.5, 2000.5], series="a", effective_sample_size=50
    )
    binomial = (0.2 - 0.25) / np.sqrt(0.25 * 0.75 / 100)
    assert list(yearly_residuals(rows, "age")["residual"]) == pytest.approx([binomial, -binomial])
