"""The time axis of a gridded field, and its mean over each step of a run."""

import calendar as gregorian
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Self

import netCDF4
import numpy as np

from fasst.errors import InputError, warn
from fasst.geography.arrays import Floats, Indices
from fasst.io.gridded_files import read_bounds, read_coordinate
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
    doubt: str = ""
    """What had to be assumed about the periods."""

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
            return cls._around(values, repeats=False)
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
        return cls._around(stamps % 1 if repeats else stamps, repeats)

    @classmethod
    def _around(cls, stamps: Floats, repeats: bool) -> Self:
        """A yearly, quarterly or monthly stamp is its calendar period; others reach half way."""
        order = np.argsort(stamps)
        gaps = np.diff(stamps[order])
        if gaps.min() <= 0:
            raise InputError("two of its times are the same. Keep one of each.")
        for parts in (1, 4, 12):
            if abs(gaps.min() * parts - 1) < 0.1:
                shift, doubt = _first_month(stamps[order[0]], 12 // parts)
                start = np.floor((stamps - shift / 12) * parts + _SLACK) / parts + shift / 12
                return cls(start, start + 1 / parts, repeats, doubt)
        reach = np.minimum(np.r_[gaps[0], gaps, gaps[-1]] / 2, np.median(gaps))
        reach[[0, -1]] *= 2  # the stamp may mark either end of its period
        start, end = np.empty((2, len(stamps)))
        start[order], end[order] = stamps[order] - reach[:-1], stamps[order] + reach[1:]
        return cls(start, end, repeats)

    def weights(self, calendar: Calendar, file: str) -> tuple[Indices, Indices, Any]:
        """The slices that the run needs, each step's period, and (period, needed slice) weights."""
        from scipy.sparse import csr_array

        start, end, times = self.start, self.end, calendar.times
        if self.doubt:
            warn(f"{file}: {self.doubt} Give its time axis bounds if that is not meant.")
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
    values = read_coordinate(variable)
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


def _first_month(stamp: float, months: int) -> tuple[int, str]:
    """How many months after the calendar's the periods begin, and what that assumes.

    A date marks the start, the middle or the end of its period. So 15 January is the middle of
    December to February, which 1 December starts and 28 February ends.
    """
    within = (stamp * 12 + _SLACK) % months
    last_day = within % 1 > 1 - 12 * _LONGEST_DAY
    is_middle = abs(within - 6) < 0.55 if months == 12 else int(within) == 1 and not last_day
    if months == 1 or is_middle or min(within, months - within) < 0.15:
        return 0, ""
    if months == 12:
        month = gregorian.month_name[int(within) + 1]
        return 0, f"each date in {month} is taken to stand for its whole calendar year."
    first = int(within) - (2 if last_day else 0 if within % 1 < 0.15 else 1)
    first -= 3 * (first > 0)  # the season that spans New Year is the one to name
    season = " to ".join(gregorian.month_name[(first + step) % 12 + 1] for step in (0, 2))
    return first, f"its dates are taken to stand for seasons such as {season}."


def warn_of_single_time(
    dataset: Any, variable: Any, chosen: Collection[str], calendar: Calendar, file: str
) -> None:
    """A field of one date holds through the run, which is right only if it is a long mean."""
    single = [
        name
        for name, size in zip(variable.dimensions, variable.shape, strict=True)
        if size == 1 and name not in chosen and is_time(dataset, name)
    ]
    coordinates = {name: _coordinate(dataset, name) for name in single}
    for name in str(getattr(variable, "coordinates", "")).split():
        scalar = dataset.variables.get(name)
        if scalar is not None and scalar.ndim == 0 and _is_dated(scalar):
            coordinates[name] = scalar
    for name, coordinate in coordinates.items():
        if coordinate is not None and (when := _single_time(dataset, name, coordinate, calendar)):
            value = read_coordinate(coordinate).item()
            cure = f', or add "select: {{{name}: {value:.10g}}}" if it is meant' * (name in single)
            warn(
                f"{file} holds only {when}, which is used in every step of the run. "
                f"Give a field that covers the run{cure}."
            )


def _single_time(dataset: Any, name: str, coordinate: Any, calendar: Calendar) -> str | None:
    """The time in words, unless it covers the run, is a climatology's year, or says nothing."""
    value = read_coordinate(coordinate).ravel()
    if not _is_dated(coordinate):
        whole_run = name.lower() == "year" and calendar.years == 1 and value == calendar.start
        return None if name.lower() == "time" or whole_run else f"{name} {value[0]:g}"
    repeats = hasattr(coordinate, "climatology")
    bounds = read_bounds(dataset, coordinate, "climatology" if repeats else "bounds")
    try:
        years = np.sort(_decimal_years(value if bounds is None else bounds, coordinate).ravel())
    except (ValueError, OverflowError):
        return None  # a static field with a placeholder for a date
    start, end, day = years[0], years[-1], _LONGEST_DAY + _SLACK
    whole_years = bounds is None or min((end - start) % 1, (start - end) % 1) < day
    covers = start <= calendar.times[0] + day and end >= calendar.times[-1] - day
    if covers or (repeats and whole_years):
        return None
    months = (divmod(int(12 * year + _SLACK), 12) for year in (start, max(start, end - day)))
    names = (f"{gregorian.month_name[month + 1]} {year}" for year, month in months)
    return " to ".join(dict.fromkeys(names))
