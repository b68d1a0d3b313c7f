"""Which of a scenario's numbers its `estimate` names."""

import math
import re
from collections.abc import Mapping

from fasst.errors import Key, Problems, nearest
from fasst.models.stock.observations.kinds import ObservedStockSpec
from fasst.parameters.quantities import Constant
from fasst.scenario.estimate import NormalPriorSpec, ParameterSpec

DEVIATIONS = ("stock.recruitment.deviations", "stock.recruitment.share_deviations")
INITIAL_DEVIATIONS = "initial.deviations"
REGIME = "initial.regime"
_ONE_NAME = r"[^.]+(?:\.\d[^.]*)*"  # a region may be called 88.1
_AGE = re.compile(r"[0-9]+(\.[0-9]+)?")
Chosen = Mapping[str, tuple[Key, ParameterSpec]]
"""The entry, with its key, that holds for each estimated number."""


def entries(spec: ObservedStockSpec) -> list[tuple[Key, ParameterSpec]]:
    """Each entry of `estimate` with its key, in full form."""
    full = (ParameterSpec(parameter=e) if isinstance(e, str) else e for e in spec.estimate)
    return [(("estimate", i), _with_defaults(entry, spec)) for i, entry in enumerate(full)]


def _with_defaults(entry: ParameterSpec, spec: ObservedStockSpec) -> ParameterSpec:
    """The first state is free at each age, and its deviations vary as recruitment does."""
    if entry.parameter not in ("initial.numbers", INITIAL_DEVIATIONS) or entry.fixed:
        return entry
    recruitment, deviations = spec.stock.recruitment, entry.parameter == INITIAL_DEVIATIONS
    ages = math.floor(recruitment.age_at_recruitment) + deviations, math.floor(spec.grid.max_age)
    entry = entry.model_copy(update={"ages": entry.ages or ages})
    sd = recruitment.deviations and recruitment.deviations.sd
    if deviations and sd and entry.prior is None:
        return entry.model_copy(update={"prior": NormalPriorSpec(model="normal", mean=0, sd=sd)})
    return entry


def _age(number: Constant) -> float:
    """The first age of a number in a map by age; NaN for any other."""
    pairs = zip(number.key[2:], number.key[1:], strict=False)
    ages = [age for age, above in pairs if above == "ages" and _AGE.fullmatch(str(age))]
    return float(ages[-1]) if ages else math.nan


def _year(number: Constant) -> float:
    """The first year of a number in a map by year; NaN for any other."""
    year = str(number.key[-3 if number.key[-2] == "seasons" else -1])
    return float(year) if year.removeprefix("-").isdecimal() else math.nan


def pattern(path: str) -> re.Pattern[str]:
    """Matches the path itself or, with the group `rest`, anything under it."""
    return re.compile(re.escape(path).replace(r"\*", _ONE_NAME) + r"(?P<rest>\..+)?")


def named_by(path: str, numbers: Mapping[str, Constant]) -> list[str]:
    """The numbers that a path names.

    A default, a table's scale and the length at which a Lorenzen rate holds count only if the path
    leads right to them, and deviations only if it leads to them or into them.
    """
    matcher, found = pattern(path), []
    for name, number in numbers.items():
        if (match := matcher.fullmatch(name)) is None:
            continue
        within = next((d for d in DEVIATIONS if name.startswith(f"{d}.")), None)
        if within is not None and not path.startswith(within):
            continue
        if match["rest"] and re.search(r"\.ages\.\d+$", path) and _age(number) % 1:
            continue  # age 1.5 is not under age 1
        if match["rest"] is None or (number.stated and number.key[-1] != "at_length"):
            found.append(name)
    return found


def named_by_entry(entry: ParameterSpec, numbers: Mapping[str, Constant]) -> list[str]:
    """The numbers that an entry's path names, within its ages and years."""
    names = named_by(entry.parameter, numbers)
    for span, start in ((entry.ages, _age), (None if entry.random_walk else entry.years, _year)):
        if span is not None:
            names = [name for name in names if span[0] <= start(numbers[name]) < span[1] + 1]
    return names


def _nothing_named(path: str, numbers: Mapping[str, Constant]) -> str:
    if f"{path}.scale" in numbers:
        return f"{path} is a table. Estimate {path}.scale, or write its values as numbers."
    parts = [name.split(".") for name in numbers]
    paths = {".".join(name[:end]) for name in parts for end in range(1, len(name) + 1)}
    match = nearest(path, sorted(paths - {path}))
    return (
        f"{path} is no number of this scenario that can be estimated. "
        + (f"Did you mean {match}? " if match else "")
        + "Give the path of a number, after writing a starting value there."
    )


def select(
    spec: ObservedStockSpec,
    numbers: Mapping[str, Constant],
    deviations: Mapping[str, list[str]],
    problems: Problems,
) -> dict[str, tuple[Key, ParameterSpec]]:
    """The entry that holds for each estimated number. `deviations` are the names by path."""
    chosen: dict[str, tuple[Key, ParameterSpec]] = {}
    for key, entry in entries(spec):
        path = entry.parameter
        names = deviations.get(path, []) if path in DEVIATIONS else named_by_entry(entry, numbers)
        if not (names or path in DEVIATIONS or named_by(path, numbers)):
            problems.add(_nothing_named(path, numbers), key)
        for name in names:
            if entry.fixed:
                chosen.pop(name, None)
            elif entry.same_as is not None and _leader(name, entry, numbers) == name:
                chosen.setdefault(name, (key, ParameterSpec(parameter=name)))
            else:
                chosen[name] = key, entry
    return chosen


def _leader(name: str, entry: ParameterSpec, numbers: Mapping[str, Constant]) -> str:
    """The number whose value this one takes by the entry's `same_as`."""
    match = pattern(entry.parameter).fullmatch(name)
    rest = match["rest"] if match and entry.same_as not in numbers else None
    return f"{entry.same_as}{rest or ''}"


def leaders(chosen: Chosen, numbers: Mapping[str, Constant], problems: Problems) -> dict[str, str]:
    """For each number with a `same_as`, the estimated one at the end of its chain."""
    follows = {
        name: _leader(name, entry, numbers)
        for name, (_, entry) in chosen.items()
        if entry.same_as is not None
    }
    found, faults = {}, {}
    for name, leader in follows.items():
        chain = [name]
        while leader in follows and leader not in chain:
            chain.append(leader)
            leader = follows[leader]
        key = (*chosen[chain[-1]][0], "same_as")
        if leader in chain:
            faults[key] = f"leads round in a circle from {leader}. Estimate one of them itself."
        elif leader in chosen:
            found[name] = leader
        elif leader in numbers:
            faults[key] = f"{leader} is not estimated. Add it to `estimate`."
        elif named_by(leader, numbers):
            faults[key] = f"{leader} holds several numbers, and {chain[-1]} is one. Name one."
        else:
            faults[key] = _nothing_named(leader, numbers)
    for key, message in faults.items():
        problems.add(message, key)
    return found
