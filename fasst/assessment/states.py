"""Log numbers at age in the place of the effects on survival and recruitment.

A deviation changes all later years, so the Hessian in deviations is dense. Given the numbers at
the start of each year the years are independent, and it is block tridiagonal. The change of
variables has a Jacobian of 1, so both give the same Laplace approximation.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.models.stock.inputs.reading import StockInputs
from fasst.parameters.random_effects.spec import RECRUITMENT, SURVIVAL
from fasst.processes.arrays import Array, namespace


@dataclass(frozen=True, eq=False)
class States:
    """Which coordinate of a point each cell of the stock has, when it holds log numbers."""

    positions: NDArray[np.intp]
    """(year, region, sex, age, length); -1 in the first year where that has no effect."""
    entries: tuple[str, ...]
    """The `RandomEffects.switch` of each entry whose effects they stand for."""

    def _cell_of(self, size: int) -> NDArray[np.intp]:
        """For each coordinate its cell, or -1."""
        cells = np.full(size + 1, -1)
        cells[self.positions.ravel()] = np.arange(self.positions.size)
        return cells[:-1]

    def numbers(self, point: Array) -> Array:
        """The fish at a point in states, with 0 where the model has the say."""
        return namespace(point).exp(point[self.positions]) * (self.positions >= 0)

    def with_cells(self, point: Array, by_cell: Array) -> Array:
        """The point with these values in the coordinates of the cells."""
        cell = self._cell_of(len(point))
        return namespace(point, by_cell).where(cell >= 0, by_cell.ravel()[cell], point)

    def deviations(self, point: Array, expected: Array) -> Array:
        """From a point in states to one in effects, given the numbers expected without those."""
        logs = namespace(expected).log(expected + (self.positions < 0))
        return self.with_cells(point, point[self.positions] - logs)


def find_states(inputs: StockInputs, positions: Mapping[str, int]) -> States | None:
    """The states of a stock that has an effect of its own for every year, region and age."""
    grid, calendar = inputs.grid, inputs.calendar
    if grid.size == "joint" or grid.kinds > 1 or calendar.steps_per_year > 1:
        return None
    if inputs.recruitment.spawning_time is None:
        return None
    found = np.full((calendar.steps, grid.regions, grid.ages), -1)
    entries = []
    for effects in inputs.random_effects:
        ages = {RECRUITMENT: slice(0, 1), SURVIVAL: slice(1, None)}.get(effects.path)
        if ages is None or effects.spec.year is None:
            continue
        cells = found[effects.first_steps[0] :, :, ages]
        if cells.shape == effects.numbers.shape and (cells < 0).all():
            cells[:] = np.vectorize(lambda number: positions[number.name])(effects.numbers)
            entries.append(effects.switch)
    return States(found[:, :, None, :, None], tuple(entries)) if (found[1:] >= 0).all() else None
