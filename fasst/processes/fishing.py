"""What the fleets do to each cell, and the record of what they took.

Values by fleet are (..., region, fleet), and by fleet and cell (..., region, fleet, kind, age,
size); see `cells`.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fasst.processes.arrays import Array, Index, namespace, summed
from fasst.processes.cells import at_age, lump, totals


@dataclass(frozen=True)
class Gear:
    """What a fishing mortality of 1 does to each cell, by fleet."""

    landed: Array
    """Selectivity times retention."""
    discarded: Array | None
    """The selected fish that are thrown back and die; None if all are kept."""
    weight: Array
    """Tonnes for one fish, with no fleet axis."""
    each_landed: Array | None = None
    """Tonnes for one landed fish, by fleet, where that is not `weight`."""
    each_discarded: Array | None = None

    @cached_property
    def killed(self) -> Array:
        """Fish that are landed or die as discards."""
        return self.landed if self.discarded is None else self.landed + self.discarded

    @cached_property
    def landed_weight(self) -> Array:
        """Tonnes landed."""
        return self.landed * self._each(self.each_landed)

    @cached_property
    def discarded_weight(self) -> Array | None:
        """Tonnes that die as discards."""
        return None if self.discarded is None else self.discarded * self._each(self.each_discarded)

    @property
    def each(self) -> tuple[Array | None, Array | None]:
        """The fleets' own weights of a landed and of a discarded fish."""
        return self.each_landed, self.each_discarded

    def _each(self, own: Array | None) -> Array:
        return self.weight[..., None, :, :, :] if own is None else own

    @cached_property
    def cell(self) -> tuple[int, ...]:
        """The shape of the cells that any of these values tells apart."""
        values = (getattr(self, field.name) for field in fields(self))
        return np.broadcast_shapes(*(value.shape[-3:] for value in values if value is not None))

    def at_age(self, age: Index) -> "Gear":
        """The same for one age class, or for a list of them."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(self, **{k: at_age(v, age) for k, v in given.items() if v is not None})

    def counted(self, in_numbers: Array) -> tuple[Array, Array]:
        """What each cell adds to a catch, in two factors: one by fleet, and one for all.

        Kept apart, a selectivity by age and a weight by length never make a table for each fleet.
        `in_numbers` (fleet,) says which fleets count fish rather than tonnes.
        """
        if in_numbers.all():
            return self.landed, np.ones((1, 1, 1))
        if not in_numbers.any() and self.each_landed is None:
            return self.landed, self.weight
        xp, fish = namespace(self.landed_weight), in_numbers[:, None, None, None]
        return xp.where(fish, self.landed, self.landed_weight), np.ones((1, 1, 1))


class Harvest(NamedTuple):
    """The fishing of one sub-step. Any catch is F x a gear's value x exposure, summed."""

    exposure: Array
    """Fish-years lived in each cell: the numbers integrated over the sub-step."""
    fishing_mortality: Array
    survival: Array | None = None
    """The share of each cell that lived through it."""

    def taken(self, per_fish: Array) -> Array:
        """The amount (..., region, fleet) taken, given one of the values of a `Gear`."""
        return self.fishing_mortality * totals(self.exposure, per_fish)


@dataclass(frozen=True)
class CatchRecord:
    """What the fleets took in one step. Amounts are (..., region, fleet), worked out on demand."""

    gear: Gear
    harvests: tuple[Harvest, ...]
    """One for each sub-step of mortality."""

    @cached_property
    def _lumped(self) -> list[Harvest]:
        """The harvests summed over the kinds and ages that no gear or weight tells apart."""
        cell = (*self.gear.cell[:2], 0)
        return [Harvest(lump(h.exposure, cell), h.fishing_mortality) for h in self.harvests]

    def counted(self, in_numbers: Array) -> Array:
        """The landings in the unit of each fleet's catch: fish where `in_numbers`, else tonnes."""
        by_fleet, for_all = self.gear.counted(in_numbers)
        return summed(
            h._replace(exposure=h.exposure * for_all).taken(by_fleet) for h in self._lumped
        )

    @cached_property
    def landed(self) -> Array:
        """Tonnes."""
        if self.gear.landed_weight.size <= self._lumped[0].exposure.size:
            return summed(harvest.taken(self.gear.landed_weight) for harvest in self._lumped)
        return self.counted(np.zeros(1, dtype=bool))

    @cached_property
    def discarded(self) -> Array:
        """Tonnes that were thrown back and died."""
        if self.gear.discarded_weight is None:
            return namespace(self.landed).zeros_like(self.landed)
        return summed(harvest.taken(self.gear.discarded_weight) for harvest in self._lumped)

    @cached_property
    def fishing_mortality(self) -> Array:
        """Fully selected, per year: the mean over the step."""
        return summed(harvest.fishing_mortality for harvest in self.harvests) / len(self.harvests)

    @cached_property
    def exposure(self) -> Array:
        """Fish-years lived in each cell."""
        return summed(harvest.exposure for harvest in self.harvests)

    @cached_property
    def landed_at_length(self) -> Array:
        """Fish, (..., region, fleet, length)."""
        return summed(_at_length(harvest, self.gear.landed) for harvest in self._lumped)


def _at_length(harvest: Harvest, per_fish: Array) -> Array:
    exposure = lump(harvest.exposure, (*per_fish.shape[-3:-1], 0))
    if exposure.shape[-3:-1] == (1, 1):
        summed = per_fish[..., 0, 0, :] * exposure[..., 0, :, :]
    else:
        summed = namespace(exposure, per_fish).einsum("...fsal,...sal->...fl", per_fish, exposure)
    return harvest.fishing_mortality[..., None] * summed
