"""The graph of regions, and cutting it into compact parts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Links:
    """The ordered pairs of regions between which fish move."""

    regions: int
    source: Indices
    target: Indices

    def adjacency(self) -> Any:
        """A sparse matrix (region, region) that is not zero where a link runs either way."""
        from scipy.sparse import csr_array

        ends = self.source.astype(np.int32), self.target.astype(np.int32)
        graph = csr_array((np.ones(len(self.source)), ends), shape=(self.regions,) * 2)
        return graph + graph.T

    @cached_property
    def outgoing(self) -> Indices:
        """The links (slot, region) that leave each region; one past the last in empty slots."""
        return self._by_region(self.source)

    @cached_property
    def incoming(self) -> Indices:
        """The same for the links that enter it."""
        return self._by_region(self.target)

    def _by_region(self, end: Indices) -> Indices:
        order = np.argsort(end, kind="stable")
        slot = np.arange(len(end)) - np.searchsorted(end[order], end[order])
        table = np.full((slot.max() + 1, self.regions), len(end))
        table[slot, end[order]] = order
        return table


def partition(links: Links, parts: int) -> list[Indices]:
    """The regions of equally large parts with few links between them, by repeated bisection.

    Neighbours in the list are neighbours on the map, so a run of parts is compact too.
    """

    def cut(graph: Any, regions: Indices, parts: int) -> list[Indices]:
        if parts == 1:
            return [regions]
        fewer = parts // 2
        first = _bisect(graph, round(len(regions) * fewer / parts))
        return [
            part
            for side, count in ((first, fewer), (~first, parts - fewer))
            for part in cut(graph[side][:, side], regions[side], count)
        ]

    return cut(links.adjacency(), np.arange(links.regions), min(parts, links.regions))


def _bisect(graph: Any, size: int) -> NDArray[np.bool_]:
    """Which regions make a side of the given size: the best of four straight cuts.

    Distances from far corners serve as coordinates, as regions need have no place on a map.
    """
    from scipy.sparse.csgraph import connected_components, dijkstra

    _, component = connected_components(graph, directed=False)
    main = component == np.bincount(component).argmax()

    def hops(start: Any) -> NDArray[np.float64]:
        return np.where(main, dijkstra(graph, indices=start, unweighted=True), -1.0)

    from_first = hops(hops(main.argmax()).argmax())
    from_second = hops(from_first.argmax())
    along = from_first - from_second
    halfway = main & (abs(along) <= 1)
    from_third = hops(np.where(halfway, hops(halfway.argmax()), -1).argmax())
    across = from_third - hops(np.where(halfway, from_third, -1).argmax())

    ends, sides = graph.nonzero(), []
    diagonals = along + across, along - across
    for key, tie in ((along, across), (across, along), diagonals, diagonals[::-1]):
        side = np.zeros(len(main), dtype=bool)
        side[np.lexsort((tie, key, component))[:size]] = True
        sides.append(side)
    return min(sides, key=lambda side: np.count_nonzero(side[ends[0]] != side[ends[1]]))
