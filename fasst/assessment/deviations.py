"""Recruitment deviations in a fit: their density and their bias adjustment."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fasst.assessment.expansion import DeviationSeries
from fasst.assessment.selection import DEVIATIONS
from fasst.processes.arrays import Array, namespace
from fasst.processes.likelihoods.likelihood import Information
from fasst.scenario.estimate import (
    RampSpec,
)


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

    def sd(self, values: Array) -> Array:
        """The standard deviation."""
        return self.series.spec.sd if self.sd_position is None else values[self.sd_position]

    def first_data(self) -> DeviationData:
        """The bias adjustment that was asked for, or a first guess at it."""
        asked, times = self.series.entry.bias_adjustment, np.array(self.series.times)
        if isinstance(asked, RampSpec):
            corners = np.array(asked.years) + 1e-9 * np.array([-2, -1, 1, 2])
            share = asked.maximum * np.interp(np.floor(times), corners, [0, 1, 1, 0])
        else:
            level = {"auto": 0.5, "full": 1.0, "none": 0.0}[asked] * (self.path == DEVIATIONS[0])
            share = np.array(level)
        adjustment = np.reshape(share, (-1, 1)) * np.ones(self.members.shape)
        return DeviationData(adjustment, np.zeros(self.members.size))

    def innovations(self, deviations: Array) -> Array:
        """What is new in each deviation (period, ...), scaled to the deviations' own variance."""
        rho = self.series.spec.autocorrelation
        later = (deviations[1:] - rho * deviations[:-1]) / np.sqrt(1 - rho**2)
        return namespace(deviations).concatenate([deviations[:1], later])

    def nll(self, values: Array, data: DeviationData) -> tuple[Array, Information]:
        """The negative log density, up to a constant."""
        xp, sd = namespace(values), self.sd(values)
        scores = self.innovations(values[self.members] + data.bias_adjustment * sd**2 / 2) / sd
        nll, information = (scores**2).sum() / 2, [(scores, 1.0)]
        if self.sd_position is None:
            return nll, information
        seen = data.evidence * sd**2
        spread = (xp.log(sd), ((seen / (1 + seen)).sum() + 1) / self.members.size)
        return nll + xp.log1p(seen).sum() / 2, [*information, spread]
