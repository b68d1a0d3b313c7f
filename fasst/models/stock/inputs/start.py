"""The first state of a run: an equilibrium, a table or an earlier result."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problem, listing, unknown_name, warn
from fasst.io.tables.series import read_series
from fasst.models.stock.equations.equilibrium import equilibrium, unfished
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.step import State
from fasst.models.stock.schema.scenario import (
    AgeSizeSpec,
    FishedStartSpec,
    ResultStartSpec,
    TableStartSpec,
)
from fasst.parameters.fleets import FleetInputs, by_region_and_fleet
from fasst.parameters.quantities import Points, Quantity
from fasst.parameters.values import EVERY_AXIS, TIME_AND_REGION, ValueReader
from fasst.processes.arrays import Array, namespace
from fasst.processes.bins import row_weights
from fasst.processes.cells import total

if TYPE_CHECKING:
    import xarray as xr

_KEY = ("initial",)


@dataclass(frozen=True)
class EquilibriumStart:
    """An equilibrium with a fishing mortality for each fleet that fished; None for no fishing."""

    fishing_mortality: tuple[Quantity | None, ...] | None = None

    def quantities(self) -> list[Quantity]:
        """Everything that the start is made of."""
        return [quantity for quantity in self.fishing_mortality or () if quantity is not None]

    def needs_equilibrium(self, grid: Grid) -> bool:
        """Whether the first state rests on an equilibrium."""
        return True

    def state(self, model: StockModel, points: Points) -> State:
        """The first state."""
        if self.fishing_mortality is None:
            return unfished(model)
        steps, regions = model.calendar.steps, model.grid.regions
        rates = by_region_and_fleet(self.fishing_mortality, points, steps, regions)
        return equilibrium(model.driven_by(rates))


@dataclass(frozen=True, eq=False)
class GivenStart:
    """Numbers on the model's grid, with length 1 along an axis for which only totals are known."""

    numbers: NDArray[np.float64]
    spawners: NDArray[np.float64] | None = None
    """The spawning biomass (lag, region) up to the start; by default, that at the start."""

    def quantities(self) -> list[Quantity]:
        """Everything that the start is made of."""
        return []

    def needs_equilibrium(self, grid: Grid) -> bool:
        """Whether the first state rests on an equilibrium."""
        return self.numbers.shape != grid.shape

    def state(self, model: StockModel, points: Points) -> State:
        """The first state."""
        numbers: Array = self.numbers
        if model.grid.ages == 1:
            numbers = numbers.sum(axis=-2, keepdims=True)
        unknown = tuple(i for i, size in enumerate(model.grid.shape) if numbers.shape[i] < size)
        if unknown:
            numbers = numbers * _composition(unfished(model).numbers, unknown, numbers)
        now = total(numbers, model.rates(0).spawning_weight)
        earlier = now if self.spawners is None else self.spawners
        shape = (model.recruitment.lag, model.grid.regions)
        return State(numbers, namespace(earlier).broadcast_to(earlier, shape))


def _composition(stock: Array, axes: tuple[int, ...], given: Array) -> Array:
    """How the unfished stock is spread along `axes`; all regions' where a region has none."""
    xp = namespace(stock)
    stock = xp.where(stock.sum(axes, keepdims=True) > 0, stock, stock.sum(0, keepdims=True))
    sums = stock.sum(axes, keepdims=True)
    if xp is np and ((sums == 0) & (given > 0)).any():
        message = (
            "has fish of a length or age at which the unfished stock has none, so the rest of "
            "their description cannot be filled in. Give the table both an age and a length column."
        )
        raise InputError(Problem(message, _KEY))
    return stock / xp.where(sums > 0, sums, 1.0)


Start = EquilibriumStart | GivenStart


def read_start(
    spec: AgeSizeSpec, reader: ValueReader, grid: Grid, fleets: tuple[FleetInputs, ...], lag: int
) -> Start:
    """The scenario's `initial`."""
    initial = spec.initial
    if isinstance(initial, FishedStartSpec):
        rates = {}
        for name, value in initial.fishing_mortality.items():
            key = (*_KEY, "fishing_mortality", name)
            rates[name] = reader.read(value, key, along=TIME_AND_REGION, fleet=name)
            if name not in spec.fleets:
                reader.problems.add(unknown_name("fleet", name, spec.fleets), key)
        return EquilibriumStart(tuple(rates.get(name) for name in spec.fleets))
    with reader.problems.gather(_KEY):
        if isinstance(initial, TableStartSpec):
            return _from_table(initial, reader, grid)
        if isinstance(initial, ResultStartSpec):
            return _from_result(initial, reader, grid, lag)
        if initial == "fished":
            if by_catch := [fleet.name for fleet in fleets if fleet.catch is not None]:
                raise InputError(
                    f"`fished` needs every fleet's fishing mortality, but {listing(by_catch)} "
                    f"has a catch. Write initial: {{fishing_mortality: {{{by_catch[0]}: 0.1}}}}."
                )
            return EquilibriumStart(tuple(fleet.fishing_mortality for fleet in fleets))
    return EquilibriumStart()


