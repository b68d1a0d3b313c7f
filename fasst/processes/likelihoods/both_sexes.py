"""Samples whose bins of females and of males are one composition."""

from dataclasses import dataclass

import numpy as np

from fasst.processes.arrays import Array, Numeric, namespace
from fasst.processes.likelihoods.composition import Composition, sample_size
from fasst.processes.likelihoods.likelihood import Information


def side_by_side(by_sex: Array) -> Array:
    """Units that alternate between the sexes, as samples that hold the bins of both."""
    return by_sex.reshape(len(by_sex) // 2, -1)


@dataclass(frozen=True, eq=False)
class BothSexes(Composition):
    """Units alternate between the sexes, and each has half of its sample's likelihood.

    Tables and plots so treat the sexes as they do separate samples. `proportions` are within a sex.
    """

    joint: Composition

    def _by_sex(self, values: Numeric) -> Array:
        """Values of each sample's bins split between its units, or one value given to both."""
        xp, samples = namespace(values), len(self.proportions) // 2
        if np.shape(values)[-1] == 1:
            values = xp.broadcast_to(values, (samples, 2))
        return xp.reshape(values, (2 * samples, -1))

    def nll(self, observed: Array) -> Array:
        return self._by_sex(self.joint.nll(side_by_side(observed))[:, None] / 2)[:, 0]

    def nll_constant(self, observed: Array) -> Array:
        return self._by_sex(self.joint.nll_constant(side_by_side(observed))[:, None] / 2)[:, 0]

    def information(self, observed: Array) -> Information:
        return [
            (self._by_sex(signal), self._by_sex(precision) / (2 if signal.shape[-1] == 1 else 1))
            for signal, precision in self.joint.information(side_by_side(observed))
        ]

    def effective_sample_size(self, observed: Array) -> Array:
        whole = side_by_side(observed)
        per_fish = self.joint.effective_sample_size(whole) / sample_size(whole)
        return self._by_sex(per_fish) * sample_size(observed)

    def expected(self, observed: Array) -> Array:
        return self._by_sex(self.joint.expected(side_by_side(observed)))

    def residuals(self, observed: Array) -> Array:
        return self._by_sex(self.joint.residuals(side_by_side(observed)))

    def quantile_residuals(self, observed: Array, weight: Array, uniforms: Array) -> Array:
        whole = side_by_side(observed), weight[::2], side_by_side(uniforms)
        return self._by_sex(self.joint.quantile_residuals(*whole))

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        return self._by_sex(self.joint.draw(side_by_side(observed), generator))


def both_sexes(joint: Composition) -> BothSexes:
    """The likelihood of samples with the bins of both sexes side by side, for a unit of each."""
    by_sex = joint.proportions.reshape(2 * len(joint.proportions), -1)
    return BothSexes(by_sex / by_sex.sum(axis=-1, keepdims=True), joint)
