"""Normal errors that are correlated within groups of units, such as the ages of one year."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.processes.arrays import Array, namespace
from fasst.processes.likelihoods.likelihood import Information
from fasst.processes.likelihoods.normal import Normal


@dataclass(frozen=True, eq=False)
class CorrelatedNormal(Normal):
    """A multivariate normal for each group, as the density of each unit given the earlier ones.

    `mean` and `variance` are marginal. A unit's `nll` and residual are conditional, so the former
    add up to the joint one and the latter are independent.
    """

    earlier: Array
    """The units (unit, k) of its group; only those before it have a slope."""
    slopes: Array
    """Of a unit's standardised error on those of the `earlier`."""
    unexplained: Array
    """The share (unit, 1) of its variance that they leave."""

    def conditional(self, observed: Array) -> Normal:
        """The distribution of each unit, given the earlier ones of its group."""
        sd = namespace(self.variance).sqrt(self.variance)
        errors = ((observed - self.mean) / sd)[:, 0]
        explained = (self.slopes * errors[self.earlier]).sum(axis=1, keepdims=True)
        return Normal(self.mean + sd * explained, self.variance * self.unexplained)

    def nll(self, observed: Array) -> Array:
        return self.conditional(observed).nll(observed)

    def information(self, observed: Array) -> Information:
        return self.conditional(observed).information(observed)

    def residuals(self, observed: Array) -> Array:
        return self.conditional(observed).residuals(observed)

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        noise = generator.normal(0.0, np.sqrt(self.variance * self.unexplained))
        drawn = self.mean
        for _ in range(self.earlier.shape[1]):  # each pass settles one more unit of each group
            drawn = self.conditional(drawn).mean + noise
        return drawn


def correlated_normal(
    marginal: Normal, correlation: Array, group: NDArray[np.intp], position: NDArray[np.intp]
) -> CorrelatedNormal:
    """Units that each have a `position` in the `correlation` matrix of their `group`.

    A group may lack some positions, which are then integrated out.
    """
    xp, size = namespace(correlation), len(correlation)
    members = np.full((group.max() + 1, size), -1)
    members[group, position] = np.arange(len(group))
    patterns, pattern = np.unique(members >= 0, axis=0, return_inverse=True)
    matrices = xp.where(patterns[:, :, None] & patterns[:, None, :], correlation, np.eye(size))
    whitening = xp.linalg.inv(xp.linalg.cholesky(matrices))[pattern.ravel()[group], position]
    own = whitening[np.arange(len(group)), position, None]
    return CorrelatedNormal(
        mean=marginal.mean,
        variance=marginal.variance,
        earlier=np.maximum(members[group], 0),
        slopes=-whitening / own * (np.arange(size) < position[:, None]),
        unexplained=own**-2,
    )


def from_neighbours(neighbours: Array) -> Array:
    """The correlation matrix of a Markov chain, from the correlation of each with the next."""
    xp, index = namespace(neighbours), np.arange(len(neighbours) + 1)
    low, high = np.minimum.outer(index, index), np.maximum.outer(index, index)
    between = (low[..., None] <= index[:-1]) & (index[:-1] < high[..., None])
    return xp.where(between, neighbours, 1.0).prod(axis=-1)


def from_partial_correlations(triangle: Array, size: int) -> Array:
    """The correlation matrix whose entry (i, j), given all before j, has this partial correlation.

    `triangle` lists them for j < i, row by row. Any numbers between -1 and 1 give a valid matrix.
    """
    xp, below = namespace(triangle), np.tri(size, k=-1, dtype=bool)
    partial = xp.where(below, triangle[np.maximum(below.cumsum().reshape(size, size) - 1, 0)], 0.0)
    log_left = xp.log1p(-(partial**2)) @ below.T
    cholesky = (partial + np.eye(size)) * xp.exp(log_left / 2)
    return cholesky @ cholesky.T
