"""Prices and the cost of effort, and the profit that follows from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fasst.errors import Key, Problems, listing, unknown_name
from fasst.management.operating import Fishery
from fasst.processes.arrays import Array
from fasst.scenario.study import EconomicsSpec

_Axis = tuple[str, Sequence[str]]


@dataclass(frozen=True)
class Economics:
    """In any one currency."""

    prices: Array
    """Of a tonne landed, (fleet, species)."""
    costs: Array | None
    """Of a fleet's usual effort of a year, were it all spent in a region: (region, fleet)."""


def read_economics(spec: EconomicsSpec | None, fishery: Fishery) -> Economics | None:
    """A study's `economics` as arrays. Raises InputError for a name that is unknown or missing."""
    if spec is None:
        return None
    problems, fleets = Problems(), ("fleet", fishery.fleets)
    fished = fishery.fished.max(axis=0)
    if fishery.species:
        axes = [("stock" if fishery.stocks else "species", fishery.species), fleets]
        prices = _table(spec.prices, axes, fishery.catches.T, ("economics", "prices"), problems).T
    else:
        prices = _table(
            spec.prices, [fleets], fished.max(axis=0), ("economics", "prices"), problems
        )
        prices = prices[:, None]
    costs = None
    if spec.costs is not None:
        axes = [fleets, ("region", fishery.regions.names)]
        costs = _table(spec.costs, axes, fished.T, ("economics", "costs"), problems).T
    problems.raise_if_any()
    return Economics(prices, costs)


def _table(given: Any, axes: Sequence[_Axis], needed: Array, key: Key, problems: Problems) -> Array:
    """A number, or maps by the names of each axis in turn, as an array."""
    if not isinstance(given, Mapping):
        return np.full(needed.shape, given)
    table = np.zeros(needed.shape)
    if not axes:
        problems.add("must be a number: a single stock has one price for each fleet.", key)
        return table
    what, names = axes[0]
    unknown = [name for name in given if name not in (*names, "default")]
    for name in unknown:
        problems.add(unknown_name(what, name, names), (*key, name))
    missing = []
    for index, name in enumerate(names):
        if (own := name if name in given else "default") in given:
            table[index] = _table(given[own], axes[1:], needed[index], (*key, own), problems)
        elif needed[index].any():
            missing.append(name)
    if missing and not unknown:
        problems.add(f"has nothing for {listing(missing)}. Add that, even 0, or a `default`.", key)
    return table
