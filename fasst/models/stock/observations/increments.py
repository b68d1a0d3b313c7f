"""The growth of tagged fish between release and recapture."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fasst.errors import InputError, Key, Problem, Problems, warn
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.table import Table
from fasst.io.tables.units import check_unit
from fasst.models.stock.history import History
from fasst.models.stock.observations import plans
from fasst.models.stock.observations.bins import check_lengths, refuse_lengths_beyond_grid
from fasst.models.stock.observations.context import ObservationContext, leave_out
from fasst.models.stock.observations.counts import count_headers, warn_of_mixtures
from fasst.models.stock.observations.exposure import TRACE_OF_FISHING
from fasst.models.stock.observations.observation_set import ObservationSet, SetData, SetSpec
from fasst.models.stock.observations.part_steps import Shares, growth_moments
from fasst.models.stock.observations.places import ALL, ROUNDING, Indices, Places, distinct
from fasst.models.stock.observations.tagged import Releases, follow, periods_per_step, release
from fasst.parameters.quantities import Quantity
from fasst.processes.arrays import Array, Numeric
from fasst.processes.calendar import Calendar
from fasst.processes.cells import lump
from fasst.processes.fishing import Gear, Harvest
from fasst.processes.likelihoods.normal import Normal
from fasst.scenario.bounds import POSITIVE
from fasst.scenario.values import Value

_COLUMNS = {"release_length": "cm", "years_at_liberty": "years", "recapture_length": "cm"}


class IncrementsSpec(SetSpec, TableSpec):
    """The growth of tagged fish, normal around that of the model's fish that are caught alike.

    One row for each fish. Columns: the period and `region` of release, `release_length`,
    `years_at_liberty` and `recapture_length`; optionally `fleet`, `recapture_region` and `sex`.
    """

    measurement_sd: Value = 1.0
    """The standard deviation of the error in a measured increment, in cm."""

    def read(self, key: Key, setting: ObservationContext) -> "Increments":
        if setting.inputs.grid.size != "joint":
            setting.need_lengths()
            raise InputError(
                "needs fish that grow from their own lengths. Set grid.size: joint, or remove them."
            )
        error = setting.value(self, key, "measurement_sd", bounds=POSITIVE)
        grid, calendar, regions = (
            setting.inputs.grid,
            setting.calendar,
            setting.inputs.regions.names,
        )
        if self.column is not None or self.scale != 1:
            message = "has no use here, as there are three columns of values. Use `columns`."
            raise InputError(Problem(message, ("column" if self.column else "scale",)))
        if not setting.inputs.fleets:
            raise InputError("needs a fleet that caught the fish. Add one.")
        table, places = setting.table(self, _COLUMNS)
        if setting.plan and not table.has("recapture_length"):
            table = plans.with_column(table, "recapture_length", 0)
        places = replace(places, region=setting.need(table, "region", places.region))
        problems = Problems()
        columns: list[Array] = []
        for column, unit in _COLUMNS.items():
            with problems.gather():
                check_unit(table, table.position(column), unit, scalable=False)
                columns.append(table.numbers(column, minimum=0))
        with problems.gather():
            columns.append(setting.members(table, "recapture_region", regions))
        problems.raise_if_any()
        length, years, final, _ = columns
        _check_single_fish(table)
        refuse_lengths_beyond_grid(table, "release_length", length, grid)
        for column, lengths in (("release_length", length), ("recapture_length", final)):
            shortest = setting.inputs.lowest["length"]
            check_lengths(table, column, lengths, np.ones(len(table)), grid, shortest)
        step, start, per_step = _release_times(places, calendar)
        recaptured = start + years * calendar.steps_per_year
        late = step + recaptured > calendar.steps + ROUNDING
        used = leave_out(table, late, "are recaptured after the run's end", np.ones(len(table)))
        length, years, final, caught_in = (column[used] for column in columns)
        places, step, start = places.take(used), step[used], start[used]

        bins = np.minimum(length // grid.width, len(grid.lengths) - 1).astype(np.intp)
        first, batch = distinct([step, start, places.region, places.sex, bins])
        releases = Releases(
            step=step[first],
            start=start[first],
            region=places.region[first],
            sex=places.sex[first],
            group=np.arange(len(first)),
            fish=np.eye(len(grid.lengths))[bins[first], None],
        )
        in_region = (caught_in[:, None] == ALL) | (caught_in[:, None] == np.arange(len(regions)))
        fleets = np.arange(len(setting.inputs.fleets))
        by_fleet = (places.fleet[:, None] == ALL) | (places.fleet[:, None] == fleets)
        units = setting.units(
            places,
            release_length=length,
            years_at_liberty=years,
            recapture_region=np.array([*regions, ""], dtype=object)[caught_in],
        )
        return Increments(
            key=key,
            spec=self,
            units=units,
            observed=(final - length)[:, None],
            bins=np.zeros(1),
            releases=releases,
            batch=batch,
            per_step=per_step,
            recaptured=recaptured[used] * per_step,
            catchers=in_region[:, :, None] & by_fleet[:, None],
            measurement_sd=error,
        )


def _check_single_fish(table: Table) -> None:
    own = (*_COLUMNS, "recapture_region")
    warn_of_mixtures(table, labels=(), beside=own)
    for header in (table.labels[position] for position in count_headers(table, own)):
        warn(
            f"{table.file}: each row is one fish, whatever its {header}. Repeat the rows, or add "
            f'"ignore: {header}".'
        )
    table.note_values(None, np.ones(len(table)))


def _release_times(places: Places, calendar: Calendar) -> tuple[Indices, Shares, int]:
    """The step of each release, the share of it that has passed, and the periods in a step.

    Growth is interpolated between the starts of periods. They are months where a step is longer
    than a quarter or holds several months of release, and otherwise steps.
    """
    step, start = places.release_times(calendar)
    per_year = calendar.steps_per_year
    by_month = per_year < 4 or (per_year < 12 and start.any())
    per_step = periods_per_step(calendar, 12) if by_month else 1
    return step, np.floor(start * per_step + ROUNDING) / per_step, per_step


@dataclass(frozen=True, eq=False)
class Increments(ObservationSet):
    """Normal, with the mean and variance of the model's fish that are released and caught alike.

    Fish that grow faster may be caught or die sooner, and meet other growth where they move to.
    Following them through the model allows for that; the growth curve alone would not.
    """

    label = "Mean increment (cm)"
    value_column = None

    spec: IncrementsSpec
    releases: Releases
    """One fish for each time, region, sex and bin of the grid in which any was released."""
    batch: Indices
    per_step: int
    """The periods of a step, at whose starts the growth of each batch is worked out."""
    recaptured: NDArray[np.float64]
    """When each fish was recaptured, in such periods from the start of its step of release."""
    catchers: NDArray[np.bool_]
    """Who may have caught each fish, (unit, region, fleet)."""
    measurement_sd: Quantity

    @property
    def known_at(self) -> NDArray[np.float64]:
        units = self.units
        return (units["time"] + units["duration"] / 2 + units["years_at_liberty"]).to_numpy()

    def drawn_rows(self, drawn: Array) -> pd.DataFrame:
        lengths = self.units[["release_length"]].to_numpy() + drawn
        return self.rows(recapture_length=lengths.clip(0).round(2))

    def quantities(self) -> list[Quantity]:
        return [self.measurement_sd]

    def steps_seen(self) -> list[int]:
        return self.releases.step.tolist()

    def predict(self, history: History, data: SetData) -> Normal:
        xp, lengths = history.xp, history.grid.lengths
        batches = release(history, self.releases)
        growth = lengths - (self.releases.fish[:, 0] @ lengths)[:, None]
        powers = growth[:, None, :, None] ** np.arange(3)

        def moments(numbers: Array, harvests: tuple[Harvest, ...], gear: Gear) -> Array:
            """Sums (batch, region, fleet, 3) of 1, the increment and its square over the catch."""
            fish = lump(numbers, (*gear.landed.shape[-3:-1], 0))[:, :, None]
            rate = harvests[0].fishing_mortality + TRACE_OF_FISHING
            return rate[..., None] * ((fish * gear.landed).sum(axis=(-3, -2)) @ powers)

        before = np.floor(self.recaptured + ROUNDING).astype(np.intp)
        periods = before[:, None] + np.arange(2)
        sums = follow(history, batches, int(periods.max()) + 1, self.per_step, 0.0, moments)
        around = sums[periods, self.batch[:, None]]
        # Before fish have moved, none is in another region: there, all regions' fish stand in.
        chosen = self.catchers + 1e-9 * self.catchers.any(axis=1, keepdims=True)
        around = (around * chosen[:, None, :, :, None]).sum(axis=(2, 3))
        mean, square = (around[..., power] / (around[..., 0] + 1e-100) for power in (1, 2))
        later = self.recaptured - before
        mix = np.stack([1 - later, later], axis=1)
        spread = square - mean**2 - self._spread_of_bins(history, periods)
        variance = (mix * xp.maximum(spread, 0.0)).sum(axis=1, keepdims=True)
        error = history.number(self.measurement_sd)
        return Normal((mix * mean).sum(axis=1, keepdims=True), variance + error**2)

    def _spread_of_bins(self, history: History, periods: Indices) -> Numeric:
        """The variance (unit, 2) that the grid adds in the part of a step before each period.

        The grid is fine enough for the growth of a whole step, but not for that of a month.
        """
        if self.per_step == 1:
            return 0.0
        releases, batch = self.releases, np.repeat(self.batch, 2)
        steps, within = np.divmod(periods.ravel(), self.per_step)
        share = within / self.per_step - releases.start[batch] * (steps == 0)
        step = np.minimum(releases.step[batch] + steps, history.model.calendar.steps - 1)
        _, variance = growth_moments(history, step, share)
        by_length = variance.values.mean(axis=(1, 2, 3))
        own = by_length[variance.period, releases.fish[:, 0].argmax(axis=1)[batch]]
        added = history.xp.maximum(history.grid.width**2 / 4 - own, 0.0) * (share > ROUNDING)
        return added.reshape(periods.shape)
