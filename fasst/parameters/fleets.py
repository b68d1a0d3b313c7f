"""From a scenario's `fleets` to their arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import mul

import numpy as np

from fasst.errors import Key, Problems, unknown_name
from fasst.parameters.quantities import Combined, Constant, Points, Quantity
from fasst.parameters.together import stacked
from fasst.parameters.values import EVERY_AXIS, TIME_AND_REGION, ValueReader, check_range
from fasst.processes.arrays import namespace
from fasst.processes.fleets import Fleets
from fasst.processes.schedule import Schedule, constant
from fasst.processes.units import KG_PER_TONNE
from fasst.scenario.bounds import FRACTION, NOT_NEGATIVE
from fasst.scenario.fleets import FleetSpec

FISHED = "<fished>"
"""The key among the changes of `Fleets.fished`."""


@dataclass(frozen=True)
class FleetInputs:
    """One fleet as it was read."""

    name: str
    selectivity: Quantity
    retention: Quantity | None
    discard_mortality: Quantity
    fishing_mortality: Quantity | None
    """Given, or catchability times effort; None for a fleet that is given a catch."""
    catch: Quantity | None
    """Tonnes, or fish, a year."""
    in_numbers: bool
    observed_catch: Quantity | None = None
    """A catch beside a fishing mortality, which only a fit uses."""
    weight: Quantity | None = None
    """Of a landed fish in kg, if not the stock's."""
    discard_weight: Quantity | None = None

    def quantities(self) -> list[Quantity]:
        """Everything that the fleet is made of."""
        parts = (
            self.selectivity,
            self.retention,
            self.discard_mortality,
            self.weight,
            self.discard_weight,
        )
        return [part for part in (*parts, self.fishing_mortality, self.catch) if part is not None]


def read_fleets(
    specs: Mapping[str, FleetSpec], reader: ValueReader, along: frozenset[str] = EVERY_AXIS
) -> tuple[FleetInputs, ...]:
    """The scenario's fleets. Their curves may vary `along` these axes."""
    own = {
        name: reader.read(
            spec.selectivity, ("fleets", name, "selectivity"), along=along, fleet=name
        )
        for name, spec in specs.items()
        if not isinstance(spec.selectivity, str)
    }
    return tuple(
        _read_fleet(name, spec, _shared_selectivity(name, specs, own, reader), reader, along)
        for name, spec in specs.items()
    )


def _shared_selectivity(
    name: str, specs: Mapping[str, FleetSpec], own: Mapping[str, Quantity], reader: ValueReader
) -> Quantity:
    key: Key = ("fleets", name, "selectivity")
    visited: list[str] = []
    while name not in own:
        if name not in specs:
            reader.problems.add(unknown_name("fleet", name, own), key)
            return Constant(1.0)
        if name in visited:
            circle = " -> ".join([*visited, name])
            reader.problems.add(f"is shared in a circle, {circle}. Give one of them a curve.", key)
            return Constant(1.0)
        visited.append(name)
        name = str(specs[name].selectivity)
    return own[name]


def _read_fleet(
    name: str, spec: FleetSpec, selectivity: Quantity, reader: ValueReader, along: frozenset[str]
) -> FleetInputs:
    def read(key: str, **options: object) -> Quantity | None:
        value, stated = getattr(spec, key, None), key in spec.model_fields_set
        if value is None:
            return None
        options = {"along": TIME_AND_REGION, "stated": stated, "fleet": name, **options}
        return reader.read(value, ("fleets", name, key), **options)  # type: ignore[arg-type]

    effort, catchability = read("effort", measure="effort"), read("catchability")
    by_effort = Combined(mul, (catchability, effort)) if effort and catchability else None
    catch = read("catch", measure="catch", unit=spec.catch_unit)
    by_rate = spec.fishing_mortality is not None
    return FleetInputs(
        name,
        selectivity,
        read("retention", bounds=FRACTION, along=along),
        read("discard_mortality", bounds=FRACTION, along=along) or Constant(1.0),
        read("fishing_mortality") or by_effort,
        None if by_rate else catch,
        spec.catch_unit == "fish",
        observed_catch=catch if by_rate else None,
        weight=read("weight", along=along, unit="kg"),
        discard_weight=read("discard_weight", along=along, unit="kg"),
    )


def check_fleets(
    fleets: Sequence[FleetInputs], points: Points, steps: int, problems: Problems
) -> None:
    """Note each curve that leaves its range at some of the points."""
    ranges = {"selectivity": NOT_NEGATIVE, "retention": FRACTION, "discard_mortality": FRACTION}
    ranges |= {"weight": NOT_NEGATIVE, "discard_weight": NOT_NEGATIVE}
    for fleet in fleets:
        for name, bounds in ranges.items():
            if (curve := getattr(fleet, name)) is not None:
                check_range(curve, bounds, ("fleets", fleet.name, name), points, steps, problems)


def by_fleet(quantities: Sequence[Quantity], points: Points, steps: int) -> Schedule:
    """One quantity of each fleet, (period, region, fleet, sex, age, length)."""
    if not quantities:
        return constant(np.zeros((1, 0, 1, 1, 1)), steps)
    points, period = points.over(list(quantities), steps)
    return Schedule(stacked(quantities, points, axis=2), period)


def by_region_and_fleet(
    quantities: Sequence[Quantity | None], points: Points, steps: int, regions: int
) -> Schedule:
    """One level of each fleet, 0 for None, (period, region, fleet)."""
    levels = by_fleet([quantity or Constant(0.0) for quantity in quantities], points, steps)
    shape = (len(levels.values), regions, len(quantities))
    return levels.map(lambda values: namespace(values).broadcast_to(values[..., 0, 0, 0], shape))


def build_fleets(
    fleets: Sequence[FleetInputs],
    points: Points,
    steps: int,
    regions: int,
    most: float,
    weight: Quantity | None = None,
) -> Fleets:
    """The fleets' arrays. `most` is the largest fishing mortality with which a catch is taken.

    `weight` is the stock's in kg, for a fleet that has none of its own.
    """

    def tonnes(own: list[Quantity | None]) -> Schedule | None:
        if weight is None or not any(own):
            return None
        kg = by_fleet([quantity or weight for quantity in own], points, steps)
        return kg.map(lambda values: values / KG_PER_TONNE)

    given_catch = np.array([fleet.catch is not None for fleet in fleets], dtype=bool)
    retention = catch = None
    if any(fleet.retention for fleet in fleets):
        retention = by_fleet([fleet.retention or Constant(1.0) for fleet in fleets], points, steps)
    if given_catch.any():
        catch = by_region_and_fleet([fleet.catch for fleet in fleets], points, steps, regions)
    return Fleets(
        by_fleet([fleet.selectivity for fleet in fleets], points, steps),
        retention,
        by_fleet([fleet.discard_mortality for fleet in fleets], points, steps),
        by_region_and_fleet([fleet.fishing_mortality for fleet in fleets], points, steps, regions),
        catch,
        given_catch,
        np.array([fleet.in_numbers for fleet in fleets], dtype=bool),
        most,
        tonnes([fleet.weight for fleet in fleets]),
        tonnes([fleet.discard_weight for fleet in fleets]),
        fished=np.asarray(points.changes[FISHED]) if FISHED in points.changes else None,
    )
