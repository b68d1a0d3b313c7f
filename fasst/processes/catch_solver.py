"""The one catch solver: the fishing mortality that takes given catches, or that lands quotas.

A catch is F x what is available, and what is available falls as any fleet fishes harder. So the
solver finds x = target / available(x), where x is a fleet's F or a factor on the F of a quota's
fleets. A model supplies only its `Supply`. Values by fleet are (..., region, fleet).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from fasst.processes.arrays import Array, Numeric, invert_dominant, namespace
from fasst.processes.roots import QUADRATIC, newton_solve

_LINEAR = 1e-12  # the tolerance where the slopes are approximate, and convergence is linear
_MAX_QUOTAS_IN_ONE_BLOCK = 16


class Supply(Protocol):
    """The fish that fleets can take within a step. Under JAX it must be a nest of tuples."""

    @property
    def exact_slopes(self) -> bool:
        """Whether `linearised` gives the true derivatives."""

    def unfished(self) -> Array:
        """An upper bound on `available`."""

    def available(self, fishing_mortality: Array) -> Array:
        """Each fleet's catch a year for each unit of its own F, when all fish at these rates."""

    def linearised(self, fishing_mortality: Array) -> tuple[Array, Array]:
        """`available`, and its slopes (..., region, fleet, fleet) in the last axis's F."""


class Catches(NamedTuple):
    """The catches that some fleets are told to take, each in its own region. The unknown is F."""

    rate: Array
    """Tonnes, or fish, a year."""
    given: Array
    """Where `rate` decides the fishing mortality."""
    in_numbers: Array
    """Which fleets count fish rather than tonnes, (fleet,)."""
    max_fishing_mortality: float

    def targets(self) -> tuple[Array, Numeric]:
        """What each unknown is to take, and the most that it may be."""
        return self.rate * self.given, self.max_fishing_mortality

    def fishing_mortality(self, unknowns: Array, usual: Array) -> Array:
        """The F of all fleets."""
        return namespace(unknowns, usual).where(self.given, unknowns, usual)

    def available(self, by_fleet: Array, usual: Array) -> Array:
        """What is available for each unit of each unknown."""
        return by_fleet

    def slopes(self, by_fleet: Array, usual: Array) -> Array:
        """The slopes of `available` in the unknowns."""
        return by_fleet * self.given[..., None, :]


@dataclass(frozen=True)
class Quotas:
    """The catches that groups of fleets are to land, each by one factor on its fleets' usual F.

    The unknowns are (replicate, block, quota): quotas of different blocks share no region, and so
    do not compete.
    """

    group: Array
    """The quota that each (region, fleet) fishes for; -1 for none."""
    counted: Array
    """Which species count towards it, (region, fleet, species)."""
    rate: Array
    """Tonnes a year, (replicate, quota)."""
    largest_factor: Array
    """(replicate, quota)."""

    in_numbers = np.zeros(1, dtype=bool)

    def totals(self, by_fleet: Array) -> Array:
        """Amounts (replicate, region, fleet) added up by quota."""
        return _sums(by_fleet, self.group, *self.rate.shape)

    def landed(self, catch: Array) -> Array:
        """The part of a catch (replicate, region, fleet, species) that counts towards each."""
        return self.totals((catch * self.counted).sum(axis=-1))

    def spread(self, by_quota: Array, otherwise: float) -> Array:
        """Each quota's value for all its fleets, (replicate, region, fleet)."""
        return np.where(self.group >= 0, by_quota[:, self.group], otherwise)

    @cached_property
    def _layout(self) -> tuple[Array, tuple[int, int]]:
        """Each quota's place among the unknowns, and their numbers of blocks and of quotas."""
        count = self.rate.shape[1]
        if count <= _MAX_QUOTAS_IN_ONE_BLOCK:
            return np.arange(count), (1, count)
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        region, fleet = np.nonzero(self.group >= 0)
        pairs = self.group[region, fleet], self.group.max(axis=1)[region]
        rivals = coo_array((np.ones(len(region)), pairs), shape=(count, count))
        blocks, block = connected_components(rivals, directed=False)
        order = np.argsort(block, kind="stable")
        rank = np.empty(count, dtype=int)
        rank[order] = np.arange(count) - np.searchsorted(block[order], block[order])
        width = int(rank.max()) + 1
        return block * width + rank, (blocks, width)

    def _in_blocks(self, by_quota: Array) -> Array:
        place, shape = self._layout
        padded = np.zeros((len(by_quota), shape[0] * shape[1]))
        padded[:, place] = by_quota
        return padded.reshape(-1, *shape)

    def targets(self) -> tuple[Array, Array]:
        """What each unknown is to take, and the most that it may be."""
        return self._in_blocks(self.rate), self._in_blocks(self.largest_factor)

    def fishing_mortality(self, unknowns: Array, usual: Array) -> Array:
        """The F of all fleets."""
        return usual * self.spread(unknowns.reshape(len(unknowns), -1)[:, self._layout[0]], 1.0)

    def available(self, by_fleet: Array, usual: Array) -> Array:
        """What is available for each unit of each unknown."""
        return self._in_blocks(self.totals(usual * by_fleet))

    def slopes(self, by_fleet: Array, usual: Array) -> Array:
        """The slopes of `available` in the unknowns."""
        place, (blocks, width) = self._layout
        own, rival = self.group[..., :, None], self.group[..., None, :]
        pair = np.where((own >= 0) & (rival >= 0), place[own] * width + place[rival] % width, -1)
        weighted = usual[..., :, None] * by_fleet * usual[..., None, :]
        sums = _sums(weighted, pair, len(self.rate), blocks * width**2)
        return sums.reshape(-1, blocks, width, width)


