"""What the likelihoods of length and age compositions share."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fasst.processes.arrays import Array
from fasst.processes.bins import bin_middles
from fasst.processes.likelihoods.likelihood import Likelihood, Summary


class FleetParameter(NamedTuple):
    """A parameter of a likelihood. It becomes a key of a set: a number, or a map by fleet."""

    default: float
    above: float
    at_most: float
    description: str


def sample_size(observed: Array) -> Array:
    """The input sample size (unit, 1), to which the observed values of a sample add up."""
    return observed.sum(axis=-1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Composition(Likelihood):
    """Samples around expected `proportions` (unit, bin)."""

    parameters: ClassVar[dict[str, FleetParameter]] = {}
    """The other fields of a subclass, each (unit, 1)."""
    whole_fish: ClassVar[bool] = True
    """Whether its draws are counts."""

    proportions: Array

    def effective_sample_size(self, observed: Array) -> Array:
        """The number of independent fish (unit, 1) that would vary as much as each sample."""
        return sample_size(observed)

    def expected(self, observed: Array) -> Array:
        return self.proportions * sample_size(observed)

    def residuals(self, observed: Array) -> Array:
        shares = observed / np.maximum(sample_size(observed), 1e-300)
        variance = self.proportions * (1 - self.proportions)
        precision = self.effective_sample_size(observed) / variance
        return (shares - self.proportions) * np.sqrt(precision)

    def quantile_residuals(self, observed: Array, weight: Array, uniforms: Array) -> Array:
        """Each bin is binomial among the fish that are left, at the effective sample size."""
        from scipy.special import bdtr, ndtri

        size = self.effective_sample_size(observed) * weight
        shares = observed / np.maximum(sample_size(observed), 1e-300)
        left = np.rint(size * shares[:, ::-1].cumsum(axis=1)[:, ::-1]).astype(int)
        count = left - np.pad(left[:, 1:], ((0, 0), (0, 1)))
        chance = np.minimum(self.proportions / self.proportions[:, ::-1].cumsum(axis=1)[:, ::-1], 1)
        below = np.where(count > 0, bdtr(np.maximum(count - 1, 0), left, chance), 0.0)
        quantile = below + uniforms * (bdtr(count, left, chance) - below)
        free = (left > 0) & (np.arange(observed.shape[1]) < observed.shape[1] - 1)
        return np.where(free, ndtri(quantile.clip(1e-15, 1 - 1e-15)), np.nan)

    def summary(self, observed: Array, bins: Array) -> Summary:
        return self._means(observed, bin_middles(bins))

    def francis_ratio(self, observed: Array, bins: Array, units: NDArray[np.bool_]) -> float:
        """The variance of standardised mean lengths or ages: method TA1.8 of Francis (2011)."""
        means = self._means(observed, bins)
        residuals = (means.observed - means.expected) / np.sqrt(means.variance)
        return float(np.var(residuals[units], ddof=1))

    def _means(self, observed: Array, values: Array) -> Summary:
        size = np.maximum(observed.sum(axis=-1), 1e-300)
        mean = self.proportions @ values
        variance = (self.proportions * (values - mean[:, None]) ** 2).sum(axis=-1)
        effective = np.maximum(self.effective_sample_size(observed)[:, 0], 1e-300)
        return Summary(observed @ values / size, mean, variance / effective, size)
