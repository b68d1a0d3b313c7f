"""An assessment as a procedure runs it: over all years of a study, on sampled data."""

import uuid
from dataclasses import dataclass, field, replace
from operator import mul
from typing import Any

import numpy as np

from fasst.assessment.problem import FitProblem, catch_name
from fasst.assessment.reading import read_problem, refuse_nothing_to_fit
from fasst.assessment.selection import DEVIATIONS
from fasst.errors import Key, Problems, listing, unknown_name, warn, without_warnings
from fasst.management.operating import Fishery
from fasst.management.procedures.sampling import (
    Monitoring,
    is_sampled,
    read_monitoring,
)
from fasst.management.stock.operating import StockOperatingSpec, read_operating_spec
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.observations.observation_set import ObservationSet
from fasst.parameters.fleets import FleetInputs
from fasst.parameters.indexing import Supplied, by_step_and_region
from fasst.parameters.quantities import Combined, Constant
from fasst.processes.arrays import Array
from fasst.processes.bins import part_weights
from fasst.processes.calendar import in_seasons
from fasst.scenario.estimate import RampSpec
from fasst.scenario.scenario import Scenario
from fasst.scenario.study import AssessmentSpec, ProjectionSpec

_PLACE = ["time", "duration", "age", "length"]


@dataclass(frozen=True, eq=False)
class Assessment:
    """A scenario to be refitted. It can be pickled."""

    spec: AssessmentSpec
    problem: FitProblem
    """Its calendar spans the projection too, so that no refit compiles anything."""
    fishery: Fishery
    """Of the years before the projection."""
    projection: ProjectionSpec
    monitoring: Monitoring
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    """By which a worker knows it again."""

    def within(self, name: str) -> Array:
        """Which of the operating model's units of a set lie in its years."""
        return (
            self.monitoring.sets[name].truth.units["time"].to_numpy() >= self.fishery.calendar.start
        )

    def as_assessed(self, rates: Array) -> Array:
        """The operating model's rates (step, region, fleet) in its steps, regions and fleets."""
        own, truth = self.problem.inputs, self.monitoring.inputs
        seasons = truth.calendar.steps_per_year
        by_year = in_seasons(rates, seasons)[-own.calendar.years :]
        names = np.array([fleet.name for fleet in truth.fleets])
        fleets = 1.0 * (names[:, None] == np.array(self.fishery.fleets))
        regions = (
            np.eye(truth.grid.regions) if own.grid.regions > 1 else np.ones((len(rates[0]), 1))
        )
        steps = part_weights(own.calendar.steps_per_year, seasons)
        by_step = np.einsum("ts,ysrf->ytrf", steps, regions.T @ by_year @ fleets)
        return by_step.reshape(-1, *by_step.shape[2:])


def effort_name(fleet: str) -> str:
    """The key of a fleet's effort, over that of its last year, among the catches of `FitData`."""
    return f"{fleet} <effort>"


def catch_fleet(found: ObservationSet, inputs: StockInputs) -> int | None:
    """The fleet whose given catch a set is, if it stands for that of one with `catch_se_log`."""
    names = [
        f"catches.given_{name}" if fleet.catch_se_log else None
        for name, fleet in inputs.spec.fleets.items()
    ]
    return names.index(found.name) if found.name in names else None


def read_assessment(
    spec: AssessmentSpec, scenario: Scenario, truth: StockOperatingSpec, key: Key
) -> Assessment:
    """Read an assessment's scenario, and check it against the operating model."""
    years, plan = truth.projection.years, spec.history == "sampled"
    with scenario.locating():
        stated = read_problem(scenario, plan=plan)
        refuse_nothing_to_fit(stated)
    with without_warnings():
        fishery = read_operating_spec(scenario, truth.projection, None).fishery
    _check_against(fishery, truth.fishery, scenario, key)
    _check_data(spec, stated, key)
    with scenario.locating(), without_warnings():
        problem = _with_effort_as_data(read_problem(_continued(scenario, years), plan=plan))
    sets = [s for s in problem.sets if is_sampled(s) and catch_fleet(s, problem.inputs) is None]
    monitoring = read_monitoring(truth.inputs, years, sets, spec.history)
    assessment = Assessment(spec, problem, fishery, truth.projection, monitoring)
    with scenario.locating():
        _check_units(assessment, sets)
    return assessment


