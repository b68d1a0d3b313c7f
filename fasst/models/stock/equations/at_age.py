"""What an assessment reports by whole years of age: SSB, numbers, F, catch and Fbar."""

from collections.abc import Mapping

import numpy as np

from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.populations import by_region
from fasst.models.stock.equations.step import Outcome, State
from fasst.processes.arrays import Array, namespace
from fasst.processes.calendar import in_seasons
from fasst.processes.fishing import CatchRecord

_TRACE = 1e-60  # fish-years, so that an age without fish still has the F of its selectivity


def by_whole_age(by_class: Array, grid: Grid) -> Array:
    """Amounts (..., class, k) added up as (..., age, k), unless they are so already."""
    return (
        by_class if by_class.shape[-2] == len(grid.whole_ages) else grid.into_whole_ages @ by_class
    )


def numbers_at_age(numbers: Array, grid: Grid) -> Array:
    """Fish, (..., region, sex, age)."""
    return by_whole_age(numbers.sum(axis=-1, keepdims=True), grid)[..., 0]


def _selected(exposure: Array, gear: Array) -> Array:
    """Sums over length of exposure times gear, (..., region, fleet, sex, age)."""
    xp = namespace(exposure, gear)
    if gear.shape[-1] == 1:
        return gear[..., 0] * exposure.sum(axis=-1)[..., None, :, :]
    if gear.shape[-2] == 1:  # one product for all ages
        return xp.moveaxis(exposure @ xp.moveaxis(gear[..., 0, :], -3, -1), -1, -3)
    return xp.einsum("...fsal,...sal->...fsa", gear, exposure)


def record_at_age(catch: CatchRecord, grid: Grid) -> dict[str, Array]:
    """A step's share of the year's F and catch at age, (..., region, fleet, sex, age).

    The F of an age is its deaths from fishing over the fish-years that it lived, times the step.
    """
    gear, by_class = catch.gear, catch.gear.killed.shape[-2] > 1
    harvests = catch.harvests
    mortality = fish = np.zeros(())
    for harvest in harvests:
        exposure = harvest.exposure if by_class else by_whole_age(harvest.exposure, grid)
        exposure = exposure + _TRACE
        rate, lived = harvest.fishing_mortality[..., None, None], exposure.sum(axis=-1)
        killed = rate * _selected(exposure, gear.killed)
        landed = killed if gear.discarded is None else rate * _selected(exposure, gear.landed)
        if by_class:
            killed, landed, lived = (
                by_whole_age(amount[..., None], grid)[..., 0] for amount in (killed, landed, lived)
            )
        mortality = mortality + killed / lived[..., None, :, :] * grid.age_step / len(harvests)
        fish = fish + landed * (lived > 1e10 * _TRACE)[..., None, :, :]
    return {"f_at_age": mortality, "catch_at_age": fish}


def record_step(outcome: Outcome, grid: Grid) -> dict[str, Array]:
    """`record_at_age` of a step, with the `numbers_at_age` at its start."""
    numbers = numbers_at_age(outcome.numbers, grid)
    return {"numbers_at_age": numbers, **record_at_age(outcome.catch, grid)}


def yearly(by_step: Mapping[str, Array], seasons: int) -> dict[str, Array]:
    """Records (step, ...) of whole years as (year, ...).

    `numbers_at_age` are those of 1 January, and all other records are added up.
    """
    years = {name: in_seasons(values, seasons) for name, values in by_step.items()}
    return {
        name: values[:, 0] if name == "numbers_at_age" else values.sum(axis=1)
        for name, values in years.items()
    }


def group_ssb(outcome: Outcome) -> Array:
    """Tonnes (..., group) at the spawning time, or else at the start, of a step."""
    if outcome.group_ssb is not None:
        return outcome.group_ssb
    return outcome.rates.spawners(outcome.numbers)


def ssb(outcome: Outcome) -> Array:
    """The same, (..., region)."""
    return by_region(group_ssb(outcome), outcome.rates.populations)


def spawning_season(model: StockModel) -> int:
    """The step of each year whose `ssb` is the year's."""
    time = model.recruitment.spawning_time
    return 0 if time is None else time.season


def spawning_time(model: StockModel) -> float:
    """The share of the year that has passed when its SSB is counted."""
    time = model.recruitment.spawning_time
    return 0.0 if time is None else time.share_of_year


def group_status_ssb(model: StockModel, state: State) -> Array:
    """The SSB (..., group) of a state at New Year or, if the fish spawn later, its latest."""
    if spawning_time(model):
        return state.spawners[..., -1, :]
    return model.rates(0).spawners(state.numbers)


def status_ssb(model: StockModel, state: State) -> Array:
    """The same, (..., region)."""
    return by_region(group_status_ssb(model, state), model.grid.populations)


def fbar(by_year: Mapping[str, Array], grid: Grid, ages: tuple[int, int]) -> Array:
    """The plain mean (...) over `ages`, both included, of the F at age of all fleets.

    Regions and kinds count by their numbers on 1 January. `by_year` holds `numbers_at_age`
    (..., region, sex, age) and `f_at_age`.
    """
    chosen = np.flatnonzero((grid.whole_ages >= ages[0]) & (grid.whole_ages <= ages[1]))
    fish = by_year["numbers_at_age"][..., chosen] + _TRACE
    mortality = by_year["f_at_age"][..., chosen].sum(axis=-3)
    return ((fish * mortality).sum(axis=(-3, -2)) / fish.sum(axis=(-3, -2))).mean(axis=-1)
