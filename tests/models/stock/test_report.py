import re
from html.parser import HTMLParser

import matplotlib as mpl
import numpy as np
import pytest
from made_up_results import stock_result

from fasst.models.stock.report.run import stock_sections
from fasst.models.stock.report.sizes import length_at_age_plot, length_quantile
from fasst.results.plots import MAX_NAMED, largest_and_rest, new_plot, to_svg
from fasst.results.report import KeyFigure, Plot, render_report


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name.endswith(("href", "src"))]

    def handle_data(self, data):
        self.texts.append(data)


def blocks_of(result, kind):
    blocks = [block for section in stock_sections(result) for block in section.blocks]
    return [block for block in blocks if isinstance(block, kind)]


def test_users_text_stays_text_and_the_page_needs_no_network():
    names = ["<script>x</script>", r"$\bad{ $5", "_hidden", "{{ 7 * 7 }}", "東京"]
    attrs = dict.fromkeys(("title", "summary", "scenario"), "<script>y</script>")
    attrs["warnings"] = '["<script>z</script>"]'
    with mpl.rc_context({"text.usetex": True}):
        page = Page(render_report(stock_sections(stock_result(names, names)), attrs))
    assert "script" not in page.tags
    assert all(page.texts.count(name) >= 10 for name in names)
    assert page.links
    assert all(link.startswith(("#", "data:")) for link in page.links)


def test_the_key_figures_are_those_of_the_result():
    values = [figure.value for figure in blocks_of(stock_result(), KeyFigure)]
    assert values == [pytest.approx(6000 * 0.9**4), "66%", 0.02, 18, 72]


@pytest.mark.parametrize(
    "shape",
    [
        {},
        {"regions": ["one"], "fleets": [], "years": 1},
        {"regions": [f"r{n}" for n in range(300)], "fleets": list("abcdefghijklmn"), "sexes": True},
    ],
    ids=["three regions", "one region and no fleet", "300 regions"],
)
def test_every_axis_has_a_unit_and_no_legend_is_crowded(shape):
    plots = blocks_of(stock_result(**shape), Plot)
    assert len(plots) >= 5
    for plot in plots:
        axes = plot.figure.axes[0]
        for label in (axes.get_xlabel(), axes.get_ylabel()) if axes.axison else ():
            assert re.fullmatch(r"Year|(To|From) region|.+ \(.+\)", label)
        assert all(len(legend.texts) <= MAX_NAMED for legend in plot.figure.legends)


def test_a_stock_that_has_died_out_still_gets_a_report():
    result = stock_result()
    result = result.assign(
        {name: result[name].copy(data=0 * result[name].values) for name in result}
    )
    assert "Nothing was caught" in render_report(stock_sections(result), {})


def test_length_at_age_shows_the_mean_and_the_spread_of_the_state():
    result = stock_result()
    mean = length_at_age_plot(result).figure.axes[0].lines[0].get_ydata()
    np.testing.assert_allclose(mean, 20 + 10 * np.arange(7), rtol=1e-5)
    upper = length_quantile(result["numbers"].values[0, 0], result["length"].values, 0.95)
    np.testing.assert_allclose(upper, 20 + 10 * np.arange(8) + 1.645 * 4, atol=0.25)


@pytest.mark.parametrize(("count", "last"), [(14, "3 others"), (300, "total of 300")])
def test_grouping_small_series_keeps_the_total(count, last):
    series = np.arange(2.0 * count).reshape(count, 2)
    grouped, names = largest_and_rest(series, range(count))
    assert names[-1] == last
    np.testing.assert_array_equal(grouped.sum(axis=0), series.sum(axis=0))


def test_a_logarithmic_axis_is_written_without_mathtext():
    figure, axes = new_plot("Weight (g)", "Numbers (fish)")
    axes.loglog([1e-6, 1], [1, 1e8])
    svg = to_svg(figure)
    assert "10⁻⁶" in svg
    assert "mathdefault" not in svg
