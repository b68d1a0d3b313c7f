"""The fits of an ensemble, and their weights."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fasst.errors import InputError, Problems, listing, warn
from fasst.models.stock.stored import ResultLike, StockResult, read_stock_result

MAX_FITS = 1000

Fits = Iterable[ResultLike] | Mapping[str, ResultLike]
"""Fits, or their folders; in a map, by the names that they are to have."""
Weights = Sequence[float] | Mapping[str, float]
"""In the order of the fits, or by their names."""


@dataclass(frozen=True)
class Member:
    """One fit. With a weight of 0 it is shown, and counts in nothing."""

    name: str
    source: StockResult
    weight: float

    @property
    def result(self) -> xr.Dataset:
        """Its result.nc."""
        return self.source.result


def read_members(fits: Fits, weights: Weights | None) -> list[Member]:
    """Open the fits. Their weights add up to 1."""
    several = isinstance(fits, Iterable) and not isinstance(fits, str | xr.Dataset)
    given = list(fits.values() if isinstance(fits, Mapping) else fits) if several else []
    if not 2 <= len(given) <= MAX_FITS:
        raise InputError(f"An ensemble has from 2 to {MAX_FITS:,} fits. Give a list of them.")
    problems, sources = Problems(), []
    for fit in given:
        with problems.gather():
            sources.append(read_stock_result(fit, contents=("fit",)))
    problems.raise_if_any()
    names = list(map(str, fits)) if isinstance(fits, Mapping) else _names(sources)
    ends = np.array([int(source.result["year"][-1]) for source in sources])
    shares = _default_weights(names, ends) if weights is None else _given(weights, names, ends)
    members = [Member(*parts) for parts in zip(names, sources, shares.tolist(), strict=True)]
    if failed := [m.name for m in members if m.weight and m.result.attrs["converged"] == "no"]:
        warn(f"These fits count in the ensemble, but did not converge: {listing(failed)}.")
    return members


def _names(sources: list[StockResult]) -> list[str]:
    """Those of their folders or, if that does not tell them apart, their whole paths."""
    short = [s.folder.resolve().name if s.folder else s.result.attrs["title"] for s in sources]
    for names in (short, [source.name for source in sources]):
        if len(set(names)) == len(names):
            return names
    if all(source.folder for source in sources):
        raise InputError("A fit is given twice. Give it once, with a larger weight.")
    raise InputError("Some fits have the same name. Give them in a dict, by name.")


def _default_weights(names: list[str], ends: np.ndarray) -> np.ndarray:
    current = ends == ends.max()
    if not current.all():
        earlier = listing(np.array(names)[~current])
        warn(f"These fits end before {ends.max()}, so they are shown but do not count: {earlier}.")
    return current / current.sum()


def _in_order(weights: Any, names: list[str]) -> list[Any]:
    if isinstance(weights, pd.Series) and not isinstance(weights.index, pd.RangeIndex):
        weights = weights.to_dict()
    if not isinstance(weights, Mapping):
        return list(weights) if isinstance(weights, Iterable) else []
    by_name = {str(name): weight for name, weight in weights.items()}
    if by_name.keys() != set(names):
        raise InputError(
            f"The weights are for {listing(by_name)}, but the fits are {listing(names)}. "
            "Give a weight for each fit."
        )
    return [by_name[name] for name in names]


def _given(weights: Weights, names: list[str], ends: np.ndarray) -> np.ndarray:
    listed = _in_order(weights, names)
    usable = all(isinstance(w, Real) and 0 <= float(w) < np.inf for w in listed)
    if len(listed) != len(names) or not usable:
        raise InputError(f"Give a weight of 0 or more for each of the {len(names)} fits, in order.")
    shares = np.array(listed, dtype=float)
    if not shares.any():
        raise InputError("Every weight is 0. Raise that of at least one fit.")
    if np.ptp(ends[shares > 0]):
        years = listing(f"{n} in {end}" for n, end, w in zip(names, ends, shares, strict=True) if w)
        raise InputError(
            f"The fits end in different years ({years}), so they have no one status. Give the "
            "earlier ones a weight of 0, which shows them without counting them."
        )
    shares /= shares.max()
    return shares / shares.sum()
