"""What is known of the parameters apart from the data: priors and random walks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.assessment.parameters import Parameters, limits
from fasst.errors import Key, Problems
from fasst.processes.arrays import Array, namespace
from fasst.processes.likelihoods.likelihood import Information
from fasst.scenario.estimate import (
    LognormalPriorSpec,
    NormalPriorSpec,
    ParameterSpec,
    beta_shapes,
)

_INSIDE = 1e-9  # keeps a logarithm finite at a bound


@dataclass(frozen=True, eq=False)
class Priors:
    """Each array has a column for each parameter with that kind of prior."""

    normal: NDArray[np.float64]
    """Rows of position, mean and standard deviation."""
    lognormal: NDArray[np.float64]
    """The same, for the logarithm."""
    beta: NDArray[np.float64]
    """Rows of position, least value, range, both shapes, and standard deviation."""

    def __bool__(self) -> bool:
        return bool(self.normal.size or self.lognormal.size or self.beta.size)

    def nll(self, values: Array) -> tuple[Array, Information]:
        """The negative log density, up to a constant."""
        xp, (low, width, first, second, sd) = namespace(values), self.beta[1:]
        plain, positive, bounded = (
            values[rows[0].astype(int)] for rows in (self.normal, self.lognormal, self.beta)
        )
        scores = xp.concatenate(
            [
                (plain - self.normal[1]) / self.normal[2],
                (xp.log(positive + 1e-300) - self.lognormal[1]) / self.lognormal[2],
            ]
        )
        share = (bounded - low) / width * (1 - 2 * _INSIDE) + _INSIDE
        beta = (first - 1) * xp.log(share) + (second - 1) * xp.log1p(-share)
        return (scores**2).sum() / 2 - beta.sum(), [(scores, 1.0), (bounded, sd**-2)]


def build_priors(
    parameters: Parameters, chosen: Mapping[str, tuple[Key, ParameterSpec]], problems: Problems
) -> Priors:
    """The priors that the entries of `estimate` give."""
    normal, lognormal, beta = [], [], []
    for i, (number, (key, entry)) in enumerate(
        zip(parameters.numbers, chosen.values(), strict=True)
    ):
        prior, (low, high) = entry.prior, limits(number, entry)
        if prior is None:
            continue
        if isinstance(prior, NormalPriorSpec):
            normal.append((i, prior.mean, prior.sd))
        elif isinstance(prior, LognormalPriorSpec):
            lognormal.append((i, np.log(prior.median), prior.sd_log))
            if low < 0 or number.value <= 0:
                message = f"needs {number.name} to start and stay above 0. Use a normal prior."
                problems.add(message, (*key, "prior"))
        else:
            with problems.gather((*key, "prior")):
                shapes = beta_shapes(prior.mean, prior.sd, low, high)
                beta.append((i, low, high - low, *shapes, prior.sd))
    rows = zip((normal, lognormal, beta), (3, 3, 6), strict=True)
    return Priors(*(np.array(found, dtype=float).reshape(-1, width).T for found, width in rows))


@dataclass(frozen=True, eq=False)
class RandomWalks:
    """Every step of every random walk. A walk's numbers that are not estimated stay put."""

    known: NDArray[np.float64]
    """The numbers that are not estimated; they follow the parameters."""
    before: NDArray[np.intp]
    after: NDArray[np.intp]
    sd: NDArray[np.float64]
    of_log: NDArray[np.bool_]

    def nll(self, values: Array) -> tuple[Array, Information]:
        """The negative log density, up to a constant."""
        xp = namespace(values)
        values = xp.concatenate([values, self.known])
        before, after = (
            xp.where(self.of_log, xp.log(xp.where(self.of_log, values[i], 1.0)), values[i])
            for i in (self.before, self.after)
        )
        scores = (after - before) / self.sd
        return (scores**2).sum() / 2, [(scores, 1.0)]
