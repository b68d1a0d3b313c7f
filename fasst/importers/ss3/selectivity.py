"""Selectivity, retention and discard mortality as the scenario's curves."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fasst.importers.ss3.biology import LOG_19
from fasst.importers.ss3.control_file import Selectivity
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.links import Link, exp, logistic, plain, scaled
from fasst.importers.ss3.parameters import Parameter
from fasst.scenario.values import SplineSpec

_NOT_USED = -999
_LEAST = 1e-6
_NARROWEST = 0.01


@dataclass(frozen=True)
class Axis:
    """Lengths, or ages. A curve of whole ages is met in the middle of each."""

    draft: Draft
    name: str
    fleet: str
    form: Selectivity

    @property
    def points(self) -> list[float]:
        """Where Stock Synthesis evaluates the curve."""
        data = self.draft.model.data
        if self.name == "age":
            return list(map(float, range(data.oldest_age + 1)))
        edges = data.population_bins
        return (np.array(edges) + np.diff(edges, append=2 * edges[-1] - edges[-2]) / 2).tolist()

    @property
    def unit(self) -> float:
        """The cm or years in one of the file's units."""
        return self.draft.timeline.unit if self.name == "age" else 1.0

    @property
    def by(self) -> dict[str, str]:
        """The key that makes a curve one of this axis."""
        return {"by": "age"} if self.name == "age" else {}

    def at(self, position: float) -> float:
        """A position in cm or years."""
        return max(self.unit * (position + 0.5 * (self.name == "age")), 0.0)

    def approximate(self, note: str) -> None:
        """Note this for the fleet."""
        self.draft.approximate(note, self.fleet)


def _logistic(axis: Axis, p: list[Parameter], stretch: float = 1.0) -> dict[str, Any]:
    middle, letter = p[0].value, axis.name[0]
    if p[1].value < _NARROWEST:
        axis.approximate("A logistic curve that falls or is a step is held fixed")
        width = max(-p[1].value * stretch * axis.unit, _NARROWEST)
        ends = {f"{letter}50": axis.at(middle), f"{letter}95": axis.at(middle) + width}
        return {"model": "logistic", **ends} | ({"low": 1, "high": 0} if p[1].value < 0 else {})
    top = Link(p[1], lambda width: axis.at(middle) + stretch * axis.unit * width, bounded=False)
    if p[0].estimated:  # the point moves with the middle, whose prior therefore widens its own
        wide = math.hypot(p[1].prior_sd, p[0].prior_sd / stretch)
        kind = p[1].prior_type * (p[0].prior_type == 6)
        top = replace(
            top, parameter=replace(p[1], prior_sd=wide, prior_type=kind), also=(p[0], p[1])
        )
    if p[0].estimated and (not p[1].estimated or p[1].prior_type):
        axis.approximate("A logistic curve is estimated by its 50% and 95% points, not its width")
    return {"model": "logistic", f"{letter}50": Link(p[0], axis.at), f"{letter}95": top}


def _side(axis: Axis, width: Parameter, level: Parameter, distance: float) -> tuple[Link, Any]:
    """The sd and far level of a half bell that has the file's level at the last bin."""
    sd = Link(width, lambda value: axis.unit * math.sqrt(exp(value) / 2), by_log=True)
    if level.value < -1000:
        axis.approximate("A double normal is not cut off at a bin")
    if level.value <= _NOT_USED:
        return sd, 0
    there, bell = logistic(level.value), exp(-(distance**2) / exp(width.value))
    if there < bell < 1:  # too wide to come down in time, so Stock Synthesis stretches it
        sd = replace(sd, start=axis.unit * distance / math.sqrt(-2 * math.log(max(there, 0.05))))
    far = (there - bell) / (1 - bell) if there > bell else min(there, 0.01)
    return sd, Link(level, logistic, by_log=True, start=min(max(far, _LEAST), 1 - _LEAST))


