"""From a scenario's growth to its matrices, on bins that are fine enough for it."""

from dataclasses import dataclass, replace

import numpy as np

from fasst.errors import warn
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.growth import growth_matrices, length_moments, needed_refinement
from fasst.models.stock.inputs.points import over_a_step
from fasst.models.stock.schema.biology import GrowthSpec, TabulatedGrowthSpec
from fasst.parameters.quantities import Points, Quantity, Tabulated
from fasst.parameters.values import EVERY_AXIS, ValueReader
from fasst.processes.arrays import Array
from fasst.processes.schedule import Schedule
from fasst.scenario.bounds import ANY, NOT_NEGATIVE

_KEY = ("stock", "growth")


@dataclass(frozen=True)
class GrowthInputs:
    """Growth as it was read."""

    rate: Quantity
    """In cm a year."""
    dispersion: Quantity
    """In cm2 a year."""
    length_at_age: Quantity | None = None
    """The table that the rate was taken from, if any."""

    def quantities(self) -> list[Quantity]:
        """Everything that growth is made of."""
        return [self.rate, self.dispersion]


def read_growth(spec: GrowthSpec, reader: ValueReader) -> GrowthInputs:
    """The scenario's growth."""
    dispersion = reader.read(spec.dispersion, (*_KEY, "dispersion"))
    if not isinstance(spec, TabulatedGrowthSpec):
        return GrowthInputs(reader.read(spec, _KEY, bounds=ANY), dispersion)
    if spec.length_at_age is None:
        assert spec.rate is not None
        return GrowthInputs(reader.read(spec.rate, (*_KEY, "rate"), bounds=ANY), dispersion)

    key, known = (*_KEY, "length_at_age"), len(reader.problems.found)
    along = EVERY_AXIS - {"length"}
    table = reader.read(spec.length_at_age, key, bounds=NOT_NEGATIVE, along=along)
    if not isinstance(table, Tabulated) or "age" not in table.along:
        if len(reader.problems.found) == known:
            reader.problems.add("needs an age column with at least two ages. Add one.", key)
        return GrowthInputs(table, dispersion)
    series = table.series
    assert series.ages is not None
    slopes = np.diff(series.values, axis=3) / np.diff(series.ages)[:, None]
    slopes = np.concatenate([slopes, np.zeros_like(slopes[:, :, :, :1])], axis=3)
    return GrowthInputs(Tabulated(replace(series, values=slopes)), dispersion, table)


def _moments(growth: GrowthInputs, grid: Grid, points: Points) -> tuple[Array, Array]:
    return length_moments(
        points.positions["length"],
        grid.width,
        lambda lengths: points.at_lengths(lengths).value(growth.rate),
        lambda lengths: points.at_lengths(lengths).value(growth.dispersion),
        grid.age_step,
    )


def growth_at(growth: GrowthInputs, grid: Grid, points: Points) -> Array:
    """The growth matrices for the steps of `points`."""
    return growth_matrices(*_moments(growth, grid, points), grid.width)


def build_growth(growth: GrowthInputs, grid: Grid, points: Points, steps: int) -> Schedule:
    """The growth matrices, (period, region, sex, age, from, to)."""
    points, period = points.over(growth.quantities(), steps)
    return Schedule(growth_at(growth, grid, points), period)


def least_variance(
    growth: GrowthInputs, grid: Grid, points: Points, steps: int, smallest: float
) -> float:
    """The least spread, in cm2, that a step gives to fish longer than `smallest` cm."""
    _, variance = _moments(growth, grid, points.over(growth.quantities(), steps)[0])
    return float(variance[..., grid.lengths + grid.width / 2 > smallest].min())


def refined(grid: Grid, growth: GrowthInputs, steps: int, smallest: float, most: int) -> Grid:
    """The grid with its bins split until it adds no spread to fish longer than `smallest` cm."""
    least = least_variance(growth, grid, over_a_step(grid), steps, smallest)
    needed = needed_refinement(least, grid.length_bin)
    grid = replace(grid, refinement=int(min(needed, most)))
    if needed > most:
        excess = (grid.width**2 / 4 - least) / grid.age_step
        cure = f"set solver.max_refinement to {needed}, " if needed <= 32 else ""
        warn(
            f"The length bins add spread of their own, even when split in {most}: the variance of "
            f"length grows by up to {excess:.2g} cm² a year more than the "
            f"{least / grid.age_step:.2g} that stock.growth.dispersion gives. To remove it, "
            f"{cure}use narrower bins, or take fewer steps a year."
        )
    return grid
