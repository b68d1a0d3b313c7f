"""The Dirichlet-multinomial likelihood."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fasst.processes.arrays import Array, namespace, special
from fasst.processes.likelihoods.composition import FleetParameter, sample_size
from fasst.processes.likelihoods.likelihood import Information
from fasst.processes.likelihoods.multinomial import Multinomial, saturated


@dataclass(frozen=True, eq=False)
class DirichletMultinomial(Multinomial):
    """The linear form of Thorson et al. (2017). It has the multinomial's `nll_constant`."""

    parameters: ClassVar[dict[str, FleetParameter]] = {
        "theta": FleetParameter(
            default=1.0,
            above=0.0,
            at_most=1e3,  # beyond that it is a multinomial
            description="For the Dirichlet-multinomial, a number or a map by fleet: a sample of n "
            "fish has an effective size of (1 + theta n) / (1 + theta). By default 1.",
        )
    }

    theta: Array

    def nll(self, observed: Array) -> Array:
        xp = namespace(observed, self.proportions, self.theta)
        gammaln, size = special(xp).gammaln, sample_size(observed)
        concentration = self.theta * xp.where(size > 0, size, 1.0)
        by_bin = concentration * self.proportions
        of_bins = (gammaln(observed + by_bin) - gammaln(by_bin)).sum(axis=-1)
        of_sample = (gammaln(size + concentration) - gammaln(concentration))[:, 0]
        return saturated(observed) + of_sample - of_bins

    def effective_sample_size(self, observed: Array) -> Array:
        return (1 + self.theta * sample_size(observed)) / (1 + self.theta)

    def information(self, observed: Array) -> Information:
        """For theta it is approximate."""
        filled_bins = (observed > 0).sum(axis=-1, keepdims=True)
        of_theta = namespace(self.theta).log1p(1 / self.theta), filled_bins / 2
        return [*super().information(observed), of_theta]

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        size = np.maximum(np.round(sample_size(observed)), 1)
        proportions = [generator.dirichlet(row) for row in self.theta * size * self.proportions]
        return Multinomial(np.array(proportions)).draw(observed, generator)
