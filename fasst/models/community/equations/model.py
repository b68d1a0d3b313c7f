"""A community's parameter arrays and its state.

Units are grams and years. The state counts individuals in each bin of each region, and may have
any leading axes, such as replicates or the points of a sweep.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fasst.models.community.equations.laws import Laws
from fasst.models.community.equations.sums import KernelSum
from fasst.processes.arrays import Array
from fasst.processes.weight_grid import WeightGrid

_RESOURCE_FIELDS = ("resource_rate", "resource_capacity")


class State(NamedTuple):
    """Individuals in each bin."""

    fish: Array
    """(..., region, species, weight), on `Community.grid`."""
    resource: Array
    """(..., region, weight), on `Community.full_grid`."""


@dataclass(frozen=True, eq=False)
class Community:
    """Everything that stays fixed in a step.

    Arrays are (..., region, species, weight) unless noted, with length 1 along an axis where
    they do not vary.
    """

    laws: Laws
    grid: WeightGrid
    full_grid: WeightGrid
    """`grid`, continued down to the smallest resource."""
    preference: KernelSum
    """From `full_grid` (prey) to `grid` (predator)."""
    interaction: Array
    """(..., region, predator, prey); the last prey is the resource."""
    width: Array
    """Grams that a fish must grow to pass a bin."""
    search_rate: Array
    """The share of its region that one fish searches in a year."""
    max_intake: Array
    assimilation: Array
    metabolism: Array
    maturity: Array
    allocation: Array
    """The share of the surplus for reproduction; under `fixed_cost`, its cost in g a year."""
    background_mortality: Array
    starvation: Array
    """Mortality for each g a year by which a fish falls short."""
    recruits_per_gram: Array
    max_recruits: Array
    recruit_bin: Array
    """1 in the bin that recruits enter, else 0."""
    influx: Array
    """Fish a year that arrive from outside."""
    resource_rate: Array
    """(..., region, weight)"""
    resource_capacity: Array
    """(..., region, weight), in individuals."""

    @cached_property
    def has_influx(self) -> bool:
        """Whether any fish arrive from outside."""
        return bool(self.influx.any())

    @cached_property
    def passage(self) -> Array:
        """The share of a bin's fish that leave it for each gram of growth; none leave the top."""
        passage = 1 / self.width
        passage[..., -1] = 0
        return passage

    @cached_property
    def spawning_weight(self) -> Array:
        """The grams that one fish adds to the spawning biomass."""
        return self.maturity * self.grid.weight

    @cached_property
    def each_species(self) -> Array:
        """A 1 for each species."""
        return np.ones(self.interaction.shape[-2])

    def _arrays(self) -> dict[str, Array]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray)}

    def in_regions(self, regions: slice | Sequence[int]) -> "Community":
        """The same community in some of its regions."""
        cut: dict[str, Any] = {}
        for name, array in self._arrays().items():
            axis = -2 if name in _RESOURCE_FIELDS else -3
            if array.shape[axis] > 1:
                cut[name] = array.take(np.arange(array.shape[axis])[regions], axis)
        return replace(self, **cut)


def stack(communities: Sequence[Community]) -> Community:
    """Communities with the same laws, grids and number of species, along a new first axis."""
    first = communities[0]
    stacked: dict[str, Any] = {}
    for name, array in first._arrays().items():
        arrays = [getattr(community, name) for community in communities]
        if not all(np.array_equal(array, other) for other in arrays):
            stacked[name] = np.stack(np.broadcast_arrays(*arrays))
    matrices = [community.preference.matrix for community in communities]
    if not all(np.array_equal(matrices[0], other) for other in matrices):
        stacked["preference"] = KernelSum(np.stack(np.broadcast_arrays(*matrices))[:, None])
    return replace(first, **stacked)
