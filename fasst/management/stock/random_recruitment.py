"""Good and bad years in a projection of the stock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from fasst.management.replicates import Replicates, lognormal
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.schema.biology import DeviationsSpec
from fasst.processes.arrays import Array
from fasst.processes.noise import autocorrelated, stream
from fasst.scenario.study import RecruitmentNoiseSpec


@dataclass(frozen=True)
class _Series:
    """One of the scenario's own random series, carried on past its last year."""

    spec: DeviationsSpec
    purpose: str
    places: tuple[str, ...]
    sd: Array
    """(replicate or 1, 1)."""
    seed: int
    first_year: int
    past_years: int

    def factors(self, replicates: Replicates, years: int) -> Array:
        """(period, replicate, place), with `per_year` periods in a year."""
        spec = self.spec
        past, count = self.past_years * spec.per_year, years * spec.per_year
        year = self.first_year + np.arange(past + count) // spec.per_year
        random = year >= (self.first_year if spec.random_from is None else spec.random_from)
        series = []
        for place in self.places:
            own = stream(self.seed, self.purpose, place).standard_normal(past + count)
            own = autocorrelated(own, spec.autocorrelation)
            normals = replicates.normals(count, self.purpose, place).T
            if random[past - 1]:  # a run of good or bad years carries over from the history
                latest = np.full((1, len(replicates)), own[past - 1])
                drawn = autocorrelated(np.vstack([latest, normals]), spec.autocorrelation)[1:]
            else:
                drawn = autocorrelated(normals, spec.autocorrelation)
            if replicates.indices[0] == replicates.seed == 0:
                drawn[:, 0] = own[past:]  # the future that a longer run of the scenario would have
            series.append(drawn)
        factors = lognormal(np.stack(series, axis=-1), self.sd)
        return np.where(random[past:, None, None], factors, 1.0)


@dataclass(frozen=True)
class RandomRecruitment:
    """The study's own `recruitment`, or else the scenario's random deviations."""

    stated: RecruitmentNoiseSpec | None
    regions: tuple[str, ...]
    amount: _Series | None
    shares: _Series | None

    def factors(self, year: StockModel, replicates: Replicates, years: int) -> Array:
        """The factors on recruitment, (step, replicate or 1, region or 1)."""
        seasons = year.calendar.steps_per_year

        def by_step(by_period: Array) -> Array:
            return np.repeat(by_period, years * seasons // len(by_period), axis=0)

        if (stated := self.stated) is not None:
            places = self.regions if stated.by_region else ("",)
            return by_step(replicates.recruitment(years, stated.sd, stated.autocorrelation, places))
        factors = np.ones((years * seasons, 1, 1))
        if self.amount is not None:
            factors = by_step(self.amount.factors(replicates, years))
        if self.shares is not None:
            shifts = by_step(self.shares.factors(replicates, years))
            usual = sum(year.recruitment.allocation.at(season) for season in range(seasons))
            mean = (usual * shifts).sum(axis=-1) / np.sum(usual, axis=-1)
            factors = factors * shifts / mean[..., None]
        return factors


def random_recruitment(
    inputs: StockInputs, stated: RecruitmentNoiseSpec | None, draws: Sequence[Mapping[str, float]]
) -> RandomRecruitment:
    """The good and bad years of a scenario's projection."""
    spec, regions = inputs.spec, inputs.regions.names

    def series(key: str, purpose: str) -> _Series | None:
        own = getattr(spec.stock.recruitment, key)
        if own is None or own.sd is None:
            return None
        sd = [[draw.get(f"stock.recruitment.{key}.sd", own.sd)] for draw in draws or [{}]]
        places = regions if own.by_region or purpose == "share" else ("",)
        years = spec.time.start, spec.time.years
        return _Series(own, purpose, places, np.array(sd), spec.seed, *years)

    amount, shares = series("deviations", "recruitment"), series("share_deviations", "share")
    return RandomRecruitment(stated, regions, amount, shares)
