"""Sorts an option's measures into those for the stock and those for its ecosystem."""

from dataclasses import replace

from fasst.errors import Problems, listing, unknown_name
from fasst.management.measures.control_rules import HockeyStick
from fasst.management.measures.measure import Measure
from fasst.management.operating import Fishery
from fasst.management.options import Option

_ON_A_SPECTRUM = ("scale_effort", "closure")


def split(option: Option, fishery: Fishery, problems: Problems) -> tuple[Option, Option]:
    """The stock's measures, and those for the ecosystem's fleets. Faulty ones go in neither."""
    around = fishery.ecosystem
    assert around is not None
    own, others, known = [], [], (*fishery.fleets, *around.fleets)
    for measure in option.measures:
        names, key = set(measure.fleets or ()), (*measure.key, "fleets")
        if unknown := sorted(names.difference(known)):
            problems.add(unknown_name("fleet", unknown[0], known), key)
        elif names.isdisjoint(around.fleets):
            own.append(measure)
        elif not names.issubset(around.fleets):
            message = "names fleets of both the stock and its ecosystem. Write a measure for each."
            problems.add(message, key)
        elif (why := _objection(measure, around)) is not None:
            problems.add(why, measure.key)
        else:
            others.append(measure)
    return replace(option, measures=tuple(own)), replace(option, measures=tuple(others))


def _objection(measure: Measure, around: Fishery) -> str | None:
    if not around.species and measure.measure not in _ON_A_SPECTRUM:
        return f"cannot act on a benoit_rochet ecosystem. Choose from {listing(_ON_A_SPECTRUM)}."
    if isinstance(measure, HockeyStick) and None in (
        measure.rate,
        measure.trigger.tonnes,
        measure.limit.tonnes,
    ):
        return (
            "needs `rate`, and trigger and limit in `tonnes`, for a fleet of the ecosystem. "
            "`fasst refpoints` on the community's scenario gives such values."
        )
    return None
