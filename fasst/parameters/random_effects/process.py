"""The normal distribution of an array of effects (period, region, age).

Its correlation is the Kronecker product of one structure along each axis.
"""

import math
from dataclasses import dataclass

import numpy as np

from fasst.parameters.random_effects.structure import Whitening
from fasst.processes.arrays import Array, Numeric, namespace


@dataclass(frozen=True)
class Process:
    """The effects' distribution at some values of its parameters."""

    structures: tuple[tuple[int, Whitening, Array], ...]
    """Each with its axis and its correlation or range."""
    sd: Array
    """(1, region or 1, age or 1)."""
    mean: Numeric
    flat: bool
    """Whether the first period has a flat prior, and so no density."""

    def scores(self, effects: Array) -> Array:
        """The innovations, which are independent standard normals."""
        scores = (effects - self.mean) / self.sd
        for axis, structure, correlation in self.structures:
            scores = structure.whitened(scores.swapaxes(0, axis), correlation).swapaxes(0, axis)
        return scores

    def effects(self, scores: Array) -> Array:
        """The inverse of `scores`, on NumPy. Any further axes lead."""
        for axis, structure, correlation in self.structures:
            whitening = structure.whitened(np.eye(scores.shape[axis - 3]), correlation)
            along = np.moveaxis(scores, axis - 3, -1) @ np.linalg.inv(whitening).T
            scores = np.moveaxis(along, -1, axis - 3)
        return self.mean + self.sd * scores

    def continued(self, known: Array, scores: Array) -> Array:
        """The effects of the periods after the `known` ones, with these innovations."""
        earlier = np.broadcast_to(
            self.scores(known) if len(known) else known, (*scores.shape[:-3], *known.shape)
        )
        return self.effects(np.concatenate([earlier, scores], axis=-3))[..., len(known) :, :, :]

    def log_spreads(self, shape: tuple[int, ...]) -> Array:
        """The log of each effect's standard deviation, given those before it."""
        logs = namespace(self.sd).log(self.sd) + np.zeros(shape)
        for axis, structure, correlation in self.structures:
            own = structure.log_spreads(shape[axis], correlation)
            logs = logs + own.reshape(-1, *[1] * (2 - axis))
        return logs

    def precision(self, shape: tuple[int, ...]) -> Array:
        """The Hessian of `nll` in the effects, (effect, effect), on NumPy."""
        along = [np.eye(size) for size in shape]
        for axis, structure, correlation in self.structures:
            along[axis] = structure.whitened(along[axis], correlation)
        along[0] = along[0][int(self.flat) :]
        scale = np.broadcast_to(1 / self.sd, shape).ravel()
        years, regions, ages = (part.T @ part for part in along)
        return np.kron(np.kron(years, regions), ages) * np.outer(scale, scale)

    def nll(self, effects: Array) -> tuple[Array, Array, Array]:
        """The negative log density with its constants, and the `scores` and `log_spreads` in it."""
        first = int(self.flat)
        scores, logs = self.scores(effects)[first:], self.log_spreads(effects.shape)[first:]
        return (scores**2 / 2 + logs).sum() + scores.size * math.log(2 * math.pi) / 2, scores, logs
