"""Recruitment deviations in a projection of the stock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fasst.management.replicates import Replicates, lognormal
from fasst.management.stock.random_effects import FutureEffects
from fasst.models.reference_years import Years
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.populations import in_groups
from fasst.models.stock.inputs.deviations import LogDeviations, deviations_in
from fasst.models.stock.inputs.reading import StockInputs
from fasst.parameters.quantities import Points
from fasst.processes.arrays import Array
from fasst.processes.noise import autocorrelated
from fasst.scenario.study import RecruitmentNoiseSpec


@dataclass(frozen=True)
class _Series:
    """An AR(1) series of log deviations. Its period 0 is the first of the projection."""

    purpose: str
    places: tuple[str, ...]
    per_year: int
    sd: Array
    """(replicate or 1, 1)."""
    autocorrelation: float
    last_given: tuple[int, Array] | None
    """The period of the last given deviation, and the series (replicate or 1, place) in it."""
    own: LogDeviations | None = None
    """The scenario's series, if this is that one carried on."""

    def factors(self, replicates: Replicates, years: int) -> Array:
        """(period, replicate, place), with `per_year` periods in a year."""
        rho, periods = self.autocorrelation, np.arange(years * self.per_year)
        drawn = [replicates.normals(len(periods), self.purpose, place).T for place in self.places]
        normals = np.stack(drawn, axis=-1)
        own, first_random = self.own, 0
        if own is not None:
            calendar = own.calendar
            past = calendar.years * self.per_year
            first_random = own.first_random_step * self.per_year // calendar.steps_per_year - past
            longer = own.noise(past + len(periods))
        if first_random < 0:
            normals[0] = rho * longer[past - 1] + np.sqrt(1 - rho**2) * normals[0]
        elif self.last_given is not None:
            normals[0] *= np.sqrt(1 - rho ** (-2 * self.last_given[0]))
        noise = autocorrelated(normals, rho)
        if own is not None and replicates.indices[0] == replicates.seed == 0:
            noise[:, 0] = longer[past:]  # the future that a longer run of the scenario would have
        factors = lognormal(noise, self.sd)
        if self.last_given is not None:
            period, value = self.last_given
            factors = factors * np.exp(rho ** (periods - period)[:, None, None] * value)
        return np.where((periods >= first_random)[:, None, None], factors, 1.0)


@dataclass(frozen=True)
class RandomRecruitment:
    """The study's own `recruitment`, or else the scenario's random deviations."""

    amount: _Series | None
    shares: _Series | None
    effects: FutureEffects

    def factors(self, year: StockModel, replicates: Replicates, years: int) -> Array:
        """The factors on recruitment, (step, replicate or 1, group or 1)."""
        seasons = year.calendar.steps_per_year

        def by_step(series: _Series) -> Array:
            return np.repeat(series.factors(replicates, years), seasons // series.per_year, axis=0)

        factors = np.ones((years * seasons, 1, 1)) if self.amount is None else by_step(self.amount)
        if self.shares is not None:
            shifts = by_step(self.shares)
            usual = sum(year.recruitment.allocation.at(season) for season in range(seasons))
            mean = (usual * shifts).sum(axis=-1) / np.sum(usual, axis=-1)
            factors = factors * shifts / mean[..., None]
        factors = in_groups(factors, year.grid.populations, year.grid.regions)
        return factors * self.effects.on_recruits(replicates, years)


def _last_given(
    own: LogDeviations, per_year: int, draws: Sequence[Points], sds: Array, years: Years | None
) -> tuple[int, Array] | None:
    """See `_Series`. A projection at the mean recruitment of some `years` counts from that mean."""
    period, calendar = own.last_given_period(per_year), own.calendar
    if period is None:
        return None
    values = []
    for points, sd in zip(draws, sds.ravel(), strict=True):
        value = own.last_given(points, per_year, sd)
        if years is not None:
            within = (years[0] <= calendar.year_of_step) & (calendar.year_of_step <= years[1])
            factors = np.exp(own.given_at(points, np.flatnonzero(within)))
            value = value - np.log(factors.mean(axis=0))
        values.append(value.ravel())
    return period - calendar.years * per_year, np.array(values)


def random_recruitment(
    inputs: StockInputs,
    stated: RecruitmentNoiseSpec | None,
    draws: Sequence[Mapping[str, float]],
    recruitment_years: Years | None,
) -> RandomRecruitment:
    """The deviations of a scenario's projection, which go on from those of its own years."""
    found = deviations_in(inputs.recruitment.quantities())
    points = [Points({}, {}, changes) for changes in draws or [{}]]

    def drawn_sd(own: LogDeviations) -> Array:
        return np.array([each.value(own.sd).ravel() for each in points])

    def carried_on(own: LogDeviations | None) -> _Series | None:
        if own is None or own.spec.sd is None:
            return None
        return _Series(
            purpose=own.purpose,
            places=own.places,
            per_year=own.spec.per_year,
            sd=drawn_sd(own),
            autocorrelation=own.spec.autocorrelation,
            last_given=_last_given(
                own, own.spec.per_year, points, drawn_sd(own), recruitment_years
            ),
            own=own,
        )

    own = found.get("deviations")
    effects = FutureEffects(inputs, draws, recruitment_years, random_recruits=stated is None)
    if stated is None:
        shares = carried_on(found.get("share_deviations"))
        return RandomRecruitment(carried_on(own), shares, effects)
    last_given = None
    if own is not None and not own.is_random:
        sds = np.full(len(points), stated.sd) if own.spec.sd is None else drawn_sd(own)
        last_given = _last_given(own, 1, points, sds, recruitment_years)
    series = _Series(
        purpose="recruitment",
        places=inputs.populations or (inputs.regions.names if stated.by_region else ("",)),
        per_year=1,
        sd=np.array([[stated.sd]]),
        autocorrelation=stated.autocorrelation,
        last_given=last_given,
    )
    return RandomRecruitment(series, None, effects)
