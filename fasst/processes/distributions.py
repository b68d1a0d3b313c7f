"""How observations scatter around what the model predicts.

Observed values are (unit, bin): a unit is one row of an index or one sample, and only samples have
more than one bin. A *misfit* is a negative log-likelihood. `nll` and `information` run on NumPy
or JAX; the rest is for NumPy.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fasst.processes.arrays import Array, namespace, special

Information = list[tuple[Array, Array]]
"""Pairs of a predicted quantity m and its precision w, both (unit, ...). The Fisher information is
the sum of w dm dm'."""


def _x_log_x(x: Array) -> Array:
    return special(namespace(x)).xlogy(x, x)


class Normal(NamedTuple):
    """A normal distribution for each unit."""

    mean: Array
    variance: Array

    def nll(self, observed: Array) -> Array:
        """Of each unit."""
        log = namespace(self.variance).log
        return ((observed - self.mean) ** 2 / self.variance + log(self.variance))[:, 0] / 2

    def information(self, observed: Array) -> Information:
        """What the observations can tell."""
        xp = namespace(self.variance)
        return [(self.mean, 1 / self.variance), (xp.log(self.variance), np.full((1, 1), 0.5))]

    def expected(self, observed: Array) -> Array:
        """The centre of each observation."""
        return self.mean

    def residuals(self, observed: Array) -> Array:
        """In standard deviations, before any weight."""
        return (observed - self.mean) / np.sqrt(self.variance)

    def scatter(self, observed: Array, bins: Array, units: NDArray[np.bool_]) -> float:
        """The variance of some units' residuals over that which is expected of them."""
        return float(np.mean(self.residuals(observed)[units] ** 2))

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        """New observations."""
        return generator.normal(self.mean, np.sqrt(self.variance))


class Lognormal(NamedTuple):
    """A normal distribution for the logarithm of each unit."""

    log: Normal

    def nll(self, observed: Array) -> Array:
        """Of each unit."""
        return self.log.nll(namespace(observed).log(observed))

    def information(self, observed: Array) -> Information:
        """What the observations can tell."""
        return self.log.information(observed)

    def expected(self, observed: Array) -> Array:
        """The median of each observation."""
        return np.exp(self.log.mean)

    def residuals(self, observed: Array) -> Array:
        """In standard deviations of the logarithm, before any weight."""
        return self.log.residuals(np.log(observed))

    def scatter(self, observed: Array, bins: Array, units: NDArray[np.bool_]) -> float:
        """The variance of some units' residuals over that which is expected of them."""
        return self.log.scatter(np.log(observed), bins, units)

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        """New observations."""
        return np.exp(self.log.draw(observed, generator))


