"""From the model's age classes to the ages that are read."""

import math

import numpy as np

from fasst.models.stock.history import History
from fasst.models.stock.inputs.points import over_a_step
from fasst.models.stock.observations.exposure import TRACE_OF_FISHING
from fasst.models.stock.observations.per_fish import points_within
from fasst.models.stock.observations.places import ALL, StepWeights, distinct
from fasst.parameters.quantities import Quantity, constants
from fasst.processes.arrays import Array, add_up, namespace, special

_FELT_WITHIN = 3  # standard deviations; further off, under 0.1% of the plus group is misread
_FOLLOWED_FOR = 6
_MAX_OLDER_YEARS = 100
_INSTANT = 1e-5  # of a step


def ageing_error_matrix(ages: Array, width: Array, sd: Array | None, edges: Array) -> Array:
    """The probability (..., class) that a fish is read into each class; the end classes are open.

    A fish's age is spread evenly over `width` years around `ages`, and is read with normal error.
    """
    xp = namespace(ages, sd)
    width = np.asarray(width)[..., None]
    distance = edges[1:] - ages[..., None]
    if sd is None:
        below = xp.clip(distance / width + 0.5, 0, 1)
    else:
        sd = sd[..., None] + 1e-6 * width

        def integral(z: Array) -> Array:  # of the normal distribution function
            return z * special(xp).ndtr(z) + xp.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)

        upper, lower = (distance + width / 2) / sd, (distance - width / 2) / sd
        below = (integral(upper) - integral(lower)) * sd / width
    ends = xp.ones((*below.shape[:-1], 1))
    return xp.maximum(xp.diff(xp.concatenate([0 * ends, below, ends], axis=-1), axis=-1), 0.0)


def readings(
    history: History, footprint: StepWeights, sd: Quantity | None, bias: Quantity, edges: Array
) -> Array:
    """The probability (unit or 1, age, class) of each reading of the fish of each unit."""
    grid, xp = history.grid, history.xp
    # A unit within one step sees the ages of that part of it. Any other sees the whole of them.
    head = np.unique(footprint.unit, return_index=True)[1]
    one_step = np.bincount(footprint.unit, footprint.step != footprint.step[head][footprint.unit])
    in_part = (one_step == 0) & (grid.size != "none")  # without lengths, a class has one age
    start = np.where(in_part, np.minimum(footprint.start[head], 1 - _INSTANT), 0.0)
    end = np.where(in_part, np.maximum(footprint.end[head], start + _INSTANT), 1.0)
    first, season = distinct([start, end])
    points = points_within(history, start[first], end[first])
    width = (end - start)[first, None] * grid.age_step

    older = _classes_in_plus_group(history, sd, bias, edges[-1])
    classes = np.minimum(np.arange(grid.ages + older), grid.ages - 1)

    def by_class(values: Array) -> Array:
        values = xp.broadcast_to(values.ravel(), (len(first) * grid.ages,))
        return values.reshape(len(first), grid.ages)[:, classes]

    beyond = (np.arange(len(classes)) - classes) * grid.age_step
    ages = by_class(points.positions["age"]) + beyond + by_class(points.value(bias))
    spread = None if sd is None else by_class(points.value(sd))
    matrices = ageing_error_matrix(ages, width, spread, edges)
    if not older:
        return matrices if len(first) == 1 else matrices[season]
    matrices, younger = matrices[season], grid.ages - 1
    plus_group = _ages_in_plus_group(history, footprint, older)[:, None] @ matrices[:, younger:]
    return xp.concatenate([matrices[:, :younger], plus_group], axis=1)


def _classes_in_plus_group(
    history: History, sd: Quantity | None, bias: Quantity, last_edge: float
) -> int:
    """For how many steps after entering the plus group a fish can be read below the last class."""
    grid, errors = history.grid, [bias] if sd is None else [bias, sd]
    stated = over_a_step(grid)
    spread = 0.0 if sd is None else stated.value(sd).ravel()[-1]
    margin = grid.class_ages[-1] + stated.value(bias).ravel()[-1] - last_edge
    if any(name in history.changes for name in constants(errors)):
        spread += 1.0  # a fit may find a larger error than the one that it starts from
    if grid.ages < 2 or margin >= _FELT_WITHIN * spread - 1e-9:
        return 0
    return math.ceil(min(_FOLLOWED_FOR * spread - margin, _MAX_OLDER_YEARS) / grid.age_step)


def _ages_in_plus_group(history: History, footprint: StepWeights, older: int) -> Array:
    """The share (unit, older + 1) of the plus group that entered it 0, 1, ... or more steps ago.

    In each step the class below joins it, and from then on all of its fish die alike. The time
    before the run is taken to be like the run's first year.
    """
    xp, per_year = history.xp, history.model.calendar.steps_per_year
    oldest = history.exposure[:, 0, :, :, -2:].sum(axis=(2, 4)) + 1e-60
    joining = oldest[..., 0] / oldest.sum(axis=-1)
    lead_in = np.arange(-older, 0) % per_year
    joining = xp.concatenate([joining[lead_in], joining])
    # (step, region, steps ago): the share that joined then, among those that had joined by then
    earlier = np.arange(len(oldest))[:, None] + older - 1 - np.arange(older)
    joined = joining[earlier].swapaxes(1, 2)
    one = xp.ones((*joined.shape[:2], 1))
    staying = xp.concatenate([one, xp.cumprod(1 - joined, axis=-1)], axis=-1)
    shares = staying * xp.concatenate([joined, one], axis=-1)

    at = footprint.step, footprint.region
    caught = oldest[at][:, 1] * np.maximum(footprint.end - footprint.start, _INSTANT)
    if (footprint.fleet != ALL).all():
        fishing = history.fishing_mortality[footprint.step, 0, footprint.region, footprint.fleet]
        caught = caught * (fishing + TRACE_OF_FISHING)
    by_unit = add_up(shares[at] * caught[:, None], footprint.unit, footprint.units)
    return by_unit / by_unit.sum(axis=1, keepdims=True)