def _check_units(assessment: Assessment, sets: list[ObservationSet]) -> None:
    """Raise unless the operating model gives a value for each of those that are fitted."""
    problems = Problems()
    for found in sets:
        truth, within = assessment.monitoring.sets[found.name].truth, assessment.within(found.name)
        own, other = (
            units.filter(_PLACE).to_numpy() for units in (found.units, truth.units[within])
        )
        if found.observed.shape != truth.observed[within].shape or not np.allclose(own, other):
            problems.add(
                "has other ages or bins in the operating model than in the assessment. Keep the "
                "table within the ages of both, and state age_range or length_range.",
                found.key,
            )
    problems.raise_if_any()


def _check_against(own: Fishery, truth: Fishery, scenario: Scenario, key: Key) -> None:
    problems, key, name = Problems(), (*key, "scenario"), scenario.name
    years, true_years = own.calendar, truth.calendar
    if years.last_year != true_years.last_year or years.start < true_years.start:
        problems.add(
            f"{name} covers {years.years_in_words}, and the operating model "
            f"{true_years.years_in_words}. It must end in the same year, and not begin earlier.",
            key,
        )
    if len(own.regions.names) > 1 and own.regions.names != truth.regions.names:
        problems.add(
            f"{name} has the regions {listing(own.regions.names)}. Give it those of the operating "
            f"model, in the same order ({listing(truth.regions.names)}), or just one.",
            key,
        )
    for fleet in np.array(own.fleets)[own.fished.any(axis=(0, 1))]:
        if fleet not in truth.fleets:
            message = unknown_name("fleet", fleet, truth.fleets)
            problems.add(f"{name} must use the operating model's fleets: {message}", key)
    if scenario.spec.ecosystem is not None:
        problems.add(f"{name} has an ecosystem, which a procedure cannot refit. Remove it.", key)
    problems.raise_if_any()
    fishing = np.array(truth.fleets)[truth.fished.any(axis=(0, 1))]
    if unknown := [fleet for fleet in fishing if fleet not in own.fleets]:
        warn(f"The assessment {name} has no fleet {listing(unknown)}, so it never sees that catch.")


def _check_data(spec: AssessmentSpec, problem: FitProblem, key: Key) -> None:
    problems = Problems()
    names = [s.name for s in problem.sets if catch_fleet(s, problem.inputs) is None]
    for name in spec.data_lag if isinstance(spec.data_lag, dict) else ():
        if name not in (*names, "default"):
            problems.add(unknown_name("set", name, names), (*key, "data_lag", name))
    tagging = [found.name for found in problem.sets if not is_sampled(found)]
    if tagging and spec.history == "sampled":
        message = f"cannot sample {listing(tagging)}. Remove that, or keep the history as observed."
        problems.add(message, (*key, "history"))
    problems.raise_if_any()


def _continued(scenario: Scenario, years: int) -> Scenario:
    """The scenario with more years, into which what is estimated by year goes on."""
    spec, last = scenario.spec, scenario.spec.calendar.last_year

    def longer(entry: Any) -> Any:
        span, ramp = getattr(entry, "years", None), getattr(entry, "bias_adjustment", None)
        changes: dict[str, Any] = {}
        if span is not None and (span[1] == last or entry.parameter in DEVIATIONS):
            changes["years"] = span[0], last + years
        if isinstance(ramp, RampSpec):  # `peeled` moves its end back again
            corners = *ramp.years[:2], *(year + years for year in ramp.years[2:])
            changes["bias_adjustment"] = ramp.model_copy(update={"years": corners})
        return entry.model_copy(update=changes) if changes else entry

    changes = {
        "time": spec.time.continued(years),
        "estimate": [longer(entry) for entry in spec.estimate],
        "random_effects": {name: longer(entry) for name, entry in spec.random_effects.items()},
    }
    return replace(scenario, spec=spec.model_copy(update=changes))


def _with_effort_as_data(problem: FitProblem) -> FitProblem:
    """A fleet whose given effort or F would repeat its last year follows the true effort."""
    inputs, catches = problem.inputs, dict(problem.data.catches)
    calendar = inputs.calendar

    def following(fleet: FleetInputs) -> FleetInputs:
        rate, spec = fleet.fishing_mortality, inputs.spec.fleets[fleet.name]
        if rate is None or not by_step_and_region(rate, calendar.steps).any():
            return fleet
        by_year = any((period != period[calendar.given_steps]).any() for period in rate.periods())
        if spec.catch_se_log is not None or (by_year and spec.effort is None):
            return fleet
        name = effort_name(fleet.name)
        catches[name] = np.ones((calendar.steps, inputs.grid.regions))
        effort = Supplied(catch_name(name), Constant(1.0), calendar.steps)
        return replace(fleet, fishing_mortality=Combined(mul, (rate, effort)))

    inputs = replace(inputs, fleets=tuple(map(following, inputs.fleets)))
    return replace(problem, inputs=inputs, data=problem.data._replace(catches=catches))
