"""Selectivity patterns as the scenario's curves, in their own parameters."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from fasst.importers.ss3.axis import Axis
from fasst.importers.ss3.biology import LOG_19
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import at_start, exp_of, logistic_of, product, times, total
from fasst.importers.ss3.grid_deviations import grid_deviations
from fasst.importers.ss3.links import exp, logistic
from fasst.importers.ss3.parameters import Parameter
from fasst.importers.ss3.time_varying import value_of, yearly

_NOT_USED, _CUT_OFF = -999, -1000
_MIRRORS = (5, 15)
_NATURAL_END = 0.99e30
Parameters = list[Parameter]


def _logistic(axis: Axis, p: Parameters, offsets: list[Any] | None = None) -> Any:
    *shifts, height = offsets or (0, 0, None)
    middle, width = (total(axis.value(one), by) for one, by in zip(p, shifts, strict=True))
    return axis.sigmoid(middle, width, high=height)


def _double_normal(axis: Axis, p: Parameters, offsets: list[Any] | None = None) -> Any:
    """Patterns 2, 20, 23 and 24. The codes for their ends may differ from block to block."""
    draft, points, pattern = axis.draft, axis.points, axis.form.pattern
    *shifts, height = offsets or (0, 0, 0, 0, 1)
    peak, rise, fall, end = (
        total(axis.value(p[i]), by) for i, by in zip((0, 2, 3, 5), shifts, strict=True)
    )
    lowest = draft.model.data.length_bins[:1] if axis.name == "length" else []
    sampled = min(int(np.searchsorted(axis.edges, lowest or [0])[0]), len(points) - 2)
    level = end if pattern == 23 else product(logistic_of(end), height if pattern == 24 else 1)
    top = axis.value(p[1])

    @cache
    def curve(start_code: int, end_code: int) -> Any:
        first = 0 if start_code < _CUT_OFF else sampled
        last = axis.index(_CUT_OFF - end_code) if end_code < _CUT_OFF else len(points) - 1
        middle = len(points) // 2
        bell = axis.curve(
            "joined_double_normal",
            peak=peak,
            top=max(top, -50) if isinstance(top, float) else top,
            ascending=rise,
            descending=fall,
            start=logistic_of(axis.value(p[4])) if start_code > _NOT_USED else None,
            end=level if end_code > _NOT_USED else None,
            height=None if height == 1 else height,
            span=[points[first], points[max(last, first + 1)]],
            step=axis.edges[middle] - axis.edges[middle - 1],
            unit=None if axis.unit == 1 else axis.unit,
        )
        return product(
            bell, axis.between(axis.index(_CUT_OFF - start_code) * (start_code < _CUT_OFF))
        )

    starts, ends = (yearly(draft, one) for one in p[4:])
    codes = {
        year: [int(v) if v <= _NOT_USED else 0 for v in (starts[year], ends[year])] for year in ends
    }
    return draft.by_year({year: curve(*own) for year, own in codes.items()})


def _plain_double_normal(axis: Axis, p: Parameters) -> Any:
    """Pattern 22. Its top keeps the width that it starts with."""
    room = max(0.99 * axis.edges[-1] - p[0].value, 0.0)
    left, right = (value_of(axis.draft, one, lambda x: math.sqrt(exp(x) / 2)) for one in p[2:])
    plateau = value_of(axis.draft, p[1], lambda x: room * logistic(x))
    return axis.curve(
        "double_normal", mode=axis.value(p[0]), plateau=plateau, sd_left=left, sd_right=right
    )


def _half_normal(axis: Axis, p: Parameters) -> Any:
    """Pattern 16."""
    draft, oldest = axis.draft, axis.points[-1] * axis.unit
    mode = value_of(draft, p[0], lambda x: oldest * logistic(x))
    sd = value_of(draft, p[1], lambda x: axis.unit * math.sqrt(exp(x) / 2))
    return axis.curve("double_normal", mode=mode, sd_left=sd, sd_right=1, right=1)


def _exponential_logistic(axis: Axis, p: Parameters) -> Any:
    """Patterns 25 and 26, which are an exponential times a logistic."""
    (rate, share, dome), ends = (one.value for one in p), (axis.points[0], axis.points[-1])
    peak, dome = ends[0] + share * (ends[1] - ends[0]), min(max(dome, 1e-9), 1 - 1e-9)
    logs = [dome * rate * (peak - x) - math.log(1 - dome) for x in ends]
    rate = rate or 1e-9
    rise = axis.sigmoid(peak + math.log(dome / (1 - dome)) / rate, LOG_19 / rate)
    return product(exp_of(axis.curve("linear", knots=ends, values=logs)), rise)


def _double_logistic(axis: Axis, p: Parameters) -> Any:
    """Patterns 9 and 19: the product of a rising and a falling logistic."""
    up, down = (value_of(axis.draft, one, lambda x: LOG_19 / (x or 1e-9)) for one in (p[1], p[3]))
    rise = axis.value(p[0])
    fall = total(times(rise, p[5].value) if p[5].value else 0, axis.value(p[2]))
    first, both = (
        axis.index(p[4].value),
        axis.sigmoid(rise, up, high=axis.sigmoid(fall, times(down, -1))),
    )
    return product(axis.rescaled(both, first), axis.between(first))


def _scaled(axis: Axis, curve: Any, p: Parameters, first: int = 0, last: int | None = None) -> Any:
    """With a maximum of 1, or for the patterns from 41 on with a mean log of 0 in given bins."""
    if axis.form.pattern < 41:
        return axis.rescaled(curve, first, last)
    return axis.rescaled(curve, axis.index(p[0].value), axis.index(p[1].value), to="geometric_mean")


def _end_slopes(axis: Axis, slopes: Parameters, knots: list[float], logs: list[Any]) -> Any:
    """None for a natural spline. A single natural end gets the slope that it has at the start."""
    from scipy.interpolate import CubicSpline

    natural = [one.value >= _NATURAL_END for one in slopes]
    if all(natural):
        return None
    if any(natural):
        axis.draft.approximate("A spline's natural end keeps its first slope", _name(axis))
    ends = [(2, 0.0) if free else (1, one.value) for one, free in zip(slopes, natural, strict=True)]
    spline = CubicSpline(knots, list(map(at_start, logs)), bc_type=ends)
    return [
        times(float(spline(knot, 1)) if free else axis.value(one), 1 / axis.unit)
        for one, free, knot in zip(slopes, natural, (knots[0], knots[-1]), strict=True)
    ]


def _spline(axis: Axis, p: Parameters) -> Any:
    count, points = axis.form.special, np.array(axis.points)
    code, *slopes = p[-2 * count - 3 : -2 * count]
    knots, logs = [one.value for one in p[-2 * count : -count]], list(map(axis.value, p[-count:]))
    if count < 2 or min(np.diff(knots)) <= 0:
        return _unknown(axis, p)
    if code.value % 10 and not axis.draft.model.estimates:
        axis.draft.approximate("A spline has the file's knots, not the data's", _name(axis))
    ends = _end_slopes(axis, slopes, knots, logs)
    first = int((points < knots[0]).sum()) * (code.value >= 10)
    last = min(int((points <= knots[-1]).sum()), len(points) - 1)
    span = (axis.unit * points[[0, last]]).tolist()
    curve = exp_of(axis.curve("cubic_spline", knots=knots, values=logs, slopes=ends, span=span))
    return product(_scaled(axis, curve, p, max(first - 1, 0), last), axis.between(first))


def _segments(axis: Axis, p: Parameters) -> Any:
    """Patterns 6 and 43: straight lines in the log, from -10 in the first bin."""
    count = axis.form.special
    first, last = (one.value for one in p[-count - 2 : -count or None])
    if count < 2 or last <= first:
        return _unknown(axis, p)
    knots, logs = np.linspace(first, last, count).tolist(), list(map(axis.value, p[-count:]))
    if axis.points[0] < first:
        knots, logs = [axis.points[0], *knots], [-10, *logs]
    return _scaled(axis, exp_of(axis.curve("linear", knots=knots, values=logs)), p)


def _points(axis: Axis, p: Parameters) -> Any:
    """Pattern 21: straight lines, which are met at the lower edge of each bin."""
    count, shift = axis.form.special, axis.points[0] - axis.edges[0]
    knots = [x + shift for x in (0, *(one.value for one in p[:count]))]
    if not count or min(np.diff(knots)) <= 0:
        return _unknown(axis, p)
    return axis.curve("linear", knots=knots, values=[0, *map(axis.value, p[count:])])


def _repeated(axis: Axis, p: Parameters, females: Parameters | None = None) -> list[Any]:
    """Values by age, where -999 repeats the one before."""
    values: list[Any] = [0]
    for index, one in enumerate(p):
        one = females[index] if females and one.value == _CUT_OFF else one
        values.append(axis.value(one) if one.value > _NOT_USED else values[-1])
    return values[1:]


def _walk(axis: Axis, first: int, changes: list[Any]) -> Any:
    steps = {age: change for age, change in enumerate(changes, first) if change != 0}
    return axis.curve("log_steps", knots=list(steps), values=list(steps.values())) if steps else 1


def _random_walk(axis: Axis, p: Parameters) -> Any:
    """Patterns 17 and 41: each parameter is the change in the log from the age before."""
    own = p[2 * (axis.form.pattern == 41) :]
    young = next((age for age, one in enumerate(own) if one.value != _CUT_OFF), 0)
    curve = _scaled(axis, _walk(axis, 1, _repeated(axis, own[1:])), p, last=len(own) - 1)
    return product(curve, axis.between(young, len(own) - 1 if axis.form.special < 0 else math.inf))


def _each_age(axis: Axis, p: Parameters) -> Any:
    """Pattern 14. The shift that makes its largest logit 9 stays as it starts."""
    logits = axis.draft.by_age(_repeated(axis, p))
    return logistic_of(total(9 - max(one.value for one in p), logits))


def _each_sex(axis: Axis, p: Parameters) -> Any:
    """Patterns 44 and 45, in which each sex has a random walk, or a logit at each age."""
    sexes, count, curves = axis.draft.model.data.sexes, abs(axis.form.special), []
    first, low, high = (axis.index(one.value) for one in p[:3])
    by_sex = [p[2 + sexes + sex * count :][:count] for sex in range(sexes)]
    for sex, own in enumerate(by_sex):
        values = _repeated(axis, own, by_sex[0] if sex else None)
        if axis.form.pattern == 44:
            curve = axis.rescaled(_walk(axis, first + 1, values), low, high, to="geometric_mean")
        else:
            logits = [0] * first + values
            mean = sum(map(at_start, logits[low : high + 1])) / max(high - low + 1, 1)
            curve = logistic_of(total(8 - mean, axis.draft.by_age(logits)))
        curves.append(product(curve, exp_of(axis.value(p[3])) if sex else 1))
    return product(axis.draft.by_sex(curves), axis.between(first))


def _range(axis: Axis, p: Parameters) -> Any:
    to_the_end = p[1].value <= 0 and axis.name == "length"
    return axis.between(axis.index(p[0].value), math.inf if to_the_end else axis.index(p[1].value))


def _name(axis: Axis) -> str:
    return axis.draft.fleet_names[axis.fleet]


def _unknown(axis: Axis, _: Parameters) -> Any:
    note = f"Selectivity pattern {axis.form.pattern} by {axis.name}, so SSB is wrong."
    axis.draft.leave_out(f"{note} Write a curve in its place for", _name(axis))
    return 1


_Builder = Callable[..., Any]
_EITHER: dict[int, _Builder] = {0: lambda axis, p: 1, 11: _range, 27: _spline, 42: _spline}
_BUILDERS: dict[str, dict[int, _Builder]] = {
    "length": _EITHER
    | dict.fromkeys((2, 23, 24), _double_normal)
    | {1: _logistic, 6: _segments, 43: _segments, 9: _double_logistic, 21: _points}
    | {22: _plain_double_normal, 25: _exponential_logistic},
    "age": _EITHER
    | {10: lambda axis, p: axis.between(1), 12: _logistic, 14: _each_age, 16: _half_normal}
    | {17: _random_walk, 41: _random_walk, 19: _double_logistic, 20: _double_normal}
    | {26: _exponential_logistic, 44: _each_sex, 45: _each_sex},
}
_FROM_AN_AGE = (12, 14, 16, 20, 26, 27, 42)


def _dog_leg(axis: Axis, curve: Any) -> Any:
    """Both sexes, of which one differs by two straight lines in the log."""
    bend, *logs = axis.form.sex_offsets
    knots, values = [axis.points[0], bend.value, axis.points[-1]], list(map(axis.value, logs))
    used = slice(int(knots[1] <= knots[0]), 2 + (knots[1] < knots[2]))
    factors = [1, exp_of(axis.curve("linear", knots=knots[used], values=values[used]))]
    by_sex = axis.draft.by_sex(factors if axis.form.male == 1 else factors[::-1])
    return axis.rescaled(product(curve, by_sex))


def _along(axis: Axis) -> Any:
    """A fleet's selectivity by length, or by age."""
    draft, form = axis.draft, axis.form
    if (axis.name, axis.fleet) in draft.selectivities:
        return draft.selectivities[axis.name, axis.fleet]
    if form.pattern in _MIRRORS:
        curve = _along(Axis(draft, axis.name, form.special))
        curve = product(curve, _range(axis, form.parameters) if form.parameters else 1)
    else:
        build: _Builder = _BUILDERS[axis.name].get(form.pattern, _unknown)
        curve = build(axis, form.parameters)
        if form.male > 2 and form.sex_offsets and draft.model.data.sexes == 2:
            other = build(axis, form.parameters, list(map(axis.value, form.sex_offsets)))
            curve = draft.by_sex([curve, other] if form.male == 3 else [other, curve])
    if axis.name == "age" and form.pattern in _FROM_AN_AGE:
        curve = product(curve, axis.between(form.youngest))
    mirrors_males = form.pattern in _MIRRORS and axis.name == "length"
    if form.male in (1, 2) and draft.model.data.sexes == 2 and not mirrors_males:
        curve = _dog_leg(axis, curve)
    return draft.selectivities.setdefault(
        (axis.name, axis.fleet), product(curve, grid_deviations(axis))
    )


def selectivity(draft: Draft, fleet: int) -> Any:
    """A fleet's `selectivity`. With wtatage.ss, Stock Synthesis selects by age alone."""
    names = ("age",) if draft.model.weights else ("length", "age")
    return product(*(_along(Axis(draft, name, fleet)) for name in names))
