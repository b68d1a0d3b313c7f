"""Deaths and catches, exact for rates that are constant over a sub-step (Baranov).

Values by fleet are (..., region, fleet), and by fleet and cell (..., region, fleet, kind, age,
size); see `cells`.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fasst.processes.arrays import Array, invert_dominant, multiply, namespace, settle_cheaply
from fasst.processes.cells import flatten, lump, totals

_MIN_MORTALITY = 1e-30  # keeps deaths / mortality defined where nothing dies
_INTERPOLATION_ERROR = 1e-15
_WIDEST_INTERPOLATION = 3.0  # of M t; a wider one loses digits of the lowest survival


@dataclass(frozen=True)
class Gear:
    """What a fishing mortality of 1 does to each cell, by fleet."""

    landed: Array
    """Selectivity times retention."""
    discarded: Array | None
    """The selected fish that are thrown back and die; None if all are kept."""
    weight: Array
    """Tonnes for one fish, with no fleet axis."""

    @cached_property
    def killed(self) -> Array:
        """Fish that are landed or die as discards."""
        return self.landed if self.discarded is None else self.landed + self.discarded

    @cached_property
    def landed_weight(self) -> Array:
        """Tonnes landed."""
        return self.landed * self.weight[..., None, :, :, :]

    @cached_property
    def discarded_weight(self) -> Array | None:
        """Tonnes that die as discards."""
        return None if self.discarded is None else self.discarded * self.weight[..., None, :, :, :]


@dataclass(frozen=True)
class Catches:
    """The catches that some fleets are told to take."""

    rate: Array
    """Tonnes, or fish, a year."""
    given: Array
    """Where `rate` decides the fishing mortality."""
    in_numbers: Array
    """Which fleets count fish rather than tonnes, (fleet,)."""
    max_fishing_mortality: float

    def counted(self, gear: Gear) -> tuple[Array, Array]:
        """What each cell adds to the catch, in two factors: one by fleet, and one for all.

        Kept apart, a selectivity by age and a weight by length never make a table for each fleet.
        """
        if self.in_numbers.all():
            return gear.landed, np.ones((1, 1, 1))
        if not self.in_numbers.any():
            return gear.landed, gear.weight
        xp, fish = namespace(gear.landed_weight), self.in_numbers[:, None, None, None]
        return xp.where(fish, gear.landed, gear.landed_weight), np.ones((1, 1, 1))


class Harvest(NamedTuple):
    """The fishing of one sub-step. Any catch is F x a gear's value x exposure, summed."""

    exposure: Array
    """Fish-years lived in each cell: the numbers integrated over the sub-step."""
    fishing_mortality: Array

    def taken(self, per_fish: Array) -> Array:
        """The amount (..., region, fleet) taken, given one of the values of a `Gear`."""
        return self.fishing_mortality * totals(self.exposure, per_fish)


@dataclass(frozen=True)
class Mortality:
    """Natural and fishing mortality, per year, over a sub-step of `duration` years."""

    natural: Array
    gear: Gear
    fishing_mortality: Array
    """Fully selected; 0 for a fleet that is given a catch."""
    catches: Catches | None
    duration: float

    def __call__(self, numbers: Array) -> tuple[Array, Harvest]:
        """The survivors of the sub-step, and its harvest."""
        if self.catches is None:
            fishing_mortality, (survival, lifetime) = self.fishing_mortality, self.fixed_decay
        else:
            fishing_mortality = solve_fishing_mortality(numbers, self, self.catches)
            survival, lifetime = self.decay(fishing_mortality)
        return numbers * survival, Harvest(numbers * lifetime, fishing_mortality)

    def decay(self, fishing_mortality: Array) -> tuple[Array, Array]:
        """Each cell's share that survives, and the years that a fish lives within the sub-step."""
        fishing = fishing_by_cell(fishing_mortality, self.gear.killed)
        if (classes := self.natural_classes) is None or not isinstance(fishing, np.ndarray):
            return baranov(self.natural, fishing, self.duration)
        survival, lifetime = baranov(classes.rates, fishing, self.duration)
        return classes.weights @ survival, classes.weights @ lifetime

    @cached_property
    def natural_classes(self) -> "NaturalClasses | None":
        """What can stand in for the ages, where natural mortality alone varies with them."""
        plain = namespace(self.natural, self.gear.killed) is np
        if not plain or self.natural.shape[-1] > 1 or self.gear.killed.shape[-2] > 1:
            return None
        return natural_classes(self.natural, self.duration)

    @cached_property
    def fixed_decay(self) -> tuple[Array, Array]:
        """The decay under the given fishing mortality alone."""
        return self.decay(self.fishing_mortality)


