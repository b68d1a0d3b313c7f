"""Deaths over a sub-step: by Baranov's equation, which is exact for constant rates, or Pope's."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fasst.processes.arrays import Array, Index, multiply, namespace
from fasst.processes.catch_solver import Targets, solve_fishing_mortality
from fasst.processes.cells import at_age, flatten, lump, totals
from fasst.processes.fishing import Gear, Harvest

_NOTHING = np.zeros(())
_MIN_MORTALITY = 1e-30  # keeps deaths / mortality defined where nothing dies
_MAX_HARVEST_RATE = 0.999
_BEND = 0.6  # the harvest rate up to which `smooth_pope` takes a catch in full
_INTERPOLATION_ERROR = 1e-15
_WIDEST_INTERPOLATION = 3.0  # of M t; a wider one loses digits of the lowest survival


@dataclass(frozen=True)
class Mortality:
    """Natural and fishing mortality, per year, over a sub-step of `duration` years."""

    natural: Array
    gear: Gear
    fishing_mortality: Array
    """Fully selected; 0 for a fleet that is given a catch, and what a quota scales."""
    catches: Targets | None
    duration: float
    pope: bool = False
    """Whether the catch is taken at once, in the middle of the sub-step."""
    smooth: bool = False
    """With `pope`: whether a high harvest rate bends smoothly towards 1."""

    def __call__(self, numbers: Array) -> tuple[Array, Harvest]:
        """The survivors of the sub-step, and its harvest."""
        if self.catches is None:
            fishing_mortality, (survival, lifetime) = self.fishing_mortality, self.fixed_decay
        else:
            supply = self._supply(numbers, self.catches.in_numbers)
            fishing_mortality = solve_fishing_mortality(
                supply, self.catches, self.fishing_mortality
            )
            survival, lifetime = self.decay(fishing_mortality)
        return numbers * survival, Harvest(numbers * lifetime, fishing_mortality, survival)

    def at_age(self, age: Index) -> "Mortality":
        """The same for one age class, or for a list of them."""
        if self.natural.shape[-2] == self.gear.cell[1] == 1:
            return self
        return replace(self, natural=at_age(self.natural, age), gear=self.gear.at_age(age))

    def decay(self, fishing_mortality: Array) -> tuple[Array, Array]:
        """Each cell's share that survives, and the years that a fish lives within the sub-step."""
        fishing = fishing_by_cell(fishing_mortality, self.gear.killed)
        if self.pope:
            return (smooth_pope if self.smooth else pope)(self.natural, fishing, self.duration)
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

    def _supply(self, numbers: Array, in_numbers: Array) -> "_BaranovSupply":
        """The fish on as few cells as the solver must tell apart."""
        natural, killed = self.natural, self.gear.killed
        counted, unit = self.gear.counted(in_numbers)
        gear_cell = np.broadcast_shapes(killed.shape[-3:], counted.shape[-3:])
        cell = np.broadcast_shapes(natural.shape[-3:], gear_cell)
        numbers = lump(numbers, np.broadcast_shapes(cell, unit.shape[-3:]))
        classes = self.natural_classes if gear_cell[-2] == 1 else None
        if classes is not None and namespace(numbers, unit) is np:
            natural, into_classes = classes.rates, classes.weights.mT
            by_age = unit.shape[-2] > 1
            numbers = into_classes @ (numbers * unit) if by_age else (into_classes @ numbers) * unit
        else:
            numbers = numbers * unit
        numbers = lump(numbers, np.broadcast_shapes(natural.shape[-3:], gear_cell))
        xp = namespace(killed, counted)
        killed, counted = (xp.broadcast_to(v, v.shape[:-3] + gear_cell) for v in (killed, counted))
        supply = _SmoothSupply if self.smooth else _PopeSupply if self.pope else _BaranovSupply
        return supply(numbers, natural + _MIN_MORTALITY, killed, counted, self.duration)


class Survival(NamedTuple):
    """A mortality of which only the survivors are wanted, with their shares already known."""

    shares: Array

    def __call__(self, numbers: Array) -> tuple[Array, Harvest]:
        """The survivors of the sub-step."""
        return numbers * self.shares, Harvest(_NOTHING, _NOTHING, self.shares)

    def at_age(self, age: Index) -> "Survival":
        """The same for one age class."""
        return Survival(at_age(self.shares, age))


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


