"""The logistic-normal likelihood."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from fasst.processes.arrays import Array, namespace
from fasst.processes.likelihoods.composition import Composition, FleetParameter, sample_size
from fasst.processes.likelihoods.likelihood import Information


class _Whitened(NamedTuple):
    errors: Array
    """Independent (unit, bin), with one degree of freedom fewer than there are filled bins."""
    log_determinant: Array
    """Of the covariance of the log ratios, for errors with a variance of 1."""
    shared: Array
    """What an error of 1 in all bins would have added to the `errors`."""


@dataclass(frozen=True, eq=False)
class LogisticNormal(Composition):
    """Proportions p exp(e) / sum(p exp(e)), where e is a normal AR(1) along the bins.

    The density is that of the proportions among a sample's filled bins: empty ones are missing.
    """

    whole_fish = False
    parameters: ClassVar[dict[str, FleetParameter]] = {
        "sigma": FleetParameter(
            default=1.0,
            above=0.0,
            at_most=1e3,
            description="For the logistic-normal, a number or a map by fleet: the log of each bin "
            "of a sample of n fish has a standard error of sigma / sqrt(n). By default 1.",
        ),
        "rho": FleetParameter(
            default=0.0,
            above=-0.999,
            at_most=0.999,
            description="For the logistic-normal, a number or a map by fleet: the correlation of "
            "the errors of neighbouring bins. By default 0.",
        ),
    }

    sigma: Array
    rho: Array

    def _variance(self, observed: Array) -> Array:
        size = sample_size(observed)
        return self.sigma**2 / namespace(size).where(size > 0, size, 1.0)

    def _whitened(self, observed: Array) -> _Whitened:
        xp, filled = namespace(observed, self.proportions, self.rho), observed > 0
        errors = xp.log(xp.where(filled, observed / self.proportions, 1.0))
        bins = np.arange(observed.shape[-1])
        previous = xp.where(filled[:, None, :] & (bins < bins[:, None]), bins, -1).max(axis=-1)
        carried = xp.where(previous < 0, 0.0, self.rho ** (bins - previous))
        scale = xp.where(filled, (1 - carried**2) ** -0.5, 0.0)
        errors = (errors - carried * xp.take_along_axis(errors, previous, axis=-1)) * scale
        # What all bins share cancels in the proportions, and is integrated out.
        shared = (1 - carried) * scale
        precision = (shared**2).sum(axis=-1, keepdims=True) + 1e-100
        errors = errors - shared * (shared * errors).sum(axis=-1, keepdims=True) / precision
        log_determinant = (filled * xp.log1p(-(carried**2))).sum(axis=-1) + xp.log(precision[:, 0])
        return _Whitened(errors, log_determinant, shared)

    def nll(self, observed: Array) -> Array:
        (errors, log_determinant, _), variance = self._whitened(observed), self._variance(observed)
        log_variance = _ratios(observed) * namespace(variance).log(variance)
        return ((errors**2 / variance).sum(axis=-1) + log_variance[:, 0] + log_determinant) / 2

    def nll_constant(self, observed: Array) -> Array:
        xp = namespace(observed)
        log_shares = xp.log(xp.where(observed > 0, observed / sample_size(observed), 1.0))
        return log_shares.sum(axis=-1) + _ratios(observed)[:, 0] * np.log(2 * np.pi) / 2

    def information(self, observed: Array) -> Information:
        """For rho it is approximate."""
        variance = self._variance(observed)
        of_sigma = namespace(variance).log(variance), _ratios(observed) / 2
        return [(self._whitened(observed).errors, 1 / variance), of_sigma]

    def residuals(self, observed: Array) -> Array:
        return self._whitened(observed).errors / np.sqrt(self._variance(observed))

    def quantile_residuals(self, observed: Array, weight: Array, uniforms: Array) -> Array:
        """Each filled bin after the first, less what the earlier ones say all bins share."""
        errors, _, shared = self._whitened(observed)
        precision, total = (np.cumsum(x, axis=1) - x for x in (shared**2, shared * errors))
        precision = np.where((precision > 1e-12) & (observed > 0), precision, np.nan)
        variance = self._variance(observed) * (1 + shared**2 / precision)
        return (errors - shared * total / precision) * np.sqrt(weight / variance)

    def _correlation(self) -> Array:
        bins = np.arange(self.proportions.shape[-1])
        return self.rho[..., None] ** abs(bins - bins[:, None])

    def effective_sample_size(self, observed: Array) -> Array:
        """The number of independent fish whose mean bin would vary as much, to first order."""
        bins = np.arange(self.proportions.shape[-1])
        offset = bins - (self.proportions @ bins)[:, None]
        slope = self.proportions * offset
        of_mean = (slope[:, None, :] @ self._correlation() @ slope[..., None])[..., 0]
        return (slope * offset).sum(axis=-1, keepdims=True) / (of_mean * self._variance(observed))

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        noise = generator.normal(size=(*self.proportions.shape, 1))
        errors = (np.linalg.cholesky(self._correlation()) @ noise)[..., 0]
        drawn = self.proportions * np.exp(errors * np.sqrt(self._variance(observed)))
        return drawn * sample_size(observed) / sample_size(drawn)


def _ratios(observed: Array) -> Array:
    """The number (unit, 1) of log ratios that each sample has."""
    return (observed > 0).sum(axis=-1, keepdims=True) - 1
