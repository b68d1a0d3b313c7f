"""The gear of a survey, which its index and its samples share."""

from dataclasses import dataclass
from operator import mul, sub
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from fasst.errors import InputError, Key, Problem, unknown_name
from fasst.io.fields import Number, Section
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.observation_set import map_or_number
from fasst.models.stock.observations.places import ROUNDING, Places
from fasst.parameters.fleets import FleetInputs
from fasst.parameters.quantities import Combined, Constant, Quantity
from fasst.parameters.values import EVERY_AXIS
from fasst.scenario.fleets import Selectivity
from fasst.scenario.values import Value

_Share = Annotated[Number, Field(ge=0, le=1)]
_ByYear = Annotated[dict[Annotated[str, Field(pattern=r"^\d{1,4}$")], _Share], Field(min_length=1)]
Timing = (
    Annotated[
        Annotated[_Share, Tag("<number>")] | Annotated[_ByYear, Tag("<map>")],
        Discriminator(map_or_number),
    ]
    | None
)


def timing_of(timing: Timing, places: Places) -> Any:
    """One timing or, from a map by first year, one for each place. The first also holds before."""
    if not isinstance(timing, dict):
        return timing
    years, shares = np.array(sorted((int(year), share) for year, share in timing.items())).T
    return shares[np.maximum(np.searchsorted(years, places.time + ROUNDING) - 1, 0)]


class SurveySpec(Section):
    """The keys of an index that describe its gear."""

    selectivity: Selectivity = 1.0
    """Which fish the index sees: a value, or the fleet whose selectivity and weights it shares."""
    part: Literal["caught", "landed", "discarded"] = "caught"
    """With a fleet's selectivity: all that the fleet catches, or only what it keeps or returns."""
    body_weight: Value | None = None
    """For an index of biomass, the weight of a fish in kg, if not the stock's or the fleet's."""
    timing: Timing = None
    """The instant of the survey, as a share of each row's period: 0.5 is mid-year in a table by
    year. A map gives it by first year. Without it, the index is of the mean over the period."""


@dataclass(frozen=True)
class Survey:
    """Which fish an index sees, and when."""

    selectivity: Quantity
    """Times the retention, or its complement, for an index of part of a catch."""
    weight: Quantity | None
    """Of a fish in kg, if not the stock's."""
    timing: Timing


def read_survey(spec: SurveySpec, key: Key, setting: ObservationContext) -> Survey:
    """The gear of the index under `key`, which is also noted in `setting.surveys`."""
    setting.surveys[key] = None  # so that a fault here is not told twice
    setting.surveys[key] = survey = _read(spec, key, setting)
    return survey


def _read(spec: SurveySpec, key: Key, setting: ObservationContext) -> Survey:
    weight = None
    if spec.body_weight is not None:
        weight = setting.value(spec, key, "body_weight", along=EVERY_AXIS, unit="kg")
    if not isinstance(spec.selectivity, str):
        return Survey(
            setting.value(spec, key, "selectivity", along=EVERY_AXIS), weight, spec.timing
        )
    fleets = {fleet.name: fleet for fleet in setting.inputs.fleets}
    if spec.selectivity not in fleets:
        raise InputError(Problem(unknown_name("fleet", spec.selectivity, fleets), ("selectivity",)))
    fleet = fleets[spec.selectivity]
    own = fleet.discard_weight if spec.part == "discarded" else fleet.weight
    return Survey(_selected(fleet, spec.part), weight or own, spec.timing)


def _selected(fleet: FleetInputs, part: str) -> Quantity:
    if fleet.retention is None and part == "discarded":
        message = f"{fleet.name} discards nothing. Give it a retention."
        raise InputError(Problem(message, ("part",)))
    if fleet.retention is None or part == "caught":
        return fleet.selectivity
    kept = fleet.retention
    share = kept if part == "landed" else Combined(sub, (Constant(1.0), kept))
    return Combined(mul, (fleet.selectivity, share))


def named_survey(name: str, setting: ObservationContext) -> Survey:
    """The gear of the index that a set of samples names as its `survey`."""
    named = [survey for key, survey in setting.surveys.items() if key[-1] == name]
    if len(named) == 1:
        return named[0] or Survey(Constant(1.0), None, None)
    message = unknown_name("index", name, [str(key[-1]) for key in setting.surveys])
    if named:
        message = f"{name} is under both indices and indices_at_age. Rename one."
    raise InputError(Problem(message, ("survey",)))
