"""Maps of regions, drawn from the GeoJSON outlines that a result stores."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.colors import Normalize, to_rgba_array
from matplotlib.path import Path
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import ArrayLike

from fasst.bundled import bundled_root
from fasst.results.plots import BACKING, INK, short_name
from fasst.results.rounding import format_value

Rings = list[np.ndarray]

_WATER, _LAND, _COAST, _GRATICULE = "#cfe3f0", "#e4dfd3", "#a8a294", "#c5ced4"
_MISSING = "#b9bdc0"
_MANY = 150
"""Past this many regions a map is a picture of cells: thin borders, stored as pixels."""
_MANY_IF_SMALL = 30
_MAX_PAIRS = 130
_ARROWS_ACROSS = 24
_SMALLEST_WITH_LAND = 4.0
"""Degrees across. On a smaller map the bundled coast would be visibly wrong."""


@dataclass(frozen=True)
class _View:
    """Degrees to the plane: about a pole (1 north, -1 south), or else (0) a rectangle."""

    pole: int
    squeeze: float = 1.0

    def __call__(self, points: np.ndarray) -> np.ndarray:
        if not self.pole:
            return points * (self.squeeze, 1.0)
        turn, radius = np.radians(points[:, 0]), 90 - self.pole * points[:, 1]
        return np.column_stack([radius * np.sin(turn), -self.pole * radius * np.cos(turn)])

    def line(self, points: np.ndarray) -> np.ndarray:
        """A line that is straight in degrees from point to point."""
        if self.pole:
            steps = np.ceil(np.abs(np.diff(points[:, 0])) / 2).clip(1)
            at = np.r_[0, np.cumsum(steps)]
            points = np.column_stack([np.interp(np.arange(at[-1] + 1), at, x) for x in points.T])
        return self(points)

    def filled(self, rings: Rings) -> Path:
        """One path of several rings; holes run the other way round."""
        lines = [self.line(ring) for ring in rings]
        codes = np.full(sum(map(len, lines)), Path.LINETO, dtype=Path.code_type)
        ends = np.cumsum([len(line) for line in lines])
        codes[0], codes[ends[:-1]], codes[ends - 1] = Path.MOVETO, Path.MOVETO, Path.CLOSEPOLY
        return Path(np.concatenate(lines), codes)

    def strokes(self, rings: Rings) -> Rings:
        """The rings as lines. About a pole, the cut along the antimeridian is no border."""
        if not self.pole:
            return [self(ring) for ring in rings]
        x = np.concatenate(rings)[:, 0]
        cut = x.min() < -179.999 and x.max() > 179.999
        lines = []
        for ring in rings:
            seam = (np.abs(ring[1:, 0] + ring[:-1, 0]) > 359.998) & cut
            lines += [self.line(part) for part in np.split(ring, np.flatnonzero(seam) + 1)]
        return [line for line in lines if len(line) > 1]


def draw_map(
    axes: Axes,
    outlines: str,
    *,
    values: ArrayLike | None = None,
    label: str | None = "",
    flows: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None,
    flow_label: str = "",
    colours: Sequence[str] | None = None,
    limits: tuple[float, float] | None = None,
    palette: str | None = None,
    small: bool = False,
) -> None:
    """Draw regions with their names, among land.

    Each region is shaded by its one of `values`, which `label` names, or in its one of `colours`.
    `limits` fixes the ends of the scale of values, and `palette` names its colours. A `small` map,
    one of several panels, leaves the names out sooner. If `label` is None, no scale is drawn.
    `flows` is (source indices, target indices, rates), drawn as arrows that `flow_label` names.
    """
    features, regions, view, paths = _projected(outlines)
    places = np.array([feature["properties"]["label"] for feature in features], dtype=float)
    low, high = _frame(axes, view, np.concatenate([path.vertices for path in paths]))

    many = len(regions) > (_MANY_IF_SMALL if small else _MANY)
    fills = (
        _tints(len(regions), colours)
        if values is None
        else _shades(axes, values, label, limits, palette)
    )
    rims = fills if many else "none"  # or white would show between the cells
    water = PathCollection(paths, facecolors=fills, edgecolors=rims, lw=0.3, rasterized=many)
    axes.add_collection(water, autolim=False)
    if (high - low).max() > _SMALLEST_WITH_LAND:
        _draw_land(axes, view, low, high)
    if len(regions) <= 20 * _MANY:
        lines = [line for rings in regions for line in view.strokes(rings)]
        width, alpha = (0.2, 0.35) if many else (0.7 if len(regions) < 30 else 0.45, 0.85)
        borders = LineCollection(lines, colors=INK, lw=width, alpha=alpha, rasterized=many)
        axes.add_collection(borders, autolim=False)

    # The layout is not yet known, so the map's size on paper is estimated from the figure's.
    room = (
        np.array(axes.bbox.size) / axes.figure.dpi * 72 * (1.0 if values is not None else 1.1, 1.0)
    )
    point = float(((high - low) / room).max())
    if flows is not None:
        areas = np.array([feature["properties"].get("area_km2", 1.0) for feature in features])
        _draw_flows(axes, view, places, areas, flows, flow_label, point)
    if not many:
        names = [feature["properties"]["region"] for feature in features]
        _write_names(axes, names, view(places), paths, point)


def map_shape(outlines: str) -> float:
    """The height of a map of these regions over its width."""
    *_, view, paths = _projected(outlines)
    low, high = _corners(view, np.concatenate([path.vertices for path in paths]))
    return float((high - low)[1] / (high - low)[0])


@lru_cache(maxsize=1)
def _projected(outlines: str) -> tuple[list[Any], list[Rings], _View, list[Path]]:
    """The features, their rings, the view and their paths, which all maps of a report share."""
    features = json.loads(outlines)["features"]
    regions = [_rings(feature["geometry"]) for feature in features]
    view = _view_of(np.concatenate([ring for rings in regions for ring in rings]))
    return features, regions, view, [view.filled(rings) for rings in regions]


def _rings(geometry: dict) -> Rings:
    return [np.array(ring, dtype=float) for polygon in geometry["coordinates"] for ring in polygon]


@cache
def _land() -> Rings:
    text = (bundled_root() / "regions" / "world-land.geojson").read_text(encoding="utf-8")
    return _rings(json.loads(text)["features"][0]["geometry"])


def _view_of(points: np.ndarray) -> _View:
    (west, south), (east, north) = points.min(axis=0), points.max(axis=0)
    pole, nearest, farthest = (1, north, south) if north > -south else (-1, -south, -north)
    if (east - west > 200 and farthest > 25) or (nearest > 88 and farthest > 55):
        return _View(pole)
    return _View(0, max(0.2, np.cos(np.radians(south + north) / 2)))


def _corners(view: _View, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    low, high = points.min(axis=0), points.max(axis=0)
    longest = (high - low).max()
    margin = np.maximum(0.04 * longest, (0.35 * longest - (high - low)) / 2)
    if not view.pole:
        margin[0] = min(margin[0], max(0, 360 * view.squeeze - (high - low)[0]) / 2)
    low, high = low - margin, high + margin
    if not view.pole:
        low[1], high[1] = max(low[1], -90), min(high[1], 90)
    return low, high


def _frame(axes: Axes, view: _View, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Set the limits and the graticule, and give the corners."""
    low, high = _corners(view, points)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.spines[:].set(visible=True, color=_GRATICULE)
    axes.tick_params(length=0, labelsize=8)
    if view.pole:
        axes.set(xticks=[], yticks=[])
        _draw_polar_graticule(axes, view, low, high)
        return low, high
    for axis, index, scale, sides in (
        (axes.xaxis, 0, view.squeeze, "EW"),
        (axes.yaxis, 1, 1, "NS"),
    ):
        first, last = low[index] / scale, high[index] / scale
        steps = [1, 2, 3, 6, 10] if last - first > 100 else [1, 2, 5, 10]
        count = max(2, round(7 * (high - low)[index] / (high - low).max()))
        ticks = np.asarray(MaxNLocator(count, steps=steps).tick_values(first, last))
        ticks = ticks[(ticks >= first) & (ticks <= last)]
        axis.set_ticks(ticks * scale, [_degrees(tick, sides) for tick in ticks])
    return low, high


