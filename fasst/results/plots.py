"""The look of every plot, and the kinds of plot that several reports share.

Plots use no pyplot and so no window, and they never read text as mathematics: a fleet may be
called "$5 licence".
"""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import (
    FuncFormatter,
    LogFormatter,
    MaxNLocator,
    NullLocator,
    ScalarFormatter,
)
from numpy.typing import ArrayLike

from fasst.errors import warn

# The first six are Okabe and Ito's, which readers with colour blindness can tell apart.
COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"),
    *("#6a3d9a", "#8c6d31", "#a6b400", "#882255", "#004f4f", "#f2a0a0"),
)
INK = "#1c2b36"
GREY = "#aab4bb"
BACKING = {"boxstyle": "round,pad=0.12", "facecolor": "white", "lw": 0, "alpha": 0.8}
"""Behind a label, so that it can be read over lines and shades."""
DASHED = (0, (4, 2))
LOG_DEPTH = 1e-8
"""A logarithmic axis reaches this far below its largest value."""
MAX_NAMED = len(COLOURS)
"""More series than this cannot be told apart by colour."""

Names = Sequence[object] | np.ndarray

_SIZE = (5.4, 3.5)
_WIDE_SIZE = (11.1, 3.8)
_RASTER_DPI = 150
TALLEST_BAND = 3.0  # times the largest estimate; a vague year would flatten all others
_MAX_NAME_LENGTH = 28
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_NO_GLYPH = "Glyph .* missing|Matplotlib currently does not support"
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "fasst",
    "svg.image_inline": True,
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # a stated place saves measuring every axis to find one
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#55656f",
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "grid.color": "#e6ebee",
    "legend.frameon": False,
    "legend.fontsize": 8.5,
}


@contextmanager
def plot_style() -> Iterator[None]:
    """Draw in the reports' style, whatever the user's own matplotlib settings."""
    with mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_STYLE)
        yield


def new_figure(*, wide: bool = False, height: float | None = None) -> Figure:
    """An empty figure of half the page's width, or all of it; `height` is in inches."""
    width, usual_height = _WIDE_SIZE if wide else _SIZE
    return Figure(figsize=(width, height or usual_height), layout="constrained")


def add_title(figure: Figure, title: str) -> None:
    """A title over the whole figure, in the look of one over a pair of axes."""
    figure.suptitle(title, x=0.005, ha="left", fontsize=10, fontweight="bold")


def new_plot(
    x_label: str, y_label: str, title: str = "", *, wide: bool = False, height: float | None = None
) -> tuple[Figure, Axes]:
    """A figure with one pair of axes. Each label names its unit: see `variables.axis_label`."""
    with plot_style():
        figure = new_figure(wide=wide, height=height)
        axes = figure.add_subplot(xlabel=x_label, ylabel=y_label, title=title)
    if x_label == "Year":
        use_whole_years(axes)
    axes.margins(x=0)
    return figure, axes


def use_whole_years(axes: Axes) -> None:
    """Put the ticks of the x axis at round years."""
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=True))


def start_at_zero(axes: Axes, at_least: float = 0.0) -> None:
    """Let the y axis run from 0 to a little above what has been drawn, or above `at_least`."""
    top = max(axes.dataLim.y1, at_least)
    axes.set_ylim(0, 1.05 * top if top > 0 else 1)


def use_log_scale(axes: Axes, values: np.ndarray) -> None:
    """A logarithmic y axis that leaves out what has all but vanished, if the values need one."""
    positive = values[values > 0]
    if not positive.size or positive.max() < 30 * positive.min():
        axes.set_ylim(0, 1.05 * positive.max() if positive.size else 1)
    else:
        axes.set_yscale("log", nonpositive="mask")
        axes.set_ylim(max(positive.min(), LOG_DEPTH * positive.max()) / 2, 2 * positive.max())


def short_name(name: object) -> str:
    """A name on one line, cut in the middle if it would crowd a plot."""
    text = " ".join(str(name).split())
    half = _MAX_NAME_LENGTH // 2
    return text if len(text) <= _MAX_NAME_LENGTH else f"{text[: half - 1]}…{text[-half:]}"