def _sums(values: Array, group: Array, replicates: int, groups: int) -> Array:
    """Values (replicate, ...) added up by group, (replicate, group). Group -1 is left out."""
    bins = (np.arange(replicates) * (groups + 1)).reshape(-1, *[1] * group.ndim) + group + 1
    weights = np.broadcast_to(values, bins.shape)
    sums = np.bincount(bins.ravel(), weights.ravel(), replicates * (groups + 1))
    return sums.reshape(replicates, -1)[:, 1:]


Targets = Catches | Quotas


def solve_fishing_mortality(supply: Supply, targets: Targets, usual: Array) -> Array:
    """The F that takes the targets, all fleets together. Other fleets fish at their `usual` F.

    A target that is out of reach gets the most fishing that it is allowed.
    """
    start, _ = _needed(targets, targets.available(supply.unfished(), usual))
    unknowns = newton_solve(
        _update,
        _image,
        start,
        (supply, targets, usual),
        xp=namespace(start, usual, *(supply if isinstance(supply, tuple) else ())),
        tolerance=QUADRATIC if supply.exact_slopes else _LINEAR,
    )
    return targets.fishing_mortality(unknowns, usual)


def _needed(targets: Targets, available: Array) -> tuple[Array, Array]:
    """The unknowns that take the targets from what is available, and their slopes in that."""
    rate, most = targets.targets()
    xp = namespace(available, rate)
    within_reach = rate < most * available
    safe = xp.where(within_reach, available, 1.0)
    share = xp.where(within_reach, rate / safe, 0.0)
    return xp.where(within_reach, share, xp.where(rate > 0, most, 0.0)), -share / safe


def _image(unknowns: Array, system: Any) -> Array:
    supply, targets, usual = system
    available = supply.available(targets.fishing_mortality(unknowns, usual))
    return _needed(targets, targets.available(available, usual))[0]


def _update(unknowns: Array, system: Any) -> tuple[Array, Array]:
    supply, targets, usual = system
    available, slopes = supply.linearised(targets.fishing_mortality(unknowns, usual))
    needed, slope = _needed(targets, targets.available(available, usual))
    xp, identity = namespace(needed), np.eye(needed.shape[-1])
    inverse = invert_dominant(identity - slope[..., None] * targets.slopes(slopes, usual))
    # Where its rows do not add up to positive sums, the linearised stock cannot yield the
    # catches and Newton's step points backwards. The plain update still moves the right way.
    trusted = (inverse.sum(axis=-1) > 0).all(axis=-1)[..., None, None]
    inverse = xp.where(trusted, inverse, identity)
    stepped = unknowns + (inverse * (needed - unknowns)[..., None, :]).sum(axis=-1)
    stepped = xp.minimum(xp.maximum(stepped, 0.0), targets.targets()[1])
    return xp.where(slope < 0, stepped, needed), inverse
