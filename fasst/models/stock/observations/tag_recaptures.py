"""Lists where each group of tags could be recaptured, and how many were."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problems, warn
from fasst.geography.region_map import RegionMap
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.observations.bins import (
    OFF_EDGE,
)
from fasst.models.stock.observations.context import ObservationContext, leave_out
from fasst.models.stock.observations.places import (
    ALL,
    ROUNDING,
    Indices,
    Places,
    distinct,
    positions,
    spans,
)
from fasst.models.stock.observations.tag_tables import (
    TagRows,
    TagTablesSpec,
    check_totals,
    read_rows,
)
from fasst.models.stock.observations.tagged import Releases, periods_per_step
from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar


@dataclass(frozen=True)
class RecaptureCells:
    """Each time, region and fleet in which a group's tags can come back, and its unit."""

    per_step: int
    """Times are steps cut into so many equal parts, where recaptures are tabulated more finely."""
    unit: Indices
    group: Indices
    since: Indices
    """Such parts from the start of the step of release."""
    step: Indices
    region: Indices
    fleet: Indices
    age: Indices
    """The class among `recapture_ages`; 0 without them."""


class Recaptures(NamedTuple):
    """The cells, and the place, group, class of age and count of each unit that they make up."""

    cells: RecaptureCells
    places: Places
    group: Indices
    age: Indices
    observed: NDArray[np.float64]
    scanned: NDArray[np.float64] | None


def _periods_per_year(places: Places, calendar: Calendar) -> int:
    """Recaptures by date are added up by month, or by step if that is shorter."""
    periods = round(1 / places.duration.max())
    return periods if periods <= 12 else max(12, calendar.steps_per_year)


def _coarsest_places(tables: list[TagRows], regions: RegionMap) -> Indices:
    """For each of the map's places, and last for ALL, the place in which its tags are fitted.

    A region's are fitted with those of any larger area that a table names and that holds it.
    """
    fitted_in = np.append(np.arange(len(regions.places)), ALL)
    if any((rows.places.region == ALL).any() for rows in tables):
        return np.full_like(fitted_in, ALL)
    named = np.unique(np.concatenate([rows.places.region for rows in tables]))
    for area in named[named >= len(regions.names)]:
        members = regions.members[area]
        if (other := fitted_in[members].max()) >= len(regions.names):
            raise InputError(
                f"names the areas {regions.places[other]} and {regions.places[area]}, which "
                "overlap, so a tag could count in both. Use areas that do not."
            )
        fitted_in[members] = area
    return fitted_in


class _Periods:
    """When each group is followed. Time is in ticks, of which steps and periods are both made."""

    def __init__(self, spec: TagTablesSpec, releases: Releases, per_year: int, calendar: Calendar):
        self.per_year = per_year
        self.per_step = periods_per_step(calendar, per_year)
        self.ticks = replace(calendar, steps_per_year=calendar.steps_per_year * self.per_step)
        self.span = self.ticks.steps_per_year // per_year
        times, groups = (releases.step + releases.start) * self.per_step, releases.group.max() + 1
        earliest, self._latest = np.full(groups, np.inf), np.zeros(groups)
        np.minimum.at(earliest, releases.group, times)
        np.maximum.at(self._latest, releases.group, times)
        self.released = np.floor(earliest + ROUNDING).astype(np.intp)
        # Only whole periods are fitted, but the one of the release counts from the release on.
        mixes = spec.mixing_period * self.ticks.steps_per_year > OFF_EDGE
        self.begin = self._first_after(spec.mixing_period) if mixes else self.released
        self.last_period = self._first_after(spec.followed_for) // self.span - 1
        self.pool_later = spec.pool_later
        followed = self._first_after(np.inf if spec.pool_later else spec.followed_for)
        self.finish = np.minimum(followed, self.ticks.steps)

    def _first_after(self, years: float) -> Indices:
        ticks = self.ticks
        tick = np.ceil(self._latest + min(years, ticks.years) * ticks.steps_per_year - OFF_EDGE)
        return np.ceil(tick / self.span).astype(np.intp) * self.span

    def of(self, tick: Indices, group: Indices) -> Indices:
        """The period in which a group's recaptures at a tick are fitted."""
        period = tick // self.span
        return np.minimum(period, self.last_period[group]) if self.pool_later else period


def read_recaptures(
    spec: TagTablesSpec,
    releases: Releases,
    names: list[str],
    reports: NDArray[np.bool_],
    setting: ObservationContext,
) -> Recaptures:
    """A unit for each period, fleet and region in which a group's tags could be reported."""
    problems, tables = Problems(), []
    for name in ("recaptures", "scanned") if spec.scanned else ("recaptures",):
        with problems.gather((name,)):
            tables.append(read_rows(spec, getattr(spec, name), names, setting))
    problems.raise_if_any()
    with problems.gather(("recaptures",)):
        recaptures = _units(spec, releases, names, tables, reports, setting)
    problems.raise_if_any()
    return recaptures


