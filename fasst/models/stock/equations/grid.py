"""The age classes and length bins of the age-size model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.processes.arrays import Array


@dataclass(frozen=True)
class Grid:
    """Fish are held as (..., region, sex, age, length), at the centres of the length bins."""

    regions: int
    sexes: int
    ages: int
    """Age classes, one time step apart; the last is a plus group. With 1, age is summed out."""
    first_age: float
    age_step: float
    bins: int
    """The user's length bins, from 0 cm."""
    length_bin: float
    refinement: int = 1
    """How many internal bins each of the user's is split into."""

    @property
    def shape(self) -> tuple[int, int, int, int]:
        """The shape of the numbers."""
        return self.regions, self.sexes, self.ages, self.bins * self.refinement

    @property
    def width(self) -> float:
        """The width of an internal bin, in cm."""
        return self.length_bin / self.refinement

    @property
    def lengths(self) -> NDArray[np.float64]:
        """The centres of the internal bins, in cm."""
        return (np.arange(self.shape[-1]) + 0.5) * self.width

    @property
    def reported_lengths(self) -> NDArray[np.float64]:
        """The centres of the user's bins, in cm."""
        return (np.arange(self.bins) + 0.5) * self.length_bin

    @property
    def class_ages(self) -> NDArray[np.float64]:
        """The age of each class at the start of a step, in years."""
        return self.first_age + np.arange(self.ages) * self.age_step

    def coarsen(self, numbers: Array) -> Array:
        """Add up the internal bins of the last axis into the user's."""
        if self.refinement == 1:
            return numbers
        return numbers.reshape((*numbers.shape[:-1], self.bins, self.refinement)).sum(axis=-1)
