"""From a growth curve through two lengths to its age-length keys."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.length_spread import normal_key
from fasst.models.stock.equations.mean_length import Cessation, MeanLength, spread_between
from fasst.models.stock.inputs.points import at_step_start
from fasst.models.stock.schema.growth import CessationSpec, ThroughLengthsSpec
from fasst.parameters.quantities import Changes, Constant, Points, Quantity
from fasst.parameters.values import ValueReader
from fasst.processes.arrays import Array
from fasst.processes.schedule import Schedule
from fasst.scenario.bounds import ANY, NOT_NEGATIVE, POSITIVE

_KEY = ("stock", "growth")
_BY_GROUP = frozenset({"region", "sex"})


@dataclass(frozen=True)
class MeanLengthInputs:
    """The curve as it was read."""

    spec: ThroughLengthsSpec
    parts: Mapping[str, Quantity]
    """By the fields of `MeanLength`."""
    spread: tuple[Quantity, Quantity]
    """Of young and of old fish."""

    def quantities(self) -> list[Quantity]:
        """Everything that the keys are made of."""
        return [*self.parts.values(), *self.spread]

    @property
    def changes_with_time(self) -> bool:
        """Whether cohorts grow differently."""
        return any("time" in part.along for part in self.parts.values())


def read_mean_length(spec: ThroughLengthsSpec, reader: ValueReader) -> MeanLengthInputs:
    """The scenario's curve."""
    cessation = isinstance(spec, CessationSpec)
    keys = {"first": "first_length", "young": "young_length", "old": "old_length"}
    keys |= {"k": "max_rate", "shape": "slope"} if cessation else {"k": "k", "shape": "shape"}
    parts: dict[str, Quantity] = {}
    for name, key in keys.items():
        value = getattr(spec, key)
        parts[name] = Constant(0.0)
        if value is not None:
            parts[name] = reader.read(
                value,
                (*_KEY, key),
                bounds={"shape": ANY, "k": POSITIVE, "old_length": POSITIVE}.get(key, NOT_NEGATIVE),
                along=_BY_GROUP | {"time"} | ({"age"} if key == "k" else set()),
                stated=key in spec.model_fields_set,
            )
    young, old = (
        reader.read(getattr(spec.spread, end), (*_KEY, "spread", end), along=_BY_GROUP)
        for end in ("young", "old")
    )
    return MeanLengthInputs(spec, parts, (young, old))


def mean_length(
    inputs: MeanLengthInputs, grid: Grid, changes: Changes | None, steps: Array
) -> MeanLength:
    """The curve with the numbers of these steps."""
    spec, points = inputs.spec, replace(at_step_start(grid, changes), steps=steps)
    kind = Cessation if isinstance(spec, CessationSpec) else MeanLength
    return kind(
        grid=grid,
        first_age=grid.first_age if spec.first_age is None else spec.first_age,
        young_age=spec.young_age,
        old_age=getattr(spec, "old_age", None),
        plus_group=spec.plus_group,
        **{name: points.value(part) for name, part in inputs.parts.items()},
    )


def moments_at(
    inputs: MeanLengthInputs,
    grid: Grid,
    changes: Changes | None,
    steps: int,
    share: float,
) -> tuple[Schedule, Schedule]:
    """The mean and the sd of length at age, once a share of each step has passed."""
    count = steps if inputs.changes_with_time else round((grid.age_class or 0) / grid.age_step) or 1
    periods, spread = np.arange(count), inputs.spec.spread
    curve = mean_length(inputs, grid, changes, periods)
    ages, first = curve.ages_at(periods, share), mean_length(inputs, grid, changes, periods[:1])
    mean = unchanged = first.later(first.at_whole_ages(), ages)
    if inputs.changes_with_time:
        period = Points({}, {}).over(list(inputs.parts.values()), steps)[1]
        mean = curve.later(curve.by_cohort(int((period != period[0]).argmax()) or steps), ages)
    young, old = (at_step_start(grid, changes).value(end) for end in inputs.spread)
    value = young + (old - young) * spread_between(first, unchanged, ages, spread.by == "age")
    sd = spread.added_sd + value * (mean if spread.of == "cv" else 1.0)
    period = np.arange(steps) % count
    return Schedule(mean, period), Schedule(sd, period)


def keys_at(
    inputs: MeanLengthInputs,
    grid: Grid,
    changes: Changes | None,
    steps: int,
    share: float,
) -> Schedule:
    """The age-length keys, once a share of each step has passed."""
    mean, sd = moments_at(inputs, grid, changes, steps, share)
    return Schedule(normal_key(mean.values, sd.values, grid), mean.period)
