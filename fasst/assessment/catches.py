"""Given catches as observations, with a fishing mortality estimated for each.

A stock that must yield exact catches is unstable under heavy fishing: a small surplus is not fished
down, but grows. Over 52 years of North Sea cod, the last SSB moves 500,000 times as much as
recruitment does, and no search can follow so narrow a valley. With F estimated, a surplus dies out.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fasst.assessment.expansion import Expansion
from fasst.assessment.problem import run_for
from fasst.errors import Key, Problems, dotted
from fasst.models.stock.observations.catches import CatchesSpec, ObservedCatches
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.lognormal_sets import Errors, unit_cells
from fasst.models.stock.observations.observation_set import ObservationSet
from fasst.models.stock.observations.places import ALL, Places
from fasst.parameters.indexing import by_step_and_region, substitute
from fasst.parameters.quantities import Constant, Quantity
from fasst.parameters.values import ValueReader
from fasst.processes.arrays import Array
from fasst.scenario.bounds import Bounds

_LEAST_START = 1e-6
_MOST_START = 1.0  # for the F of a catch that the stock cannot supply at its starting values


def _as_observations(expansion: Expansion, fleet: int, catch: Array) -> ObservationSet:
    """The catches (step, region) that are above 0, each within its step."""
    inputs, (step, region) = expansion.inputs, catch.nonzero()
    calendar, names = inputs.calendar, tuple(inputs.spec.fleets)
    own, each = inputs.spec.fleets[names[fleet]], np.ones(len(step), dtype=np.intp)
    places = Places(
        calendar.times[step],
        np.full(len(step), calendar.step_length),
        region,
        each * fleet,
        each * ALL,
    )
    reader = ValueReader(calendar, inputs.regions, Problems(), fleets=names)
    setting = ObservationContext(inputs, reader)
    return ObservedCatches(
        key=("observations", "catches", f"given_{names[fleet]}"),
        spec=CatchesSpec.model_construct(
            table=Path(), unit=own.catch_unit, se_log=own.catch_se_log
        ),
        units=setting.units(places, se_log=own.catch_se_log),
        observed=catch[step, region, None] * calendar.step_length,
        bins=np.zeros(1),
        footprint=setting.footprint(places),
        cells=unit_cells(places, setting),
        errors=Errors(extra_variance=Constant(0.0)),
    )


def observe_catches(expansion: Expansion) -> dict[str, Key | None]:
    """Drive each fleet that has `catch_se_log` by an array of F, and add its catch to the `sets`.

    Gives the name of each F, with the key that has it estimated, or None where there is no catch.
    """
    inputs, calendar = expansion.inputs, expansion.inputs.calendar
    rates: dict[str, Key | None] = {}
    exact = None
    for position, (name, spec) in enumerate(inputs.spec.fleets.items()):
        fleet = inputs.fleets[position]
        if spec.catch_se_log is None or (given := fleet.catch or fleet.observed_catch) is None:
            continue
        catch = by_step_and_region(given, calendar.steps) * np.ones(inputs.grid.regions)
        if fleet.fishing_mortality is not None:
            start = by_step_and_region(fleet.fishing_mortality, calendar.steps)
        else:
            exact = exact or run_for(inputs, (), {})[0]
            start = exact.fishing_mortality[..., position].mean(axis=1).clip(max=_MOST_START)
        key: Key = ("fleets", name, "fishing_mortality")
        bounds = Bounds(0.0, inputs.spec.solver.max_fishing_mortality, above=True)
        array = expansion.array(
            Constant(0.0, dotted(key), key, bounds),
            start=np.maximum(start, _LEAST_START) * (catch > 0),
            years=range(calendar.start, calendar.last_year + 1),
            per_year=calendar.steps_per_year,
            by_region=inputs.grid.regions > 1,
        )
        asking: Key = ("fleets", name, "catch_se_log")
        rates |= {str(rate.name): asking if rate.value else None for rate in array.numbers}
        _drive(expansion, position, array)
        if catch.any():
            expansion.sets += (_as_observations(expansion, position, catch),)
    return rates


def _drive(expansion: Expansion, position: int, rates: Quantity) -> None:
    inputs = expansion.inputs
    if (given := inputs.fleets[position].fishing_mortality) is not None:
        inputs = substitute(inputs, {given: rates}.get)  # a fished start has them too
    fleets = list(inputs.fleets)
    fleets[position] = replace(fleets[position], fishing_mortality=rates, catch=None)
    expansion.inputs = replace(inputs, fleets=tuple(fleets))
