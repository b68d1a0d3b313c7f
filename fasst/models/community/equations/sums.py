"""Kernel sums for several species at once, each with its own preference."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fasst.processes.arrays import Array

_BLOCK = 8
"""Outputs that share one row of the folded matrix: the width of a BLAS micro-kernel."""

_MANY_ROWS = 6
"""From this many regions or replicates on, reading the whole matrices pays."""


@dataclass(frozen=True, eq=False)
class KernelSum:
    """out[..., s, k] = sum over l of matrix[..., s, k, l] * values[..., s, l].

    Each matrix is Toeplitz. A species axis of length 1 means that all share one.
    """

    matrix: Array

    @cached_property
    def transposed(self) -> "KernelSum":
        """The sum in the other direction."""
        return KernelSum(self.matrix.swapaxes(-1, -2))

    @cached_property
    def _columns(self) -> Array:
        return np.ascontiguousarray(self.matrix.swapaxes(-1, -2))

    @cached_property
    def _folded(self) -> Array:
        """Every _BLOCK-th row, continued to the left with what the rows after it begin with."""
        spare = -self.matrix.shape[-2] % _BLOCK
        first = self.matrix[..., 0]
        first = np.concatenate([first, np.zeros((*first.shape[:-1], spare))], axis=-1)
        following = first.reshape(*first.shape[:-1], -1, _BLOCK)[..., :0:-1]
        folded = np.concatenate([following, self.matrix[..., ::_BLOCK, :]], axis=-1)
        return np.ascontiguousarray(folded)

    def __call__(self, values: Array) -> Array:
        """The sums of `values`, (..., species, l)."""
        *kernels, outputs, inputs = self.matrix.shape
        if self.matrix.size == outputs * inputs:
            flat = values.reshape(-1, inputs) @ self._columns.reshape(inputs, outputs)
            return flat.reshape(*values.shape[:-1], outputs)
        if len(kernels) == 1 and values.size >= _MANY_ROWS * kernels[0] * inputs:
            by_species = values.reshape(-1, *values.shape[-2:]).swapaxes(0, 1) @ self._columns
            return by_species.swapaxes(0, 1).reshape(*values.shape[:-2], -1, outputs)
        # One product of matrix and vector for each species is bound by reading the matrices.
        # Shifted copies of the vector against every eighth row give the same sums, and read an
        # eighth as much. An FFT is no faster, and loses the small sums in rounding.
        padded = np.zeros((*values.shape[:-1], inputs + 2 * (_BLOCK - 1)))
        padded[..., _BLOCK - 1 : 1 - _BLOCK] = values
        shifted = np.ndarray(
            (*values.shape[:-1], _BLOCK, inputs + _BLOCK - 1),
            buffer=padded,
            strides=(*padded.strides, padded.itemsize),
        ).copy()
        blocks = self._folded @ shifted.swapaxes(-1, -2)
        return blocks.reshape(*blocks.shape[:-2], -1)[..., :outputs]
