"""Reads every set of observations that a scenario names."""

from collections.abc import Callable
from typing import Any

from fasst.assessment.observations.ages import read_age_at_length, read_ages
from fasst.assessment.observations.catches import read_catches
from fasst.assessment.observations.increments import read_increments
from fasst.assessment.observations.indices import read_index
from fasst.assessment.observations.lengths import read_lengths
from fasst.assessment.observations.observation_set import ObservationSet, SetData
from fasst.assessment.observations.places import Setting
from fasst.assessment.observations.tags import read_tags
from fasst.errors import Key, Problems
from fasst.simulation.age_size.inputs import SEXES, StockInputs
from fasst.simulation.values import ValueReader

# Each key of `ObservationsSpec`, and the function that reads one set of that kind.
READERS: dict[str, Callable[[Any, Key, Setting], ObservationSet]] = {
    "indices": read_index,
    "catches": read_catches,
    "lengths": read_lengths,
    "ages": read_ages,
    "age_at_length": read_age_at_length,
    "tags": read_tags,
    "growth_increments": read_increments,
}


def read_observations(
    inputs: StockInputs, problems: Problems, setting_class: type[Setting] = Setting
) -> dict[ObservationSet, SetData]:
    """Each set that can be read, with its data. The faults of the others go to `problems`."""
    sexes, fleets = SEXES if inputs.grid.sexes == 2 else (), tuple(inputs.spec.fleets)
    values = ValueReader(inputs.calendar, inputs.regions, problems, sexes, fleets)
    setting = setting_class(inputs, values)
    known = {"fleet": fleets, "region": inputs.regions.names}
    sets = {}
    for kind, read in READERS.items():
        given = getattr(inputs.spec.observations, kind, None)
        named = given.items() if isinstance(given, dict) else [(None, given)] if given else []
        for name, spec in named:
            key = ("observations", kind) if name is None else ("observations", kind, name)
            with problems.gather(key):
                found = read(spec, key, setting)
                sets[found] = found.data(known[found.weighted_by])
    return sets
