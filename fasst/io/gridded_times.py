"""The time axis of a gridded field, and its mean over each step of a run."""

import calendar as gregorian
import re
from dataclasses import dataclass
from typing import Any, Self

import netCDF4
import numpy as np

from fasst.errors import InputError, warn
from fasst.geography.arrays import Floats, Indices
from fasst.io.gridded_files import read_bounds, read_numbers
from fasst.processes.calendar import Calendar

_PARTS_OF_A_YEAR = {"month": 12, "quarter": 4}
_SLACK = 1e-6
_LONGEST_DAY = 1 / (12 * 28)


def is_time(dataset: Any, dimension: str) -> bool:
    """Whether a netCDF dimension is one of time."""
    named = dimension.lower() in ("time", "year", *_PARTS_OF_A_YEAR)
    return named or _is_dated(_coordinate(dataset, dimension))


def _is_dated(variable: Any) -> bool:
    return " since " in str(getattr(variable, "units", "")).lower()


def _is_duration(variable: Any) -> bool:
    """Whether it counts from a start that it does not state: day 2001 is not the year 2001."""
    return bool(re.match(r"(?i)sec|min|hour|day|week|month", str(getattr(variable, "units", ""))))


def _coordinate(dataset: Any, dimension: str) -> Any:
    """The variable of that name; else the only dates along the dimension; else None."""
    if dimension in dataset.variables:
        return dataset.variables[dimension]
    dated = [v for v in dataset.variables.values() if v.dimensions == (dimension,) and _is_dated(v)]
    return dated[0] if len(dated) == 1 else None


@dataclass(frozen=True)
class FieldPeriods:
    """When each slice of a field holds, in decimal years; those that repeat lie within 0..1."""

    start: Floats
    end: Floats
    repeats: bool

    @classmethod
    def read(cls, dataset: Any, dimension: str) -> Self:
        """The periods along a dimension of a netCDF dataset."""
        size, coordinate = len(dataset.dimensions[dimension]), _coordinate(dataset, dimension)
        values = np.arange(1.0, size + 1) if coordinate is None else _numbers(coordinate)
        if _is_dated(coordinate):
            return cls._dated(dataset, coordinate, values)
        parts = _PARTS_OF_A_YEAR.get(dimension.lower())
        if parts is None and size == 12 and set(values) == set(range(1, 13)):
            parts = 12
        if parts is not None:
            first = 0 if set(values) == set(range(parts)) else 1
            if set(values) <= set(range(first, first + parts)):
                return cls((values - first) / parts, (values - first + 1) / parts, repeats=True)
        elif ((values > 1000) & (values < 3000)).all() and not _is_duration(coordinate):
            return cls(*_around(values), repeats=False)
        raise InputError(
            f"its axis {dimension} is not of years, months (1 to 12) or quarters (1 to 4). "
            'Give it units such as "days since 1950-01-01".'
        )

    @classmethod
    def _dated(cls, dataset: Any, coordinate: Any, values: Floats) -> Self:
        """By the bounds where they make sense, and otherwise by the dates alone."""
        repeats = hasattr(coordinate, "climatology")
        bounds = read_bounds(dataset, coordinate, "climatology" if repeats else "bounds")
        if bounds is not None:
            start, end = np.sort(_decimal_years(bounds, coordinate)).T
            if repeats:  # from the season's start in the first year to its end in the last
                start, end = start % 1, start % 1 + (end - start) % 1
            if (end > start).all() and not (repeats and (end - start).sum() > 1 + _SLACK):
                return cls(start, _through_last_day(start, end), repeats)
        stamps = _decimal_years(values, coordinate)
        return cls(*_around(stamps % 1 if repeats else stamps), repeats)

    def weights(self, calendar: Calendar, file: str) -> tuple[Indices, Indices, Any]:
        """The slices that the run needs, each step's period, and (period, needed slice) weights."""
        from scipy.sparse import csr_array

        start, end, times = self.start, self.end, calendar.times
        order = np.argsort(start)
        if (start[order][1:] < end[order][:-1] - _SLACK).any():
            raise InputError("two of its times cover the same period. Keep one of each.")
        repeats = self.repeats
        covers = start.min() <= times[0] + _SLACK and end.max() >= times[-1] - _SLACK
        if not repeats and not covers and abs(end.max() - start.min() - 1) < _SLACK:
            warn(f"{file} holds one year, which is repeated in every year of the run.")
            repeats = True
        slices = order
        if repeats:
            times = np.arange(calendar.steps_per_year + 1) / calendar.steps_per_year
            shifts = np.repeat([-1, 0, 1], len(order)) - np.floor(start.min())
            slices = np.tile(order, 3)
            start, end = start[slices] + shifts, end[slices] + shifts
        else:
            start, end = start[order], end[order]

        cuts = np.unique(np.r_[times, start, end].clip(times[0], times[-1]))
        middle, length = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
        middle, length = middle[length > _SLACK], length[length > _SLACK]
        holder = np.searchsorted(start, middle) - 1
        bare = (holder < 0) | (middle > end[holder])
        if bare.any():
            year, month = divmod(int((middle - length / 2)[bare][0] * 12 + _SLACK), 12)
            when = gregorian.month_name[month + 1] + ("" if repeats else f" {year}")
            raise InputError(f"it has no values for {when}. Cover every step of the run.")
        step = np.searchsorted(times, middle) - 1
        needed, column = np.unique(slices[holder], return_inverse=True)
        shares = csr_array((length / np.bincount(step, length)[step], (step, column)))
        return needed, np.arange(calendar.steps) % (len(times) - 1), shares


