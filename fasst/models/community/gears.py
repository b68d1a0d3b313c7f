"""Reads mizer's table of gears, and the efforts that go with it."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import expit

from fasst.errors import InputError, Problems, listing, nearest, unknown_name, warn
from fasst.io.tables.duplicates import first_with_same
from fasst.io.tables.names import fold
from fasst.io.tables.reading import read_table
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table
from fasst.models.community.equations.design import CommunityParameters
from fasst.models.community.schema import CommunitySpec
from fasst.models.community.species import read_whole_table
from fasst.parameters.quantities import Constant, Quantity
from fasst.parameters.values import TIME_AND_REGION, ValueReader
from fasst.processes.arrays import Array


def _sigmoid(length: Array, l25: float, l50: float) -> Array:
    return expit(math.log(3) * (length - l50) / (l50 - l25))


# Each of mizer's `sel_func`: its columns, and the selectivity from weight, length and those.
_SELECTIVITIES: dict[str, tuple[tuple[str, ...], Callable[..., Array]]] = {
    "knife_edge": (("knife_edge_size",), lambda weight, _, edge: weight >= edge),
    "sigmoid_length": (("l25", "l50"), lambda _, length, l25, l50: _sigmoid(length, l25, l50)),
    "double_sigmoid_length": (
        ("l25", "l50", "l25_right", "l50_right"),
        lambda _, length, *at: _sigmoid(length, *at[:2]) * _sigmoid(length, *at[2:]),
    ),
    "sigmoid_weight": (
        ("sigmoidal_weight", "sigmoidal_sigma"),
        lambda weight, _, half, steepness: expit(steepness * np.log(weight / half)),
    ),
}
_RISING = (("l25", "l50"), ("l50_right", "l25_right"))
_NOT_STATED = ("", "NA", "<NA>")
_ONLY_GEAR = "knife_edge_gear"
"""mizer's name for the gear of a table that names none."""


def read_gears(
    spec: TableSpec, species: Sequence[str], design: CommunityParameters, has_gear_na: bool
) -> dict[str, Array]:
    """Each gear's catchability x selectivity, (species, weight).

    As in mizer, a missing gear is named after its species, and a missing curve is a knife edge.
    `has_gear_na` says that an effort may be given for a gear that is really called NA.
    """
    table = read_whole_table(spec, ("gear", "species", "sel_func", "catchability"))
    problems = Problems()
    with problems.gather():
        caught = table.names("species", species)
    with problems.gather():
        gears = table.texts("gear", default="") if table.has("gear") else [_ONLY_GEAR] * len(table)
    kinds = np.zeros(len(table), dtype=np.intp)
    stated = np.zeros(len(table), dtype=bool)
    with problems.gather():
        if table.has("sel_func"):
            stated = ~np.isin(table.texts("sel_func", default=""), _NOT_STATED)
            kinds[stated] = table.select(stated).names("sel_func", [*_SELECTIVITIES], "selectivity")
    columns = {"catchability", *(name for names, _ in _SELECTIVITIES.values() for name in names)}
    values = {name: np.full(len(table), math.nan) for name in columns}
    for name in sorted(filter(table.has, columns)):
        with problems.gather():
            values[name] = table.numbers(name, minimum=0, default=math.nan)
    _check_columns(table, columns, problems)
    problems.raise_if_any()

    unnamed = ("",) if has_gear_na else _NOT_STATED
    gears = [species[i] if gear in unnamed else gear for gear, i in zip(gears, caught, strict=True)]
    spellings: dict[str, str] = {}
    gears = [spellings.setdefault(fold(gear), gear) for gear in gears]
    first = first_with_same([caught, np.unique(gears, return_inverse=True)[1]], len(table))
    with problems.gather():
        table.refuse(
            first != np.arange(len(table)),
            None,
            lambda row: 'repeats the gear and species of an earlier row. Keep one, or use "where".',
        )
    curves = [values[name] for name in columns - {"catchability", "knife_edge_size"}]
    with problems.gather():
        table.refuse(
            ~stated & ~np.isnan(curves).all(axis=0),
            None,
            lambda row: "has the parameters of a curve, but no sel_func to name it. Add that.",
        )
    values["catchability"] = np.nan_to_num(values["catchability"], nan=1.0)
    edge = values["knife_edge_size"]
    values["knife_edge_size"] = np.where(np.isnan(edge), design.trait("w_mat")[caught, 0], edge)
    found = {gear: np.zeros((len(species), design.bins)) for gear in gears}
    for row, (gear, index, kind) in enumerate(zip(gears, caught, kinds, strict=True)):
        name, (needed, function) = list(_SELECTIVITIES.items())[kind]
        given = {column: float(values[column][row]) for column in needed}
        with problems.gather():
            _check_row(table, row, name, given)
            selected = function(design.grid.weight, design.length[index], *given.values())
            found[gear][index] = values["catchability"][row] * selected
    problems.raise_if_any()
    return found


