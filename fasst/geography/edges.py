"""The boundaries of polygons as arrays of straight edges."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray

from fasst.geography.arrays import Floats, Indices, Shapes
from fasst.geography.limits import check_vertices


def expand(counts: Indices) -> tuple[Indices, Indices]:
    """Each item's index `counts` times over, and beside it 0, 1, ... within the item."""
    item = np.repeat(np.arange(len(counts)), counts)
    return item, np.arange(len(item)) - (np.cumsum(counts) - counts)[item]


@dataclass(frozen=True)
class Edges:
    """Edges that are straight in (longitude, latitude), each with its owner on the left."""

    start: Floats
    end: Floats
    owner: Indices

    @classmethod
    def of(cls, shapes: Shapes) -> Self:
        """Every edge of the shapes, in order round each ring."""
        parts, shape = shapely.get_parts(shapely.orient_polygons(shapes), return_index=True)
        rings, part = shapely.get_rings(parts, return_index=True)
        points, ring = shapely.get_coordinates(rings, return_index=True)
        real = (ring[1:] == ring[:-1]) & (points[1:] != points[:-1]).any(axis=1)
        return cls(points[:-1][real], points[1:][real], shape[part[ring[1:][real]]])

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, which: Indices | NDArray[np.bool_]) -> Self:
        return type(self)(self.start[which], self.end[which], self.owner[which])

    def portions(self, edge: Indices, first: Floats, last: Floats) -> Self:
        """The stretches of the edges `edge` between two fractions of their length."""
        start, step = self.start[edge], self.end[edge] - self.start[edge]
        return type(self)(
            start + first[:, None] * step, start + last[:, None] * step, self.owner[edge]
        )

    def shortened(self) -> Self:
        """The same boundary in edges of at most a degree."""
        counts = np.ceil(np.abs(self.end - self.start).max(axis=1, initial=1)).astype(np.intp)
        check_vertices(counts.sum() / 2)
        edge, piece = expand(counts)
        return self.portions(edge, piece / counts[edge], (piece + 1) / counts[edge])