def pope(natural: Array, fishing: Array, duration: float) -> tuple[Array, Array]:
    """As `baranov`, where the share F t of the fish that reach the middle is caught there."""
    xp = namespace(natural, fishing)
    halfway, wanted = xp.exp(natural * -duration / 2), fishing * duration
    granted = _MAX_HARVEST_RATE / xp.maximum(wanted, _MAX_HARVEST_RATE)
    return halfway**2 * (1 - wanted * granted), halfway * granted * duration


def smooth_pope(natural: Array, fishing: Array, duration: float) -> tuple[Array, Array]:
    """As `pope`, but a harvest rate beyond the bend rises by a hyperbolic tangent towards 1.

    It has two continuous derivatives. On many cells some always run short of fish, and a fit would
    stall on the kinks of a sharp limit.
    """
    xp, room = namespace(natural, fishing), _MAX_HARVEST_RATE - _BEND
    halfway, wanted = xp.exp(natural * -duration / 2), fishing * duration
    beyond = xp.where(wanted > _BEND, wanted, _BEND)
    granted = (_BEND + room * xp.tanh((beyond - _BEND) / room)) / beyond
    return halfway**2 * (1 - wanted * granted), halfway * granted * duration


class _BaranovSupply(NamedTuple):
    """The catch solver's `Supply` for rates that are constant over a sub-step."""

    amounts: Array
    """Fish or tonnes in each cell."""
    natural: Array
    killed: Array
    counted: Array
    duration: float

    @property
    def exact_slopes(self) -> bool:
        return True

    def unfished(self) -> Array:
        lifetime = self.lifetime(_NOTHING)[0]
        return totals(self.amounts * lifetime, self.counted) / self.duration

    def is_unfished(self, fishing_mortality: Array) -> Any:
        return False

    def lifetime(self, fishing: Array) -> tuple[Array, Array]:
        """The years that a fish lives within the sub-step, and their slope in its F."""
        survival, lifetime = baranov(self.natural, fishing, self.duration)
        slope = (self.duration * survival - lifetime) / (self.natural + fishing)
        limit = -(self.duration**2) / 2  # as Z goes to 0
        return lifetime, namespace(slope).maximum(slope, limit)

    def available(self, fishing_mortality: Array) -> Array:
        lifetime = self.lifetime(fishing_by_cell(fishing_mortality, self.killed))[0]
        return totals(self.amounts * lifetime, self.counted) / self.duration

    def linearised(self, fishing_mortality: Array) -> tuple[Array, Array]:
        fishing, duration = fishing_by_cell(fishing_mortality, self.killed), self.duration
        lifetime, slope = self.lifetime(fishing)
        at_stake = flatten(lump(self.amounts * slope, self.killed.shape))
        counted, killed = flatten(self.counted), flatten(self.killed)
        if at_stake.size > counted.size and counted.shape == killed.shape:
            # Many regions or replicates share the gear: one product serves every pair of fleets.
            pairs = counted[..., :, None, :] * killed[..., None, :, :]
            slopes = multiply(at_stake, pairs.reshape(*pairs.shape[:-3], -1, pairs.shape[-1]).mT)
            slopes = slopes.reshape(*slopes.shape[:-1], *pairs.shape[-3:-1])
        else:
            slopes = (at_stake[..., None, :] * counted) @ killed.mT
        return totals(self.amounts * lifetime, self.counted) / duration, slopes / duration


class _PopeSupply(_BaranovSupply):
    """The same for a catch in the middle, which other fleets lessen only where fish run out."""

    def is_unfished(self, fishing_mortality: Array) -> Any:
        wanted = fishing_by_cell(fishing_mortality, self.killed) * self.duration
        return (wanted < _MAX_HARVEST_RATE).all()

    def lifetime(self, fishing: Array) -> tuple[Array, Array]:
        lifetime, most = (
            pope(self.natural, fishing, self.duration)[1],
            _MAX_HARVEST_RATE / self.duration,
        )
        return lifetime, -lifetime * (fishing > most) / namespace(fishing).maximum(fishing, most)


class _SmoothSupply(_PopeSupply):
    """Fleets fish as if fish could not run out, so beyond the bend their catches fall short."""

    def is_unfished(self, fishing_mortality: Array) -> Any:
        return True
