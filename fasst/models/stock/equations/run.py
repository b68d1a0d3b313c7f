"""Many steps, and what is recorded of each."""

from collections.abc import Callable
from typing import Any

from fasst.models.stock.equations.model import Rates, StockModel
from fasst.models.stock.equations.step import Outcome, State, step
from fasst.processes.arrays import Array, namespace, scan
from fasst.processes.cells import lump, totals
from fasst.processes.fishing import Harvest

Recorder = Callable[[Array, Rates, Outcome], Any]
"""Gives arrays from the numbers at a step's start, its rates and its outcome."""


def biomasses(numbers: Array, rates: Rates) -> dict[str, Array]:
    """Tonnes of all fish and of spawners, (..., region)."""
    both = totals(numbers, rates.biomass_weights)
    return {"biomass": both[..., 0], "spawning_biomass": both[..., 1]}


def _at_length(harvest: Harvest, per_fish: Array) -> Array:
    """What is taken (..., region, fleet, length), given one of the values of a `Gear`."""
    exposure = lump(harvest.exposure, (*per_fish.shape[-3:-1], 0))
    if exposure.shape[-3:-1] == (1, 1):
        summed = per_fish[..., 0, 0, :] * exposure[..., 0, :, :]
    else:
        summed = namespace(exposure, per_fish).einsum("...fsal,...sal->...fl", per_fish, exposure)
    return harvest.fishing_mortality[..., None] * summed


def catches(rates: Rates, harvests: tuple[Harvest, ...]) -> dict[str, Array]:
    """The fishing of a step, (..., region, fleet); `catch_at_length` is on the internal bins."""
    gear = rates.mortality.gear
    values = {"catch": gear.landed_weight}
    if gear.discarded_weight is not None:
        values["discards"] = gear.discarded_weight
    sexes, ages = (max(value.shape[axis] for value in values.values()) for axis in (-3, -2))
    record: dict[str, Array] = {}
    for exposure, fishing_mortality in harvests:
        harvest = Harvest(lump(exposure, (sexes, ages, 0)), fishing_mortality)
        part = {name: harvest.taken(value) for name, value in values.items()}
        part["catch_at_length"] = _at_length(harvest, gear.landed)
        part["fishing_mortality"] = fishing_mortality / len(harvests)
        record = {name: record[name] + value for name, value in part.items()} if record else part
    return record


def record_totals(numbers: Array, rates: Rates, outcome: Outcome) -> dict[str, Array]:
    """The biomass at a step's start, and its recruits and catches."""
    taken = catches(rates, outcome.harvests)
    return {**biomasses(numbers, rates), **taken, "recruits": outcome.recruits}


def run(
    model: StockModel,
    state: State,
    steps: range | None = None,
    record: Recorder = record_totals,
    rates_at: Callable[[Array], Rates] | None = None,
) -> tuple[State, Any]:
    """The state after `steps` (by default, all), and the records with a leading axis of steps.

    A caller that runs a few steps at a time passes the same `model.reusing_rates()` each time.
    """
    rates_of = rates_at or model.reusing_rates()

    def one_step(state: State, index: Array) -> tuple[State, Any]:
        rates = rates_of(index)
        after, outcome = step(model, state, rates, model.recruitment.at(index))
        return after, record(state.numbers, rates, outcome)

    spawning = model.recruitment.at(0)
    xp = namespace(model.xp.zeros(()), state.numbers, spawning.max_recruits, spawning.deviation)
    return scan(xp, one_step, state, range(model.calendar.steps) if steps is None else steps)


def closing_rates(model: StockModel) -> Rates:
    """The rates by which the last state is weighed: those of the same season a year before."""
    return model.rates(model.calendar.steps - model.calendar.steps_per_year)
