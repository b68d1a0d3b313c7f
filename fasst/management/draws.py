"""The parameters of each replicate: from distributions, or from the rows of a table."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from fasst.errors import InputError, Key, Problem, Problems, unknown_name
from fasst.io.tables.reading import read_table
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.totals import without_totals
from fasst.management.replicates import Replicates
from fasst.parameters.quantities import Constant
from fasst.processes.arrays import Array
from fasst.scenario.bounds import Bounds
from fasst.scenario.estimate import beta_shapes
from fasst.scenario.study import AnyDistribution

FORMAT = 1
"""Of a table of draws. A later one must say so in a column `format`; this one need not."""

_ROW_LABELS = ("draw", "replicate", "format")
_MIN_WITHIN_RANGE = 1e-6


@dataclass(frozen=True)
class Distribution:
    """One of scipy's distributions, cut off at `low` and `high`."""

    whole: Any
    low: float
    high: float

    def at(self, normals: Array) -> Array:
        """The values whose quantiles are those of standard normals."""
        from scipy.special import ndtr

        below, above = self.whole.cdf([self.low, self.high])
        values = self.whole.ppf(below + ndtr(normals) * (above - below))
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
    parameters: Mapping[str, AnyDistribution],
    table: Path | None,
    table_key: Key,
    numbers: Mapping[str, Constant],
    key: Key = ("parameters",),
) -> Draws:
    """Check what a study draws, with its `parameters` at `key`, against a scenario's `numbers`."""
    problems, distributions, columns = Problems(), {}, {}
    for name, spec in parameters.items():
        with problems.gather((*key, name)):
            distributions[name] = _distribution(spec, _number(name, numbers))
    if table is not None:
        with problems.gather(table_key):
            columns = _columns(table, numbers)
    for name in distributions.keys() & columns.keys():
        problems.add("is also a column of the draws. Keep one of the two.", (*key, name))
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


def _distribution(spec: AnyDistribution, number: Constant) -> Distribution:
    own = number.bounds
    centre = getattr(spec, "mean", getattr(spec, "median", None))
    written = [("bounds", end) for end in spec.bounds if end != own.minimum]
    for key, value in (*written, ("median" if spec.model == "lognormal" else "mean", centre)):
        if value is not None and not own.holds(value):
            raise InputError(Problem(f"must be {own}, as this parameter must.", (key,)))
    low = next(end for end in (spec.bounds[0], own.minimum, -np.inf) if end is not None)
    high = next(end for end in (spec.bounds[1], own.maximum, np.inf) if end is not None)
    centre = number.value if centre is None else centre
    whole = _uncut(spec, centre, low, high)
    if not whole.cdf(high) - whole.cdf(low) >= _MIN_WITHIN_RANGE:
        raise InputError(f"has almost no chance within its bounds, around {centre:g}. Move them.")
    return Distribution(whole, low, high)


def _uncut(spec: AnyDistribution, centre: float, low: float, high: float) -> Any:
    from scipy import stats

    if spec.model == "normal":
        return stats.norm(centre, spec.sd)
    if spec.model == "lognormal":
        if centre <= 0:
            raise InputError(f"is lognormal around {centre:g}. Give a median, or use normal.")
        return stats.lognorm(spec.sd_log, scale=centre)
    if spec.model == "uniform":
        return stats.uniform(low, high - low)
    return stats.beta(*beta_shapes(centre, spec.sd, low, high), low, high - low)


def _folded(name: str) -> str:
    return name.casefold().replace(" ", "_")


def _columns(path: Path, numbers: Mapping[str, Constant]) -> dict[str, Array]:
    table, problems, columns = without_totals(read_table(TableSpec(table=path))), Problems(), {}
    if table.has("format") and (stated := table.numbers("format").max()) > FORMAT:
        raise InputError(
            f"{table.file} is in format {stated:g}, and this fasst reads format {FORMAT}. "
            "Upgrade fasst."
        )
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
