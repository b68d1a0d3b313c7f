"""What a search projects, and what it learns from each projection."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fasst.management.replicates import Replicates
from fasst.management.stock.operating import StockOperatingModel
from fasst.processes.arrays import Array, namespace

_MAX_AVERAGED = 200  # replicates


@dataclass(frozen=True)
class CentralRun:
    """One scenario at its own parameters, with the mean recruitment of the study's replicates."""

    model: StockOperatingModel
    weight: float
    recruitment: Array
    """Factors (year, season, 1, region or 1)."""
    survival: Array | None
    """Factors (year, season, 1, region, sex, age, length), if survival has random effects."""

    @property
    def years(self) -> int:
        """The length of the projection."""
        return len(self.recruitment)

    @property
    def spawners(self) -> Array:
        """The SSB of each region in the last year of the history."""
        return self.model.baseline.past[-1].spawning_biomass.sum(axis=(0, 2))

    @property
    def work(self) -> int:
        """Cells times steps."""
        return self.model.state.numbers.size * self.years * self.recruitment.shape[1]


def central_run(
    model: StockOperatingModel, weight: float, replicates: Replicates, years: int
) -> CentralRun:
    """That of a model whose history has been run without draws."""

    def mean(factors: Array) -> Array:
        by_step = factors.mean(axis=1, keepdims=True)
        return by_step.reshape(years, -1, *by_step.shape[1:])

    some = Replicates(replicates.seed, replicates.indices[:_MAX_AVERAGED])
    survival = model.noise.effects.on_survival(model.year, some, years)
    recruitment = mean(model.noise.factors(model.year, some, years))
    return CentralRun(model, weight, recruitment, None if survival is None else mean(survival))


class Outcome(NamedTuple):
    """All that an aim or a limit can be about. Weights on these have the same form."""

    catch: Array
    """Mean tonnes a year, (fleet,)."""
    ssb: Array
    """That of each year's status, (year,)."""
    strain: Array = np.zeros(())
    """Above 1 if a TAC cannot be landed: about the highest F over the largest that is allowed."""

    def flat(self) -> Array:
        """All in one vector."""
        return namespace(*self).concatenate([self.catch, self.ssb, self.strain[None]])

    @classmethod
    def of(cls, flat: Array, fleets: int) -> "Outcome":
        """The parts of such a vector, or of a matrix whose rows are such vectors."""
        return cls(flat[..., :fleets], flat[..., fleets:-1], flat[..., -1])
