"""From a scenario's growth to its matrices, on bins that are fine enough, or to age-length keys."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fasst.errors import Key, warn
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.growth import growth_matrices, length_moments, needed_refinement
from fasst.models.stock.equations.length_spread import moments_at_age, normal_key
from fasst.models.stock.inputs.mean_length import MeanLengthInputs, keys_at, read_mean_length
from fasst.models.stock.inputs.points import at_step_start, over_a_step
from fasst.models.stock.schema.growth import GrowthSpec, TabulatedGrowthSpec, ThroughLengthsSpec
from fasst.parameters.indexing import substitute
from fasst.parameters.quantities import (
    ByName,
    ByTime,
    Changes,
    Constant,
    Points,
    Quantity,
    Tabulated,
)
from fasst.parameters.values import EVERY_AXIS, ValueReader
from fasst.processes.arrays import Array, namespace
from fasst.processes.bins import bin_middles, row_weights
from fasst.processes.schedule import Schedule
from fasst.scenario.bounds import ANY, FRACTION, NOT_NEGATIVE
from fasst.scenario.values import Value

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
    cv: Quantity | None = None
    """If given, `dispersion` follows from it."""
    key: Quantity | None = None
    """An age-length key, which stands for all the rest."""
    curve: MeanLengthInputs | None = None
    """A curve of mean length at age, which does so too."""

    def quantities(self) -> list[Quantity]:
        """Everything that growth is made of."""
        if self.curve is not None:
            return self.curve.quantities()
        return [self.rate, self.dispersion] if self.key is None else [self.key]


@dataclass(frozen=True, eq=False)
class _DispersionOfCv(Quantity):
    """The dispersion d that keeps the variance of length at age at v = (cv l)^2.

    Along a growth curve g, dv/dt = 2 d + 2 g' v. Where v would have to shrink faster than growth
    alone shrinks it, d is 0.
    """

    cv: Quantity
    rate: Quantity

    def parts(self) -> tuple[Quantity, ...]:
        return self.cv, self.rate

    def own_axes(self) -> set[str]:
        return {"length"}

    def evaluate(self, points: Points) -> Array:
        lengths, ages = points.positions["length"], points.positions["age"]
        ends = lengths * 0.999, lengths * 1.001

        def variance(lengths: Array, older: float = 0.0) -> Array:
            moved = replace(points, positions={"length": lengths, "age": ages + older}, memo={})
            return (moved.value(self.cv) * lengths) ** 2

        def slope(function: Callable[[Array], Array]) -> Array:
            return (function(ends[1]) - function(ends[0])) / (ends[1] - ends[0])

        change = points.value(self.rate) * slope(variance)
        if "age" in self.cv.along and (span := points.widths["age"]):
            change = change + (variance(lengths, span / 2) - variance(lengths, -span / 2)) / span
        drawn_in = slope(lambda at: points.at_lengths(at).value(self.rate)) * variance(lengths)
        return namespace(change, drawn_in).maximum(change / 2 - drawn_in, 0.0)


def read_growth(spec: GrowthSpec, reader: ValueReader, grid: Grid) -> GrowthInputs:
    """The scenario's growth."""
    if isinstance(spec, ThroughLengthsSpec):
        starts = grid.first_age if spec.first_age is None else spec.first_age
        if (spec.first_length is None) == (starts < spec.young_age - 1e-9):
            message = f"is for fish below young_age, and growth starts at the age of {starts:g}. "
            cure = "Add it." if spec.first_length is None else "Remove it."
            reader.problems.add(message + cure, (*_KEY, "first_length"))
        return GrowthInputs(Constant(0.0), Constant(0.0), curve=read_mean_length(spec, reader))
    if isinstance(spec, TabulatedGrowthSpec) and spec.age_length_key is not None:
        key = _read_key(spec.age_length_key, reader, grid)
        return GrowthInputs(Constant(0.0), Constant(0.0), key=key)
    growth = _read_rate(spec, reader)
    if spec.cv is None:
        assert spec.dispersion is not None
        return replace(growth, dispersion=reader.read(spec.dispersion, (*_KEY, "dispersion")))
    cv = reader.read(spec.cv, (*_KEY, "cv"), bounds=FRACTION)
    return replace(growth, cv=cv, dispersion=_DispersionOfCv(cv, growth.rate))


