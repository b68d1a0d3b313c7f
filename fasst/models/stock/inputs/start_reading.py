"""Reads a scenario's `initial`: an equilibrium, numbers, a table or an earlier result."""

from typing import TYPE_CHECKING

import numpy as np

from fasst.errors import InputError, Key, listing, unknown_name, warn
from fasst.io.tables.series import read_series
from fasst.models.stock.equations.equilibrium import PerRecruit
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.inputs.recruitment import RecruitmentInputs, pool_names
from fasst.models.stock.inputs.start import EquilibriumStart, GivenStart, Start
from fasst.models.stock.schema.scenario import (
    AgeSizeSpec,
    FishedStartSpec,
    NumbersStartSpec,
    ResultStartSpec,
    TableStartSpec,
)
from fasst.parameters.fleets import FleetInputs
from fasst.parameters.values import EVERY_AXIS, TIME_AND_REGION, ValueReader
from fasst.processes.arrays import Array
from fasst.processes.bins import part_weights, row_weights
from fasst.results.summary import ratio
from fasst.scenario.bounds import ANY

if TYPE_CHECKING:
    import xarray as xr

_KEY = ("initial",)
_PER_RECRUIT = ("unfished_ssb_per_recruit", "unfished_parents_per_recruit")
_BY_AGE = frozenset({"region", "sex", "age"})


def read_start(
    spec: AgeSizeSpec,
    reader: ValueReader,
    grid: Grid,
    fleets: tuple[FleetInputs, ...],
    recruitment: RecruitmentInputs,
) -> Start:
    """The scenario's `initial`."""
    initial = spec.initial
    if isinstance(initial, FishedStartSpec):
        rates = {}
        for name, value in initial.fishing_mortality.items():
            key: Key = (*_KEY, "fishing_mortality", name)
            rates[name] = reader.read(value, key, along=TIME_AND_REGION, fleet=name)
            if name not in spec.fleets:
                reader.problems.add(unknown_name("fleet", name, spec.fleets), key)
        deviations = None
        if initial.deviations is not None:
            key = (*_KEY, "deviations")
            deviations = reader.read(initial.deviations, key, bounds=ANY, along=_BY_AGE)
        stated = "fishing_mortality" in initial.model_fields_set
        if "recruits" in initial.model_fields_set and not stated:
            message = "has no effect without fishing_mortality. Add that, or remove it."
            reader.problems.add(message, (*_KEY, "recruits"))
        fishing = tuple(map(rates.get, spec.fleets)) if stated else None
        regime = None
        if initial.regime is not None:
            regime = reader.read(initial.regime, (*_KEY, "regime"), bounds=ANY, along=())
        if initial.move_before_ageing and getattr(spec.movement, "time", None) != "each_step":
            message = "has no effect without `movement.time: each_step`. Add that, or remove it."
            reader.problems.add(message, (*_KEY, "move_before_ageing"))
        unfished = initial.recruits == "unfished"
        return EquilibriumStart(fishing, deviations, unfished, regime, initial.move_before_ageing)
    if isinstance(initial, NumbersStartSpec):
        key = (*_KEY, "numbers")
        numbers = reader.read(initial.numbers, key, along=_BY_AGE, measure="amount")
        kinds = ["population", *(["sex"] if reader.sexes else [])]
        if reader.populations and not numbers.along.issuperset(kinds):
            reader.problems.add(f"must be given by {' and by '.join(kinds)}. Add that.", key)
        return GivenStart(numbers)
    with reader.problems.gather(_KEY):
        if isinstance(initial, TableStartSpec) and reader.populations:
            raise InputError("cannot be a table, as there are populations. Put it under `numbers`.")
        if isinstance(initial, TableStartSpec):
            return _from_table(initial, reader, grid)
        if isinstance(initial, ResultStartSpec):
            return _from_result(initial, reader, grid, recruitment)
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
    return GivenStart(_on_the_state(numbers, grid))


def _on_the_state(numbers: Array, grid: Grid) -> Array:
    """Numbers without their lengths, unless the state has some."""
    return numbers if grid.size == "joint" else numbers.sum(axis=-1, keepdims=True)


