"""Reads the species of a community, their interaction matrix, and amounts by species."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from pydantic import ValidationError

from fasst.errors import InputError, Key, Problem, Problems, listing, nearest, unknown_name, warn
from fasst.io.tables.names import fold_header
from fasst.io.tables.reading import read_table
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table
from fasst.io.tables.totals import without_totals
from fasst.models.community.equations.feeding import niche_web, random_web
from fasst.models.community.equations.laws import Laws
from fasst.models.community.schema import BySpecies, CommunitySpec
from fasst.models.community.species_schema import SpeciesSeries, TraitsSpec, WebSpec
from fasst.processes.arrays import Array
from fasst.processes.noise import stream

EVERY_SPECIES = "all"
RESOURCE = "resource"

_OTHER_USES = {
    *("species", "pred_kernel_type", "gear", "sel_func", "catchability", "knife_edge_size"),
    *("l25", "l50", "l25_right", "l50_right", "sigmoidal_weight", "sigmoidal_sigma"),
    *("biomass_observed", "yield_observed", "w_min_idx"),
}
"""Columns of mizer's species tables that are no traits, and that other keys can read."""

_LIMITS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


@dataclass(frozen=True)
class SpeciesInput:
    """What the scenario says of one species, and where."""

    name: str
    place: Callable[[str], Problem]
    """Makes a problem about the species as a whole from a message."""
    given: dict[str, float] = field(default_factory=dict)
    places: dict[str, Callable[[str], Problem]] = field(default_factory=dict)

    def problem(self, message: str, *traits: str) -> Problem:
        """A problem at the place of the first of these parameters that was given."""
        return next((self.places[t] for t in traits if t in self.places), self.place)(message)

    def update(self, traits: TraitsSpec, key: Key) -> None:
        """Take over the parameters that stand at `key`. A weight replaces a length, and back."""
        stated = traits.model_dump(exclude_none=True)
        for name in stated:
            if name[:2] in ("w_", "l_"):
                self.given.pop({"w": "l", "l": "w"}[name[0]] + name[1:], None)
        self.given.update(stated)
        self.places.update({name: partial(Problem, key=(*key, name)) for name in stated})


def read_species(spec: CommunitySpec, laws: Laws) -> list[SpeciesInput]:
    """Each species with the parameters of `species`, overridden by those of `traits`."""
    problems, source = Problems(), spec.species
    species: list[SpeciesInput] = []
    if isinstance(source, TableSpec):
        with problems.gather(("species",)):
            species = _from_table(source, laws)
        problems.raise_if_any()
    elif isinstance(source, SpeciesSeries):
        for index, weight in enumerate(np.geomspace(source.smallest, source.largest, source.count)):
            place = partial(Problem, key=("species",))
            species.append(SpeciesInput(f"s{index + 1}", place, {"w_inf": float(weight)}))
    else:
        for name, traits in source.items():
            species.append(SpeciesInput(name, partial(Problem, key=("species", name))))
            species[-1].update(traits, ("species", name))
    names = [each.name for each in species]
    problems.found += [
        each.problem(f'a species cannot be called "{each.name}". Rename it.')
        for each in species
        if each.name in (EVERY_SPECIES, RESOURCE)
    ]
    problems.found += unknown_species(spec.traits, [*names, EVERY_SPECIES], ("traits",))
    problems.raise_if_any()
    for each in species:
        for name in (EVERY_SPECIES, each.name):
            if name in spec.traits:
                each.update(spec.traits[name], ("traits", name))
    return species


def unknown_species(names: Iterable[str], known: Sequence[str], key: Key) -> list[Problem]:
    """A problem for each of the names under `key` that is no species."""
    return [Problem(unknown_name("species", n, known), (*key, n)) for n in names if n not in known]


def read_whole_table(spec: TableSpec, expected: Sequence[str]) -> Table:
    """A table of many columns of values, which cannot be empty."""
    if idle := sorted(spec.model_fields_set & {"column", "scale"}):
        message = "has no effect on a table with many columns of values. Remove it."
        raise InputError(Problem(message, (key,)) for key in idle)
    table = without_totals(read_table(spec, expected), expected)
    if not len(table):
        raise InputError(Problem("has no rows below its headers. Add some.", file=table.file))
    return table


def _from_table(spec: TableSpec, laws: Laws) -> list[SpeciesInput]:
    table = read_whole_table(spec, ("species", "w_inf", "w_max", "w_mat"))
    names, counts = table.texts("species"), Counter[str]()
    problems = Problems()
    for row, name in enumerate(names):
        counts[name] += 1
        if counts[name] > 1:
            problems.found.append(table.problem(row, "species", f"repeats {name}. Keep one row."))
    species = [SpeciesInput(n, partial(table.problem, row, None)) for row, n in enumerate(names)]
    # K and M are a growth rate and a mortality in many tables, and must not pass for k and m.
    traits = [t for t in TraitsSpec.model_fields if t in table.headers or len(t) > 1]
    headers = set(map(fold_header, table.headers))
    columns = {trait: table.position(trait) for trait in traits if fold_header(trait) in headers}
    for trait, column in columns.items():
        texts = table.texts(column, default="")
        rows = np.flatnonzero([trait != "R_max" or text.lower() != "inf" for text in texts])
        with problems.gather():
            values = table.select(rows).numbers(column, default=math.nan)
            for row, value in zip(rows.tolist(), values.tolist(), strict=True):
                if not math.isnan(value):
                    species[row].given[trait] = value
                    species[row].places[trait] = partial(table.problem, row, column)
    for each in species:
        problems.found += _out_of_range(each)
    with problems.gather():
        _check_kernel_type(table, laws)
    problems.raise_if_any()
    _warn_of_unread(table, set(columns.values()))
    return species