def _numbers(variable: Any) -> Floats:
    values = read_numbers(variable)
    if not np.isfinite(values).all():
        raise InputError(f"its axis {variable.name} has missing values. Fill them in.")
    return values


def _decimal_years(values: Floats, coordinate: Any) -> Floats:
    """Dates as years in which every month is a twelfth."""
    units = re.sub(r"(?i).* since ", lambda words: words[0].lower(), str(coordinate.units))
    if by_month := re.match(r"\s*(month|year)s? since (\d+)(?:-(\d+))?", units):
        unit, year, month = by_month.groups("1")
        return int(year) + (int(month) - 1) / 12 + values / (12 if unit == "month" else 1)
    kind = str(getattr(coordinate, "calendar", "standard")).lower()
    dates = netCDF4.num2date(values.ravel(), units, kind, has_year_zero=" 0000-" in units or None)
    years = [
        date.year + (date.month - 1 + (date.day - 1 + day) / date.daysinmonth) / 12
        for date in np.asarray(dates)
        for day in [(date.hour + date.minute / 60 + date.second / 3600) / 24]
    ]
    return np.reshape(years, values.shape)


def _through_last_day(start: Floats, end: Floats) -> Floats:
    """Many files end January on the 31st, where CF ends it on 1 February. Close such gaps."""
    following = np.append(np.sort(start), np.inf)[np.searchsorted(np.sort(start), start, "right")]
    following = np.minimum(following, np.ceil(end * 12 - _SLACK) / 12)
    near = np.abs(following - end) <= np.minimum(_LONGEST_DAY + _SLACK, (end - start) / 4)
    return np.where(near & (following > end), following, end)


def _around(stamps: Floats) -> tuple[Floats, Floats]:
    """A yearly, quarterly or monthly stamp is its calendar period; others reach half way."""
    order = np.argsort(stamps)
    gaps = np.diff(stamps[order])
    if gaps.min() <= 0:
        raise InputError("two of its times are the same. Keep one of each.")
    for parts in (1, 4, 12):
        if abs(gaps.min() * parts - 1) < 0.1:
            start = np.floor(stamps * parts + _SLACK) / parts
            return start, start + 1 / parts
    reach = np.minimum(np.r_[gaps[0], gaps, gaps[-1]] / 2, np.median(gaps))
    reach[[0, -1]] *= 2  # the stamp may mark either end of its period
    start, end = np.empty((2, len(stamps)))
    start[order], end[order] = stamps[order] - reach[:-1], stamps[order] + reach[1:]
    return start, end