def add_legend(axes: Axes, handles: Sequence[Any], names: Names) -> None:
    """A legend below the plot, where it hides nothing, in as many columns as fit."""
    labels = [short_name(name) for name in names]
    figure = axes.get_figure(root=True)
    if not labels or figure is None:
        return
    width, height = figure.get_size_inches()
    columns = max(1, min(len(labels), int(width / (0.5 + 0.07 * max(map(len, labels))))))
    figure.set_size_inches(width, height + 0.18 * (math.ceil(len(labels) / columns) - 1))
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        fontsize=8.5,
        handlelength=1.4,
        columnspacing=1.2,
    )


def draw_lines(
    axes: Axes, x: ArrayLike, series: ArrayLike, names: Names, *, ordered: bool = False
) -> None:
    """One named line for each row of `series`.

    Too many to name are grey around their median or, if they are `ordered`, shaded in that order.
    """
    x, series = np.asarray(x), np.asarray(series, dtype=float)
    if len(series) <= MAX_NAMED:
        marker = "o" if x.size == 1 else ""  # a line of one point would not show
        lines = [
            axes.plot(x, y, color=colour, lw=1.6, marker=marker)[0]
            for y, colour in zip(series, COLOURS, strict=False)
        ]
        if len(series) > 1:
            add_legend(axes, lines, names)
        return
    if ordered:
        shades = mpl.colormaps["viridis"](np.linspace(0, 0.92, len(series)))
        lines = [
            axes.plot(x, y, color=shade, lw=1, rasterized=True)[0]
            for y, shade in zip(series, shades, strict=True)
        ]
        named = np.linspace(0, len(series) - 1, 5).astype(int)
        add_legend(axes, [lines[i] for i in named], [names[i] for i in named])
        return
    points = np.stack(np.broadcast_arrays(x, series), axis=-1)
    crowd = LineCollection(list(points), colors=GREY, linewidths=0.5, alpha=0.6, rasterized=True)
    axes.add_collection(crowd)
    median = np.ma.median(np.ma.masked_invalid(series), axis=0)
    (middle,) = axes.plot(x, median, color=COLOURS[0], lw=2)
    add_legend(axes, [crowd, middle], [f"each of {len(series):,}", "median"])


def draw_band(axes: Axes, x: np.ndarray, ends: np.ndarray, colour: str = COLOURS[0]) -> None:
    """An estimate within the two ends of its interval, (3, x), on an axis from 0."""
    axes.plot(x, ends[0], color=colour, lw=1.6, marker="o" if len(x) == 1 else "")
    ceiling = TALLEST_BAND * np.nan_to_num(ends[0]).max()
    axes.fill_between(x, ends[1], np.minimum(ends[2], ceiling), color=colour, alpha=0.22, lw=0)
    axes.margins(x=0)
    start_at_zero(axes)


def largest_and_rest(series: ArrayLike, names: Names) -> tuple[np.ndarray, list[str]]:
    """As many rows as can be named, in their order, with the smallest summed into a last one.

    Where those that could be named are under half of the whole, only the sum of all is given.
    """
    series = np.asarray(series, dtype=float)
    if len(series) <= MAX_NAMED:
        return series, [str(name) for name in names]
    order = np.argsort(-series.sum(axis=1), kind="stable")
    kept, rest = np.sort(order[: MAX_NAMED - 1]), order[MAX_NAMED - 1 :]
    if series[kept].sum() < series[rest].sum():
        return series.sum(axis=0, keepdims=True), [f"total of {len(series):,}"]
    labels = [str(names[index]) for index in kept] + [f"{len(rest):,} others"]
    return np.vstack([series[kept], series[rest].sum(axis=0)]), labels


def draw_stack(
    axes: Axes, x: ArrayLike, series: ArrayLike, names: Names, *, edges: bool = False
) -> None:
    """Amounts stacked to their total. With `edges`, x holds the n + 1 edges of n bins."""
    amounts, labels = largest_and_rest(series, names)
    colours = list(COLOURS[: len(labels)])
    if 1 < len(labels) < len(names):
        colours[-1] = GREY
    if edges:
        amounts = np.hstack([amounts, amounts[:, -1:]])
    layers = axes.stackplot(x, amounts, colors=colours, lw=0, step="post" if edges else None)
    if len(names) > 1:
        add_legend(axes, layers, labels)


