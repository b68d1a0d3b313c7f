"""Habitat preferences: curves of covariates, whose logs are added to a movement's habitat."""

from collections.abc import Mapping
from dataclasses import dataclass

from fasst.parameters.quantities import Curve, Points, Quantity
from fasst.parameters.values import TIME_AND_REGION, ValueReader
from fasst.processes.arrays import Array, namespace
from fasst.scenario.bounds import ANY, POSITIVE
from fasst.scenario.movement import PreferenceSpec

KEY = ("movement", "preferences")
MIN_PREFERENCE = 1e-6
"""Added to every curve. Without it, a curve's far tail would make fish leave at any speed."""


@dataclass(frozen=True, eq=False)
class Preference(Quantity):
    """The log of one curve of a covariate."""

    name: str
    covariate: Quantity
    curve: Quantity

    def parts(self) -> tuple[Quantity, ...]:
        return (self.curve,)

    def evaluate(self, points: Points) -> Array:
        density = points.value(self.curve)
        xp = namespace(density)
        return xp.log(xp.maximum(density, 0.0) + MIN_PREFERENCE)

    def covariate_range(self, steps: int) -> tuple[float, float]:
        """The least and the most of the covariate, over the regions and the run."""
        values = Points({}, {}).schedule(self.covariate, steps).values
        return float(values.min()), float(values.max())


def read_preferences(
    specs: Mapping[str, PreferenceSpec], reader: ValueReader, along: frozenset[str]
) -> tuple[Preference, ...]:
    """A scenario's preferences, whose curves may vary `along` these axes."""
    preferences = []
    for name, spec in specs.items():
        key, faults = (*KEY, name), len(reader.problems.found)
        covariate = reader.read(
            spec.covariate, (*key, "covariate"), bounds=ANY, along=TIME_AND_REGION, stated=False
        )
        curve = reader.read(
            spec.curve,
            (*key, "curve"),
            bounds=POSITIVE,
            along=along - {"region"},
            covariate=covariate,
        )
        preferences.append(Preference(name, covariate, curve))
        if len(reader.problems.found) == faults:
            _check(preferences[-1], reader)
    return tuple(preferences)


def _check(preference: Preference, reader: ValueReader) -> None:
    key = (*KEY, preference.name)
    curves = [p for p in preference.curve.walk() if isinstance(p, Curve) and p.covariate]
    if "." in preference.name:
        reader.problems.add("cannot have a dot in its name. Rename it.", key)
    elif not curves:
        message = "does not depend on the covariate. Give a curve, such as {model: normal, ...}."
        reader.problems.add(message, (*key, "curve"))
    elif "region" not in preference.covariate.along:
        message = "is the same in all regions, so it steers no fish. Give it by region."
        reader.problems.add(message, (*key, "covariate"))
