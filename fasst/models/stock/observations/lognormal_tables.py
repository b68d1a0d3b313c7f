"""Reads the tables of indices and catches: totals, or values at age."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problem, Problems, listing, warn
from fasst.io.tables.duplicates import first_with_same
from fasst.io.tables.names import fold
from fasst.io.tables.table import Table
from fasst.io.tables.units import check_unit, unit_columns
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.observations import plans
from fasst.models.stock.observations.bins import check_ages
from fasst.models.stock.observations.context import ObservationContext, leave_out, refuse_repeats
from fasst.models.stock.observations.places import Indices, Places, distinct
from fasst.scenario.usual_words import header_for

_MAX_SE_LOG = 4.0  # a larger one is a percentage, or on the scale of the values


class LognormalRows(NamedTuple):
    """The usable rows of a table, each of which becomes a unit."""

    table: Table
    places: Places
    values: NDArray[np.float64]
    se_log: NDArray[np.float64] | None
    """None if the table has no such column."""
    ages: Indices | None = None
    """Whole years, in a table by age."""
    plus_group: float = np.inf
    """The age whose rows take in all older fish."""

    def continued(self, setting: ObservationContext) -> "LognormalRows":
        """With the rows of any years that repeat the table's last."""
        rows, places = setting.continued(self.places)
        se_log = None if self.se_log is None else self.se_log[rows]
        ages = None if self.ages is None else self.ages[rows]
        table, values = self.table.select(rows), self.values[rows]
        return self._replace(table=table, places=places, values=values, se_log=se_log, ages=ages)


def read_totals(spec: Any, setting: ObservationContext, unit: str | None) -> LognormalRows:
    """A table with one value for each period and place.

    `unit` is that of amounts which add up, such as catches. An index may be in any one unit.
    """
    table, places = setting.table(spec, (spec.error_column, "value"))
    normal = spec.likelihood == "normal"
    table, places, values = _values(table, places, setting, unit, None if normal else 0)
    if normal:
        usable = leave_out(table, np.isnan(values), "are empty")
    else:
        usable = leave_out(table, ~(values > 0), "are zero or empty, which a lognormal cannot be")
    table, places = table.select(usable), places.take(usable)
    return LognormalRows(table, places, values[usable], _checked_se_log(table, places))


def read_at_age(spec: Any, setting: ObservationContext, unit: str | None) -> LognormalRows:
    """A table by age, long or wide. Its rows come in order of period, place and age."""
    columns = ("age", "se_log", "value")
    table, places = setting.table(spec, columns, across=("age",), besides=("se_log",))
    if not table.has("age"):
        cure = "Add a column `age`, or head a column with each age, as 1, 2, 3+."
        raise InputError(Problem(f"has no ages. {cure}", (), table.file))
    table, places, values = _values(table, places, setting, unit, None)
    grid = setting.inputs.grid
    ages = _whole_ages(table, values, spec, grid)
    oldest = grid.whole_ages[-1]
    plus_group = min(ages.max(), oldest) if spec.plus_group else oldest
    young = ages < grid.whole_ages[0]
    reason = f"are younger than stock.recruitment.age_at_recruitment, {grid.first_age:g}"
    usable = leave_out(table, young & (values > 0), reason, values) & (values > 0)
    reason = "are zero, negative or empty, and so count as missing"
    leave_out(table, ~(values > 0), reason, np.nan_to_num(values), quietly=(values != 0).all())
    if not usable.any():
        raise InputError(Problem(f"has no usable row: all {reason}.", (), table.file))
    table, places, ages = table.select(usable), places.take(usable), ages[usable]
    se_log = _checked_se_log(table, places, ages)
    ages = np.minimum(ages, oldest)
    first, unit_of_row = distinct([*places.columns(), ages])
    return LognormalRows(
        table=table.select(first),
        places=places.take(first),
        values=np.bincount(unit_of_row, values[usable]).astype(float),
        se_log=None if se_log is None else se_log[first],
        ages=ages[first],
        plus_group=plus_group,
    )


