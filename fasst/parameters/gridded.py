"""Averages a field of a netCDF file over each region and each step."""

import re
from typing import Any

import numpy as np

from fasst.errors import InputError, Problem, listing, unknown_name, warn
from fasst.geography.arrays import Floats, Indices
from fasst.geography.averaging import RegionSums, latitude_cells, longitude_cells
from fasst.geography.layer import spelled
from fasst.geography.limits import MAX_FIELD_CELLS, MAX_FIELD_VALUES, check_limit
from fasst.geography.region_map import RegionMap
from fasst.io.decoding import shown_path
from fasst.io.gridded_files import open_netcdf, read_bounds, read_coordinate, read_numbers
from fasst.io.gridded_times import FieldPeriods, is_time, warn_of_single_time
from fasst.io.missing_codes import missing_codes
from fasst.io.tables.series import Series
from fasst.parameters.currents import check_direction, km_a_year
from fasst.processes.calendar import Calendar
from fasst.scenario.regions import GriddedSpec

_AXIS_NAMES = {
    "longitude": r"(nav_|x|geo)?lon(gitude)?s?\d*|long|degrees?_?e(ast)?",
    "latitude": r"(nav_|y|geo)?lat(itude)?s?\d*|degrees?_?n(orth)?",
}
_NOT_PLAIN_DEGREES = r"rad(ians?)?|k?m|met(er|re)s?|degrees?_?(west|south)|(grid|projection)_.*"
_LARGEST_VALUE = 1e15
_USUAL_MARKS = (-999, -999.9, -999.99, -9999, -99999, -32767, -32768)


