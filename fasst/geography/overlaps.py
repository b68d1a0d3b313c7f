"""Gives water that two regions claim to one of them."""

from collections.abc import Sequence

import numpy as np
import shapely

from fasst.errors import InputError, Problem, listing, warn
from fasst.geography.arrays import Indices, Shapes
from fasst.geography.borders import close_pairs
from fasst.geography.ellipsoid import areas_of
from fasst.geography.limits import check_limit
from fasst.geography.polygons import collect, dissolve, polygon_parts, polygonal, wider_than

_MAX_OVERLAPS = 200_000
_FEWER = "Choose regions that do not overlap with regions.where."


def settle_overlaps(names: Sequence[str], shapes: Shapes, rule: str, tolerance: float) -> Shapes:
    """Shapes that do not overlap; one that others cover entirely comes back empty.

    A sliver, narrower than `tolerance` km, is healed under any rule. Under "refuse" it goes to the
    name that sorts first, so that the order of the file changes nothing.
    """
    first, second = _overlapping_pairs(shapes)
    if not len(first):
        return shapes
    shared = polygonal(shapely.intersection(shapes[first], shapes[second]))
    areas, shared_areas = areas_of(shapes), areas_of(shared)
    real = wider_than(shared, tolerance)
    real |= shared_areas > np.minimum(areas[first], areas[second]) / 2
    described = [
        f"{names[first[pair]]} and {names[second[pair]]} ({_square_km(shared_areas[pair])})"
        for pair in np.argsort(-shared_areas)
        if real[pair]
    ]
    if described and rule == "refuse":
        message = (
            f"these regions overlap: {listing(described)}. Keep one of each with where, join them "
            "with merge, or say here which gets the water: smallest, first or last."
        )
        raise InputError(Problem(message, ("overlaps",)))
    if described:
        warn(f"These regions overlap, and the {rule} of each gets the water: {listing(described)}.")

    position = np.arange(len(names))
    by_name = np.argsort(np.argsort(np.array(names, dtype=object)))
    by_size = np.argsort(np.lexsort((by_name, np.log(np.maximum(areas, 1e-300)).round(8))))
    rank = {"refuse": by_name, "smallest": by_size, "first": position, "last": -position}[rule]
    winner, loser = np.where(rank[first] < rank[second], [first, second], [second, first])
    losers, group = np.unique(loser, return_inverse=True)
    left = shapely.difference(shapes[losers], dissolve(shapes[winner], group, len(losers)))
    # What is left along a border that two outlines drew slightly differently is no water.
    parts, owner = polygon_parts(left)
    keep = ~np.isin(losers[owner], loser[real]) | wider_than(parts, tolerance)
    shapes = shapes.copy()
    shapes[losers] = collect(parts[keep], owner[keep], len(losers))
    return shapes


def _overlapping_pairs(shapes: Shapes) -> tuple[Indices, Indices]:
    first, second = close_pairs(shapes, shapes, _FEWER)
    bounds = shapely.bounds(shapes)
    low = np.maximum(bounds[first, :2], bounds[second, :2])
    high = np.minimum(bounds[first, 2:], bounds[second, 2:])
    possible = (first < second) & (low < high).all(axis=1)
    first, second = first[possible], second[possible]
    overlap = np.zeros(len(first), bool)
    for start in range(0, len(first), _MAX_OVERLAPS // 4):
        batch = slice(start, start + _MAX_OVERLAPS // 4)
        overlap[batch] = shapely.relate_pattern(
            shapes[first[batch]], shapes[second[batch]], "T********"
        )
        check_limit(overlap.sum(), _MAX_OVERLAPS, "overlaps", _FEWER)
    return first[overlap], second[overlap]


def _square_km(area: float) -> str:
    return f"{area:,.0f} km2" if area >= 10 else f"{area:.2g} km2"