def _out_of_range(species: SpeciesInput) -> list[Problem]:
    try:
        TraitsSpec.model_validate(species.given)
    except ValidationError as error:
        return [
            species.problem(
                f"must be {_LIMITS[limit]} {bound:g}, not {fault['input']:g}. Correct it.",
                str(fault["loc"][0]),
            )
            for fault in error.errors()
            for limit, bound in fault["ctx"].items()
        ]
    return []


def _check_kernel_type(table: Table, laws: Laws) -> None:
    if table.has("pred_kernel_type"):
        usual = laws.encounter.split("_")[0]
        kinds = table.texts("pred_kernel_type", default=usual)
        table.refuse(
            np.array([kind not in (usual, "NA") for kind in kinds]),
            "pred_kernel_type",
            lambda row: (
                f"is {kinds[row]}, but laws.encounter is {laws.encounter} for all species. "
                "Change one of them; a preference can be lognormal or box."
            ),
        )


def _warn_of_unread(table: Table, read: set[int]) -> None:
    unread = [
        header
        + (f" (meant as {near}?)" if (near := nearest(header, TraitsSpec.model_fields)) else "")
        for column, header in table.labels.items()
        if column not in read
        and header.lower() not in _OTHER_USES
        and header not in table.spec.where
        and not table.is_unheaded(column)
        and table.holds_numbers(column)
    ]
    if unread:
        warn(
            f"{table.file}: no law uses the column{'s' * (len(unread) > 1)} {listing(unread)}. "
            'Map a header with "columns", or set it aside with "ignore".'
        )


def read_interaction(spec: CommunitySpec, names: Sequence[str]) -> Array:
    """The preference of each predator (row) for each prey (column)."""
    source, count = spec.interaction, len(names)
    if isinstance(source, TableSpec):
        matrix = _matrix_from_table(source, names)
    elif isinstance(source, WebSpec):
        generator = stream(spec.seed, "food web")
        if source.connectance is None:
            matrix = random_web(count, generator)
        else:
            matrix = niche_web(count, source.connectance, generator)
    elif isinstance(source, list):
        if [len(row) for row in source] != [count] * count:
            lengths = listing(dict.fromkeys(len(row) for row in source)) or "no"
            raise InputError(
                f"has {len(source)} rows of {lengths} numbers, but there are {count} species. "
                f"Give a row for each predator and a number for each prey: {listing(names)}."
            )
        matrix = np.array(source, dtype=float)
    else:
        matrix = np.full((count, count), source)
    if spec.cannibalism is not None:
        np.fill_diagonal(matrix, spec.cannibalism)
    return matrix


def _matrix_from_table(spec: TableSpec, names: Sequence[str]) -> Array:
    table = read_whole_table(spec, names)
    columns = {name: table.position(name) for name in names if table.has(name)}
    others = [column for column in table.labels if column not in columns.values()]
    texts = [column for column in others if not table.holds_numbers(column)]
    label = next(iter(texts or others[:1] * (others[:1] == [0])), None)
    problems = Problems()
    if missing := [name for name in names if name not in columns]:
        problems.add(f"has no column for the prey {listing(missing)}. Add one.", file=table.file)
    for column in others:
        if column != label and not table.is_unheaded(column) and column not in texts:
            message = unknown_name("species", table.labels[column], names)
            problems.add(message, file=table.file, place="headers")
    if label is not None and _are_row_numbers(table.texts(label, default=""), names):
        label = None
    rows = np.arange(len(table))
    if label is not None:
        with problems.gather():
            rows = table.names(label, names, "species")
    problems.raise_if_any()
    if label is None and len(table) == len(names):  # a square matrix has one order, not two
        rows = np.argsort(list(columns.values()))
    found = np.bincount(rows, minlength=len(names))
    if len(found) > len(names) or (found != 1).any():
        wrong = [f"{n} for {name}" for name, n in zip(names, found, strict=False) if n != 1]
        message = f"needs one row for each predator, and has {listing(wrong) or 'too many'}."
        problems.add(f"{message} Make its rows the {len(names)} species.", file=table.file)
    values = []
    for column in columns.values():
        with problems.gather():
            values.append(table.numbers(column, minimum=0))
    problems.raise_if_any()
    return np.column_stack(values)[np.argsort(rows)]


def _are_row_numbers(labels: Sequence[str], names: Sequence[str]) -> bool:
    """Whether the labels only count the rows, as R and pandas do for a matrix without row names."""
    counts = ([str(first + row) for row in range(len(labels))] for first in (0, 1))
    return list(labels) in counts and not set(labels) <= set(names)


def by_species(source: BySpecies | None, names: Sequence[str]) -> Array:
    """An amount for each species, and NaN for one that is left out."""
    amounts = np.full(len(names), np.nan)
    if isinstance(source, TableSpec):
        table = read_table(source, ("species",))
        rows = table.names("species", names)
        repeated = np.bincount(rows)[rows] > 1
        table.refuse(repeated, "species", lambda _: 'is repeated. Keep one row with "where".')
        amounts[rows] = table.values(minimum=0, default=math.nan, besides=("species",))
    elif isinstance(source, dict):
        if unknown := unknown_species(source, names, ()):
            raise InputError(unknown)
        amounts[[names.index(name) for name in source]] = list(source.values())
    elif source is not None:
        amounts[:] = source
    return amounts