def _degrees(value: float, sides: str) -> str:
    value = round((value + 180) % 360 - 180, 6)
    return f"{abs(value):.9g}°" + ("" if abs(value) in (0, 180) else sides[int(value < 0)])


def _draw_polar_graticule(axes: Axes, view: _View, low: np.ndarray, high: np.ndarray) -> None:
    reach = float(np.hypot(*np.maximum(-low, high)))
    radii = np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, reach))[1:]
    parallels = view.pole * (90 - radii)
    meridians = np.arange(-180, 180, 30)
    lines = [view.line(np.array([[-180, y], [180, y]])) for y in parallels]
    lines += [view(np.array([[x, 90 * view.pole], [x, parallels[-1]]])) for x in meridians]
    axes.add_collection(LineCollection(lines, colors=_GRATICULE, lw=0.4, zorder=0), autolim=False)
    inner_low, inner_high = low + 0.035 * (high - low), high - 0.035 * (high - low)
    outwards = np.linspace(90 * view.pole, parallels[-1], 200)
    marks = [
        (_degrees(x, "EW"), np.column_stack([np.full(200, x), outwards])) for x in meridians[::2]
    ]
    marks += [
        (_degrees(y, "NS"), np.array([[x, y] for x in (-135, 135, -45, 45)])) for y in parallels
    ]
    for text, spots in marks:
        spots = view(spots)
        spots = spots[((spots > inner_low) & (spots < inner_high)).all(axis=1)]
        if len(spots):
            x, y = spots[-1]
            axes.text(x, y, text, ha="center", va="center", fontsize=6.5, color="#55656f")


