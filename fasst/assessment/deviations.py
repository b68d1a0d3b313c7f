"""Recruitment deviations in a fit: their density, bias adjustment, and which the data have seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fasst.assessment.expansion import DeviationSeries, in_years
from fasst.assessment.selection import DEVIATIONS
from fasst.errors import Key
from fasst.parameters.priors import normal_constant
from fasst.processes.arrays import Array, namespace
from fasst.processes.likelihoods.likelihood import Information
from fasst.scenario.estimate import RampSpec

_MIN_EXPLAINED = 1e-3
_MIN_SHARE_OF_BEST = 0.1
_SD_OF_SUM = 1e-3  # a penalty this steep holds the mean at 0 to about six decimals


class DeviationData(NamedTuple):
    """What is tuned for one series of deviations, between rounds of a fit."""

    bias_adjustment: Array
    """The share (period, place) of sd²/2 that is taken off each."""
    evidence: Array
    """The eigenvalues of the information that the data hold on the deviations."""


@dataclass(frozen=True, eq=False)
class Deviations:
    """Normal deviations (period, place) with a first-order autocorrelation in time.

    An estimated standard deviation s would fall to 0 if the deviations were simply maximised.
    Laplace's approximation integrates them out instead, which adds the sum of log(1 + e s²) / 2
    over the `evidence` e. The evidence is held within a round, and renewed between rounds.
    """

    path: str
    series: DeviationSeries
    members: NDArray[np.intp]
    sd_position: int | None
    """Which parameter is the standard deviation, if it is estimated."""

    @property
    def adjusts_itself(self) -> bool:
        """Whether the bias adjustment is taken from the fit."""
        return self.path == DEVIATIONS[0] and self.series.entry.bias_adjustment == "auto"

    @cached_property
    def _summed(self) -> NDArray[np.intp]:
        """The periods whose deviations add up to 0."""
        span = self.series.entry.sum_to_zero
        return np.flatnonzero([span is not None and in_years(t, span) for t in self.series.times])

    @cached_property
    def _weights(self) -> Array:
        """That of each period's penalty, (period, 1)."""
        weight = self.series.entry.weight
        if not isinstance(weight, dict):
            return np.full((len(self.members), 1), weight)
        years = sorted(weight)
        block = np.searchsorted(years, self.series.times, side="right")
        return np.array([1.0, *(weight[year] for year in years)])[block, None]

    def sd(self, values: Array) -> Any:
        """The standard deviation."""
        return self.series.spec.sd if self.sd_position is None else values[self.sd_position]

    def first_data(self, years_peeled: int = 0) -> DeviationData:
        """The bias adjustment that was asked for, or a first guess at it.

        A ramp falls where the data run out, so its last two years move back with a peel.
        """
        asked = self.series.entry.bias_adjustment
        if isinstance(asked, RampSpec):
            years = np.floor(self.series.times)
            corners = np.array(asked.years) + 1e-9 * np.array([-2, -1, 1, 2])
            rise = np.interp(years, corners[:2], [0, 1])
            fall = np.interp(years, corners[2:] - years_peeled, [1, 0])
            share = asked.maximum * np.minimum(rise, fall)
        else:
            level = {"auto": 0.5, "full": 1.0, "none": 0.0}[asked] * (self.path == DEVIATIONS[0])
            share = np.array(level)
        adjustment = np.reshape(share, (-1, 1)) * np.ones(self.members.shape)
        return DeviationData(adjustment, np.zeros(self.members.size))

    def tuned(self, old: DeviationData, values: Array, factor: Array) -> DeviationData:
        """The evidence and any `auto` bias adjustment, from a `factor` of the covariance.

        The factor (parameter, direction) times its transpose is the estimates' covariance.
        """
        own = factor[self.members] / self.sd(values)
        fresh = self.innovations(own).reshape(self.members.size, -1)
        left = np.maximum(np.linalg.eigvalsh(fresh @ fresh.T), 1e-12)
        evidence = np.maximum(1 / left - 1, 0.0) / self.sd(values) ** 2
        adjustment = _explained(own) if self.adjusts_itself else old.bias_adjustment
        return DeviationData(adjustment, evidence)

    def seen(self, values: Array, factor: Array) -> NDArray[np.bool_]:
        """Which year classes (period, place) the data have seen, from a `factor` as in `tuned`.

        That is judged by the share of a deviation's variance that the data explain. What it
        inherits through autocorrelation does not count. A gear catches a few fish of almost any
        age, so the latest classes are unseen too until that share is a tenth of the best class's.
        """
        explained = _explained(self.innovations(factor[self.members]) / self.sd(values))
        well_seen = explained >= _MIN_SHARE_OF_BEST * explained.max(axis=0)
        up_to_the_last = np.logical_or.accumulate(well_seen[::-1])[::-1]
        return up_to_the_last & (explained > _MIN_EXPLAINED)

    def written(self, data: DeviationData, regions: Sequence[str]) -> dict[Key, Any]:
        """What a fitted scenario needs, beside the estimates, for its random years to go on."""
        if self.path != DEVIATIONS[0]:
            return {}
        last = data.bias_adjustment[-1].round(4).tolist()
        value = last[0] if len(set(last)) == 1 else dict(zip(regions, last, strict=True))
        return {(*self.path.split("."), "last_bias_adjustment"): value}

    def innovations(self, deviations: Array) -> Array:
        """What is new in each deviation (period, ...), scaled to the deviations' own variance."""
        rho = self.series.spec.autocorrelation
        later = (deviations[1:] - rho * deviations[:-1]) / np.sqrt(1 - rho**2)
        return namespace(deviations).concatenate([deviations[:1], later])

    def constant(self, values: Array) -> float:
        """What `nll` leaves out. Under Laplace's approximation the constants cancel."""
        if self.sd_position is not None:
            return 0.0
        later = self.members[1:].size * np.log1p(-(self.series.spec.autocorrelation**2)) / 2
        return self.members.size * normal_constant(float(self.sd(values))) + later

    def nll(self, values: Array, data: DeviationData) -> tuple[Array, Information]:
        """The negative log density, up to a constant."""
        xp, sd = namespace(values), self.sd(values)
        deviations = values[self.members] + data.bias_adjustment * sd**2 / 2
        scores = self.innovations(deviations) / sd
        nll = (self._weights * scores**2).sum() / 2
        information: Information = [(scores, self._weights)]
        if self._summed.size:
            sums = deviations[self._summed].sum(axis=0) / _SD_OF_SUM
            nll = nll + (sums**2).sum() / 2
            if self.sd_position is not None:  # the penalty is in the evidence, but is not data
                nll = nll - sums.size * xp.log(sd / _SD_OF_SUM)
        if self.sd_position is None:
            return nll, information
        gain = data.evidence * sd**2
        spread = (xp.log(sd), ((gain / (1 + gain)).sum() + 1) / self.members.size)
        return nll + xp.log1p(gain).sum() / 2, [*information, spread]

    def curvature_of_sum(self, parameters: int) -> Array:
        """What `sum_to_zero` adds to the information (parameter, parameter).

        It is no signal of `nll`, since it links deviations that share a run of differences.
        """
        matrix = np.zeros((parameters, parameters))
        for place in self.members[self._summed].T:
            matrix[np.ix_(place, place)] = _SD_OF_SUM**-2
        return matrix

    def centred(self, values: Array, data: DeviationData) -> Array:
        """The values with the deviations that must add up to 0 shifted so that they do."""
        values, summed = values.copy(), self.members[self._summed]
        if summed.size:
            bias = data.bias_adjustment[self._summed] * self.sd(values) ** 2 / 2
            values[summed] -= (values[summed] + bias).mean(axis=0)
        return values

    def to_joint(self, values: Array, data: DeviationData) -> Any:
        """What turns `nll` into that of the deviations and their sd together, for sampling both.

        The normal density's own n log sd takes the place of Laplace's term.
        """
        if self.sd_position is None:
            return 0.0
        xp, sd = namespace(values), self.sd(values)
        return self.members.size * xp.log(sd) - xp.log1p(data.evidence * sd**2).sum() / 2

    def for_sampling(self, old: DeviationData) -> DeviationData:
        """With the full bias adjustment, unless it was switched off."""
        adjusted = self.path == DEVIATIONS[0] and self.series.entry.bias_adjustment != "none"
        return old._replace(bias_adjustment=np.ones(self.members.shape)) if adjusted else old


def _explained(factor: Array) -> Array:
    """The share of a prior variance of 1 that the data remove, from a factor (..., direction)."""
    return np.clip(1 - (factor**2).sum(axis=-1), 0, 1)
