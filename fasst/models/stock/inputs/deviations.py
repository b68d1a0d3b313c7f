"""Recruitment deviations of a scenario: those that are given, and the random ones after them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fasst.io.tables.series import Series
from fasst.models.stock.schema.biology import DeviationsSpec, RecruitmentSpec
from fasst.parameters.quantities import Constant, Points, Quantity, Tabulated
from fasst.parameters.value_slots import POOL
from fasst.parameters.values import ValueReader
from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar
from fasst.processes.noise import autocorrelated, stream
from fasst.processes.schedule import Steps
from fasst.scenario.bounds import ANY, FRACTION

KEY = ("stock", "recruitment")


def by_time_and_region(values: Array, period: Array) -> Quantity:
    """The quantity with `values` (period, region), where each step has its `period`."""
    return Tabulated(Series(period, values[:, :, None, None, None], None, None))


def place_axis(reader: ValueReader) -> str:
    """What deviations vary with, beside time. Populations take the place of regions."""
    return POOL if reader.populations else "region"


@dataclass(frozen=True, eq=False)
class LogDeviations(Quantity):
    """The log of the factor on recruitment: `given`, plus x - sd²/2 in the random years.

    x is an AR(1) series with mean 0 and this `sd`. It goes on from the last given deviation, at
    which it is that deviation plus the bias adjustment that was taken off it.
    """

    name: str
    """`deviations` or `share_deviations`."""
    spec: DeviationsSpec
    given: Quantity
    sd: Quantity
    last_bias_adjustment: Array
    """(1, region or 1, 1, 1, 1)."""
    calendar: Calendar
    seed: int
    places: tuple[str, ...]
    """The regions or populations, or one empty name if all share their random deviations."""

    @property
    def purpose(self) -> str:
        """The label of its random numbers."""
        return "share" if self.name == "share_deviations" else "recruitment"

    @property
    def first_random_step(self) -> int:
        """It lies beyond the run if the run has none."""
        calendar, year = self.calendar, self.spec.random_from
        if self.spec.sd is None:
            return calendar.steps
        return 0 if year is None else max(year - calendar.start, 0) * calendar.steps_per_year

    @property
    def is_random(self) -> bool:
        """Whether any step of the run has a random deviation."""
        return self.first_random_step < self.calendar.steps

    @cached_property
    def last_given_step(self) -> int | None:
        """The last step before the random ones whose given deviation is not 0.

        One that lasts into the random years is a change of level, and there is then none.
        """
        if "time" not in self.given.along:
            return None
        given = self.given_at(Points({}, {}), np.arange(self.calendar.steps))
        steps = np.flatnonzero(given[: self.first_random_step].any(axis=(1, 2, 3, 4)))
        if not steps.size:
            return None
        lasts = self.is_random and (given[steps[-1]] == given[self.first_random_step]).all()
        return None if lasts else int(steps[-1])

    def given_at(self, points: Points, steps: Steps) -> Array:
        """The given deviations (step or 1, region or 1, 1, 1, 1), with the points' changes."""
        return replace(points, steps=steps, memo={}).value(self.given)

    def last_given_period(self, per_year: int) -> int | None:
        """The period that holds `last_given_step`, where a year has `per_year` of them."""
        step = self.last_given_step
        return None if step is None else step * per_year // self.calendar.steps_per_year

    def last_given(self, points: Points, per_year: int, sd: Array) -> Array:
        """x in the `last_given_period`, (1, region or 1, 1, 1, 1)."""
        steps = np.flatnonzero(self._period(per_year) == self.last_given_period(per_year))
        mean = self.given_at(points, steps).mean(axis=0, keepdims=True)
        return mean + self.last_bias_adjustment * sd**2 / 2

    def noise(self, periods: int) -> Array:
        """The part of x / sd (period, place) that does not follow from the last given deviation."""
        rho = self.spec.autocorrelation
        streams = (stream(self.seed, self.purpose, place) for place in self.places)
        normals = np.stack([own.standard_normal(periods) for own in streams], axis=1)
        if rho and (last := self.last_given_period(self.spec.per_year)) is not None:
            normals[: last + 1] = 0.0
        return autocorrelated(normals, rho)

    def _period(self, per_year: int) -> Steps:
        return np.arange(self.calendar.steps) * per_year // self.calendar.steps_per_year

    def parts(self) -> tuple[Quantity, ...]:
        return self.given, self.sd

    def own_axes(self) -> set[str]:
        if not self.is_random:
            return set()
        return {"time", "region"} if len(self.places) > 1 else {"time"}

    def own_period(self) -> Steps | None:
        return self._period(self.spec.per_year) if self.is_random else None

    def evaluate(self, points: Points) -> Array:
        given = points.value(self.given)
        if not self.is_random:
            return given
        per_year, rho = self.spec.per_year, self.spec.autocorrelation
        sd, period = points.value(self.sd), self._period(per_year)[points.steps]
        x = sd * self.noise(self.calendar.years * per_year)[period, :, None, None, None]
        if rho and (last := self.last_given_period(per_year)) is not None:
            fading = rho ** np.maximum(period - last, 0).reshape(-1, 1, 1, 1, 1)
            x = x + fading * self.last_given(points, per_year, sd)
        random = (points.steps >= self.first_random_step).reshape(-1, 1, 1, 1, 1)
        return given + random * (x - sd**2 / 2)


def deviations_in(quantities: list[Quantity]) -> dict[str, LogDeviations]:
    """The series of deviations that these quantities are made of, by name."""
    parts = (part for quantity in quantities for part in quantity.walk())
    return {part.name: part for part in parts if isinstance(part, LogDeviations)}


def read_deviations(
    spec: RecruitmentSpec, name: str, reader: ValueReader, seed: int
) -> LogDeviations | None:
    """The log deviations under the key `name`, by time and region."""
    deviations: DeviationsSpec | None = getattr(spec, name)
    if deviations is None:
        return None
    key, calendar = (*KEY, name), reader.calendar
    in_shares, stated = name == "share_deviations", deviations.model_fields_set
    if calendar.steps_per_year % deviations.per_year:
        message = f"must divide time.steps_per_year, {calendar.steps_per_year}. Change either."
        reader.problems.add(message, (*key, "per_year"))
    if in_shares and "by_region" in stated:
        reader.problems.add("is always so for shares. Remove it.", (*key, "by_region"))
    if in_shares and "last_bias_adjustment" in stated:
        message = "does not apply to shares, which add up to 1. Remove it."
        reader.problems.add(message, (*key, "last_bias_adjustment"))
    given: Quantity = Constant(0.0)
    place, by_region = place_axis(reader), deviations.by_region or in_shares
    if deviations.given is not None:
        given = reader.read(deviations.given, (*key, "given"), bounds=ANY, along={"time", place})
    sd = Constant(0.0) if deviations.sd is None else reader.read(deviations.sd, (*key, "sd"))
    adjustment = reader.read(
        deviations.last_bias_adjustment,
        (*key, "last_bias_adjustment"),
        bounds=FRACTION,
        along={place},
    )
    return LogDeviations(
        name=name,
        spec=deviations,
        given=given,
        sd=sd,
        last_bias_adjustment=Points({}, {}).value(adjustment),
        calendar=calendar,
        seed=seed,
        places=reader.populations or (reader.regions.names if by_region else ("",)),
    )