class Composition(NamedTuple):
    """A multinomial or, with `theta` (unit, 1), the linear Dirichlet-multinomial.

    The latter is that of Thorson et al. (2017). Observed values add up to the sample's size.
    """

    proportions: Array
    theta: Array | None

    def nll(self, observed: Array) -> Array:
        """Of each unit, above that of a multinomial which fits it exactly."""
        xp = namespace(observed, self.proportions, self.theta)
        size = observed.sum(axis=-1, keepdims=True)
        best = _x_log_x(observed).sum(axis=-1) - _x_log_x(size)[:, 0]
        if self.theta is None:
            return best - (observed * xp.log(self.proportions)).sum(axis=-1)
        gammaln = special(xp).gammaln
        total = self.theta * xp.where(size > 0, size, 1.0)
        each = total * self.proportions
        within = (gammaln(observed + each) - gammaln(each)).sum(axis=-1)
        return best + (gammaln(size + total) - gammaln(total))[:, 0] - within

    def worth(self, observed: Array) -> Array:
        """The number of independent fish (unit, 1) that each sample is worth."""
        size = observed.sum(axis=-1, keepdims=True)
        return size if self.theta is None else (1 + self.theta * size) / (1 + self.theta)

    def information(self, observed: Array) -> Information:
        """What the observations can tell; for theta, roughly."""
        xp = namespace(self.proportions, self.theta)
        found = [(xp.sqrt(self.proportions), 4 * self.worth(observed))]
        if self.theta is not None:
            filled = (observed > 0).sum(axis=-1, keepdims=True)
            found.append((xp.log1p(1 / self.theta), filled / 2))
        return found

    def expected(self, observed: Array) -> Array:
        """The mean count in each bin."""
        return self.proportions * observed.sum(axis=-1, keepdims=True)

    def residuals(self, observed: Array) -> Array:
        """Pearson's, before any weight."""
        size, p = np.maximum(observed.sum(axis=-1, keepdims=True), 1e-300), self.proportions
        return (observed / size - p) * np.sqrt(self.worth(observed) / (p * (1 - p)))

    def mean_residuals(self, observed: Array, bins: Array) -> Array:
        """The residual of each sample's mean length or age, in its standard errors."""
        size, mean = np.maximum(observed.sum(axis=-1), 1e-300), self.proportions @ bins
        variance = (self.proportions * (bins - mean[:, None]) ** 2).sum(axis=-1)
        return (observed @ bins / size - mean) * np.sqrt(self.worth(observed)[:, 0] / variance)

    def scatter(self, observed: Array, bins: Array, units: NDArray[np.bool_]) -> float:
        """The variance of `mean_residuals`: method TA1.8 of Francis (2011)."""
        return float(np.var(self.mean_residuals(observed, bins)[units], ddof=1))

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        """New samples of the same sizes, rounded to whole fish."""
        size, probabilities = np.maximum(np.round(observed.sum(axis=-1)), 1), self.proportions
        if self.theta is not None:
            probabilities = np.array(
                [generator.dirichlet(a) for a in self.theta * size[:, None] * probabilities]
            )
        return generator.multinomial(size.astype(np.int64), probabilities).astype(float)


class Counts(NamedTuple):
    """Poisson counts or, with an `overdispersion` (variance over mean), negative binomial ones.

    Sums of such counts have the same overdispersion, so it does not depend on how finely
    recaptures are tabulated.
    """

    mean: Array
    overdispersion: Array | None

    @property
    def variance(self) -> Array:
        """Of each count."""
        return self.mean if self.overdispersion is None else self.mean * self.overdispersion

    def nll(self, observed: Array) -> Array:
        """Of each unit, above that of a Poisson which fits it exactly."""
        xp = namespace(observed, self.mean, self.overdispersion)
        best = _x_log_x(observed) - observed
        if self.overdispersion is None:
            return (best + self.mean - observed * xp.log(self.mean))[:, 0]
        gammaln, excess = special(xp).gammaln, self.overdispersion - 1
        size = self.mean / excess
        likelihood = gammaln(observed + size) - gammaln(size) + observed * xp.log(excess)
        return (best - likelihood + (size + observed) * xp.log1p(excess))[:, 0]

    def information(self, observed: Array) -> Information:
        """What the observations can tell; with overdispersion, roughly."""
        xp = namespace(self.mean, self.overdispersion)
        if self.overdispersion is None:
            return [(xp.sqrt(self.mean), np.full((1, 1), 4.0))]
        spread = xp.log(self.overdispersion).reshape(1, 1)
        return [
            (xp.sqrt(self.mean), 4 / self.overdispersion.reshape(1, 1)),
            (spread, (observed > 0) / 2),
        ]

    def expected(self, observed: Array) -> Array:
        """The mean of each count."""
        return self.mean

    def residuals(self, observed: Array) -> Array:
        """Pearson's, before any weight."""
        return (observed - self.mean) / np.sqrt(self.variance)

    def scatter(self, observed: Array, bins: Array, units: NDArray[np.bool_]) -> float:
        """A ratio of sums, as single counts with tiny means would swamp a mean of ratios."""
        return float(((observed - self.mean)[units] ** 2).sum() / self.variance[units].sum())

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        """New counts."""
        mean = self.mean
        if self.overdispersion is not None:
            mean = generator.gamma(mean / (self.overdispersion - 1), self.overdispersion - 1)
        return np.asarray(generator.poisson(mean), dtype=float)


Distribution = Normal | Lognormal | Composition | Counts
