"""What a simulation keeps of each step and each year. After time, the first axis is the region."""

from collections.abc import Sequence

import numpy as np

from fasst.errors import RunError
from fasst.models.stock.equations import at_age, by_population
from fasst.models.stock.equations.model import Rates, StockModel
from fasst.models.stock.equations.populations import split
from fasst.models.stock.equations.run import record_totals
from fasst.models.stock.equations.step import Outcome
from fasst.parallel.checkpoint import Arrays
from fasst.parallel.records import SNAPSHOT
from fasst.processes.arrays import Array
from fasst.processes.fishing import CatchRecord, Harvest

NUMBERS = SNAPSHOT + "numbers"
_SUMMED = ("f_at_age", "catch_at_age", "catch_at_length", "population_catch")
_AT_SPAWNING = ("ssb", "population_ssb")


def compacted(
    model: StockModel, rates: Rates, harvests: tuple[Harvest, ...]
) -> tuple[Harvest, ...]:
    """The harvests of a step so far, with no more than its spawning and its records need."""
    if model.spread is not None or rates.mortality.gear.cell[1] > 1:
        return harvests
    return tuple(
        Harvest(
            at_age.by_whole_age(harvest.exposure, model.grid),
            harvest.fishing_mortality,
            harvest.survival if rates.spawning_fraction or rates.before_spawning else None,
        )
        for harvest in harvests
    )


def step_record(model: StockModel, outcome: Outcome, step: int) -> Arrays:
    """The totals of a step, and its parts of the year's."""
    grid, catch = model.grid, outcome.catch
    record = record_totals(outcome) | at_age.record_at_age(catch, grid)
    record["catch_numbers"] = catch.counted(np.ones(1, dtype=bool))
    spawns = step % model.calendar.steps_per_year == at_age.spawning_season(model)
    if grid.populations > 1:
        record |= by_population.biomasses(outcome.numbers, outcome.rates)
        record["population_recruits"] = split(outcome.group_recruits, grid.populations)
        record["population_catch"] = by_population.landings(catch, grid)
        if spawns:
            record["population_ssb"] = split(at_age.group_ssb(outcome), grid.populations)
    if model.spread is not None:
        key = model.spread.during.at(step)
        harvests = tuple(part._replace(exposure=part.exposure * key) for part in catch.harvests)
        catch = CatchRecord(model.spread.gear(step), harvests)
    if grid.size != "none":
        record["catch_at_length"] = grid.coarsen(catch.landed_at_length)
    if spawns:
        record["ssb"] = at_age.ssb(outcome)
    return record


def year_record(model: StockModel, year: int, steps: Sequence[Arrays]) -> Arrays:
    """The records of a year's steps as the year's rows."""
    season = steps[at_age.spawning_season(model)]
    by_step = (name for name in steps[0] if name not in _AT_SPAWNING)
    records = {name: np.stack([step[name] for step in steps]) for name in by_step}
    if not np.isfinite(records["biomass"]).all():
        raise RunError(
            f"The biomass overflows in {model.calendar.start + year}. "
            "Check the size of the recruitment."
        )
    summed = at_age.yearly({name: records[name] for name in _SUMMED if name in season}, len(steps))
    spawning = {name: np.asarray(season[name])[None] for name in _AT_SPAWNING if name in season}
    return records | summed | spawning


def new_year_record(model: StockModel, numbers: Array, step: int, snapshot: bool) -> Arrays:
    """What is kept of the numbers on a 1 January, with the weights and lengths of `step`."""
    grid = model.grid
    record = {"numbers_at_age": at_age.numbers_at_age(numbers, grid)}
    weight = model.weight.at(step)
    if model.spread is not None:
        numbers, weight = numbers * model.spread.at_start.at(step), model.spread.weight.at(step)
    if grid.size != "none":
        top = np.s_[..., -grid.refinement :]
        record["top_bin"] = (numbers[top] * weight[top]).sum(axis=(1, 2, 3))
    if snapshot:
        record[NUMBERS] = grid.coarsen(numbers)
    return {name: rows[None] for name, rows in record.items()}
