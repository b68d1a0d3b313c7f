"""Options as they are run: sweeps turned into rows of options, and the search for a risk."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import xarray as xr

from fasst.errors import InputError, Problem, Problems, warn
from fasst.management.measures.measure import Measure
from fasst.management.report.performance import RISKS, risk
from fasst.scenario.ranges import values_of
from fasst.scenario.study import SearchableRangeSpec, SweptValues

MAX_OPTIONS = 500
_DIGITS = 3
_MAX_TRIALS = 24


@dataclass(frozen=True)
class Search:
    """One number of an option, whose largest value within a risk is sought."""

    measure: int
    key: str
    range: SearchableRangeSpec


@dataclass(frozen=True)
class Option:
    """A named set of measures, each with plain numbers. A searched number is at its largest."""

    name: str
    measures: tuple[Measure, ...]
    search: Search | None = None
    value: float = math.nan
    """The number that was swept or searched, if exactly one was."""

    def at(self, value: float) -> "Option":
        """The option with this value of its searched number."""
        assert self.search is not None
        measures = list(self.measures)
        old = measures[self.search.measure]
        measures[self.search.measure] = old.placed(old.key, **{self.search.key: value})
        return replace(self, measures=tuple(measures), value=value)

    def describe(self) -> str:
        """Its measures in words."""
        return " ".join(measure.describe() for measure in self.measures) or "No new measures."


def expand(written: Mapping[str, Sequence[Measure]], problems: Problems) -> list[Option]:
    """One option for each combination of an option's swept values, named as quota_50000 is."""
    options: dict[str, Option] = {}
    for name, measures in written.items():
        sweeps, searches = {}, []
        for index, measure in enumerate(measures):
            for key, value in measure:
                if isinstance(value, SearchableRangeSpec) and value.risk is not None:
                    searches.append(Search(index, key, value))
                elif isinstance(value, SearchableRangeSpec | SweptValues):
                    sweeps[index, key] = values_of(value)
        for search in searches:
            if search is not searches[0] or search.key in ("length", "weight"):
                message = "cannot be searched. Search for one quota, effort or rate in an option."
                problems.add(message, ("options", name, search.measure, search.key))
        if len(options) + math.prod(map(len, sweeps.values())) > MAX_OPTIONS:
            message = f"brings the study above {MAX_OPTIONS} options. Take larger steps."
            problems.add(message, ("options", name))
            continue
        for values in product(*sweeps.values()):
            numbers = dict(zip(sweeps, values, strict=True))
            numbers |= {(search.measure, search.key): search.range.to for search in searches}
            placed = tuple(
                measure.placed(
                    ("options", name, index),
                    **{key: value for (owner, key), value in numbers.items() if owner == index},
                )
                for index, measure in enumerate(measures)
            )
            title = "_".join([name, *(f"{value:.10g}" for value in values)])
            if title in options:
                message = f"makes a second option called {title}. Rename it, or drop the value."
                problems.add(message, ("options", name))
            value = values[0] if len(values) == 1 else math.nan
            options[title] = Option(title, placed, searches[0] if searches else None, value)
    return list(options.values())


def searched(option: Option, run: Callable[[list[Option], str], xr.Dataset]) -> Option:
    """The option at the largest value, to three digits, whose risk was seen to be acceptable.

    All trials meet the same random numbers, so risk rises with the value and bisection is sound.
    """
    assert option.search is not None
    wanted, key = option.search.range, option.search.key
    assert wanted.risk is not None
    allowed, place = wanted.risk + 1e-12, (*option.measures[option.search.measure].key, key)

    def risk_at(value: float) -> float:
        found = risk(run([option.at(value)], f"Searching {option.name} at {value:g}"), wanted.of)
        if np.isnan(found).any():
            message = "cannot be searched: the stock lacks the reference point of this risk. "
            raise InputError(Problem(message + "State it by `unfished` or in `tonnes`.", place))
        return float(found.max())

    low, high = wanted.low, wanted.to
    about = f"In option {option.name}, the risk of {RISKS[wanted.of]}"
    if (least := risk_at(low)) > allowed:
        warn(
            f"{about} is {least:.1%} even with {key} at {low:,g}, so no value keeps it to "
            f"{wanted.risk:.1%}. The option shows that lowest value."
        )
        return option.at(low)
    if risk_at(high) <= allowed:
        warn(
            f"{about} stays within {wanted.risk:.1%} up to {high:,g}. Raise `to` to find its edge."
        )
        return option.at(high)
    for _ in range(_MAX_TRIALS):
        middle = (low + high) / 2
        middle = round(middle, _DIGITS - 1 - math.floor(math.log10(middle)))
        if not low < middle < high:
            break
        low, high = (middle, high) if risk_at(middle) <= allowed else (low, middle)
    return option.at(low)