def _tints(count: int, colours: Sequence[str] | None) -> np.ndarray:
    if colours is None:
        return to_rgba_array([_WATER] * count)
    return 1 - 0.45 * (1 - to_rgba_array(list(colours)))


def _shades(
    axes: Axes,
    values: ArrayLike,
    label: str | None,
    limits: tuple[float, float] | None,
    name: str | None,
) -> np.ndarray:
    shown = np.ma.masked_invalid(np.asarray(values, dtype=float))
    low, high = (float(shown.min()), float(shown.max())) if shown.count() else (0.0, 0.0)
    low, high = limits or (min(low, 0.0), high)
    signed = low == -high != 0  # 0 is then white, so a missing value cannot be
    palette = colormaps[name or ("RdBu" if signed else "YlGnBu")]
    palette = palette.with_extremes(bad=_MISSING if signed else "white")
    shade = ScalarMappable(Normalize(low, high if high > low else low + 1), palette)
    if label is None:
        return shade.to_rgba(shown)
    bar = axes.figure.colorbar(shade, cax=axes.inset_axes((1.025, 0, 0.03, 1)), label=label)
    bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: format_value(value, 4)))
    bar.ax.tick_params(labelsize=8)
    bar.outline.set_visible(False)
    return shade.to_rgba(shown)


def _draw_land(axes: Axes, view: _View, low: np.ndarray, high: np.ndarray) -> None:
    turns = (0,) if view.pole else (-360, 0, 360)
    near = []
    for ring in (ring + np.array([turn, 0]) for turn in turns for ring in _land()):
        flat = view(ring)
        far_side = view.pole and (view.pole * ring[:, 1]).max() < -30
        if not far_side and (flat.max(axis=0) > low).all() and (flat.min(axis=0) < high).all():
            near.append(ring)
    if near:
        # Regions show through, since one may lie in a lake or a fjord that this coast lacks.
        land = PathCollection([view.filled(near)], facecolors=_LAND, edgecolors="none", alpha=0.75)
        axes.add_collection(land, autolim=False)
        coast = LineCollection(view.strokes(near), colors=_COAST, lw=0.4, zorder=1)
        axes.add_collection(coast, autolim=False)


