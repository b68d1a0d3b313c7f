"""The negative binomial likelihood."""

from dataclasses import dataclass

import numpy as np

from fasst.processes.arrays import Array, namespace, special
from fasst.processes.likelihoods.likelihood import Information
from fasst.processes.likelihoods.poisson import Poisson, saturated


@dataclass(frozen=True, eq=False)
class NegativeBinomial(Poisson):
    """Counts whose variance is `overdispersion` times their mean, with the Poisson's constant.

    Sums of such counts have the same overdispersion, so it does not depend on how finely
    recaptures are tabulated.
    """

    overdispersion: Array
    """One number, or one (unit, 1) for each count."""

    @property
    def variance(self) -> Array:
        return self.mean * self.overdispersion

    def nll(self, observed: Array) -> Array:
        xp = namespace(observed, self.mean, self.overdispersion)
        gammaln, excess = special(xp).gammaln, self.overdispersion - 1
        size = self.mean / excess
        kernel = gammaln(observed + size) - gammaln(size) + observed * xp.log(excess)
        return (saturated(observed) - kernel + (size + observed) * xp.log1p(excess))[:, 0]

    def information(self, observed: Array) -> Information:
        """It is approximate."""
        xp, overdispersion = namespace(self.mean, self.overdispersion), self.overdispersion
        return [
            (xp.sqrt(self.mean), 4 / overdispersion.reshape(-1, 1)),
            (xp.log(overdispersion).reshape(-1, 1), (observed > 0) / 2),
        ]

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        excess = self.overdispersion - 1
        return Poisson(generator.gamma(self.mean / excess, excess)).draw(observed, generator)