def _onto_ages(numbers: Array, ages: Array, width: float, grid: Grid, file: str) -> Array:
    if ages[0] < grid.first_age - 1e-3:
        raise InputError(
            f"{file} has fish of age {ages[0]:g}, but they recruit at {grid.first_age:g}. "
            "Remove those, or lower stock.recruitment.age_at_recruitment."
        )
    return row_weights(ages + width / 2, width, grid.class_ages).T @ numbers


def _onto_lengths(numbers: Array, lengths: Array, width: float, grid: Grid, file: str) -> Array:
    top = grid.bins * grid.length_bin
    if numbers[..., lengths >= top].any():
        warn(f"{file} has fish longer than grid.max_length, {top:g} cm. They start in the top bin.")
    return numbers @ row_weights(lengths + width / 2, width, grid.lengths - grid.width / 2)


def _from_table(spec: TableStartSpec, reader: ValueReader, grid: Grid) -> GivenStart:
    series = read_series(spec, reader.axes(), kind="count", along=EVERY_AXIS - {"time"})
    numbers, file = series.values[0], spec.table.name
    for axis, rows, stated, default, onto in (
        ("age", series.ages, spec.age_bin, grid.age_step, _onto_ages),
        ("length", series.sizes, spec.length_bin, grid.length_bin, _onto_lengths),
    ):
        if rows is None:
            if stated is not None:
                raise InputError(f"{file} has no {axis} column. Add one, or remove {axis}_bin.")
            continue
        gaps = np.diff(rows)
        evenly_spaced = len(gaps) > 2 and np.ptp(gaps) < 0.01 * gaps[0]
        if stated is None and evenly_spaced and gaps[0] > 1.01 * default:
            warn(
                f"{file} has a row every {gaps[0]:g} in {axis}, and each is taken to cover only "
                f"the first {default:.4g} of that. Set initial.{axis}_bin to say what a row covers."
            )
        numbers = onto(numbers, rows, stated or default, grid, file)
    return GivenStart(numbers)


def _whole(result: "xr.Dataset", axes: tuple[str, ...], file: str) -> "xr.Dataset":
    """What a start needs of a result, in order. It may have been cut down and saved again."""
    cure = "Name the result as fasst wrote it."
    if lost := [n for n in (*axes, "time", "spawning_biomass") if n not in result.variables]:
        raise InputError(f"{file} lacks {listing(lost)}. {cure}")
    lengths = np.sort(result["length"].values)
    centres = lengths[:1] * (2 * np.arange(len(lengths)) + 1)
    if result["time"].size < 2 or not np.allclose(lengths, centres, rtol=1e-4):
        raise InputError(f"{file} lacks some of its times or lengths. {cure}")
    if not (result["numbers"] >= 0).all():
        raise InputError(f"{file} has numbers of fish that are missing or negative. {cure}")
    rising = [axis for axis in (*axes, "time") if axis != "region"]
    return result[["numbers", "spawning_biomass"]].sortby(rising)


def _from_result(spec: ResultStartSpec, reader: ValueReader, grid: Grid, lag: int) -> GivenStart:
    from fasst.io.netcdf import open_result

    result, file, names = open_result(spec.result), spec.result.name, reader.regions.names
    axes = ("snapshot", "region", *(["sex"] if reader.sexes else []), "age", "length")
    if "numbers" not in result or set(result["numbers"].dims) != set(axes):
        sexes = "two sexes" if reader.sexes else "one sex"
        raise InputError(f"{file} is not a simulation of a stock with {sexes}. Name one that is.")
    result = _whole(result, axes, file)
    theirs = result["region"].values.tolist()
    if set(theirs) != set(names):
        raise InputError(
            f"{file} has the regions {listing(theirs)}, not {listing(names)}. Use the same ones."
        )
    result, start = result.sel(region=list(names)), reader.calendar.start
    times = result["snapshot"].values
    then = start if start in times else times[-1]
    if then != start:
        warn(f"{file} has no state for {start}, so the run starts from its last, that of {then:g}.")
    numbers = result["numbers"].sel(snapshot=then).transpose(*axes[1:]).values
    numbers = numbers.reshape(grid.regions, grid.sexes, *numbers.shape[-2:])
    ages, lengths, time = (result[axis].values for axis in ("age", "length", "time"))
    numbers = _onto_ages(numbers, ages, min(time[1] - time[0], grid.age_step), grid, file)
    numbers = _onto_lengths(numbers, lengths - lengths[0], 2 * lengths[0], grid, file)
    moments = then + np.arange(1 - lag, 1) * grid.age_step
    history = result["spawning_biomass"].transpose("region", "time").values
    return GivenStart(numbers, np.stack([np.interp(moments, time, row) for row in history], axis=1))