def _draw_flows(
    axes: Axes,
    view: _View,
    places: np.ndarray,
    areas: np.ndarray,
    flows: tuple[ArrayLike, ArrayLike, ArrayLike],
    label: str,
    point: float,
) -> None:
    """An arrow for each flow or, where they would be a thicket, the net drift of each part."""
    source, target = np.asarray(flows[0], dtype=int), np.asarray(flows[1], dtype=int)
    size = np.asarray(flows[2], dtype=float)
    source, target, size = source[size > 0], target[size > 0], size[size > 0]
    if not len(size):
        return
    start, end = (view(places[ends]) @ np.array([1, 1j]) for ends in (source, target))
    key = f"{label or 'Flow'}: wider is faster, up to {format_value(size.max(), 2)}"
    if not view.pole:  # neighbours across the map's edge get an arrow that leaves it
        round_the_world = 360 * view.squeeze
        end -= round_the_world * np.round((end - start).real / round_the_world)
    if len(size) > 2 * _MAX_PAIRS:
        key = "Net drift of evenly spread fish"
        spacing = max(axes.viewLim.size) / _ARROWS_ACROSS
        arrows = _drift_arrows(start, end, size * areas[source], spacing, point)
    else:
        length = np.abs(end - start)
        widest = np.clip(np.median(length) / point / 14, 1.6, 5.0) * point
        width = np.minimum(widest * (0.12 + 0.88 * size / size.max()), length / 9)
        width = np.maximum(width, 0.7 * point)  # or its white rim would hide it
        along = (end - start) / np.maximum(length, 1e-12)
        inset = np.minimum(0.3 * length, np.maximum(0.18 * length, 11 * point)) * along
        aside = -1j * along * (width / 2 + widest * 0.45)  # keep right, so that a pair both show
        arrows = _arrows(start + inset + aside, end - inset + aside, width, point)
    if len(arrows):
        style: dict[str, Any] = {
            "facecolors": INK,
            "edgecolors": "white",
            "lw": 0.15,
            "alpha": 0.8,
            "zorder": 2.5,
        }
        axes.add_collection(PolyCollection(list(arrows), **style), autolim=False)
    axes.set_xlabel(key if len(arrows) else "Fish mix evenly, with no net drift", fontsize=8)


def _drift_arrows(
    start: np.ndarray, end: np.ndarray, size: np.ndarray, spacing: float, point: float
) -> np.ndarray:
    """Both flows of a pair are counted at its border, so even mixing cancels, on a coast too."""
    spacing = max(spacing, 1.5 * float(np.median(np.abs(end - start))))
    middle = (start + end) / 2
    _, part = np.unique(np.round(middle / spacing + 0.123 + 0.123j), return_inverse=True)

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(part, values.real) + 1j * np.bincount(part, values.imag)

    moves = size * (end - start)
    count = np.bincount(part)
    net = total(moves) / np.maximum(np.bincount(part, np.abs(moves)), 1e-300)
    clear = (np.abs(net) > 0.05) & (count > np.median(count) / 2)
    centre, net = (total(middle) / count)[clear], net[clear]
    half = 0.45 * spacing * net / np.abs(net) * np.sqrt(np.abs(net) / np.abs(net).max(initial=0.2))
    return _arrows(centre - half, centre + half, np.full(len(half), 1.1 * point), point)


def _arrows(start: np.ndarray, end: np.ndarray, width: np.ndarray, point: float) -> np.ndarray:
    """Outlines (arrow, corner, 2) of arrows between points of the complex plane."""
    length = np.abs(end - start)
    along = (end - start) / np.maximum(length, 1e-12)
    head = np.minimum(1.3 * width + 2.5 * point, 0.6 * length)
    neck = length - head
    side = [0.5j * width, neck + 0.5j * width, neck + 0.55j * np.maximum(head, width)]
    corners = np.array([*side, length + 0j, *np.conj(side[::-1])]) * along + start
    return np.stack([corners.real.T, corners.imag.T], axis=-1)


def _write_names(
    axes: Axes, names: Sequence[str], places: np.ndarray, paths: Sequence[Path], point: float
) -> None:
    """Largest regions first, and only where a name hides no other."""
    size = 9 if len(names) <= 12 else 7 if len(names) <= 30 else 6
    extents = np.array([np.ptp(np.asarray(path.vertices), axis=0) for path in paths])
    taken: list[tuple[np.ndarray, np.ndarray]] = []
    for index in np.argsort(-extents.prod(axis=1), kind="stable"):
        text, place = short_name(names[index]), places[index]
        half = np.array([0.3 * len(text) + 0.15, 0.6]) * size * point
        if len(names) > 30 and half[0] > 0.8 * extents[index, 0]:
            continue
        if all((np.abs(place - other) > half + reach).any() for other, reach in taken):
            taken.append((place, half))
            style: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": size, "color": INK}
            axes.text(
                place[0], place[1], text, bbox=BACKING, parse_math=False, in_layout=False, **style
            )
