"""Values that are given in a file: a table, or a gridded field."""

from dataclasses import replace

import numpy as np

from fasst.errors import InputError, dotted
from fasst.io.tables.reading import read_table
from fasst.io.tables.series import Series, read_series
from fasst.io.tables.spec import TableSpec
from fasst.parameters.quantities import Constant, Quantity, Tabulated
from fasst.parameters.value_slots import POOL, Slot, ValueContext
from fasst.scenario.bounds import POSITIVE
from fasst.scenario.regions import GriddedSpec


def read_file(context: ValueContext, spec: TableSpec | GriddedSpec, slot: Slot) -> Quantity:
    """The values of a table or a gridded field."""
    with context.problems.gather(slot.key):
        return _tabulated(context, spec, slot)
    return Constant(1.0)


def _tabulated(context: ValueContext, spec: TableSpec | GriddedSpec, slot: Slot) -> Quantity:
    if isinstance(spec, GriddedSpec):
        return Tabulated(_gridded(context, spec, slot), _scale_of(spec, slot))
    if {POOL, "population"} & slot.along and read_table(spec).has("population"):
        return _table_by_population(context, spec, slot)
    return Tabulated(_table(context, spec, slot), _scale_of(spec, slot))


def _scale_of(spec: TableSpec | GriddedSpec, slot: Slot) -> Constant | None:
    """A table's scale as a number that can be changed, unless several rates share the table."""
    if slot.key != slot.name and slot.key[-1] not in ("rate", "share"):
        return None
    return Constant(
        spec.scale, dotted((*slot.name, "scale")), (*slot.key, "scale"), POSITIVE, False
    )


def _table_by_population(context: ValueContext, spec: TableSpec, slot: Slot) -> Quantity:
    axis = POOL if POOL in slot.along else "population"
    table, inner = read_table(spec), replace(slot, along=slot.along - {axis})
    members = table.names("population", context.populations, "population")
    options: list[tuple[Quantity, tuple[int, ...]]] = []
    for index, name in enumerate(context.populations):
        if not (texts := set(np.array(table.texts("population"))[members == index].tolist())):
            raise InputError(f"{table.file} has no rows for {name}. Add them.")
        rows = spec.model_copy(update={"where": {**spec.where, "population": tuple(texts)}})
        options.append((read_file(context, rows, inner), (index,)))
    return context.by_member(axis, options)


def _table(context: ValueContext, spec: TableSpec, slot: Slot) -> Series:
    bounds = slot.bounds
    series = read_series(
        spec,
        context.axes(with_regions="region" in slot.along),
        kind="rate" if slot.measure == "amount" else slot.measure,
        along=slot.along,
        minimum=bounds.minimum,
        maximum=bounds.maximum,
        fleet=slot.fleet,
        unit=slot.unit,
    )
    series = _continued(context, series)
    if context.populations and series.values.shape[2] > 1:  # by sex, alike in every population
        series = replace(series, values=np.tile(series.values, (len(context.populations), 1, 1)))
    if POOL in slot.along and slot.measure == "amount":
        raise InputError(context.name_populations_message())
    for axis, edges in zip(series.dimensions[2:], (series.ages, series.sizes), strict=True):
        lowest = context.lowest.get(axis, np.inf)
        if edges is not None and edges[0] > lowest + 1e-3:
            raise InputError(
                f"{spec.table.name} begins at {axis} {edges[0]:g}, but there are fish from "
                f"{axis} {lowest:g}. Add a row for that {axis}."
            )
    if slot.measure == "catch":
        return replace(series, values=series.values * context.calendar.steps_per_year)
    return _checked(context, series, spec.table.name, slot)


def _gridded(context: ValueContext, spec: GriddedSpec, slot: Slot) -> Series:
    from fasst.parameters.regions import read_gridded

    if "region" not in slot.along or slot.measure in ("amount", "catch"):
        raise InputError("cannot come from a gridded field. Give numbers or a table.")
    series = read_gridded(spec, context.regions, context.calendar.given, direction=slot.direction)
    if len(series.values) > 1 and "time" not in slot.along:
        raise InputError(context.cannot_vary("time", slot))
    return _checked(context, _continued(context, series), spec.file.name, slot)


def _continued(context: ValueContext, series: Series) -> Series:
    return replace(series, period=series.period[context.calendar.given_steps])


def _checked(context: ValueContext, series: Series, file: str, slot: Slot) -> Series:
    outside = series.values[~np.broadcast_to(slot.bounds.holds(series.values), series.values.shape)]
    if outside.size:
        raise InputError(f"must be {slot.bounds}, but {file} gives {outside[0]:g}. Correct it.")
    if context.must_name_regions(slot) and series.values.shape[1] == 1:
        raise InputError(context.name_regions_message(slot))
    return series
