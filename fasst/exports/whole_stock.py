"""A stock as one area and one sex, by year and whole age, from a new run of its scenario."""

from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from fasst.errors import InputError, Problem, without_warnings
from fasst.models.stock.equations import at_age
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.run import run
from fasst.models.stock.equations.step import Outcome, at_spawning
from fasst.models.stock.inputs.prepare import prepare
from fasst.models.stock.kind import KIND
from fasst.models.stock.stored import StockResult
from fasst.parallel.execution import Execution
from fasst.processes.arrays import Array
from fasst.processes.calendar import in_seasons
from fasst.processes.fishing import CatchRecord, Gear
from fasst.processes.schedule import Schedule

_TRACE = 1e-60  # fish, so that an age without any still has a weight and a mortality
_SAME = 1e-4  # a fitted scenario is written with rounded estimates


def _record(model: StockModel, outcome: Outcome) -> dict[str, Array]:
    """Of a step, by (region, kind, age)."""
    grid, rates, catch = model.grid, outcome.rates, outcome.catch
    gear, numbers = catch.gear, outcome.numbers + _TRACE

    def of_fish(values: Array) -> Array:
        return at_age.numbers_at_age(values, grid)

    def taken(per_fish: Array | None, record: CatchRecord = catch, name: str = "catch") -> Array:
        only = Gear(0 * gear.landed if per_fish is None else per_fish, None, gear.weight)
        return at_age.record_at_age(replace(record, gear=only), grid)[f"{name}_at_age"].sum(axis=1)

    once = tuple(h._replace(fishing_mortality=np.ones((1, 1))) for h in catch.harvests)
    return {
        "numbers": of_fish(numbers),
        "biomass": of_fish(numbers * rates.weight),
        "ssb": of_fish(at_spawning(numbers, catch.harvests, rates) * rates.spawning_weight),
        "f": taken(gear.killed, name="f"),
        "m": taken(rates.mortality.natural[:, None], CatchRecord(gear, once), "f"),
        "landings_n": taken(gear.landed),
        "landings": taken(gear.landed_weight),
        "discards_n": taken(gear.discarded),
        "discards": taken(gear.discarded_weight),
    }


def _before_spawning(model: StockModel, shares: Schedule | None) -> Array:
    """The share (year, age) of a mortality that acts before spawning."""
    calendar, grid = model.calendar, model.grid
    if shares is None:
        return np.full((calendar.years, len(grid.whole_ages)), at_age.spawning_time(model))
    firsts = range(0, calendar.steps, calendar.steps_per_year)
    by_class = np.array([shares.at(step).mean(axis=(0, 1, 3)) for step in firsts])
    first = grid.into_whole_ages.argmax(axis=1)
    return np.broadcast_to(by_class, (calendar.years, grid.ages))[:, first]


def _check_same(source: StockResult, ssb: Array) -> None:
    """Refuse a new run whose `ssb` by year is not the stored one."""
    stored = source.result["ssb"].sum("region").values
    if ssb.shape != stored.shape or not np.allclose(ssb, stored, rtol=_SAME, atol=1e-30):
        message = (
            "no longer follows from its scenario, which has changed or whose tables have. "
            "Restore them, or run it again."
        )
        raise InputError(Problem(message, file=source.name))


def with_ages(source: StockResult) -> StockResult:
    """The result with Fbar and numbers at age, from a new run if it has none."""
    if source.has_ages:
        return source
    with source.scenario.locating(), without_warnings():
        again = KIND.simulate(source.scenario, Execution())
    _check_same(source, again["ssb"].sum("region").values)
    return replace(source, result=source.result.assign(again[["fbar", "numbers_at_age"]].data_vars))


def whole_stock(source: StockResult) -> xr.Dataset:
    """Fish, tonnes and yearly rates by (year, age). Rates are means by the numbers on 1 January."""
    with source.scenario.locating(), without_warnings():
        prepared = prepare(source.scenario.spec)
    model, calendar = prepared.model, prepared.model.calendar
    records = run(model, prepared.state, partial(_record, model)).records
    steps = {k: in_seasons(v, calendar.steps_per_year) for k, v in records.items()}
    numbers, season = steps["numbers"][:, 0], at_age.spawning_season(model)

    def total(values: Array) -> Array:
        return values.sum(axis=(1, 2))

    arrays = {name: total(steps[name][:, 0]) for name in ("numbers", "biomass")}
    arrays["ssb"] = total(steps["ssb"][:, season])
    for name in ("landings_n", "landings", "discards_n", "discards"):
        arrays[name] = total(steps[name].sum(axis=1))
    for name in ("f", "m"):
        arrays[name] = total(steps[name].sum(axis=1) * numbers) / arrays["numbers"]
    arrays["f_before_spawning"] = _before_spawning(model, model.f_before_spawning)
    arrays["m_before_spawning"] = _before_spawning(model, model.m_before_spawning)
    _check_same(source, arrays["ssb"].sum(axis=1))
    coords = {"year": source.result["year"].values, "age": model.grid.whole_ages.astype(int)}
    return xr.Dataset({name: (("year", "age"), v) for name, v in arrays.items()}, coords)