class NaturalClasses(NamedTuple):
    """A few natural mortalities, between which the decay of every age is interpolated."""

    rates: Array
    """Per year, (1, 1, class, 1)."""
    weights: Array
    """(..., region, kind, age, class)."""


def natural_classes(natural: Array, duration: float) -> NaturalClasses | None:
    """Chebyshev nodes for rates that do not vary with size; None if they would not be few.

    Under any fishing, n nodes over a range r of M t miss the survival and the lifetime by at most
    2 exp(r) (r / 4)^n / n! of their values. About eight leave only rounding error.
    """
    if (most := natural.shape[-2] // 2) < 2:
        return None
    low, width = natural.min(), np.ptp(natural)
    if not 0 < (reach := width * duration) <= _WIDEST_INTERPOLATION:
        return None
    count, error = 1, math.exp(reach) * reach / 2
    while error > _INTERPOLATION_ERROR:
        count += 1
        error *= reach / 4 / count
    if count > most:
        return None
    degrees = np.arange(count)
    angles = np.pi * (degrees + 0.5) / count
    at_nodes = np.cos(degrees[:, None] * angles) * np.where(degrees, 2, 1)[:, None] / count
    at_ages = np.cos(degrees * np.arccos(2 * (natural - low) / width - 1))
    rates = low + width * (1 + np.cos(angles)) / 2
    return NaturalClasses(rates.reshape(1, 1, count, 1), at_ages @ at_nodes)


def fishing_by_cell(fishing_mortality: Array, killed: Array) -> Array:
    """The fishing mortality of all fleets together on each cell."""
    flat = multiply(fishing_mortality, flatten(killed))
    return flat.reshape(flat.shape[:-1] + killed.shape[-3:])


def baranov(natural: Array, fishing: Array, duration: float) -> tuple[Array, Array]:
    """exp(-Z t) and (1 - exp(-Z t)) / Z, with Z the sum of both mortalities.

    The exponentials are taken before the two are broadcast together, as one often varies with
    age alone and the other with length alone.
    """
    xp = namespace(natural, fishing)
    natural = natural + _MIN_MORTALITY
    spared = xp.exp(natural * -duration)
    deaths = spared * -xp.expm1(fishing * -duration) - xp.expm1(natural * -duration)
    return spared * xp.exp(fishing * -duration), deaths / (natural + fishing)


def solve_fishing_mortality(numbers: Array, mortality: Mortality, catches: Catches) -> Array:
    """The F (..., region, fleet) that takes the given catches, all fleets of a region together.

    A fleet that cannot take its catch gets `max_fishing_mortality`.
    """
    natural, killed = mortality.natural, mortality.gear.killed
    counted, unit = catches.counted(mortality.gear)
    xp = namespace(killed, counted)
    gear_cell = np.broadcast_shapes(killed.shape[-3:], counted.shape[-3:])
    cell = np.broadcast_shapes(natural.shape[-3:], gear_cell)
    numbers = lump(numbers, np.broadcast_shapes(cell, unit.shape[-3:]))
    classes = mortality.natural_classes if gear_cell[-2] == 1 else None
    if classes is not None and namespace(numbers, unit) is np:
        natural, into_classes = classes.rates, classes.weights.mT
        by_age = unit.shape[-2] > 1
        numbers = into_classes @ (numbers * unit) if by_age else (into_classes @ numbers) * unit
    else:
        numbers = numbers * unit
    numbers = lump(numbers, np.broadcast_shapes(natural.shape[-3:], gear_cell))
    target = catches.rate * mortality.duration
    quota = target, catches.given, mortality.fishing_mortality
    fishery = _Fishery(mortality.duration, catches.max_fishing_mortality, gear_cell)
    killed, counted = (xp.broadcast_to(v, v.shape[:-3] + gear_cell) for v in (killed, counted))
    # The first guess lets every fish live through the whole sub-step, so it is never too high.
    start, _ = _needed(fishery.most, totals(numbers, counted) * mortality.duration, *quota)
    arguments = numbers, natural + _MIN_MORTALITY, killed, counted, *quota
    return settle_cheaply(fishery.newton, fishery.chord, start, *arguments)


def _needed(
    most: float, available: Array, target: Array, given: Array, fixed: Array
) -> tuple[Array, Array]:
    """The F that takes the target from what is available, and its slope in what is available."""
    xp = namespace(available, target, given, fixed)
    within_reach = given & (target < most * available)
    safe = xp.where(within_reach, available, 1.0)
    share = xp.where(within_reach, target / safe, 0.0)
    otherwise = xp.where(given, xp.where(target > 0, most, 0.0), fixed)
    return xp.where(within_reach, share, otherwise), -share / safe


@dataclass(frozen=True)
class _Fishery:
    """Newton's method on F = target / available(F)."""

    duration: float
    most: float
    gear_cell: tuple[int, ...]

    def newton(
        self,
        guess: Array,
        numbers: Array,
        natural: Array,
        killed: Array,
        counted: Array,
        *quota: Array,
    ) -> tuple[Array, Array]:
        """A better guess, and the inverse Jacobian."""
        xp, duration = namespace(guess, numbers, natural, killed), self.duration
        fishing = fishing_by_cell(guess, killed)
        survival, lifetime = baranov(natural, fishing, duration)
        lifetime_slope = (duration * survival - lifetime) / (natural + fishing)
        lifetime_slope = xp.maximum(lifetime_slope, -(duration**2) / 2)
        needed, slope = _needed(self.most, totals(numbers * lifetime, counted), *quota)
        at_stake = lump(numbers * lifetime_slope, self.gear_cell)[..., None, :, :, :] * counted
        competition = flatten(at_stake) @ flatten(killed).mT
        identity = np.eye(guess.shape[-1])
        inverse = invert_dominant(identity - slope[..., None] * competition)
        # Where its rows do not add up to positive sums, the linearised stock cannot yield the
        # catches and Newton's step points backwards. The plain update still moves the right way.
        trusted = (inverse.sum(axis=-1) > 0).all(axis=-1)[..., None, None]
        inverse = xp.where(trusted, inverse, identity)
        return self._moved(guess, inverse, needed, slope), inverse

    def chord(
        self,
        guess: Array,
        inverse: Array,
        numbers: Array,
        natural: Array,
        killed: Array,
        counted: Array,
        *quota: Array,
    ) -> Array:
        """A better guess, by a known inverse Jacobian."""
        lifetime = baranov(natural, fishing_by_cell(guess, killed), self.duration)[1]
        needed, slope = _needed(self.most, totals(numbers * lifetime, counted), *quota)
        return self._moved(guess, inverse, needed, slope)

    def _moved(self, guess: Array, inverse: Array, needed: Array, slope: Array) -> Array:
        xp = namespace(guess, inverse, needed)
        update = guess + (inverse * (needed - guess)[..., None, :]).sum(axis=-1)
        return xp.where(slope < 0, xp.minimum(xp.maximum(update, 0.0), self.most), needed)
