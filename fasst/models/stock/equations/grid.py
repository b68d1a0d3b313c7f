"""The age classes and length bins of the age-size model."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from fasst.processes.arrays import Array

Size = Literal["joint", "fixed_spread", "none"]
"""How length is treated: as part of the state, as a fixed spread at each age, or not at all."""


@dataclass(frozen=True)
class Grid:
    """Fish are held as (..., region, kind, age, length), at the centres of the length bins.

    A kind is one sex of one population. Only where size is `joint` is the last axis longer than 1.
    """

    regions: int
    sexes: int
    ages: int
    """Age classes, one time step apart; the last is a plus group. With 1, age is summed out."""
    first_age: float
    age_step: float
    bins: int
    """The user's length bins, from 0 cm; 0 for a stock without lengths."""
    length_bin: float
    refinement: int = 1
    """How many internal bins each of the user's is split into."""
    size: Size = "joint"
    age_class: float | None = None
    """If given, values by age are taken at whole multiples of this many years."""
    length_classes: tuple[float, ...] = ()
    """If given, values by length are taken at the middles of the classes with these lower edges."""
    populations: int = 1

    @property
    def kinds(self) -> int:
        """The length of the axis of kinds, which runs through the sexes within each population."""
        return self.populations * self.sexes

    @property
    def sex_of_kind(self) -> NDArray[np.int64]:
        """The index of each kind's sex."""
        return np.arange(self.kinds) % self.sexes

    @property
    def groups(self) -> int:
        """How many pairs of region and population there are; see `populations`."""
        return self.regions * self.populations

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The shape of the numbers."""
        lengths = self.bins * self.refinement if self.size == "joint" else 1
        return self.regions, self.kinds, self.ages, lengths

    @property
    def width(self) -> float:
        """The width of an internal bin, in cm."""
        return self.length_bin / self.refinement

    @property
    def lengths(self) -> NDArray[np.float64]:
        """The centres of the internal bins, in cm."""
        return (np.arange(self.bins * self.refinement) + 0.5) * self.width

    @property
    def reported_lengths(self) -> NDArray[np.float64]:
        """The centres of the user's bins, in cm."""
        return (np.arange(self.bins) + 0.5) * self.length_bin

    @property
    def class_ages(self) -> NDArray[np.float64]:
        """The age of each class at the start of a step, in years."""
        return self.first_age + np.arange(self.ages) * self.age_step

    @cached_property
    def whole_ages(self) -> NDArray[np.int64]:
        """The whole years of age that the classes have, from the youngest to the plus group."""
        return np.unique(self._completed_years)

    @cached_property
    def into_whole_ages(self) -> NDArray[np.float64]:
        """The matrix (whole age, class) that adds the classes up by whole years of age."""
        return (self.whole_ages[:, None] == self._completed_years).astype(float)

    @property
    def _completed_years(self) -> NDArray[np.int64]:
        return np.floor(self.class_ages + 1e-9).astype(np.int64)

    def coarsen(self, numbers: Array) -> Array:
        """Add up the internal bins of the last axis into the user's."""
        if self.refinement == 1:
            return numbers
        return numbers.reshape((*numbers.shape[:-1], self.bins, self.refinement)).sum(axis=-1)
