"""Indices of abundance."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Discriminator, Tag

from fasst.errors import InputError, Key, Problem, Problems, listing, unknown_name, warn
from fasst.io.fields import Positive
from fasst.io.tables.names import fold
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table, first_with_same
from fasst.io.tables.units import check_unit, unit_columns
from fasst.models.stock.history import History
from fasst.models.stock.observations import plans
from fasst.models.stock.observations.exposure import WholeSteps, by_timing
from fasst.models.stock.observations.observation_set import ObservationSet, SetData, SetSpec
from fasst.models.stock.observations.places import (
    Indices,
    ObservationContext,
    Places,
    StepWeights,
    leave_out,
    refuse_repeats,
)
from fasst.parameters.quantities import Quantity
from fasst.parameters.values import EVERY_AXIS, TIME_AND_REGION
from fasst.processes.arrays import Array, add_up
from fasst.processes.likelihoods.lognormal import Lognormal
from fasst.processes.likelihoods.normal import Normal
from fasst.scenario.bounds import POSITIVE
from fasst.scenario.fleets import Selectivity
from fasst.scenario.usual_words import header_for
from fasst.scenario.values import Value

MIN_AMOUNT = 1e-30  # keeps the logarithm finite where a region is empty
_MAX_SE_LOG = 4.0  # a larger one is a percentage, or on the scale of the values


class IndexSpec(SetSpec, TableSpec):
    """An index of abundance, lognormal around catchability times the mean over its period.

    Columns: the period, `region` (without it, all regions together), the value and `se_log`.
    """

    of: Literal["biomass", "numbers", "spawning_biomass"] = "biomass"
    """What is measured."""
    selectivity: Selectivity = 1.0
    """Which fish the index sees: a value, or the fleet whose selectivity it shares."""
    catchability: Annotated[
        Annotated[Literal["shared", "by_region"], Tag("<word>")] | Annotated[Value, Tag("<value>")],
        Discriminator(lambda value: "<word>" if isinstance(value, str) else "<value>"),
    ] = "shared"
    """`shared` and `by_region` take the catchability that fits best, one for all regions or one
    for each. A value, by region and time, stays as given unless it is under `estimate`."""
    density: bool = False
    """True if the index is per unit of area, like a raw catch rate; false if it has been scaled to
    the whole region."""
    se_log: Positive | None = None
    """The standard error of the log, for a table without that column."""
    extra_variance: Value = 0.0
    """Added to the square of `se_log`."""

    def read(self, key: Key, setting: ObservationContext) -> "Index":
        catchability = None
        if not isinstance(self.catchability, str):
            options = {"bounds": POSITIVE, "along": TIME_AND_REGION}
            catchability = setting.value(self, key, "catchability", **options)
        extra_variance = setting.value(self, key, "extra_variance")
        selectivity = _read_selectivity(self, key, setting)
        table, places, values, errors = read_lognormal(self, self.se_log, setting)
        refuse_repeats(table, (places.time, places.region), "period and region")
        places.fleet[:] = -1
        divisor, areas = places.duration, setting.inputs.regions.areas
        if self.density:
            if areas is None:
                message = "needs the regions' areas. Give regions.file, or catchability: by_region."
                raise InputError(Problem(message, ("density",)))
            divisor = divisor * np.append(areas, areas.sum())[places.region]
        alike = np.unique(places.region * (self.catchability == "by_region"), return_inverse=True)[
            1
        ]
        units = setting.units(places, se_log=errors).drop(columns=["fleet", "sex"], errors="ignore")
        parts = selectivity, catchability, alike, extra_variance, divisor
        return Index(
            key, self, units, values[:, None], np.zeros(1), setting.footprint(places), *parts
        )


@dataclass(frozen=True, eq=False)
class Index(ObservationSet):
    """Lognormal around catchability times the mean selected amount over each period."""

    weighted_by = "region"
    label = "Index"
    hindcast = True

    spec: IndexSpec
    footprint: StepWeights
    selectivity: Quantity
    catchability: Quantity | None
    """None where the fit takes the best one."""
    alike: Indices
    """Which units share a best catchability."""
    extra_variance: Quantity
    divisor: NDArray[np.float64]
    """The years of each unit, times its km2 if it is a density."""

    def quantities(self) -> list[Quantity]:
        given = [] if self.catchability is None else [self.catchability]
        return [self.selectivity, self.extra_variance, *given]

    def axes(self) -> set[str]:
        more = {"sex", "length"} if self.spec.of == "spawning_biomass" else set()
        return super().axes() | more

    def amounts(self, history: History) -> Array:
        """The mean selected amount of each unit, times its catchability if that is given."""
        years = sum(self._selected(seen) for seen in by_timing(history, self.footprint))
        return years / self.divisor + MIN_AMOUNT

    def _selected(self, seen: WholeSteps) -> Array:
        """The selected amount of each unit, integrated over these of its entries."""
        per_fish = seen.value(self.selectivity)
        if self.spec.of != "numbers":
            per_fish = per_fish * seen.weight()
        if self.spec.of == "spawning_biomass":
            per_fish = per_fish * seen.maturity()
        if self.catchability is not None:
            per_fish = per_fish * seen.value(self.catchability)
        amounts = (seen.exposure(per_fish.shape).sum(axis=1) * per_fish).sum(axis=(1, 2, 3))
        return add_up(amounts, seen.entries.unit, seen.entries.units)

    def _variance(self, history: History, data: SetData) -> Array:
        return data.se_log**2 + history.number(self.extra_variance)

    def best_log_catchability(self, history: History, data: SetData) -> Array:
        """The mean of log(observed / amounts), by precision, for each group of `alike`."""
        xp, groups = history.xp, int(self.alike.max()) + 1
        precision = (data.weight + 1e-12) / self._variance(history, data)
        ratio = xp.log(data.observed[:, 0] / self.amounts(history))
        return add_up(precision * ratio, self.alike, groups) / add_up(precision, self.alike, groups)

    def predict(self, history: History, data: SetData) -> Lognormal:
        mean = history.xp.log(self.amounts(history))
        if self.catchability is None:
            mean = mean + self.best_log_catchability(history, data)[self.alike]
        return Lognormal(Normal(mean[:, None], self._variance(history, data)[:, None]))


def read_lognormal(
    spec: TableSpec, se_log: float | None, setting: ObservationContext, unit: str | None = None
) -> tuple[Table, Places, NDArray[np.float64], NDArray[np.float64]]:
    """The usable rows of a table of lognormal values: their places, values and standard errors.

    `unit` is that of amounts which add up, such as catches. An index may be in any one unit.
    """
    table, places = setting.table(spec, ("se_log", "value"))
    if setting.plan and not plans.has_values(table, "se_log", "sample_size"):
        table = plans.with_column(plans.without(table, "sample_size"), "value", 1)
    if (places.sex >= 0).any():
        raise InputError(
            Problem('is by sex. Add up the sexes, or add "ignore: sex".', (), table.file)
        )
    if table.has("se_log") == (se_log is not None):
        own = header_for("se_log", table.headers)
        hint = f' To use its {own}, add "columns: {{se_log: {own}}}".' if own else ""
        raise InputError(
            f'gives se_log, and so does {table.file}. Remove it, or add "ignore: se_log".'
            if se_log is not None
            else f"needs the standard error of the log. Add se_log here, or to {table.file}.{hint}"
        )
    _check_unit(table, table.value_column(("se_log",)), unit)
    values = table.values(minimum=0, default=np.nan, besides=("se_log",), add_up=unit is not None)
    usable = leave_out(table, ~(values > 0), "are zero or empty, which a lognormal cannot be")
    table, places, problems = table.select(usable), places.take(usable), Problems()
    errors = np.full(len(table), se_log or 1.0)
    if se_log is None:
        with problems.gather():
            errors = table.numbers("se_log", minimum=0)
            table.refuse(errors == 0, "se_log", lambda row: "is 0. Give a positive number.")
    if (wide := errors > _MAX_SE_LOG).any():
        warn(
            f"{table.file}: se_log is {errors.max():g} (row {table.rows[wide][0]}). It is the "
            "standard error of the log, close to the CV: 0.2 for 20%."
        )
    with problems.gather():
        refuse_repeats(table, places.columns(), "period and place")
    problems.raise_if_any()
    _warn_of_joined_series(table, places)
    return table, places, values[usable], errors


def _warn_of_joined_series(table: Table, places: Places) -> None:
    """Two species, gears or surveys in different years would pass for one series."""
    first = first_with_same([places.region, places.fleet], len(table))
    units = unit_columns(table, table.value_column(("se_log",)))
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


def _read_selectivity(spec: IndexSpec, key: Key, setting: ObservationContext) -> Quantity:
    if not isinstance(spec.selectivity, str):
        return setting.value(spec, key, "selectivity", along=EVERY_AXIS)
    fleets = {fleet.name: fleet.selectivity for fleet in setting.inputs.fleets}
    if spec.selectivity not in fleets:
        raise InputError(Problem(unknown_name("fleet", spec.selectivity, fleets), ("selectivity",)))
    return fleets[spec.selectivity]
