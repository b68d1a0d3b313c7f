"""Random effects on recruitment and survival, carried on into a projection."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fasst.management.replicates import Replicates, lognormal
from fasst.models.reference_years import Years
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.inputs.random_effects import acting_on
from fasst.models.stock.inputs.reading import StockInputs
from fasst.parameters.quantities import Changes
from fasst.parameters.random_effects.effects import RandomEffects
from fasst.parameters.random_effects.spec import RECRUITMENT, SURVIVAL
from fasst.processes.arrays import Array


@dataclass(frozen=True)
class FutureEffects:
    """Each replicate goes on from the effects of its own draw, with that draw's variances."""

    inputs: StockInputs
    draws: Sequence[Changes]
    recruitment_years: Years | None
    random_recruits: bool
    """False where the study has its own noise: recruits then only follow their expectation."""

    def _entries(self, path: str) -> list[RandomEffects]:
        return [e for e in acting_on(path, self.inputs.random_effects) if e.given is not None]

    def _scores(self, entry: RandomEffects, replicates: Replicates, years: int) -> Array:
        """Standard normals (replicate, period, region, group)."""
        shape = years * entry.spec.per_year, *entry.numbers.shape[1:]
        normals = replicates.normals(int(np.prod(shape)), "random effects", entry.name)
        return normals.reshape(-1, *shape) * (self.random_recruits or entry.path != RECRUITMENT)

    def _logs(self, entry: RandomEffects, replicates: Replicates, years: int) -> Array:
        """(period, replicate, region, group). Effects that do not vary by year stay."""
        draws, scores = self.draws or [{}], self._scores(entry, replicates, years)
        logs = [
            entry.process(changes).continued(entry.values(changes), own)
            if entry.spec.year
            else entry.values(changes) + 0 * own
            for changes, own in zip(draws, np.split(scores, len(draws)), strict=True)
        ]
        return np.concatenate(logs).swapaxes(0, 1)

    def _around_mean(self, entry: RandomEffects, replicates: Replicates, years: int) -> Array:
        """Independent factors of mean 1, which vary as much as those of `recruitment_years`."""
        assert self.recruitment_years is not None
        year, (first, last) = self.inputs.calendar.year_of_step, self.recruitment_years
        used = np.isin(year[entry.first_steps], range(first, last + 1))
        if used.sum() < 2 or not self.random_recruits:
            return np.ones((years * entry.spec.per_year, 1, 1, 1))
        sds = np.array([entry.values(own)[used].std(axis=0, ddof=1) for own in self.draws or [{}]])
        return lognormal(self._scores(entry, replicates, years).swapaxes(0, 1), sds)

    def on_recruits(self, replicates: Replicates, years: int) -> Array:
        """The factors (step or 1, replicate or 1, region or 1)."""
        factors, seasons = np.ones((1, 1, 1)), self.inputs.calendar.steps_per_year
        for entry in self._entries(RECRUITMENT):
            if self.recruitment_years is None:
                own = np.exp(self._logs(entry, replicates, years))
            else:
                own = self._around_mean(entry, replicates, years)
            factors = factors * np.repeat(own[..., 0], seasons // entry.spec.per_year, axis=0)
        return factors

    def on_survival(self, year: StockModel, replicates: Replicates, years: int) -> Array | None:
        """The factors (step, replicate, region, sex, age, length), if there are any."""
        grid, seasons, entries = year.grid, year.calendar.steps_per_year, self._entries(SURVIVAL)
        if not entries:
            return None
        logs = np.zeros((years * seasons, len(replicates), grid.regions, grid.ages))
        for entry in entries:
            group = entry.groups(grid.class_ages) if entry.spec.age else np.zeros(grid.ages, int)
            acts = (group >= 0) & (np.arange(grid.ages) > 0)
            own = self._logs(entry, replicates, years)
            logs[:: seasons // entry.spec.per_year] += own[..., group] * acts
        return np.exp(logs)[..., None, :, None]
