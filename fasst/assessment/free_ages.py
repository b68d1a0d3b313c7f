"""The `ages` of an entry of `estimate`: a number of its own for each age of a range."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fasst.assessment.selection import named_by, pattern
from fasst.errors import InputError, Key, Problem
from fasst.models.stock.equations.grid import Grid
from fasst.parameters.indexing import substitute
from fasst.parameters.quantities import ByAge, Constant, Quantity, constants
from fasst.scenario.estimate import ParameterSpec


def free_ages(
    entry: ParameterSpec, quantities: list[Quantity], grid: Grid
) -> Iterator[tuple[Quantity, ByAge, list[str]]]:
    """Each number or map by age that the entry names, and the map to put in its place.

    With them comes, for each age of the new map, the age of the old that it starts from.
    """
    assert entry.ages is not None
    first, last = entry.ages
    youngest, oldest = int(grid.whole_ages[0]), int(grid.whole_ages[-1])
    if first < youngest or last > oldest:
        message = f"reach outside the stock's. Choose ages from {youngest} to {oldest}."
        raise InputError(Problem(message, ("ages",)))
    wanted = range(first, min(last + 1, oldest) + 1)  # the age after the last keeps its value
    for old in _values_named(entry.parameter, quantities):
        if isinstance(old, ByAge):
            ages, options, stem = old.ages, old.options, None
        else:
            ages, options, stem = (str(youngest),), (old,), ()
        edges = np.array(ages, dtype=float)
        labels = dict(zip(edges, ages, strict=True))
        labels = {float(age): str(age) for age in wanted} | labels
        new_ages = tuple(labels[age] for age in sorted(labels))
        sources = np.searchsorted(edges[1:], sorted(labels), side="right")
        parts = tuple(
            _moved(options[i], old, ("ages", ages[i]) if stem is None else stem, age)
            for i, age in zip(sources, new_ages, strict=True)
        )
        yield old, ByAge(parts, new_ages, str(old.name), old.key), [ages[i] for i in sources]


def _values_named(path: str, quantities: list[Quantity]) -> list[ByAge | Constant]:
    """The maps by age that hold the numbers of a path, and those numbers that are in none."""
    numbers = constants(quantities)
    maps = (part for quantity in quantities for part in quantity.walk() if isinstance(part, ByAge))
    map_of = {name: found for found in maps for name in constants([found])}
    named: list[ByAge | Constant] = []
    for name in named_by(path, numbers):
        named.append(whole := map_of.get(name, numbers[name]))
        if isinstance(whole, Constant) and "age" not in whole.may_vary:
            message = f"{name} cannot vary with age. Remove ages, or write the value as a number."
            raise InputError(message)
        if not pattern(path).fullmatch(str(whole.name)):
            raise InputError(f"has ages, and so must name a whole value. Name {whole.name}.")
    return list(dict.fromkeys(named))


def _moved(option: Quantity, whole: ByAge | Constant, stem: Key, age: str) -> Quantity:
    """A copy of what stands at `stem` within a value, as the value's entry for an age."""
    if stem == ("ages", age):
        return option
    old_name = ".".join(map(str, (whole.name, *stem)))

    def renamed(part: Quantity) -> Quantity | None:
        if not isinstance(part, Constant) or part.name is None:
            return None
        return replace(
            part,
            name=f"{whole.name}.ages.{age}{part.name.removeprefix(old_name)}",
            key=(*whole.key, "ages", age, *part.key[len(whole.key) + len(stem) :]),
            stated=part.stated or part is whole,
            may_vary=part.may_vary - {"age"},
        )

    return substitute(option, renamed)
