"""The parameters of each replicate: from distributions, or from the rows of a table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from fasst.errors import InputError, Key, Problem, Problems, unknown_name
from fasst.management.replicates import Replicates
from fasst.processes.arrays import Array
from fasst.scenario.study import DistributionSpec
from fasst.scenario.tables.spec import TableSpec
from fasst.scenario.tables.table import read_table
from fasst.scenario.values import Bounds
from fasst.simulation.quantities import Constant

_ROW_LABELS = ("draw", "replicate")
_LEAST_WITHIN_RANGE = 1e-6


@dataclass(frozen=True)
class Distribution:
    """A distribution cut off at `low` and `high`."""

    spec: DistributionSpec
    median: float
    low: float
    high: float

    def chance_below(self, value: float) -> float:
        """The probability below a value, before the cut."""
        from scipy.special import ndtr

        if self.spec.sd is None:
            return (value - self.low) / (self.high - self.low)
        if self.spec.distribution == "normal":
            return ndtr((value - self.median) / self.spec.sd)
        return ndtr(np.log(value / self.median) / self.spec.sd) if value > 0 else 0.0

    def at(self, normals: Array) -> Array:
        """The values whose quantiles are those of standard normals."""
        from scipy.special import ndtr, ndtri

        below, above = self.chance_below(self.low), self.chance_below(self.high)
        chance = below + ndtr(normals) * (above - below)
        if self.spec.sd is None:
            return self.low + chance * (self.high - self.low)
        offset = self.spec.sd * ndtri(chance)
        normal = self.spec.distribution == "normal"
        values = self.median + offset if normal else self.median * np.exp(offset)
        return np.clip(values, self.low, self.high)


@dataclass(frozen=True)
class Draws:
    """All that is drawn for one scenario."""

    distributions: Mapping[str, Distribution]
    columns: Mapping[str, Array]
    numbers: Mapping[str, Constant]

    @property
    def names(self) -> list[str]:
        """The dotted keys."""
        return [*self.distributions, *self.columns]

    @property
    def rows(self) -> int:
        """The length of the table; 0 without one."""
        return max(map(len, self.columns.values()), default=0)

    def of(self, replicates: Replicates) -> list[dict[str, float]]:
        """Each replicate's parameters; [] if nothing is drawn. Rows are reused in turn."""
        values = {
            name: distribution.at(replicates.normals(1, "parameter", name)[:, 0])
            for name, distribution in self.distributions.items()
        }
        values |= {k: v[np.array(replicates.indices) % len(v)] for k, v in self.columns.items()}
        self._check_order(values)
        rows = zip(*(column.tolist() for column in values.values()), strict=True)
        return [dict(zip(values, row, strict=True)) for row in rows]

    def _check_order(self, values: Mapping[str, Array]) -> None:
        """A logistic curve whose two points change places would fall instead of rising."""
        for low in self.numbers:
            high = re.sub(r"\.([law])50\b", r".\g<1>95", low)
            high = high if high in self.numbers else re.sub(r"(\.[law]95)\..*", r"\1", high)
            if high != low and high in self.numbers and values.keys() & {low, high}:
                below, above = (values.get(key, self.numbers[key].value) for key in (low, high))
                if np.any(below >= above):
                    message = f"some draws put {low} at or above {high}. Narrow them."
                    raise InputError(
                        Problem(message, ("parameters" if self.distributions else "draws",))
                    )


def read_draws(
    parameters: Mapping[str, DistributionSpec],
    table: Path | None,
    table_key: Key,
    numbers: Mapping[str, Constant],
) -> Draws:
    """Check what a study draws against the `numbers` of a scenario."""
    problems, distributions, columns = Problems(), {}, {}
    for name, spec in parameters.items():
        with problems.gather(("parameters", name)):
            distributions[name] = _distribution(spec, _number(name, numbers))
    if table is not None:
        with problems.gather(table_key):
            columns = _columns(table, numbers)
    for name in distributions.keys() & columns.keys():
        problems.add("is also a column of the draws. Keep one of the two.", ("parameters", name))
    problems.raise_if_any()
    return Draws(distributions, columns, numbers)


def _number(name: str, numbers: Mapping[str, Constant]) -> Constant:
    if name in numbers:
        return numbers[name]
    if not numbers:
        raise InputError(
            "cannot be drawn: a community's parameters are fixed within a study. Give each set of "
            "values as one of the study's `scenarios`, with `set`."
        )
    inside = [known for known in numbers if known.startswith(f"{name}.")]
    raise InputError(unknown_name("parameter", name, inside or numbers))


def _distribution(spec: DistributionSpec, number: Constant) -> Distribution:
    bounds = number.bounds
    for key in ("min", "max", "median"):
        if (value := getattr(spec, key)) is not None and not (
            bounds.holds(value) or (key == "min" and value == bounds.minimum)
        ):
            raise InputError(Problem(f"must be {bounds}, as this parameter must.", (key,)))
    low = next(end for end in (spec.min, bounds.minimum, -np.inf) if end is not None)
    high = next(end for end in (spec.max, bounds.maximum, np.inf) if end is not None)
    median = number.value if spec.median is None else spec.median
    if spec.distribution == "lognormal" and median <= 0:
        raise InputError(f"is lognormal around {median:g}. Give a positive median, or use normal.")
    distribution = Distribution(spec, median, low, high)
    if distribution.chance_below(high) - distribution.chance_below(low) < _LEAST_WITHIN_RANGE:
        raise InputError(f"has almost no chance between min and max, around {median:g}. Move them.")
    return distribution


def _folded(name: str) -> str:
    return name.casefold().replace(" ", "_")


def _columns(path: Path, numbers: Mapping[str, Constant]) -> dict[str, Array]:
    table, problems, columns = read_table(TableSpec(table=path)), Problems(), {}
    if table.has("parameter") and table.has("standard_error"):
        raise InputError(f"{table.file} holds a fit's estimates. Name the draws.csv beside it.")
    folded = {_folded(name): name for name in numbers}
    for header in table.headers:
        position = table.position(header)
        name = header if header in numbers else folded.get(_folded(header))
        if name is None:
            is_label = _folded(header) in _ROW_LABELS or table.is_unheaded(position)
            if table.holds_numbers(position) and not is_label:
                problems.add(unknown_name("parameter", header, numbers), file=table.file)
            continue
        with problems.gather():
            bounds, values = numbers[name].bounds, table.numbers(header)
            outside = ~np.broadcast_to(bounds.holds(values), values.shape)
            table.refuse(outside, header, partial(_out_of_range, bounds))
            columns[name] = values
    if not problems.found and not (columns and len(table)):
        message = "has no draws. Give a column for each dotted key, and a row for each draw."
        problems.add(message, file=table.file)
    problems.raise_if_any()
    return columns


def _out_of_range(bounds: Bounds, _row: int) -> str:
    return f"must be {bounds}, as this parameter must."