def average_field(
    spec: GriddedSpec, regions: RegionMap, calendar: Calendar, direction: str | None
) -> Series:
    """The area-weighted mean of a field in each region; a current's, in km a year."""
    if regions.shapes is None:
        raise InputError("a gridded field needs regions with polygons. Give regions.file or grid.")
    file = shown_path(spec.file)
    with open_netcdf(spec.file) as dataset:
        known = [name for name, item in dataset.variables.items() if item.ndim >= 2]
        name = spelled(spec.variable, known)
        if name is None:
            raise InputError(Problem(unknown_name("variable", spec.variable, known), ("variable",)))
        variable = dataset.variables[name]
        for size in variable.shape:
            check_limit(size, MAX_FIELD_CELLS // 10, "points on one axis", "Coarsen the field.")
        factor = spec.scale
        if direction is not None:
            check_direction(spec, variable, direction)
            factor *= km_a_year(spec, variable)
        elif spec.units is not None:
            raise InputError(Problem("applies only to currents. Use scale instead.", ("units",)))
        field = _Field(dataset, variable, spec, regions)
        period, shares = np.zeros(calendar.steps, np.intp), np.ones((1, 1))
        needed: Indices = np.zeros(1, np.intp)
        if field.time is not None:
            needed, period, shares = FieldPeriods.read(dataset, field.time).weights(calendar, file)
        else:
            warn_of_single_time(dataset, variable, spec.select, calendar, file)
        check_limit(len(needed) * field.size, MAX_FIELD_VALUES, "values", "Coarsen the field.")
        means = np.array([field.means(int(index)) for index in needed])
        means = _filled(means, regions, f"{name} of {file}")
    values, alike = np.unique(shares @ means * factor, axis=0, return_inverse=True)
    return Series(alike.ravel()[period], values[:, :, None, None, None], None, None)


class _Field:
    """A variable with its axes told apart, read one time at a time and only near the regions."""

    def __init__(self, dataset: Any, variable: Any, spec: GriddedSpec, regions: RegionMap) -> None:
        assert regions.shapes is not None and regions.areas is not None
        self._variable, self._areas = variable, regions.areas
        x, longitudes, x_bounds = _horizontal_axis(dataset, variable, "longitude", 720)
        y, latitudes, y_bounds = _horizontal_axis(dataset, variable, "latitude", 90.001)
        if x == y:
            raise InputError("it holds points, not a grid. Regrid it to longitude and latitude.")
        self._index, self.time = _levels(dataset, variable, spec, (x, y))
        self._transposed = variable.dimensions.index(x) < variable.dimensions.index(y)

        columns, meridians = longitude_cells(longitudes, x_bounds)
        rows, parallels = latitude_cells(latitudes, y_bounds)
        self._sums = RegionSums(regions.shapes, meridians, parallels)
        rows, columns = rows[self._sums.rows], columns[self._sums.columns]
        self.size = len(rows) * len(columns) and int(np.ptp(rows) + 1) * int(np.ptp(columns) + 1)
        check_limit(self.size, MAX_FIELD_CELLS, "cells at one time", "Coarsen the field.")
        covered = self._sums(np.ones((len(rows), len(columns)))) / regions.areas
        names = np.array(regions.names, dtype=object)
        extent = (
            f"spans longitudes {meridians[0]:.4g} to {meridians[-1]:.4g} and latitudes "
            f"{parallels[0]:.4g} to {parallels[-1]:.4g}, which leaves out"
        )
        if (covered < 0.5).any():
            raise InputError(f"it {extent} most of {listing(names[covered < 0.5])}. Widen it.")
        if (covered < 0.99).any():
            warn(
                f"{shown_path(spec.file)} {extent} part of {listing(names[covered < 0.99])}. "
                "The mean of the rest is used."
            )
        self._index |= {
            y: slice(rows.min(), rows.max() + 1),
            x: slice(columns.min(), columns.max() + 1),
        }
        self._window = np.ix_(rows - rows.min(), columns - columns.min())
        self._refuse_curved(dataset, "longitude", x, longitudes, (x, y))
        self._refuse_curved(dataset, "latitude", y, latitudes, (x, y))

    def _refuse_curved(
        self, dataset: Any, axis: str, dimension: str, nominal: Floats, plane: tuple[str, str]
    ) -> None:
        """An ocean model's axes can be nominal, with each cell's true position given beside."""
        step = np.abs((np.diff(nominal) + 180) % 360 - 180).max()
        for name, item in dataset.variables.items():
            if item.ndim == 2 and set(item.dimensions) == set(plane) and _is_axis(item, axis):
                true = read_coordinate(item, tuple(self._index[each] for each in item.dimensions))
                true = true if item.dimensions[1] == dimension else true.T
                apart = np.abs((true - nominal[self._index[dimension]] + 180) % 360 - 180)
                apart = (apart if dimension == plane[0] else apart.T)[self._window]
                if (apart > step / 2).any():
                    raise InputError(
                        f"its grid is curvilinear over the regions: {name} is up to "
                        f"{np.nanmax(apart):.3g} degrees from the axis {dimension}. "
                        "Regrid it to plain longitude and latitude."
                    )

    def means(self, time: int) -> Floats:
        """The mean over the cells that have a value; NaN for a region that has none."""
        index = tuple(self._index.get(dimension, time) for dimension in self._variable.dimensions)
        values = read_numbers(self._variable, index)
        values = (values.T if self._transposed else values)[self._window]
        valid = ~np.isnan(values)
        if (mark := _undeclared_mark(values[valid])) is not None:
            raise InputError(
                f"{self._variable.name} holds {mark:g}, which looks like a mark for "
                "missing data. Declare it as the variable's _FillValue."
            )
        values = np.where(valid, values, 0.0)
        weights = self._sums(valid.astype(float))
        means = np.where(weights > 1e-6 * self._areas, self._sums(values) / weights, np.nan)
        # Rounding must not take a mean out of the field's range: below zero, say.
        return means.clip(values[valid].min(), values[valid].max()) if valid.any() else means


def _undeclared_mark(values: Floats) -> float | None:
    """A value that is absurd, or a usual mark that is frequent or far below all other values."""
    if (absurd := np.abs(values) > _LARGEST_VALUE).any():
        return float(values[absurd][0])
    if (coded := missing_codes(values) & ((values < -9.5) | (values > 100))).any():
        return float(values[coded][0])
    marked = np.isin(values.astype(np.float32), np.array(_USUAL_MARKS, np.float32))
    if not marked.any():
        return None
    mark, rest = float(values[marked].min()), values[~marked]
    return mark if marked.mean() > 0.01 or mark < rest.min() - np.ptp(rest) else None


def _marks(item: Any) -> list[str]:
    return [item.name, *(str(getattr(item, key, "")) for key in ("standard_name", "units"))]


def _is_axis(item: Any, axis: str) -> bool:
    return any(re.fullmatch(_AXIS_NAMES[axis], mark.lower()) for mark in _marks(item))


def _horizontal_axis(
    dataset: Any, variable: Any, axis: str, limit: float
) -> tuple[str, Floats, Floats | None]:
    """Its dimension, the centres of its cells, and their bounds if the file has them."""
    for name, item in dataset.variables.items():
        if item.ndim == 1 and item.dimensions[0] in variable.dimensions and _is_axis(item, axis):
            for mark in _marks(item)[1:]:
                if re.fullmatch(_NOT_PLAIN_DEGREES, mark.lower()):
                    raise InputError(
                        f'{name} is marked as "{mark}". Regrid it to degrees east and north.'
                    )
            values = read_coordinate(item)
            if not (np.abs(values) <= limit).all() or len(np.unique(values % 360)) < 2:
                raise InputError(f"{name} must hold two or more {axis}s in degrees. Check it.")
            return item.dimensions[0], values, read_bounds(dataset, item)
    raise InputError(
        f"{variable.name} has no axis of {axis} among {listing(variable.dimensions)}. "
        "Regrid it to plain longitude and latitude."
    )


def _levels(
    dataset: Any, variable: Any, spec: GriddedSpec, horizontal: tuple[str, str]
) -> tuple[dict[str, int | slice], str | None]:
    """The index to take on each further axis, and the axis of time if one is left."""
    sizes = dict(zip(variable.dimensions, variable.shape, strict=True))
    further = [dimension for dimension in sizes if dimension not in horizontal]
    if unknown := [name for name in spec.select if name not in further]:
        raise InputError(Problem(unknown_name("axis", n, further), ("select", n)) for n in unknown)
    index: dict[str, int | slice] = {}
    time = None
    for dimension in further:
        coordinate = dataset.variables.get(dimension)
        if dimension not in spec.select and sizes[dimension] == 1:
            index[dimension] = 0
        elif dimension not in spec.select and time is None and is_time(dataset, dimension):
            time = dimension
        else:
            numbered = coordinate is None or coordinate.ndim != 1 or coordinate.dtype is str
            levels = (
                np.arange(1.0, sizes[dimension] + 1) if numbered else read_coordinate(coordinate)
            )
            hits = np.isclose(levels, spec.select.get(dimension, np.nan), rtol=1e-5)
            if not hits.any():
                choices = listing(f"{level:g}" for level in levels)
                message = f"choose the {dimension} of {variable.name} from {choices}."
                raise InputError(Problem(message, ("select", dimension)))
            index[dimension] = int(np.nanargmin(np.abs(levels - spec.select[dimension])))
    return index, time


def _filled(means: Floats, regions: RegionMap, what: str) -> Floats:
    """A region that is all masked, as a coastal cell may be, takes the mean of its neighbours."""
    assert regions.borders is not None
    source, target = regions.borders.source, regions.borders.target
    names = np.array(regions.names, dtype=object)
    masked = np.isnan(means).any(axis=0)
    for row in means:
        while (links := np.isnan(row[source]) & ~np.isnan(row[target])).any():
            count = np.bincount(source[links], minlength=len(row))
            total = np.bincount(source[links], row[target[links]], len(row))
            row[count > 0] = total[count > 0] / count[count > 0]
        if (cut_off := np.isnan(row)).all():
            raise InputError("at some time it has no value in any region. Check its mask.")
        row[cut_off] = row[~cut_off].mean()
    if masked.any():
        warn(
            f"{what} has no value in {listing(names[masked])}. Each takes the mean of its "
            "neighbours or, failing those, of all regions."
        )
    return means