def _double_normal(axis: Axis, p: list[Parameter]) -> dict[str, Any]:
    points, peak = axis.points, p[0].value
    gap = points[len(points) // 2] - points[len(points) // 2 - 1]
    room = max(0.99 * points[-1] - peak - gap, 0.0)
    plateau = Link(p[1], lambda value: axis.unit * (gap + room * logistic(value)), bounded=False)
    sd_left, left = _side(axis, p[2], p[4], max(peak - points[0], 0))
    distance = max(points[-1] - peak - plateau.value / axis.unit, 0)
    sd_right, right = _side(axis, p[3], p[5], distance)
    axis.approximate("A double normal levels off at its ends, and is not scaled to the end bins")
    sides = {"sd_left": sd_left, "sd_right": sd_right, "left": left, "right": right}
    mode = Link(p[0], axis.at)
    return {"model": "double_normal", **axis.by, "mode": mode, "plateau": plateau, **sides}


def _double_logistic(axis: Axis, p: list[Parameter]) -> dict[str, Any]:
    """Patterns 9 and 19: the product of a rising and a falling logistic."""
    if p[1].value <= 0 or p[3].value <= 0:
        return _unknown(axis, p)
    letter, shift = axis.name[0], p[0].value * (p[5].value > 0)

    def curve(middle: Parameter, slope: Parameter, shift: float) -> dict[str, Any]:
        half = Link(middle, lambda value: axis.at(value + shift))
        top = half.value + axis.unit * LOG_19 / slope.value
        width = Link(replace(slope, prior_type=0), start=top, bounded=False, also=(middle, slope))
        return {"model": "logistic", f"{letter}50": half, f"{letter}95": width}

    rise, fall = curve(p[0], p[1], 0), curve(p[2], p[3], shift)
    axis.approximate("A double logistic is not scaled to a maximum of 1, nor cut off below")
    return rise | {"high": fall | {"low": 1, "high": 0}}


def _through(
    axis: Axis, knots: list[float], logs: list[float], p: list[Parameter]
) -> dict[str, Any]:
    """A spline with a maximum of 1, in which each parameter moves the log at one knot."""
    positions = [axis.at(knot) for knot in knots]
    if len(knots) < 2 or min(np.diff(positions)) <= 0:
        return _unknown(axis, p)
    values = [exp(max(log - max(logs), math.log(_LEAST))) for log in logs]
    at = np.array([axis.at(point) for point in axis.points])
    top = float(
        SplineSpec.function(at, 0.0, positions, [np.array(value) for value in values]).max()
    )

    def link(parameter: Parameter, value: float) -> Link:
        return Link(parameter, lambda log: value * exp(log - parameter.value), by_log=True)

    links: list[Any] = [link(one, value / top) for one, value in zip(p, values, strict=True)]
    if all(one.estimated for one in p):  # the catch sets the scale, so one value must stay
        links[int(np.argmax(values))] = 1 / top
    return {"model": "spline", **axis.by, "knots": positions, "values": links}


def _spline(axis: Axis, p: list[Parameter]) -> dict[str, Any]:
    count = axis.form.special
    axis.approximate("A spline is natural and flat beyond its knots, which are those in the file")
    axis.draft.carried.update(p[-2 * count - 2 : -2 * count])  # the slopes at the ends
    knots, values = p[-2 * count : -count], p[-count:]
    return _through(axis, [k.value for k in knots], [v.value for v in values], values)


def _segments(axis: Axis, p: list[Parameter]) -> dict[str, Any]:
    values = p[-axis.form.special :]
    first, last = (one.value for one in p[-len(values) - 2 : -len(values)])
    axis.approximate("Straight segments in the log are a spline through the same points")
    knots = np.linspace(first, last, len(values)).tolist()
    return _through(axis, knots, [value.value for value in values], values)


def _random_walk(axis: Axis, p: list[Parameter]) -> dict[str, Any]:
    """Patterns 17 and 41: each parameter is the change in the log from the age before."""
    p = p[2 * (axis.form.pattern == 41) :]
    young = next((age for age, one in enumerate(p) if one.value != -1000), 0)
    logs, change = [0.0], 0.0
    for parameter in p[1:]:
        change = parameter.value if parameter.value > _NOT_USED else change
        logs.append(logs[-1] + change)
    last = max((age for age, one in enumerate(p) if one.estimated or one.value), default=0)
    ages = range(young, min(max(last, young + 1) + 1, len(p)))
    axis.approximate("A random walk by age is estimated as a value at each age, without priors")
    free = [replace(p[age], prior_type=0, low=-20, high=20) for age in ages]
    axis.draft.carried.update(p)
    curve = _through(axis, list(map(float, ages)), [logs[age] for age in ages], free)
    return _between(axis, young, len(p) - 1 if axis.form.special < 0 else math.inf, curve)


def _each_age(axis: Axis, p: list[Parameter]) -> dict[str, Any]:
    top, values = max(one.value for one in p), list[Any]()
    for parameter in p:
        own = Link(parameter, lambda value: logistic(value + 9 - top), by_log=True)
        values.append(own if parameter.value > _NOT_USED else plain(values or [0])[-1])
    return {
        "model": "linear",
        "by": "age",
        "knots": list(map(axis.at, axis.points)),
        "values": values,
    }


def _between(axis: Axis, first: float, last: float, inside: Any = 1) -> Any:
    """A value from one point to another, both included, and 0 outside."""
    edges = axis.points if axis.name == "age" else axis.draft.model.data.population_bins
    if last + 1 < len(edges):
        edge = edges[int(last) + 1] * axis.unit
        inside = {"model": "knife_edge", axis.name: edge, "low": inside, "high": 0}
    if first > 0:
        edge = edges[min(int(first), len(edges) - 1)] * axis.unit
        inside = {"model": "knife_edge", axis.name: edge, "high": inside}
    return inside


def _range(axis: Axis, p: list[Parameter]) -> Any:
    offset = axis.name == "length"  # bins count from 1
    last = p[1].value - offset if p[1].value > 0 or not offset else math.inf
    return _between(axis, int(p[0].value) - offset, last)


def _unknown(axis: Axis, p: list[Parameter]) -> Any:
    note = f"Selectivity pattern {axis.form.pattern} by {axis.name}. Write a curve in its place for"
    axis.draft.leave_out(note, axis.fleet)
    return 1


_Builder = Callable[[Axis, list[Parameter]], Any]
_EITHER: dict[int, _Builder] = {0: lambda axis, p: 1, 11: _range, 27: _spline, 42: _spline}
_BUILDERS: dict[str, dict[int, _Builder]] = {
    "length": _EITHER
    | dict.fromkeys((2, 23, 24), _double_normal)
    | {1: _logistic, 6: _segments, 43: _segments, 9: _double_logistic},
    "age": _EITHER
    | {10: lambda axis, p: _between(axis, 1, math.inf), 12: _logistic, 14: _each_age}
    | {17: _random_walk, 41: _random_walk, 19: _double_logistic, 20: _double_normal},
}


def _other_sex(axis: Axis, p: list[Parameter], offsets: list[Parameter]) -> Any:
    """The curve of the sex whose parameters are offsets, and which is scaled by the last."""
    shifted = list(p)
    for index, offset in zip((0, 1) if len(offsets) == 3 else (0, 2, 3, 5), offsets, strict=False):
        base, by = p[index], offset.value * (p[index].value > _NOT_USED)
        moved = {key: getattr(base, key) + by for key in ("value", "low", "high", "prior_mean")}
        shifted[index] = replace(base, phase=max(base.phase, offset.phase), **moved)
    axis.draft.carried.update(offsets)
    axis.approximate("Each sex has a curve of its own, and not an offset from the other's")
    curve = _BUILDERS[axis.name][axis.form.pattern](axis, shifted)
    return times(curve, scaled(offsets[-1], 1.0)) or curve


def times(first: Any, second: Any) -> Any:
    """The product of two curves, or None if neither has a level that can hold the other."""
    if first == 1 or second == 1:
        return second if first == 1 else first
    for outer, inner in ((first, second), (second, first)):
        if isinstance(outer, dict) and outer.get("model") in (
            "logistic",
            "double_normal",
            "knife_edge",
        ):
            level = "low" if outer.get("high") == 0 else "high"
            if (product := times(outer.get(level, 1), inner)) is not None:
                return outer | {level: product}
    return None


def curves_by_sex(axis: Axis) -> list[Any]:
    """One curve for all fish, or one for females and one for males."""
    draft, form = axis.draft, axis.form
    build, count = _BUILDERS[axis.name].get(form.pattern, _unknown), len(form.parameters)

    def finish(curve: Any) -> Any:
        return _between(axis, form.youngest, math.inf, curve) if form.youngest else curve

    curves = [finish(draft.through_time(form.parameters, lambda p: build(axis, p)))]
    if not form.male or draft.model.data.sexes == 1:
        return curves
    if form.male < 3 or build not in (_logistic, _double_normal):
        draft.leave_out("The difference in selectivity between the sexes", axis.fleet)
        return curves
    both = form.parameters + form.sex_offsets
    curves.append(
        finish(draft.through_time(both, lambda p: _other_sex(axis, p[:count], p[count:])))
    )
    return curves if form.male == 3 else curves[::-1]


def discarding(axis: Axis) -> dict[str, Any]:
    """A fleet's `retention` and `discard_mortality`."""
    draft, form = axis.draft, axis.form
    if not form.retention:
        return {}

    def retention(p: list[Parameter]) -> dict[str, Any]:
        kept = 0.0 if p[2].value <= _NOT_USED else logistic(p[2].value)
        return _logistic(axis, p, LOG_19) | {"high": kept}

    values = {"retention": draft.through_time(form.retention, retention)}
    if len(form.retention) > 4 or form.retention[3].value:
        draft.leave_out("The dome or the males' offset of retention", axis.fleet)
    if form.discard_mortality:
        middle, width, level, _ = (parameter.value for parameter in form.discard_mortality)
        points = (axis.at(middle), axis.at(middle) + axis.unit * LOG_19 * max(width, 0.01))
        ends = dict(zip((f"{axis.name[0]}50", f"{axis.name[0]}95"), points, strict=True))
        curve = {"model": "logistic", **ends, "low": 1, "high": level}
        values["discard_mortality"] = curve if points[1] > axis.at(axis.points[0]) else level
    return values