def _read_key(spec: Value, reader: ValueReader, grid: Grid) -> Quantity:
    key, known = (*_KEY, "age_length_key"), len(reader.problems.found)
    value = replace(reader, lowest={"age": grid.first_age}).read(spec, key)

    def on_the_grid(part: Quantity) -> Quantity | None:
        if isinstance(part, ByName | ByTime):
            return None
        if isinstance(part, Tabulated) and {"age", "length"} <= part.along:
            return _key_on_grid(part, key, reader, grid)
        if len(reader.problems.found) == known:
            reader.problems.add(
                "needs a table with several ages and several lengths. Give one.", key
            )
        return part

    return substitute(value, on_the_grid)


def _key_on_grid(table: Tabulated, key: Key, reader: ValueReader, grid: Grid) -> Quantity:
    series, edges = table.series, grid.lengths - grid.width / 2
    assert series.sizes is not None
    if series.sizes[-1] >= (top := grid.bins * grid.length_bin):
        message = (
            f"has the length {series.sizes[-1]:g}, beyond grid.max_length, {top:g}. Raise that."
        )
        reader.problems.add(message, key)
    sums = series.values.sum(axis=-1, keepdims=True)
    if not sums.all():
        reader.problems.add("has an age without any length. Give each age its shares.", key)
    middles = bin_middles(series.sizes)
    rows = zip(middles, 2 * (middles - series.sizes), strict=True)
    onto = np.array([row_weights(np.array(middle), width, edges) for middle, width in rows])
    shares = series.values / np.where(sums > 0, sums, 1.0) @ onto
    return Tabulated(replace(series, values=shares, sizes=edges))


def _read_rate(spec: GrowthSpec, reader: ValueReader) -> GrowthInputs:
    assert not isinstance(spec, ThroughLengthsSpec)
    dispersion = Constant(0.0)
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


def _moments(
    growth: GrowthInputs, grid: Grid, points: Points, share_of_step: float = 1.0
) -> tuple[Array, Array]:
    return length_moments(
        points.positions["length"],
        grid.width,
        lambda lengths: points.at_lengths(lengths).value(growth.rate),
        lambda lengths: points.at_lengths(lengths).value(growth.dispersion),
        grid.age_step * share_of_step,
        centred=growth.cv is not None,
    )


def growth_at(growth: GrowthInputs, grid: Grid, points: Points) -> Array:
    """The growth matrices for the steps of `points`."""
    return growth_matrices(*_moments(growth, grid, points), grid.width)


def build_growth(growth: GrowthInputs, grid: Grid, points: Points, steps: int) -> Schedule:
    """The growth matrices, (period, region, sex, age, from, to)."""
    points, period = points.over(growth.quantities(), steps)
    return Schedule(growth_at(growth, grid, points), period)


def build_keys(
    growth: GrowthInputs,
    recruits: tuple[Quantity, Quantity],
    grid: Grid,
    changes: Changes | None,
    steps: int,
) -> tuple[Schedule, Schedule]:
    """The age-length keys at the start and in the middle of a step.

    Each period has the lengths that its own growth gives fish that recruit between the two lengths
    `recruits`, with nothing that kills by size.
    """
    if (curve := growth.curve) is not None:
        return keys_at(curve, grid, changes, steps, 0.0), keys_at(curve, grid, changes, steps, 0.5)
    grid = replace(grid, length_classes=())
    instants = at_step_start(grid, changes), over_a_step(grid, changes)
    if growth.key is not None:
        return instants[0].schedule(growth.key, steps), instants[1].schedule(growth.key, steps)
    points, period = instants[1].over([*growth.quantities(), *recruits], steps)
    shortest, longest = (points.value(length) for length in recruits)
    first = (shortest + longest) / 2, (longest - shortest) ** 2 / 12
    if growth.cv is not None:  # the mean then follows the curve itself
        growth, first = replace(growth, dispersion=Constant(0.0)), (first[0], 0 * first[1])
    means, variances = moments_at_age(first, _moments(growth, grid, points, 0.5), grid)
    keys = []
    for instant, mean, variance in zip(instants, means, variances, strict=True):
        if growth.cv is None:
            sd = namespace(variance).sqrt(variance + 1e-12)
        else:
            sd = mean * replace(instant, steps=points.steps).at_lengths(mean).value(growth.cv)
        keys.append(Schedule(normal_key(mean, sd, grid), period))
    return keys[0], keys[1]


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
