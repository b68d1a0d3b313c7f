"""Square cells over an outline."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import shapely
from pyproj import Proj

from fasst.errors import InputError, Problem
from fasst.geography import ellipsoid
from fasst.geography.arrays import Floats, Indices, Shapes
from fasst.geography.coordinates import unproject
from fasst.geography.edges import Edges
from fasst.geography.limits import MAX_REGIONS, check_limit
from fasst.geography.longitudes import Rings, exact
from fasst.geography.polygons import cut, dissolve, one
from fasst.geography.waters import bodies_of_water, components

_SMALLEST_SHARE = 0.25
"""A smaller piece of a cell joins a neighbour: alone, its fish would turn over far faster."""
_PUDDLE_SHARE = 0.01
"""A smaller piece that has no neighbour, such as the head of a bay, is left out."""
_FARTHEST_DEGREES = 100
_COARSEN = "Make the cells larger, or the outline smaller."


def degree_cells(outline: shapely.Geometry, size: float) -> tuple[list[str], Shapes]:
    """The cells of `size` degrees that meet the outline, named after their centres."""
    check_limit(outline.area / size / size, MAX_REGIONS, "cells", _COARSEN)
    column, row = _occupied(outline, size)
    corners = exact(np.array([column, row, column + 1, row + 1]).T * size)
    corners = np.clip(corners, [-180, -90] * 2, [180, 90] * 2)
    digits = max(0, int(np.ceil(-np.log10(size)))) + 3
    names = [
        f"{_short(y, digits)}{'NS'[y < 0]}_{_short(x, digits)}{'EW'[x < 0]}"
        for x, y in ((corners[:, :2] + corners[:, 2:]) / 2).tolist()
    ]
    return names, shapely.box(*corners.T)


def km_cells(outline: shapely.Geometry, size: float) -> tuple[list[str], Shapes]:
    """The cells of `size` km that meet the outline, named by row and column from the south-west.

    They are squares of the stereographic projection about the outline's centroid. That keeps
    angles, so the line between two centres meets their border squarely, as the rate formula needs;
    equal-area cells are sheared, and their rates would not converge to diffusion.
    """
    area, direction = ellipsoid.moments(one(outline))
    check_limit(float(area[0]) / size / size, MAX_REGIONS, "cells", _COARSEN)
    east, north = (float(value[0]) for value in ellipsoid.centroids(area, direction))
    projection = Proj(proj="sterea", lon_0=east, lat_0=north, ellps="WGS84", units="km")
    if abs(north) > 89.999:
        projection = Proj(proj="stere", lon_0=0, lat_0=round(north), ellps="WGS84", units="km")
    dense = shapely.segmentize(outline, np.clip(size / ellipsoid.KM_PER_DEGREE / 4, 0.01, 0.25))
    points = np.column_stack(projection(*shapely.get_coordinates(dense).T))
    reach = 2 * ellipsoid.RADIUS * np.tan(np.radians(_FARTHEST_DEGREES) / 2)
    behind = shapely.intersects_xy(outline, east % 360 - 180, -north)
    if behind or not np.hypot(*points.T).max() < reach or size > reach / 2:
        message = "the outline or the cells are too large to be square in km. Use cell_degrees."
        raise InputError(Problem(message, ("grid", "cell_km")))
    flat = shapely.make_valid(shapely.set_coordinates(dense, points), method="structure")
    # The margin covers the bend of the outline between its points; spare cells come out empty.
    flat = shapely.buffer(shapely.simplify(flat, size / 200), size / 50, quad_segs=1)
    column, row = _occupied(flat, size)
    squares = shapely.box(*(np.array([column, row, column + 1, row + 1]) * size))
    cells = unproject(
        Rings(squares), lambda xy: np.column_stack(projection(xy[:, 0], xy[:, 1], inverse=True))
    )
    row, column = row - row.min(), column - column.min()
    digits = len(str(max(row.max(), column.max())))
    return [f"r{j:0{digits}}c{i:0{digits}}" for j, i in zip(row, column, strict=True)], cells


def _short(degrees: float, digits: int) -> str:
    return f"{abs(degrees):.{digits}f}".rstrip("0").rstrip(".")


def _occupied(outline: shapely.Geometry, size: float) -> tuple[Indices, Indices]:
    """Columns and rows of the squares that meet a plane shape, found by halving large ones."""
    edges = Edges.of(one(outline))
    check_limit(np.abs(edges.end - edges.start).max() / size, MAX_REGIONS, "cells", _COARSEN)
    shapely.prepare(outline)
    levels = max(0, int(np.ceil(np.log2(np.abs(outline.bounds).max() / size))))
    column, row = np.array([-1, 0, -1, 0]), np.array([-1, -1, 0, 0])
    for level in range(levels, -1, -1):
        inner = np.array([column + 1e-9, row + 1e-9, column + 1 - 1e-9, row + 1 - 1e-9])
        meets = shapely.intersects(outline, shapely.box(*(inner * size * 2.0**level)))
        column, row = column[meets], row[meets]
        check_limit(len(column), MAX_REGIONS, "cells or more", _COARSEN)
        if level:
            column = (2 * column[:, None] + np.array([0, 1, 0, 1])).ravel()
            row = (2 * row[:, None] + np.array([0, 0, 1, 1])).ravel()
    if not len(column):
        raise InputError(Problem("the outline is too small for any cell. Check it.", ("grid",)))
    order = np.lexsort((column, row))
    return column[order], row[order]


def fit_cells(
    names: Sequence[str], cells: Shapes, sea: shapely.Geometry, tolerance: float
) -> tuple[list[str], Shapes]:
    """Cells cut to the sea. Land may split one; a small piece joins a neighbour."""
    parts, cell, body, contacts = bodies_of_water(cut(cells, sea, keep_inside=True), tolerance)
    count = int(body.max()) + 1
    areas = np.bincount(body, ellipsoid.areas_of(parts))
    cell_of = np.zeros(count, np.intp)
    cell_of[body] = cell
    share = areas / ellipsoid.areas_of(cells)[cell_of]

    # A small piece joins the larger neighbour with which it has the longest border.
    rank = np.argsort(np.argsort(share.round(9), kind="stable"))
    source, target = body[contacts.source], body[contacts.target]
    joins = np.flatnonzero((share[source] < _SMALLEST_SHARE) & (rank[target] > rank[source]))
    joins = joins[np.argsort(-contacts.measures[0, joins].round(6), kind="stable")]
    joins = joins[np.unique(source[joins], return_index=True)[1]]
    group = components(source[joins], target[joins], count)

    leaders = _leaders(group, share)
    region = np.empty(len(leaders), np.intp)
    region[group[leaders]] = np.arange(len(leaders))
    shapes = dissolve(parts, region[group[body]], len(leaders))
    linked = np.bincount(group[source[group[source] != group[target]]], minlength=len(leaders)) > 0
    least = np.where(linked[group[leaders]], 1e-6, _PUDDLE_SHARE)
    real = share[leaders] > least * share.max()
    return _numbered([names[index] for index in cell_of[leaders[real]]]), shapes[real]


def _leaders(group: Indices, share: Floats) -> Indices:
    """The fullest member of each group, in the order of the cells."""
    order = np.argsort(-share, kind="stable")
    return np.sort(order[np.unique(group[order], return_index=True)[1]])


def _numbered(names: list[str]) -> list[str]:
    """The pieces of one cell are told apart by _1, _2, ..."""
    total, seen = Counter(names), Counter[str]()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if total[name] == 1 else f"{name}_{seen[name]}")
    return numbered
