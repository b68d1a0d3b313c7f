"""What every likelihood gives a fit, its diagnostics and the sampling of new observations."""

import sys
import threading
from dataclasses import dataclass, fields
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fasst.processes.arrays import Array, Numeric

Information = list[tuple[Array, Numeric]]
"""Pairs of a predicted quantity m and its precision w, both (unit, ...). The Fisher information is
the sum of w dm dm'."""

_pytrees: set[type] = set()
_registering = threading.Lock()


class Summary(NamedTuple):
    """One number for each unit, such as the log of an index or a sample's mean length."""

    observed: Array
    expected: Array
    variance: Array
    size: Array
    """Its weight in a mean over units."""


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The distribution of observed values (unit, bin); its fields are the predicted arrays.

    A unit is one row of an index or one sample, and only samples have more than one bin. `nll`,
    `nll_constant` and `information` run on NumPy or JAX; the rest is for NumPy.
    """

    log_scale: ClassVar[bool] = False
    """Whether its `summary` is of logarithms."""
    additive: ClassVar[bool] = False
    """Whether the units of one period are added up in a series, rather than averaged."""

    def __post_init__(self) -> None:
        # A compiled fit returns its predictions, so JAX must know the class. Sampling has no JAX.
        if sys.modules.get("jax") and type(self) not in _pytrees:
            _register_pytree(type(self))

    def nll(self, observed: Array) -> Array:
        """The negative log likelihood of each unit, less `nll_constant`."""
        raise NotImplementedError

    def nll_constant(self, observed: Array) -> Array:
        """The terms of each unit's negative log likelihood that no parameter changes."""
        raise NotImplementedError

    def information(self, observed: Array) -> Information:
        """The expected Fisher information."""
        raise NotImplementedError

    def expected(self, observed: Array) -> Array:
        """The fitted values (unit, bin)."""
        raise NotImplementedError

    def residuals(self, observed: Array) -> Array:
        """Pearson residuals (unit, bin), before any weight."""
        raise NotImplementedError

    def quantile_residuals(self, observed: Array, weight: Array, uniforms: Array) -> Array:
        """Independent standard normals (unit, bin): each value given the bins before it.

        The `uniforms` (unit, bin) spread the probability of a count. Where none is defined, NaN.
        """
        return np.full(observed.shape, np.nan)

    def summary(self, observed: Array, bins: Array) -> Summary:
        """The number by which each unit is plotted through time. `bins` are their lower edges."""
        raise NotImplementedError

    def francis_ratio(self, observed: Array, bins: Array, units: NDArray[np.bool_]) -> float:
        """The variance of some units' residuals over that which is expected of them."""
        return float(np.mean(self.residuals(observed)[units] ** 2))

    def draw(self, observed: Array, generator: np.random.Generator) -> Array:
        """New observations like these."""
        raise NotImplementedError


def _register_pytree(kind: type[Likelihood]) -> None:
    from jax.tree_util import register_dataclass

    with _registering:
        if kind not in _pytrees:
            register_dataclass(kind, [field.name for field in fields(kind)], [])
            _pytrees.add(kind)
