"""Reads a scenario's values, with their tables, into quantities, and notes every problem."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from fasst.errors import InputError, Key, Problems, dotted, listing, nearest, unknown_name, warn
from fasst.geography.region_map import RegionMap
from fasst.io.missing_codes import LOOKS_MISSING, missing_codes
from fasst.io.tables.layout import SEXES
from fasst.io.tables.reading import read_table
from fasst.io.tables.series import Axes, Series, read_series
from fasst.io.tables.spec import TableSpec
from fasst.parameters.areas import area_groups
from fasst.parameters.links import shifted
from fasst.parameters.quantities import (
    COVARIATE,
    ByAge,
    ByName,
    ByTime,
    Combined,
    Constant,
    Curve,
    Points,
    Quantity,
    Rescaled,
    Tabulated,
)
from fasst.processes.arrays import Array
from fasst.processes.bins import part_weights
from fasst.processes.calendar import Calendar
from fasst.scenario.bounds import ANY, NOT_NEGATIVE, POSITIVE, Bounds
from fasst.scenario.regions import GriddedSpec
from fasst.scenario.values import (
    CURVES,
    AgesSpec,
    CombinationSpec,
    CurveSpec,
    FormulaSpec,
    RescaledSpec,
    SeasonsSpec,
    ShapeSpec,
    TransformSpec,
    Value,
)

EVERY_AXIS = frozenset({"time", "region", "sex", "age", "length"})
TIME_AND_REGION = frozenset({"time", "region"})
SIZES = frozenset({"length", "weight", "size"})
POOL = "pool"
"""Among the axes of a value of recruitment: population, held on the axis of the regions."""
_DEFAULT = "default"
_STAGES = ("immature", "mature")
_FIRST_CALENDAR_YEAR = 1000
_CURVE_KEYS = {"file", *(key for curve in CURVES for key in curve.model_fields)}

Measure = Literal["rate", "amount", "effort", "catch"]
"""An amount or a catch must name its regions; effort or a catch is zero where it is not given."""


@dataclass(frozen=True)
class _Slot:
    """A place for a value, and what may stand there."""

    key: Key
    name: Key
    bounds: Bounds
    along: frozenset[str]
    measure: Measure
    stated: bool
    fleet: str | None
    direction: str | None
    unit: str | None
    covariate: Quantity | None = None

    def inside(self, part: str | int, without: Collection[str] = ()) -> "_Slot":
        along = self.along - set(without)
        return replace(self, key=(*self.key, part), name=(*self.name, part), along=along)

    @property
    def zero_by_default(self) -> bool:
        return self.measure in ("effort", "catch")


def _scale_of(spec: TableSpec | GriddedSpec, slot: _Slot) -> Constant | None:
    """A table's scale as a number that can be changed, unless several rates share the table."""
    if slot.key != slot.name and slot.key[-1] not in ("rate", "share"):
        return None
    return Constant(
        spec.scale, dotted((*slot.name, "scale")), (*slot.key, "scale"), POSITIVE, False
    )


def _in_words(axis: str) -> str:
    return "population" if axis == POOL else axis


def _stretch(shape: Array, low: Array, high: Array) -> Array:
    return low + (high - low) * shape