def _check_columns(table: Table, columns: set[str], problems: Problems) -> None:
    """Every column has a default, so a missing or misspelt one would pass unnoticed."""
    curves = sorted(filter(table.has, columns - {"catchability", "knife_edge_size"}))
    if curves and not table.has("sel_func"):
        message = f"has {listing(curves)}, but no column sel_func to name their curve. Add it."
        problems.add(message, file=table.file)
    known = {*columns, "gear", "sel_func"}
    for header in table.headers:
        meant = nearest(header, known)
        if meant and not table.has(meant) and fold(header) not in {*map(fold, known), "year"}:
            warn(f'{table.file}: the column "{header}" is not read. Did you mean {meant}?')


def _check_row(table: Table, row: int, kind: str, given: dict[str, float]) -> None:
    if missing := [column for column, value in given.items() if math.isnan(value)]:
        raise InputError(table.problem(row, None, f"{kind} needs {listing(missing)}. Add that."))
    for less, more in _RISING:
        if less in given and given[less] >= given[more]:
            raise InputError(table.problem(row, less, f"must be less than {more}. Correct it."))
    if given.get("sigmoidal_weight") == 0:
        raise InputError(table.problem(row, "sigmoidal_weight", "must be above 0. Correct it."))


def read_efforts(spec: CommunitySpec, reader: ValueReader) -> list[Quantity]:
    """The effort of each of the reader's fleets."""
    source, gears = spec.effort, reader.fleets
    if source is None:
        message = f"is missing. Give one for the gears of the table: {listing(gears)}."
        reader.problems.add(message, ("effort",))
        return [Constant(0.0)] * len(gears)
    if isinstance(source, dict):
        unknown = [name for name in source if name not in gears]
        for name in unknown:
            reader.problems.add(unknown_name("gear", name, gears), ("effort", name))
        if not unknown and (idle := [gear for gear in gears if gear not in source]):
            warn(f"effort names no value for {listing(idle)}, so that is zero.")
        places = [(source.get(gear, 0.0), ("effort", gear)) for gear in gears]
    else:
        if isinstance(source, TableSpec):
            with reader.problems.gather(("effort",)):
                source = _in_mizers_layout(source)
        places = [(source, ("effort",))] * len(gears)  # type: ignore[list-item]
    return [
        reader.read(value, key, along=TIME_AND_REGION, measure="effort", fleet=gear)
        for gear, (value, key) in zip(gears, places, strict=True)
    ]


def _in_mizers_layout(spec: TableSpec) -> TableSpec:
    """R writes the years of an effort matrix under no header, and mizer calls a fleet a gear."""
    table, columns = read_table(spec), dict(spec.columns)
    if not table.has("year") and table.is_unheaded(0):
        columns["year"] = table.labels[0]
    if not table.has("fleet") and table.has("gear"):
        columns["fleet"] = "gear"
    return spec.model_copy(update={"columns": columns})