def _whole_ages(table: Table, values: NDArray[np.float64], spec: Any, grid: Grid) -> Indices:
    """The age of each row. Those beyond the model's plus group must be such as can be added up."""
    ages, oldest = table.lower_edges("age"), grid.whole_ages[-1]
    table.refuse(ages % 1 > 0, "age", lambda row: "is no whole number of years. Correct it.")
    check_ages(table, ages, np.where(values > 0, values, 0), grid, stated=True)
    if not spec.plus_group or table.has("se_log"):
        cure = "Add up the rows from that age on" if spec.plus_group else "Add plus_group: true"
        message = f"is beyond grid.max_age, {oldest}. {cure}, or raise that."
        table.refuse((ages > oldest) & (values > 0), "age", lambda row: message)
    headers = table.sheet.across or table.column(table.position("age"))
    marked = any(text.endswith(("+", "plus")) for text in headers.texts)
    unstated = "plus_group" not in spec.model_fields_set
    if marked and unstated and not spec.plus_group and ages.max() < oldest:
        raise InputError(f"{table.file} ends in a plus group. Add plus_group: true, or false.")
    return np.minimum(ages, 1e6).astype(np.intp)


def _values(
    table: Table,
    places: Places,
    setting: ObservationContext,
    unit: str | None,
    minimum: float | None,
) -> tuple[Table, Places, NDArray[np.float64]]:
    """The value of each row, or NaN."""
    name = _error_column(table)
    if setting.plan and not plans.has_values(table, name, "sample_size"):
        table = plans.with_column(plans.without(table, "sample_size"), "value", 1)
    if (places.sex >= 0).any():
        raise InputError(
            Problem('is by sex. Add up the sexes, or add "ignore: sex".', (), table.file)
        )
    stated = getattr(table.spec, name, None) is not None
    if stated and table.has(name):
        raise InputError(
            f'gives {name}, and so does {table.file}. Remove it, or add "ignore: {name}".'
        )
    if not stated and not table.has(name):
        what, hint = "the standard error", ""
        if name == "se_log":
            what, own = "the standard error of the log", header_for(name, table.headers)
            hint = f' To use its {own}, add "columns: {{se_log: {own}}}".' if own else ""
        raise InputError(f"needs {what}. Add {name} here, or to {table.file}.{hint}")
    _check_unit(table, table.value_column((name,)), unit)
    values = table.values(minimum=minimum, default=np.nan, besides=(name,), add_up=unit is not None)
    return table, places, values


def _error_column(table: Table) -> str:
    return getattr(table.spec, "error_column", "se_log")


def _checked_se_log(table: Table, places: Places, *ages: Indices) -> NDArray[np.float64] | None:
    """The table's standard errors, if any. Raises for faults in them and for repeated rows."""
    problems, errors, name = Problems(), None, _error_column(table)
    if table.has(name):
        with problems.gather():
            errors = table.numbers(name, minimum=0)
            table.refuse(errors == 0, name, lambda row: "is 0. Give a positive number.")
    with problems.gather():
        alike = "period, place and age" if ages else "period and place"
        refuse_repeats(table, [*places.columns(), *ages], alike)
    problems.raise_if_any()
    _warn_of_joined_series(table, places)
    return errors


def warn_of_wide_errors(table: Table, se_log: NDArray[np.float64]) -> None:
    """A standard error in per cent, or in the unit of the values, would switch a series off."""
    if (wide := se_log > _MAX_SE_LOG).any():
        warn(
            f"{table.file}: se_log is {se_log.max():g} (row {table.rows[wide][0]}). It is the "
            "standard error of the log, close to the CV: 0.2 for 20%."
        )


def _warn_of_joined_series(table: Table, places: Places) -> None:
    """Two species, gears or surveys in different years would pass for one series."""
    first = first_with_same([places.region, places.fleet], len(table))
    units = unit_columns(table, table.value_column((_error_column(table),)))
    for position in sorted(set(table.spare_columns()) - set(units)):
        header, cells, codes = table.labels[position], table.column(position), table.codes(position)
        is_category = cells.filled.all() and not table.holds_numbers(position)
        if is_category and (codes != codes[first]).any():
            warn(
                f"{table.file}: rows of different {header} ({listing(cells.texts)}) are taken as "
                f'one series. Choose one with "where", or add "ignore: {header}" if that is meant.'
            )


def _check_unit(table: Table, column: int, unit: str | None) -> None:
    if unit is not None:
        check_unit(table, column, unit)
        return
    for position in unit_columns(table, column):
        if len(units := {fold(text) for text in table.column(position).texts} - {""}) > 1:
            warn(
                f"{table.file} mixes units ({listing(sorted(units))}). Convert them to one, keep "
                f'one with "where", or add "ignore: {table.labels[position]}" if each has its own '
                "catchability."
            )