@dataclass(frozen=True)
class ValueReader:
    """Knows the run's years and names. A value with a problem is read as a harmless number."""

    calendar: Calendar
    regions: RegionMap
    problems: Problems
    sexes: tuple[str, ...] = ()
    """Empty for one sex."""
    fleets: tuple[str, ...] = ()
    lowest: Mapping[str, float] = field(default_factory=dict)
    """The `age`, `length` or `weight` from which a table's rows must begin."""
    species: tuple[str, ...] = ()
    """Those of a community. They stand where a stock has its sexes."""
    sizes: tuple[str, ...] = ("length",)
    """Which of `SIZES` the model has."""
    oldest: float = np.inf
    """The age of the plus group."""
    shifts: tuple[tuple[str, Quantity], ...] = ()
    """Random effects and covariates, each with the path of the value that it is added to."""
    maturity: Quantity | None = None
    """The stock's, once it has been read. It weights a map of `immature` and `mature`."""
    populations: tuple[str, ...] = ()
    """Empty for one. What may vary with sex may vary with population too."""

    def read(
        self,
        value: Value,
        key: Key,
        *,
        bounds: Bounds = NOT_NEGATIVE,
        along: Collection[str] = EVERY_AXIS,
        measure: Measure = "rate",
        name: Key | None = None,
        stated: bool = True,
        fleet: str | None = None,
        direction: str | None = None,
        unit: str | None = None,
        covariate: Quantity | None = None,
    ) -> Quantity:
        """The value at `key`, which may vary only `along` these axes. A catch is read per year.

        `name` is the path of its numbers if that is not `key`; `stated` is False for a default;
        `fleet` is whose value it is; `direction` is east or north for a current;
        `unit` is what a table's values must be in, as `check_unit` names it;
        `covariate` is what a curve here is a function of, in place of length or age.
        """
        along = frozenset(along) - (frozenset() if self.sizes else SIZES)
        if not self.populations:
            along -= {"population"}
        elif "sex" in along:
            along |= {"population"}
        slot = _Slot(key, name or key, bounds, along, measure, stated, fleet, direction, unit)
        return self._read(value, replace(slot, covariate=covariate))

    def axes(self, with_regions: bool = True) -> Axes:
        """What a table is read against."""
        regions = self.regions
        names = regions.names if with_regions else regions.names[:1]
        locate = regions.locate if with_regions and regions.areas is not None else None
        return Axes(
            self.calendar.given,
            names,
            self.sexes,
            self.fleets,
            locate,
            self.species,
            self.sizes,
            areas=tuple(regions.area_shares),
        )

    def kinds_of(self, axis: str, members: tuple[int, ...]) -> tuple[int, ...]:
        """Where some sexes or populations lie on the axis of kinds, which holds both."""
        sexes = len(self.sexes) or 1
        kinds = range(len(self.populations) * sexes)
        own = (kind % sexes if axis == "sex" else kind // sexes for kind in kinds)
        return tuple(kind for kind, member in enumerate(own) if member in members)

    def _along(self, axis: str, options: list[tuple[Quantity, tuple[int, ...]]]) -> Quantity:
        if self.populations and axis in ("sex", "population"):
            options = [(part, self.kinds_of(axis, members)) for part, members in options]
        return ByName("region" if axis == POOL else axis, tuple(options))

    def _table_by_population(self, spec: TableSpec, slot: _Slot) -> Quantity:
        axis = POOL if POOL in slot.along else "population"
        table, inner = read_table(spec), replace(slot, along=slot.along - {axis})
        members = table.names("population", self.populations, "population")
        options: list[tuple[Quantity, tuple[int, ...]]] = []
        for index, name in enumerate(self.populations):
            if not (texts := set(np.array(table.texts("population"))[members == index].tolist())):
                raise InputError(f"{table.file} has no rows for {name}. Add them.")
            rows = spec.model_copy(update={"where": {**spec.where, "population": tuple(texts)}})
            options.append((self._as_written(rows, inner), (index,)))
        return self._along(axis, options)

    def _refuse(self, message: str, key: Key) -> Quantity:
        self.problems.add(message, key)
        return Constant(1.0)

    def _read(self, value: Value, slot: _Slot) -> Quantity:
        quantity = self._as_written(value, slot)
        return self.with_shifts(
            quantity, slot.key, bounds=slot.bounds, along=slot.along, name=slot.name
        )

    def with_shifts(
        self,
        quantity: Quantity,
        key: Key,
        *,
        bounds: Bounds,
        along: frozenset[str],
        name: Key | None = None,
    ) -> Quantity:
        """The value at `key` with its random effects and covariates. `read` adds these itself."""
        for shift in (shift for path, shift in self.shifts if path == dotted(name or key)):
            for axis in sorted(shift.along - along):
                cure = f"Take {'year' if axis == 'time' else axis} out of its random_effects."
                self.problems.add(f"cannot vary with {axis}. {cure}", key)
            if shift.along <= along:
                quantity = shifted(quantity, shift, bounds)
        return quantity

    def _as_written(self, value: Value, slot: _Slot) -> Quantity:
        if isinstance(value, dict):
            return self._map(value, slot)
        if isinstance(value, SeasonsSpec):
            return self._seasons(value, slot)
        if isinstance(value, AgesSpec):
            return self._ages(value, slot)
        if isinstance(value, CurveSpec):
            return self._curve(value, slot)
        if isinstance(value, FormulaSpec):
            return self._formula(value, slot)
        if isinstance(value, TableSpec | GriddedSpec):
            with self.problems.gather(slot.key):
                may = {POOL, "population"} & slot.along
                if may and isinstance(value, TableSpec) and read_table(value).has("population"):
                    return self._table_by_population(value, slot)
                series = (
                    self._table(value, slot)
                    if isinstance(value, TableSpec)
                    else self._gridded(value, slot)
                )
                return Tabulated(series, _scale_of(value, slot))
            return Constant(1.0)
        if not slot.bounds.holds(value):
            return self._refuse(f"must be {slot.bounds}, but is {value:g}.", slot.key)
        if value != 0 and self._must_name_regions(slot):
            return self._refuse(self._name_regions_message(slot), slot.key)
        if value != 0 and POOL in slot.along and slot.measure == "amount":
            return self._refuse(self._name_populations_message(), slot.key)
        if value < 0 and missing_codes(value):
            warn(f"{dotted(slot.key)}: {value:g} {LOOKS_MISSING} Correct or remove it.")
        return Constant(value, dotted(slot.name), slot.key, slot.bounds, slot.stated, slot.along)

    def _must_name_regions(self, slot: _Slot) -> bool:
        several = len(self.regions.names) > 1
        return several and "region" in slot.along and slot.measure in ("amount", "catch")

    def _name_regions_message(self, slot: _Slot) -> str:
        first, second = self.regions.names[:2]
        pooled = " For one total, add pooling: global and share: area."
        return (
            "could be the total or each region's own. Give it by region, as "
            f"{{{first}: ..., {second}: ...}} or in a table with a region column."
        ) + pooled * (slot.key[:2] == ("stock", "recruitment"))

    def _name_populations_message(self) -> str:
        first, second = self.populations[:2]
        cure = f"Give it by population, as {{{first}: ..., {second}: ...}}."
        return f"could be the total or each population's own. {cure}"

    def _cannot_vary(self, axis: str, slot: _Slot) -> str:
        along = sorted(map(_in_words, slot.along - SIZES.difference(self.sizes)))
        allowed = f"only with {listing(along)}" if along else "with nothing"
        return f"cannot vary with {axis} here; it can vary {allowed}. Give a number."

    def _map(self, values: Mapping[str, Value], slot: _Slot) -> Quantity:
        names = set(values) - {_DEFAULT}
        kind, kinds = ("species", self.species) if self.species else ("sex", self.sexes)
        population = POOL if POOL in slot.along else "population"
        if not names.isdisjoint(self.regions.area_shares):
            return self._by_name(values, "region", self.regions.names, slot)
        named = ("region", self.regions.names), (kind, kinds), (population, self.populations)
        for axis, known in named:
            if not names.isdisjoint(known):
                return self._by_name(values, axis, known, slot)
        if not names.isdisjoint(_STAGES):
            return self._by_maturity(values, slot)
        least = _FIRST_CALENDAR_YEAR if self.calendar.start >= _FIRST_CALENDAR_YEAR else -np.inf
        if values and all(
            name.removeprefix("-").isdecimal() and int(name) >= least for name in values
        ):
            return self._blocks(values, slot)
        if not values:
            return self._refuse("is empty. Give a number, or one for each region.", slot.key)
        if names & set(SEXES) and not self.species:
            return self._refuse("names a sex, but there is one. Set stock.sexes: 2.", slot.key)
        misspelt = POOL in slot.along or any(nearest(name, self.populations) for name in names)
        if (misspelt or not names) and population in slot.along and not names & _CURVE_KEYS:
            return self._by_name(values, population, self.populations, slot)
        if (names and "region" not in slot.along) or names & _CURVE_KEYS:
            maps = {"region": "region", kind: kind, "time": "first year"}
            by = " or ".join(words for axis, words in maps.items() if axis in slot.along)
            forms = "a number, a curve (with `model`), a table (with `table`)"
            message = f"is none of these: {forms}{f', a map by {by}' if by else ''}. Write one."
            return self._refuse(message, slot.key)
        # No name is known. Tell the user of the kind that they most likely meant.
        misspelt_kind = any(nearest(name, kinds) for name in names)
        if (
            names
            and kinds
            and kind in slot.along
            and (misspelt_kind or len(self.regions.names) == 1)
        ):
            return self._by_name(values, kind, kinds, slot)
        return self._by_name(values, "region", self.regions.names, slot)

    def _by_name(
        self, values: Mapping[str, Value], axis: str, known: tuple[str, ...], slot: _Slot
    ) -> Quantity:
        if axis not in slot.along:
            return self._refuse(self._cannot_vary(axis, slot), slot.key)
        index = {name: position for position, name in enumerate(known)}
        groups: dict[str, tuple[int, ...]] = {
            name: (index[name],) for name in values if name in index
        }
        if axis == "region":
            with self.problems.gather(slot.key):
                groups = (
                    area_groups(self.regions, values, slot.measure in ("amount", "catch")) | groups
                )
        covered = {member for members in groups.values() for member in members}
        rest = [name for name in known if index[name] not in covered]
        options, misspelt = [], False
        for name, value in values.items():
            if name in groups or name == _DEFAULT:
                members = groups.get(name, tuple(index[n] for n in rest))
                part = self._read(value, slot.inside(name, without={axis}))
                options += [(part, members)] if members else []
            else:
                misspelt = True
                if name not in self.regions.area_shares:
                    self.problems.add(unknown_name(_in_words(axis), name, known), (*slot.key, name))
        if rest and (_DEFAULT not in values or _DEFAULT in index):
            if not slot.zero_by_default and not misspelt:
                message = f"has no value for {listing(rest)}. Add each, or add `default`."
                self.problems.add(message, slot.key)
            options.append((Constant(0.0), tuple(index[name] for name in rest)))
        return self._along(axis, options)

    def _by_maturity(self, values: Mapping[str, Value], slot: _Slot) -> Quantity:
        """The mean of the two stages' values, weighted by the share that is mature."""
        if self.maturity is None or not self.maturity.along <= slot.along:
            message = "cannot vary with maturity here. Give a number, or give it by age or size."
            return self._refuse(message, slot.key)
        if set(values) != set(_STAGES):
            return self._refuse("must give immature and mature, and nothing else.", slot.key)
        stages = (self._read(values[stage], slot.inside(stage)) for stage in _STAGES)
        return Combined(_stretch, (self.maturity, *stages))

    def _blocks(self, values: Mapping[str, Value], slot: _Slot) -> Quantity:
        if "time" not in slot.along:
            return self._refuse(self._cannot_vary("time", slot), slot.key)
        names = sorted(values, key=int)
        options = [self._read(values[name], slot.inside(name)) for name in names]
        years, start = [int(name) for name in names], self.calendar.start
        if years[0] > start:
            if not slot.zero_by_default:
                message = f"begins in {years[0]}, after the run does. Add a value for {start}."
                return self._refuse(message, slot.key)
            years, options = [start, *years], [Constant(0.0), *options]
        block = np.searchsorted(years, self.calendar.year_of_step, side="right") - 1
        used, period = np.unique(block, return_inverse=True)
        return ByTime(tuple(options[index] for index in used), np.eye(len(used)), period)

    def _seasons(self, spec: SeasonsSpec, slot: _Slot) -> Quantity:
        if "time" not in slot.along:
            return self._refuse(self._cannot_vary("time", slot), slot.key)
        inner, count = slot.inside("seasons"), len(spec.seasons)
        options = tuple(self._read(v, inner.inside(i)) for i, v in enumerate(spec.seasons))
        mix = part_weights(self.calendar.steps_per_year, count)
        weights, period = np.unique(mix, axis=0, return_inverse=True)
        weights = weights * (count if slot.measure == "catch" else 1)
        return ByTime(options, weights, np.tile(period.ravel(), self.calendar.years))

    def _ages(self, spec: AgesSpec, slot: _Slot) -> Quantity:
        if "age" not in slot.along:
            return self._refuse(self._cannot_vary("age", slot), slot.key)
        names, inner = sorted(spec.ages, key=float), slot.inside("ages", without={"age"})
        edges = tuple(map(float, names))
        if edges[0] > (lowest := self.lowest.get("age", np.inf)) + 1e-3:
            message = f"begins at age {names[0]}, but there are fish from age {lowest:g}. Add that."
            self.problems.add(message, inner.key)
        if edges[-1] > self.oldest + 1e-3:
            message = (
                f"is beyond the plus group, {self.oldest:g}. Remove it, or raise grid.max_age."
            )
            self.problems.add(message, (*inner.key, names[-1]))
        values = tuple(self._read(spec.ages[name], inner.inside(name)) for name in names)
        return ByAge(values, tuple(names), dotted(slot.name), slot.key)

    def _fault_of_axis(self, spec: CurveSpec, slot: _Slot) -> str | None:
        """Why a curve cannot be a function of what it says, if it cannot."""
        if slot.covariate is not None:
            if "by" in type(spec).model_fields.keys() - spec.model_fields_set:
                return None
            return (
                f"is a curve of {spec.axis}, and must be one of the covariate. Use normal, "
                "double_normal, sigmoid, spline, linear or power, without `by`."
            )
        if spec.axis == "length" and not self.sizes:
            return (
                "is a curve of length, but the stock has no lengths. Give it by age (a50 and a95, "
                "`by: age`, `ages` or a table), or add stock.growth."
            )
        return None if spec.axis in slot.along else self._cannot_vary(spec.axis, slot)

    def _curve(self, spec: CurveSpec, slot: _Slot) -> Quantity:
        if (fault := self._fault_of_axis(spec, slot)) is not None:
            return self._refuse(fault, slot.key)
        axis, covariate = COVARIATE if slot.covariate else spec.axis, slot.covariate
        slot = replace(slot, covariate=None)

        def part(key: str, bounds: Bounds | None) -> Quantity | tuple[Quantity, ...]:
            fixed = {"age", *SIZES} if key in spec.increasing() else set()
            stated = key in spec.model_fields_set
            inner = replace(
                slot.inside(key, fixed), bounds=bounds or slot.bounds, stated=stated, unit=None
            )
            value = getattr(spec, key)
            if isinstance(value, list):
                return tuple(self._read(item, inner.inside(i)) for i, item in enumerate(value))
            return self._read(value, inner)

        known = len(self.problems.found)
        parts = {key: part(key, spec.bounds[key]) for key in spec.arguments().values()}
        rising = {key: parts[key] for key in spec.increasing() if len(spec.increasing()) == 2}
        if rising and len(self.problems.found) == known:
            self._check_order(rising, slot)
        arguments = {name: parts[key] for name, key in spec.arguments().items()}
        curve = Curve(type(spec).function, axis, arguments, spec.settings(), rising, covariate)
        if not isinstance(spec, ShapeSpec):
            return curve
        closed = replace(slot.bounds, above=False)
        low, high = part("low", closed), part("high", closed)
        assert isinstance(low, Quantity) and isinstance(high, Quantity)
        return Combined(_stretch, (curve, low, high))

    def _formula(self, spec: FormulaSpec, slot: _Slot) -> Quantity:
        if slot.measure != "rate":
            return self._refuse("cannot be a formula here. Give numbers or a table.", slot.key)
        inner = replace(slot.inside("of"), bounds=ANY, unit=None)
        if isinstance(spec, CombinationSpec):
            parts = (self._read(value, inner.inside(i)) for i, value in enumerate(spec.of))
            return Combined(spec.function, tuple(parts))
        if isinstance(spec, TransformSpec):
            return Combined(spec.function, (self._read(spec.of, inner),))
        assert isinstance(spec, RescaledSpec)
        if slot.covariate is not None:
            return self._refuse("has no effect on a preference. Give the curve itself.", slot.key)
        if spec.by not in slot.along:
            return self._refuse(self._cannot_vary(spec.by, slot), slot.key)
        curve = self._read(spec.of, replace(inner, bounds=NOT_NEGATIVE))
        return Rescaled(curve, spec.by, tuple(spec.at), spec.to == "maximum")

    def _check_order(self, rising: Mapping[str, Any], slot: _Slot) -> None:
        first, second = rising
        gap = Combined(np.subtract, (rising[second], rising[first]))
        if (Points({}, {}).schedule(gap, self.calendar.steps).values <= 0).any():
            self.problems.add(
                f"must be larger than {first}. For a falling curve, give low: 1 and high: 0.",
                (*slot.key, second),
            )

    def _table(self, spec: TableSpec, slot: _Slot) -> Series:
        bounds = slot.bounds
        series = read_series(
            spec,
            self.axes(with_regions="region" in slot.along),
            kind="rate" if slot.measure == "amount" else slot.measure,
            along=slot.along,
            minimum=bounds.minimum,
            maximum=bounds.maximum,
            fleet=slot.fleet,
            unit=slot.unit,
        )
        series = self._continued(series)
        if self.populations and series.values.shape[2] > 1:  # by sex, alike in every population
            series = replace(series, values=np.tile(series.values, (len(self.populations), 1, 1)))
        if POOL in slot.along and slot.measure == "amount":
            raise InputError(self._name_populations_message())
        for axis, edges in zip(series.dimensions[2:], (series.ages, series.sizes), strict=True):
            lowest = self.lowest.get(axis, np.inf)
            if edges is not None and edges[0] > lowest + 1e-3:
                raise InputError(
                    f"{spec.table.name} begins at {axis} {edges[0]:g}, but there are fish from "
                    f"{axis} {lowest:g}. Add a row for that {axis}."
                )
        if slot.measure == "catch":
            return replace(series, values=series.values * self.calendar.steps_per_year)
        return self._checked(series, spec.table.name, slot)

    def _gridded(self, spec: GriddedSpec, slot: _Slot) -> Series:
        from fasst.parameters.regions import read_gridded

        if "region" not in slot.along or slot.measure in ("amount", "catch"):
            raise InputError("cannot come from a gridded field. Give numbers or a table.")
        series = read_gridded(spec, self.regions, self.calendar.given, direction=slot.direction)
        if len(series.values) > 1 and "time" not in slot.along:
            raise InputError(self._cannot_vary("time", slot))
        return self._checked(self._continued(series), spec.file.name, slot)

    def _continued(self, series: Series) -> Series:
        return replace(series, period=series.period[self.calendar.given_steps])

    def _checked(self, series: Series, file: str, slot: _Slot) -> Series:
        outside = series.values[
            ~np.broadcast_to(slot.bounds.holds(series.values), series.values.shape)
        ]
        if outside.size:
            raise InputError(f"must be {slot.bounds}, but {file} gives {outside[0]:g}. Correct it.")
        if self._must_name_regions(slot) and series.values.shape[1] == 1:
            raise InputError(self._name_regions_message(slot))
        return series


def check_range(
    quantity: Quantity, bounds: Bounds, key: Key, points: Points, steps: int, problems: Problems
) -> None:
    """A curve whose own numbers are in range can still leave the range of what it stands for."""
    with np.errstate(all="ignore"):
        values = points.schedule(quantity, steps).values.round(12)
    if (outside := values[~(bounds.holds(values) & np.isfinite(values))]).size:
        problems.add(f"must be {bounds}, but reaches {outside[0]:.4g}. Correct it.", key)
