"""The multinomial likelihood."""

from dataclasses import dataclass

import numpy as np

from fasst.processes.arrays import Array, namespace, special
from fasst.processes.likelihoods.composition import Composition, sample_size
from fasst.processes.likelihoods.likelihood import Information


def saturated(observed: Array) -> Array:
    """The sum of n log(n / N) over each sample's bins: its log likelihood at an exact fit."""
    xlogy, size = special(namespace(observed)).xlogy, observed.sum(axis=-1)
    return xlogy(observed, observed).sum(axis=-1) - xlogy(size, size)


@dataclass(frozen=True, eq=False)
class Multinomial(Composition):
    """Independent fish. Its `nll` is 0 for a sample that is fitted exactly."""

    def nll(self, observed: Array) -> Array:
        log = namespace(self.proportions).log
        return saturated(observed) - (observed * log(self.proportions)).sum(axis=-1)

    def nll_constant(self, observed: Array) -> Array:
        gammaln = special(namespace(observed)).gammaln
        log_orders = gammaln(observed.sum(axis=-1) + 1) - gammaln(observed + 1).sum(axis=-1)
        return -log_orders - saturated(observed)

    def information(self, observed: Array) -> Information:
        sqrt = namespace(self.proportions).sqrt
        return [(sqrt(self.proportions), 4 * self.effective_sample_size(observed))]

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        """New samples of the same sizes, rounded to whole fish."""
        size = np.maximum(np.round(sample_size(observed)[:, 0]), 1)
        return generator.multinomial(size.astype(np.int64), self.proportions).astype(float)
