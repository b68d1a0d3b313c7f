"""Set operations on arrays of polygons, which always give polygons back."""

import numpy as np
import shapely

from fasst.geography.arrays import Indices, Shapes
from fasst.geography.ellipsoid import KM_PER_DEGREE

_FEW = 8


def one(shape: shapely.Geometry) -> Shapes:
    """A shape as an array of one."""
    return np.array([shape], dtype=object)


def polygon_parts(shapes: Shapes) -> tuple[Shapes, Indices]:
    """The single polygons within shapes of any kind, and the index of the shape of each."""
    parts, owner = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts, part = shapely.get_parts(parts, return_index=True)
        owner = owner[part]
    keep = (shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)
    return parts[keep], owner[keep]


def collect(parts: Shapes, owner: Indices, count: int) -> Shapes:
    """Multi-part shapes from single polygons in order of owner, without dissolving them."""
    shapes = np.full(count, shapely.MultiPolygon(), dtype=object)
    if len(parts):
        shapely.multipolygons(parts, indices=owner, out=shapes)
    return shapes


def polygonal(shapes: Shapes) -> Shapes:
    """The shapes without the stray points and lines that cutting leaves."""
    return collect(*polygon_parts(shapes), len(shapes))


def dissolve(shapes: Shapes, group: Indices, count: int) -> Shapes:
    """The union of the shapes in each of `count` groups."""
    merged = np.full(count, shapely.MultiPolygon(), dtype=object)
    merged[group] = shapes
    order = np.argsort(group, kind="stable")
    ends = np.searchsorted(group[order], np.arange(count + 1))
    for index in np.flatnonzero(np.diff(ends) > 1):
        merged[index] = shapely.union_all(shapes[order[ends[index] : ends[index + 1]]])
    return polygonal(merged)


def repaired(shapes: Shapes) -> Shapes:
    """Valid shapes: rings that cross themselves are untangled, and parts that overlap joined."""
    shapes = shapes.copy()
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return polygonal(shapes)


def cut(shapes: Shapes, mask: shapely.Geometry, *, keep_inside: bool) -> Shapes:
    """The part of each shape that lies inside, or outside, one large mask.

    The mask is halved along with the shapes, so that each meets only the coast near it.
    """
    result = shapes.copy()
    pending = [(np.flatnonzero(~shapely.is_empty(shapes)), mask)]
    while pending:
        members, mask = pending.pop()
        shapely.prepare(mask)
        inside = shapely.covers(mask, shapes[members])
        outside = ~inside & ~shapely.intersects(mask, shapes[members])
        result[members[outside if keep_inside else inside]] = shapely.MultiPolygon()
        members = members[~inside & ~outside]
        if len(members) <= _FEW or shapely.get_num_coordinates(mask) < 200:
            operation = shapely.intersection if keep_inside else shapely.difference
            result[members] = operation(shapes[members], mask)
            continue
        corners = shapely.bounds(shapes[members])[:, :2]
        order = np.argsort(corners[:, np.ptp(corners, axis=0).argmax()])
        for half in np.array_split(members[order], 2):
            window = shapely.total_bounds(shapes[half]) + np.array([-1, -1, 1, 1]) * 1e-3
            pending.append((half, polygonal(one(mask & shapely.box(*window)))[0]))
    return polygonal(result)


def wider_than(shapes: Shapes, width: float) -> np.ndarray:
    """Whether each shape has room for a circle `width` km across."""
    parts, owner = polygon_parts(shapes)
    possible = shapely.area(parts) * KM_PER_DEGREE**2 > np.pi * width**2 / 4
    parts, owner = parts[possible], owner[possible]
    points, part = shapely.get_coordinates(parts, return_index=True)
    south, north = shapely.bounds(parts)[:, 1::2].T
    points[:, 0] *= np.cos(np.radians(south + north) / 2)[part]
    in_km = shapely.set_coordinates(parts.copy(), points * KM_PER_DEGREE)
    in_km = shapely.simplify(in_km, width / 50)
    roomy = ~shapely.is_empty(shapely.buffer(in_km, -width / 2, quad_segs=2))
    return np.bincount(owner[roomy], minlength=len(shapes)) > 0
