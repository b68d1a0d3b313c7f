"""Exact area-weighted sums of a longitude-latitude field over regions.

By Green's theorem, the integral of a field over a region is the integral, along its boundary, of
the field summed from the south. So the work goes with the length of the boundaries, and no cell
is ever intersected with a polygon.
"""

import numpy as np

from fasst.geography.arrays import Floats, Indices, Shapes
from fasst.geography.edges import Edges, expand
from fasst.geography.ellipsoid import mean_zone_area, zone_area
from fasst.geography.limits import MAX_VERTICES, check_limit


def longitude_cells(longitudes: Floats, bounds: Floats | None) -> tuple[Indices, Floats]:
    """The distinct columns from west to east, and their edges, which may run past 360."""
    values, order = np.unique((longitudes % 360).round(6) % 360, return_index=True)
    gaps = np.diff(values, append=values[0] + 360)
    first = (int(gaps.argmax()) + 1) % len(values)
    values = np.r_[values[first:], values[:first] + 360]
    order = np.roll(order, -first)
    if (edges := _stated_edges(values, bounds, order)) is not None:
        return order, np.minimum(edges, edges[0] + 360)
    edges = _edges(values)
    if gaps.max() < 1.5 * np.median(gaps) or edges[-1] - edges[0] > 360:
        edges[0] = values[0] - gaps.max() / 2
        edges[-1] = edges[0] + 360
    return order, edges


def latitude_cells(latitudes: Floats, bounds: Floats | None) -> tuple[Indices, Floats]:
    """The distinct rows from south to north, and their edges."""
    values, order = np.unique(latitudes, return_index=True)
    edges = _stated_edges(values, bounds, order)
    return order, (_edges(values) if edges is None else edges).clip(-90, 90)


def _stated_edges(centres: Floats, bounds: Floats | None, order: Indices) -> Floats | None:
    """The edges by a file's bounds, if each cell begins where the one before it ends."""
    if bounds is None:
        return None
    low, high = centres + np.sort((bounds[order] - centres[:, None] + 180) % 360 - 180).T
    meet = np.abs(low[1:] - high[:-1]) < 0.05 * (high - low).min()
    return np.append(low, high[-1]) if meet.all() else None


def _edges(centres: Floats) -> Floats:
    middles = (centres[1:] + centres[:-1]) / 2
    return np.r_[2 * centres[0] - middles[0], middles, 2 * centres[-1] - middles[-1]]


class RegionSums:
    """Integrates fields on one grid over each region, in km2 times the field's unit."""

    rows: slice
    """The rows of the grid that the regions reach. Only these are given to a call."""
    columns: Indices
    """Likewise its columns."""

    def __init__(self, shapes: Shapes, meridians: Floats, parallels: Floats) -> None:
        edges = Edges.of(shapes).shortened()
        edges = edges[edges.start[:, 0] != edges.end[:, 0]]
        edges = _split(edges, 0, np.unique((meridians + 180) % 360 - 180))
        edges = _split(edges, 1, parallels)
        x, y = (edges.start + edges.end).T / 2
        column = np.searchsorted(meridians, (x - meridians[0]) % 360 + meridians[0], "right") - 1
        # South of the grid the sum from the south is zero, and beside it too.
        counts = (column < len(meridians) - 1) & (y >= parallels[0])
        edges, column, y = edges[counts], column[counts], y[counts]
        row = np.minimum(np.searchsorted(parallels, y, "right"), len(parallels) - 1) - 1
        first = int(row.min()) if counts.all() and len(row) else 0
        self.rows = slice(first, int(row.max(initial=0)) + 1)
        self.columns, self._column = np.unique(column, return_inverse=True)
        self._row = row - first

        zones = zone_area(parallels)
        self._heights = np.diff(zones)[self.rows, None]
        self._short_of_top = np.maximum(zones[row + 1] - mean_zone_area(edges), 0)
        self._width = edges.start[:, 0] - edges.end[:, 0]
        self._owner, self._count = edges.owner, len(shapes)

    def __call__(self, field: Floats) -> Floats:
        """The integrals of a finite field (rows, columns), taken as zero beyond its grid."""
        at = self._row, self._column
        from_south = np.cumsum(field * self._heights, axis=0)[at] - field[at] * self._short_of_top
        return np.bincount(self._owner, from_south * self._width, self._count).astype(float)


def _split(edges: Edges, axis: int, lines: Floats) -> Edges:
    """The edges cut wherever one coordinate passes one of the sorted `lines`."""
    start, end = edges.start[:, axis], edges.end[:, axis]
    first = np.searchsorted(lines, np.minimum(start, end), "right")
    crossings = np.maximum(np.searchsorted(lines, np.maximum(start, end), "left") - first, 0)
    cure = "Coarsen the field."
    check_limit(crossings.sum(), 4 * MAX_VERTICES, "crossings of borders and grid lines", cure)
    edge, piece = expand(crossings + 1)
    line = first[edge] + np.where((end > start)[edge], piece, crossings[edge] - 1 - piece)
    inner = piece < crossings[edge]
    last = np.ones(len(edge))
    last[inner] = (lines[line[inner]] - start[edge[inner]]) / (end - start)[edge[inner]]
    return edges.portions(edge, np.where(piece == 0, 0, np.roll(last, 1)), last)
