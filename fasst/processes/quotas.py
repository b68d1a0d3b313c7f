"""The catch solver's targets in a projection: TACs, each taken by one factor on its fleets' F."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fasst.processes.arrays import Array, add_up, namespace

_MAX_QUOTAS_IN_ONE_BLOCK = 16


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
        return namespace(by_quota).where(self.group >= 0, by_quota[:, self.group], otherwise)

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
        return add_up(by_quota.T, place, shape[0] * shape[1]).T.reshape(-1, *shape)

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
    xp, count = namespace(values), replicates * (groups + 1)
    weights = xp.broadcast_to(values, bins.shape).ravel()
    if xp is np:  # many times as fast as `add_up`
        sums = np.bincount(bins.ravel(), weights, count)
    else:
        sums = add_up(weights, bins.ravel(), count)
    return sums.reshape(replicates, -1)[:, 1:]