def to_svg(figure: Figure) -> str:
    """The figure as an <svg> element, in which all text is plain text."""
    out = io.StringIO()
    with plot_style(), warnings.catch_warnings():
        # The browser draws the text, with fonts that matplotlib need not have.
        warnings.filterwarnings("ignore", _NO_GLYPH)
        for axes in figure.axes:
            for axis in (axes.xaxis, axes.yaxis):
                _write_numbers_plainly(axis)
        for text in figure.findobj(Text):
            text.set(parse_math=False, usetex=False)
        unsigned = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.set_dpi(_RASTER_DPI)
        FigureCanvasSVG(figure).print_svg(out, metadata=unsigned)  # savefig would draw it twice
    svg = out.getvalue()
    # Numbered ids would repeat from one figure of the page to the next.
    return re.sub(r'<g id="[A-Za-z0-9.]+_\d+"', "<g", svg[svg.index("<svg") :])


def write_png(figure: Figure, path: Path, dpi: int) -> None:
    """The figure as a PNG. Letters that the usual font lacks are taken from installed fonts."""
    with plot_style(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", _NO_GLYPH)
        texts = figure.findobj(Text)
        families, missing = _fonts_for({c for text in texts for c in text.get_text().strip()})
        for text in texts:
            if len(families) > 1 and not text.get_text().isascii():
                text.set(fontfamily=families, fontweight="normal")  # few such fonts have a bold
        FigureCanvasAgg(figure).print_figure(path, dpi=dpi, bbox_inches="tight")
    if missing:
        warn(
            f"{path.name} shows boxes for {''.join(sorted(missing)[:12])}, which no installed font "
            "has. Install a font for that script, such as Noto Sans CJK, and run this again."
        )


def _fonts_for(characters: set[str]) -> tuple[list[str], set[str]]:
    """Font families that between them have the characters, and the characters that none has."""
    usual = font_manager.findfont("DejaVu Sans")
    families = ["DejaVu Sans"]
    missing = {c for c in characters if c.isprintable()} - _glyphs(usual, characters)
    # The system is asked, because matplotlib's own list lacks what was installed after it.
    found = {
        f: _glyphs(f, missing) for f in sorted(font_manager.findSystemFonts() if missing else ())
    }
    while found and missing & found[best := max(found, key=lambda f: len(found[f] & missing))]:
        font_manager.fontManager.addfont(best)
        families.append(FT2Font(best).family_name)
        missing -= found[best]
    return families, missing


def _glyphs(file: str, characters: set[str]) -> set[str]:
    """Those of the characters that a font file can draw."""
    with suppress(OSError, RuntimeError, ValueError):
        font = FT2Font(file)
        if font.scalable and "lastresort" not in font.family_name.lower().replace(" ", ""):
            return {c for c in characters if font.get_char_index(ord(c))}
    return set()


def _write_numbers_plainly(axis: Axis) -> None:
    """Write 250,000 and 10⁻³, where matplotlib would use a common factor or mathtext."""
    formatter = axis.get_major_formatter()
    if isinstance(formatter, LogFormatter):
        low, high = sorted(axis.get_view_interval())
        axis.set_major_formatter(FuncFormatter(_power_of_ten))
        if high < 10 * low:
            axis.set_minor_formatter(FuncFormatter(_power_of_ten))
        else:  # minor ticks would cost more to draw than the rest of the plot
            axis.set_minor_locator(NullLocator())
    elif type(formatter) is ScalarFormatter:
        largest = max(abs(limit) for limit in axis.get_view_interval())
        if largest >= 1e9:
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.3g}"))
        elif largest > 3000 and axis.get_label_text() != "Year":
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))


def _power_of_ten(value: float, _position: int | None = None) -> str:
    if value == 0 or 1e-2 <= abs(value) <= 1e3:
        return f"{value:,g}"
    mantissa, exponent = f"{value:.1e}".split("e")
    factor = "" if mantissa == "1.0" else f"{float(mantissa):g}×"
    return f"{factor}10{str(int(exponent)).translate(_SUPERSCRIPTS)}"
