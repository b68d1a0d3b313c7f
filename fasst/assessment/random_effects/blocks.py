"""A block-tridiagonal Hessian from few products with it: its factor, and part of its inverse.

Blocks that lie three apart share no row, so one product gives a column of every third block. A
dense matrix is the case of one block.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded
from scipy.linalg.lapack import dtbtrs

from fasst.processes.arrays import Array

_COLOURS = 3


@dataclass(frozen=True, eq=False)
class Pattern:
    """Which effects lie in which block."""

    slots: NDArray[np.intp]
    """(block, place), with the number of effects in a place that is left empty."""
    size: int

    @classmethod
    def of(cls, blocks: NDArray[np.intp]) -> "Pattern":
        """From each effect's block, counted from 0."""
        members = [np.flatnonzero(blocks == block) for block in range(blocks.max() + 1)]
        slots = np.full((len(members), max(map(len, members))), len(blocks))
        for row, own in zip(slots, members, strict=True):
            row[: len(own)] = own
        return cls(slots, len(blocks))

    @cached_property
    def colours(self) -> NDArray[np.intp]:
        """The product (block, place) that holds each column."""
        blocks, width = self.slots.shape
        return (np.arange(blocks) % _COLOURS)[:, None] * width + np.arange(width)

    @cached_property
    def seeds(self) -> Array:
        """The vectors (colour, effect) by which the Hessian is multiplied."""
        seeds = np.zeros((self.colours.max() + 1, self.size + 1))
        seeds[self.colours, self.slots] = 1.0
        return seeds[:, :-1]

    @cached_property
    def band(self) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        """Where the products hold each entry of LAPACK's lower band, and which entries exist."""
        blocks, width = self.slots.shape
        columns = np.arange(blocks * width)
        rows = np.arange(min(2, blocks) * width)[:, None] + columns
        slots = np.append(self.slots, np.full(2 * width, self.size))
        exists = (rows // width <= columns // width + 1) & (slots[rows] < self.size)
        exists &= slots[columns] < self.size
        return (self.colours.ravel() * self.size + slots[rows]) * exists, exists

    def times(self, products: Array, vector: Array) -> Array:
        """The matrix that the products stand for, times a vector."""
        padded, own = np.pad(products, ((0, 0), (0, 1))), np.append(vector, 0.0)[self.slots]
        result = np.zeros(self.size + 1)
        for block, rows in enumerate(self.slots):
            near = slice(max(block - 1, 0), block + 2)
            result[rows] = own[near].ravel() @ padded[np.ix_(self.colours[near].ravel(), rows)]
        return result[:-1]

    def factor(self, products: Array, ridge: float = 0.0) -> "Factor | None":
        """The Cholesky factor of the Hessian plus a `ridge`; None unless that is definite."""
        places, exists = self.band
        band = products.ravel()[places] * exists
        band[0] += np.where(exists[0], ridge, 1.0)
        try:
            return Factor(self, cholesky_banded(band, lower=True))
        except (LinAlgError, ValueError):
            return None


@dataclass(frozen=True, eq=False)
class Factor:
    """L, where the Hessian is L L'."""

    pattern: Pattern
    band: Array

    @property
    def half_log_determinant(self) -> float:
        """Of the Hessian."""
        return float(np.log(self.band[0]).sum())

    def _by_effect(self, by_slot: Array) -> Array:
        result = np.zeros((self.pattern.size + 1, *by_slot.shape[1:]))
        result[self.pattern.slots.ravel()] = by_slot
        return result[:-1]

    def solve(self, vectors: Array) -> Array:
        """The Hessian's inverse times vectors (effect, ...)."""
        padded = np.concatenate([vectors, np.zeros((1, *vectors.shape[1:]))])
        by_slot = padded[self.pattern.slots.ravel()]
        return self._by_effect(cho_solve_banded((self.band, True), by_slot, check_finite=False))

    def spread(self) -> Array:
        """A factor (effect, direction) of the inverse of the Hessian."""
        used = self.pattern.slots.ravel() < self.pattern.size
        return self._by_effect(dtbtrs(self.band, np.eye(len(used))[:, used], "L", "T")[0])

    def selected_inverse(self) -> Array:
        """The inverse where the Hessian is not 0, laid out as the products are (colour, effect).

        Takahashi's recursion needs no other part of the inverse.
        """
        slots, colours = self.pattern.slots, self.pattern.colours
        blocks, width = slots.shape
        row, column = np.indices((width, width))
        columns = width * np.arange(blocks)[:, None, None] + column
        inverses = np.linalg.inv(self.band[abs(row - column), columns] * (row >= column))
        within = inverses.swapaxes(1, 2) @ inverses
        selected = np.zeros((colours.max() + 1, self.pattern.size + 1))
        if blocks > 1:
            gains = self.band[width + row - column, columns[:-1]] @ inverses[:-1]
            below = np.empty_like(gains)
            for block in range(blocks - 2, -1, -1):
                below[block] = -within[block + 1] @ gains[block]
                within[block] -= gains[block].T @ below[block]
            selected[colours[:-1, None, :], slots[1:, :, None]] = below
            selected[colours[1:, :, None], slots[:-1, None, :]] = below
        selected[colours[:, None, :], slots[:, :, None]] = within
        return selected[:, :-1]
