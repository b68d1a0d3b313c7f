"""Where a stock's random effects act: on survival, recruitment, F at age, or any value."""

from collections.abc import Sequence
from dataclasses import replace
from operator import add, sub

import numpy as np

from fasst.errors import InputError, Problems, nearest
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.inputs.recruitment import RecruitmentInputs
from fasst.models.stock.schema.scenario import AgeSizeSpec, FishedStartSpec
from fasst.parameters.fleets import FleetInputs
from fasst.parameters.links import shifted
from fasst.parameters.quantities import Combined, Points, Quantity, constants
from fasst.parameters.random_effects.effects import (
    KEY,
    MeanOverAges,
    RandomEffects,
    effects_in,
)
from fasst.parameters.random_effects.reading import read_effects
from fasst.parameters.random_effects.spec import RECRUITMENT, SURVIVAL
from fasst.parameters.values import ValueReader
from fasst.processes.arrays import namespace
from fasst.processes.calendar import Calendar
from fasst.processes.schedule import Schedule
from fasst.scenario.bounds import NOT_NEGATIVE


def read_random_effects(
    spec: AgeSizeSpec, reader: ValueReader, grid: Grid, recruits_at_start: bool
) -> tuple[RandomEffects, ...]:
    """The scenario's entries. `recruits_at_start` is whether they enter as a step begins."""
    found = []
    given_start = not isinstance(spec.initial, str | FishedStartSpec)
    for name, entry in spec.random_effects.items():
        path, ages = entry.parameter or name, grid.whole_ages.tolist()
        if path == SURVIVAL and grid.age_step == 1:
            ages = ages[1:] or ages
        # The first state already says how many fish have survived, and may say how many recruited.
        settled = path == SURVIVAL or (path == RECRUITMENT and given_start and recruits_at_start)
        settled &= entry.first_year != "flat" and reader.calendar.years > 1
        with reader.problems.gather((KEY, name)):
            effects = read_effects(name, entry, reader, ages, reader.calendar.start + settled)
            if path == RECRUITMENT and not effects.along <= {"time", "region"}:
                raise InputError("can vary only with time and region. Simplify the covariate.")
            if path == RECRUITMENT and reader.populations and "region" in effects.along:
                raise InputError(
                    "cannot vary with region, as there are populations. For one population's "
                    "recruits, give the parameter stock.recruitment.regime.NAME."
                )
            found.append(effects)
    return tuple(found)


def acting_on(path: str, effects: Sequence[RandomEffects]) -> list[RandomEffects]:
    """The entries that have this `parameter`."""
    return [entry for entry in effects if entry.path == path]


def _by_age_on_a_fleet(effects: RandomEffects) -> bool:
    fleet, _, key = effects.path.rpartition(".")
    drives = fleet.startswith("fleets.") and key in ("fishing_mortality", "catchability")
    return drives and effects.spec.age is not None


def shifts(effects: Sequence[RandomEffects]) -> tuple[tuple[str, Quantity], ...]:
    """What a `ValueReader` adds at each path. A fleet's F takes the mean of its effects by age."""
    return tuple((e.path, MeanOverAges(e) if _by_age_on_a_fleet(e) else e) for e in effects)


def with_f_at_age(fleet: FleetInputs, effects: Sequence[RandomEffects]) -> FleetInputs:
    """The fleet with a selectivity that has the rest of the effects on its F at age."""
    for entry in filter(_by_age_on_a_fleet, effects):
        if entry.path.rpartition(".")[0] == f"fleets.{fleet.name}" and fleet.fishing_mortality:
            rest = Combined(sub, (entry, MeanOverAges(entry)))
            fleet = replace(fleet, selectivity=shifted(fleet.selectivity, rest, NOT_NEGATIVE))
    return fleet


def with_random_recruits(
    recruitment: RecruitmentInputs, effects: Sequence[RandomEffects]
) -> RecruitmentInputs:
    """Recruitment with its effects added to its log deviations."""
    for entry in acting_on(RECRUITMENT, effects):
        recruitment = replace(
            recruitment, deviations=Combined(add, (recruitment.deviations, entry))
        )
    return recruitment


def survival_factors(
    effects: Sequence[RandomEffects], points: Points, calendar: Calendar, first_recruits: bool
) -> Schedule | None:
    """The factors (step, region, sex, age, length) on the fish as each step begins, if any.

    With `first_recruits` the first state holds recruits, on which their effects then act too.
    """
    steps = np.arange(calendar.steps)
    points = replace(points, steps=steps, memo={})
    youngest = (np.arange(points.positions["age"].size) == 0)[:, None]
    logs = []
    for entry in acting_on(SURVIVAL, effects):
        due = steps % (calendar.steps_per_year // entry.spec.per_year) == 0
        due &= (steps > 0) | (entry.period[0] == 0 and entry.given is not None)
        logs.append(points.value(entry) * (due.reshape(-1, 1, 1, 1, 1) & ~youngest))
    for entry in acting_on(RECRUITMENT, effects) if first_recruits else ():
        if entry.period[0] == 0 and entry.given is not None:
            logs.append(points.value(entry) * ((steps == 0).reshape(-1, 1, 1, 1, 1) & youngest))
    return Schedule(namespace(*logs).exp(sum(logs[1:], logs[0])), steps) if logs else None


def check_used(
    effects: Sequence[RandomEffects], quantities: list[Quantity], problems: Problems
) -> None:
    """Note each entry whose `parameter` is none of the values that these quantities hold."""
    used = effects_in(quantities) if effects else {}
    for entry in effects:
        if entry.name not in used and entry.path != SURVIVAL:
            names = [name.split(".") for name in constants(quantities)]
            paths = {".".join(name[:end]) for name in names for end in range(2, len(name) + 1)}
            match = nearest(entry.path, sorted({SURVIVAL, RECRUITMENT, *paths} - {entry.path}))
            problems.add(
                f"{entry.path} is no value that the model uses. "
                + (f"Did you mean {match}? " if match else "")
                + "As `parameter` give survival, recruitment, or the path of a number, curve or "
                "table, such as stock.natural_mortality.",
                (KEY, entry.name),
            )
