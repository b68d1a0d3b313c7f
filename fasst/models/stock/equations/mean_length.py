"""Growth curves that are given by their lengths at two ages, for a fixed spread of length.

Arrays are (period, region, sex, age, 1), and ages are in years.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fasst.models.stock.equations.grid import Grid
from fasst.processes.arrays import Array, Index, namespace, scan

PlusGroup = float | Literal["none", "linear"]
_LINEAR_DECAY = 0.2
_ROUNDING = 1e-9
_FAR = 1e6  # years


def _column(values: Array) -> Array:
    return values.reshape(1, 1, 1, -1, 1)


@dataclass(frozen=True)
class MeanLength:
    """Schnute's curve: length^shape closes its gap to the asymptote at the rate k."""

    grid: Grid
    first_age: float
    young_age: float
    old_age: float | None
    plus_group: PlusGroup
    first: Array
    """The length at `first_age`, from which growth is straight up to `young_age`."""
    young: Array
    old: Array
    k: Array
    shape: Array

    @property
    def _period(self) -> float:
        """The years from one whole age to the next."""
        return self.grid.age_class or self.grid.age_step

    @property
    def _oldest(self) -> float:
        return float(self.grid.class_ages[-1])

    @property
    def _limit(self) -> Array:
        """The asymptote of length^shape."""
        young, old = self.young**self.shape, self.old**self.shape
        if self.old_age is None:
            return old
        xp = namespace(self.k)
        reached = -xp.expm1(-self.k[..., -1:, :] * (self.old_age - self.young_age))
        return young + (old - young) / reached

    @property
    def asymptote(self) -> Array:
        """The length at which growth stops, in cm."""
        return self._limit ** (1 / self.shape)

    def _closer(self, lengths: Array, exponent: Array) -> Array:
        gap = (lengths**self.shape - self._limit) * namespace(exponent).exp(-exponent)
        return (self._limit + gap) ** (1 / self.shape)

    def _curved(self, ages: Array) -> Array:
        edges = np.concatenate([[-_FAR], self.grid.class_ages[1:], [_FAR]])
        edges = edges if self.k.shape[-2] > 1 else edges[[0, -1]]
        low, high = edges[:-1], edges[1:]
        years = np.clip(ages[:, None], low, high) - np.clip(self.young_age, low, high)
        return self._closer(self.young, years @ self.k)

    def on_curve(self, ages: Array) -> Array:
        """The mean length of fish that have always grown so."""
        ages = np.maximum(ages, self.first_age)
        curved = self._curved(np.maximum(ages, self.young_age))
        if self.young_age <= self.first_age:
            return curved
        to_go = np.maximum(self.young_age - ages, 0) / (self.young_age - self.first_age)
        return curved - (self.young - self.first) * _column(to_go)

    def at_whole_ages(self) -> Array:
        """The mean length of each class, with the plus group's as it is when fish join it."""
        lengths = self.on_curve(self.grid.class_ages)
        if self.plus_group == "none":
            return lengths
        count = round(self._oldest / self._period)
        if self.plus_group == "linear":
            weights = np.exp(-_LINEAR_DECAY * np.arange(count + 1))
            closed = weights @ np.linspace(0, 1, count + 1) / weights.sum()
        else:
            years = np.arange(2 * count + 1) * self._period
            weights, xp = np.exp(-self.plus_group * years), namespace(self.k)
            closed = -xp.expm1(-self.k[..., -1:, :] * years) @ weights[:, None] / weights.sum()
        return lengths + self._is_oldest * closed * (self.asymptote - lengths)

    @property
    def _is_oldest(self) -> Array:
        return _column(np.arange(self.grid.ages) == self.grid.ages - 1)

    def ages_at(self, steps: Array, share: float) -> Array:
        """The ages after a share of some steps. The plus group ages until fish next join it."""
        grid = self.grid
        waited = (steps % round(self._period / grid.age_step)).reshape(-1, 1, 1, 1, 1)
        return _column(grid.class_ages) + (share + waited * self._is_oldest) * grid.age_step

    def later(self, lengths: Array, ages: Array) -> Array:
        """The mean lengths at `ages`, of classes that began with these `lengths`."""
        began = self.grid.class_ages
        grown = self._closer(lengths, self.k * (ages - _column(began)))
        on_curve = self.on_curve(began + (ages - _column(began)).flat[0])
        past = _column(began > max(self.young_age, self.first_age) + _ROUNDING)
        return namespace(grown, on_curve).where(past, grown, on_curve)

    def by_cohort(self, first_change: int) -> Array:
        """The lengths at the start of each step, where each period is a step with its own growth.

        Each cohort grows on from its own length, and never shrinks. From the step of the
        `first_change`, the plus group is a mean of its survivors and the fish that join it.
        """
        names, steps = ("first", "young", "old", "k", "shape"), np.zeros(1, dtype=np.int64)
        xp = namespace(*(getattr(self, name) for name in names))
        every = xp.broadcast_arrays(self.at_whole_ages(), self.first)[0]
        decay = _LINEAR_DECAY if isinstance(self.plus_group, str) else self.plus_group
        stays = np.exp(-decay * self.grid.age_step) * self._is_oldest
        held_until = len(every) if self.plus_group == "none" else first_change
        ages = self.ages_at(steps, 1.0)

        def one_step(lengths: Array, step: Index) -> tuple[Array, Array]:
            parts = {name: xp.asarray(getattr(self, name)) for name in names}
            curve = replace(self, **{n: p[step % len(p)][None] for n, p in parts.items()})
            grown = xp.maximum(curve.later(lengths, ages), lengths * (ages > self.young_age))
            recruits = xp.broadcast_to(xp.asarray(every)[step][None], grown.shape)[..., :1, :]
            aged = xp.concatenate([recruits, grown[..., :-1, :]], axis=-2)
            held = self._is_oldest * (step < held_until)
            return xp.where(held, lengths, aged + stays * (grown - aged)), lengths[0]

        return scan(xp, one_step, every[:1], range(len(every)))[1]


class Cessation(MeanLength):
    """Maunder and others (2018): growth at k cm a year falls along a logistic of slope `shape`."""

    @property
    def asymptote(self) -> Array:
        return self.old

    def _curved(self, ages: Array) -> Array:
        xp, slope = namespace(self.k, self.shape, self.old, self.young), self.shape
        reach = (self.old - self.young) * slope / self.k
        half = (reach + xp.log(-xp.expm1(-reach))) / slope
        years = _column(ages - self.young_age)
        slowing = xp.logaddexp(0.0, -slope * half) - xp.logaddexp(0.0, slope * (years - half))
        return self.young + self.k * (years + slowing / slope)

    def later(self, lengths: Array, ages: Array) -> Array:
        """Within a step, fish grow at the mean rate of the age class that then lies ahead."""
        years = ages - _column(self.grid.class_ages)
        now = self.grid.class_ages + years.flat[0] % self.grid.age_step
        gain = self.on_curve(now + self._period) - self.on_curve(now)
        return lengths + gain * years / self._period


def spread_between(curve: MeanLength, lengths: Array, ages: Array, by_age: bool) -> Array:
    """How far each class is from the young fish's spread, 0, to the old fish's, 1."""
    old_age = min(curve.old_age or _FAR, curve.grid.class_ages[-1] + curve.first_age)
    between = (lengths - curve.young) / (curve.old - curve.young)
    if by_age:
        between = (ages - curve.young_age) / (old_age - curve.young_age)
    xp = namespace(between)
    between = xp.where(ages < curve.young_age - _ROUNDING, 0.0, between)
    return xp.where(ages >= old_age - _ROUNDING, 1.0, between)