def _units(
    spec: TagTablesSpec,
    releases: Releases,
    names: list[str],
    tables: list[TagRows],
    reports: NDArray[np.bool_],
    setting: ObservationContext,
) -> Recaptures:
    caught, scanned = tables[0], tables[1] if spec.scanned else None
    check_totals(caught.table, caught.group, caught.counts, releases, names)
    per_year = min(_periods_per_year(rows.places, setting.calendar) for rows in tables)
    periods = _Periods(spec, releases, per_year, setting.calendar)
    ticks, per_step = periods.ticks, periods.per_step
    caught.table.refuse(
        (caught.places.step_range(ticks)[1] <= periods.released[caught.group])
        & (caught.counts > 0),
        None,
        lambda row: "is before its group was released. Correct the period or the group.",
    )
    fitted_in = _coarsest_places(tables, setting.inputs.regions)
    by_fleet = all((rows.places.fleet != ALL).any() for rows in tables)

    def keys_at(
        group: Indices, tick: Indices, region: Indices, fleet: Indices, age: Indices
    ) -> list[Indices]:
        fleet = np.where(by_fleet, fleet, ALL)
        return [group, periods.of(tick, group), fitted_in[region], fleet, age]

    def keys_of(rows: TagRows) -> list[Indices]:
        at = rows.places
        return keys_at(rows.group, at.middle_step(ticks), at.region, at.fleet, rows.age)

    tick, group = spans(periods.begin, periods.finish)
    seen = setting.fishes if scanned is None else _examined(scanned, setting)
    entry, region, fleet = (seen & reports)[tick // per_step].nonzero()
    reached = _ages_reached(spec, releases, group, tick // per_step, setting.inputs.grid)
    place, age = reached[entry].nonzero()
    columns = [group[entry[place]], tick[entry[place]], region[place], fleet[place], age]
    examined = None
    if scanned is not None:
        first = int((scanned.group == ALL).all())  # such fish were examined for every group
        examined = _totals(scanned.counts, keys_of(scanned)[first:], keys_at(*columns)[first:])
        columns, examined = [column[examined > 0] for column in columns], examined[examined > 0]
    group, tick, region, fleet, age = columns
    if not tick.size:
        raise InputError(
            "has no time at which a tag could come back. Check mixing_period, followed_for and "
            f"reporting_rate, and that {'fish were scanned' if scanned else 'the fleets fish'} "
            "after the releases."
        )
    heads, unit = distinct(keys_at(*columns))
    keys = keys_at(*(column[heads] for column in columns))
    found = positions(keys_of(caught), keys)
    _leave_out_unfitted(caught, found < 0, periods, spec)
    of_units = Places(
        time=ticks.start + keys[1] / per_year,
        duration=np.full(len(heads), 1 / per_year),
        region=keys[2],
        fleet=keys[3],
        sex=np.full(len(heads), ALL),
    )
    since = tick - periods.released[group] // per_step * per_step
    observed = np.bincount(found[found >= 0], caught.counts[found >= 0], len(heads)).astype(float)
    if examined is not None and (observed > examined[heads]).any():
        warn(
            f"{caught.table.file} has more recaptures than fish were scanned, in "
            f"{np.floor(of_units.time[observed > examined[heads]].min()):.0f}. If the scanned "
            'fish are in thousands, add "scale: 1000" beside their table.'
        )
    return Recaptures(
        cells=RecaptureCells(per_step, unit, group, since, tick // per_step, region, fleet, age),
        places=of_units,
        group=keys[0],
        age=keys[4],
        observed=observed,
        scanned=None if examined is None else examined[heads],
    )


def _examined(scanned: TagRows, setting: ObservationContext) -> NDArray[np.bool_]:
    """Whose catch may have been examined, (step, region, fleet)."""
    entries = setting.footprint(scanned.places)
    examined = np.zeros_like(setting.fishes)
    named = entries.fleet != ALL
    examined[entries.step[named], entries.region[named], entries.fleet[named]] = True
    examined[entries.step[~named], entries.region[~named]] = True
    return examined


def _totals(counts: Array, keys: list[Indices], wanted: list[Indices]) -> Array:
    """The sum of the counts that have each of the `wanted` keys."""
    first, alike = distinct(keys)
    found = positions(wanted, [key[first] for key in keys])
    return np.append(np.bincount(alike, counts), 0.0)[found]


def _leave_out_unfitted(
    rows: TagRows, unfitted: NDArray[np.bool_], periods: _Periods, spec: TagTablesSpec
) -> None:
    table, counts = rows.table, rows.counts
    start = rows.places.middle_step(periods.ticks) // periods.span * periods.span
    missed = unfitted & (counts > 0)
    late = start >= periods.finish[rows.group]
    mixed = start + periods.span > periods.begin[rows.group]
    leave_out(table, missed & late, "come after followed_for", counts)
    reason = "are from a fleet that did not fish or report there"
    if spec.scanned is not None:
        reason = "are from where no fish were scanned, or no tags reported"
    reason += ", or of an age that their group cannot have" * (spec.recapture_ages is not None)
    leave_out(table, missed & mixed & ~late, reason, counts)
    leave_out(table, missed & ~mixed & ~late, "lie within mixing_period", counts, quietly=True)


def _ages_reached(
    spec: TagTablesSpec, releases: Releases, group: Indices, step: Indices, grid: Grid
) -> NDArray[np.bool_]:
    """Whether each group has fish of each class of `recapture_ages` in a step, (entry, class)."""
    if spec.recapture_ages is None:
        return np.ones((len(group), 1), dtype=bool)
    tagged = np.zeros((releases.group.max() + 1, grid.ages), dtype=bool)
    np.logical_or.at(tagged, releases.group, releases.fish.any(axis=2))
    released = releases.step[np.unique(releases.group, return_index=True)[1]]
    older = np.minimum(np.arange(grid.ages) + (step - released[group])[:, None], grid.ages - 1)
    classes = np.where(tagged[group], spec.age_classes(grid)[older], -1)
    return (classes[..., None] == np.arange(len(spec.recapture_ages))).any(axis=1)