def _whole(result: "xr.Dataset", axes: tuple[str, ...], file: str) -> "xr.Dataset":
    """What a start needs of a result, in order. It may have been cut down and saved again."""
    cure = "Name the result as fasst wrote it."
    if lost := [n for n in (*axes, "time", "spawning_biomass") if n not in result.variables]:
        raise InputError(f"{file} lacks {listing(lost)}. {cure}")
    lengths = np.sort(result["length"].values) if "length" in axes else np.ones(1)
    centres = lengths[:1] * (2 * np.arange(len(lengths)) + 1)
    if result["time"].size < 2 or not np.allclose(lengths, centres, rtol=1e-4):
        raise InputError(f"{file} lacks some of its times or lengths. {cure}")
    if not (result["numbers"] >= 0).all():
        raise InputError(f"{file} has numbers of fish that are missing or negative. {cure}")
    rising = [axis for axis in (*axes, "time") if axis not in ("region", "population")]
    wanted = ["numbers", "spawning_biomass", "ssb", *_PER_RECRUIT]
    wanted += ["population_spawning_biomass", "population_ssb"]
    return result[[name for name in wanted if name in result]].sortby(rising)


def _from_result(
    spec: ResultStartSpec, reader: ValueReader, grid: Grid, recruitment: RecruitmentInputs
) -> GivenStart:
    from fasst.io.netcdf import open_result

    result, file, names = open_result(spec.result), spec.result.name, reader.regions.names
    kinds = [*(["population"] if reader.populations else []), *(["sex"] if reader.sexes else [])]
    axes = ("snapshot", "region", *kinds, "age")
    populations = result["population"].values.tolist() if "population" in result else []
    if set(populations) != set(reader.populations):
        found = f"the populations {listing(populations)}" if populations else "no populations"
        raise InputError(f"{file} has {found}, unlike this scenario. Use the same ones.")
    result = result.sel(population=list(reader.populations)) if populations else result
    if "numbers" not in result or set(result["numbers"].dims) - {"length"} != set(axes):
        sexes = "two sexes" if reader.sexes else "one sex"
        raise InputError(f"{file} is not a simulation of a stock with {sexes}. Name one that is.")
    by_length = "length" in result["numbers"].dims
    axes = (*axes, "length") if by_length else axes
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
    ages, time = result["age"].values, result["time"].values
    numbers = numbers.reshape(grid.regions, grid.kinds, len(ages), -1)
    numbers = _onto_ages(numbers, ages, min(time[1] - time[0], grid.age_step), grid, file)
    if by_length and grid.size == "joint":
        lengths = result["length"].values
        numbers = _onto_lengths(numbers, lengths - lengths[0], 2 * lengths[0], grid, file)
    return GivenStart(
        _on_the_state(numbers, grid),
        _past_spawners(result, then, recruitment, grid),
        has_recruits=then < time[-1],
        per_recruit=_per_recruit(spec, result, recruitment, reader),
    )


def _past_spawners(
    result: "xr.Dataset", then: float, recruitment: RecruitmentInputs, grid: Grid
) -> Array:
    """The spawning biomass (wait, group) whose offspring had not recruited by `then`."""
    moments = then + np.arange(1 - recruitment.lag, 1) * grid.age_step
    name, axis = "spawning_biomass", "time"
    if recruitment.spawning_time is not None:
        moments = then - np.arange(recruitment.spawning_time.remembered, 0, -1)
        name, axis = ("ssb", "year") if "ssb" in result else (name, axis)
    history = result[name].transpose("region", axis).values
    if grid.populations > 1:  # only each region's total and each population's have any effect
        by_population = result[f"population_{name}"].transpose("population", axis).values
        shares = np.nan_to_num(ratio(history, history.sum(axis=0)))
        history = (shares[:, None] * by_population).reshape(grid.groups, -1)
    return np.stack([np.interp(moments, result[axis].values, row) for row in history], axis=1)


def _per_recruit(
    spec: ResultStartSpec, result: "xr.Dataset", recruitment: RecruitmentInputs, reader: ValueReader
) -> PerRecruit | None:
    """The unfished stock that steepness referred to in the result, if it is to be kept."""
    if recruitment.steepness is None or not spec.keep_curve:
        return None
    pools = reader.populations or pool_names(recruitment.pooled, reader.regions.names)
    if _PER_RECRUIT[0] not in result or set(result["pool"].values) != set(pools):
        if recruitment.law.scale_key is not None:
            warn(
                f"{spec.result.name} does not hold the unfished stock that its steepness referred "
                "to, so the stock-recruit curve is worked out anew from this run's first year. If "
                "the biology has changed since that result began, so has the curve. Run the result "
                "again to keep it, or set initial.keep_curve: false."
            )
        return None
    ssb, parents = (result[name].sel(pool=list(pools)) for name in _PER_RECRUIT)
    by_season, seasons = parents.transpose("season", "pool").values, reader.calendar.steps_per_year
    if len(by_season) > 1:
        by_season = part_weights(seasons, len(by_season)) @ by_season
    return PerRecruit(ssb.values, by_season)
