"""Counts that are fitted as totals, and as the multinomial split of each total."""

from dataclasses import dataclass

import numpy as np

from fasst.processes.arrays import Array, Numeric, add_up, namespace, special
from fasst.processes.likelihoods.likelihood import Information
from fasst.processes.likelihoods.poisson import Poisson


@dataclass(frozen=True, eq=False)
class TotalAndSplit(Poisson):
    """Counts that rise and fall together, as when one school brings back many tags.

    With Poisson `totals` it is the same as independent Poisson counts. Each count bears an equal
    part of its total's likelihood.
    """

    totals: Poisson
    total: Array
    """Which of the totals each count is in."""
    split_weight: Numeric = 1.0

    def _sums(self, values: Array) -> Array:
        return add_up(values, np.asarray(self.total), len(self.totals.mean))

    def _shared_out(self, by_total: Array) -> Array:
        return (by_total / self._sums(np.ones(self.mean.shape)))[self.total]

    @property
    def shares(self) -> Array:
        """Each count's expected share of its total."""
        return self.mean / self.totals.mean[self.total]

    @property
    def variance(self) -> Array:
        shares = self.shares
        return self.mean * (1 - shares) + shares**2 * self.totals.variance[self.total]

    def parts(self, observed: Array) -> tuple[Array, Array]:
        """Each count's `nll` of its total and of the split; 0 for those that are fitted exactly."""
        xp, sums = namespace(observed, self.mean), self._sums(observed)
        of_totals = self._shared_out(self.totals.nll(sums)[:, None])
        seen = observed / xp.maximum(sums[self.total], 1e-300)
        of_split = special(xp).xlogy(observed, seen) - observed * xp.log(self.shares)
        return of_totals[:, 0], of_split[:, 0]

    def nll(self, observed: Array) -> Array:
        of_totals, of_split = self.parts(observed)
        return of_totals + self.split_weight * of_split

    def information(self, observed: Array) -> Information:
        xp = namespace(self.mean)
        of_totals = [
            (
                xp.broadcast_to(signal, self.totals.mean.shape)[self.total],
                self._shared_out(precision + xp.zeros(self.totals.mean.shape)),
            )
            for signal, precision in self.totals.information(self._sums(observed))
        ]
        precision = 4 * self.split_weight * self.totals.mean[self.total]
        return [*of_totals, (xp.sqrt(self.shares), precision)]

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        totals = self.totals.draw(self._sums(observed), generator)[:, 0].astype(np.int64)
        drawn, shares = np.zeros(len(self.total)), self.shares[:, 0]
        order = np.argsort(self.total, kind="stable")
        members = np.split(order, np.cumsum(np.bincount(self.total))[:-1])
        for count, units in zip(totals, members, strict=True):
            drawn[units] = generator.multinomial(count, shares[units] / shares[units].sum())
        return drawn[:, None]
