"""From clean shapes to the areas and borders that movement needs."""

from collections.abc import Sequence

import numpy as np
import shapely

from fasst.errors import InputError, listing, warn
from fasst.geography import ellipsoid
from fasst.geography.arrays import Indices, Shapes
from fasst.geography.borders import find_contacts
from fasst.geography.region_map import Borders, RegionMap
from fasst.geography.waters import components

TOLERANCE_KM = 0.25
_NEAR_MISS = 10
"""Tolerances within which a long gap is more likely a slip of the pen than a strip of land."""


def default_tolerance(shapes: Shapes) -> float:
    """km within which to heal: little beside a typical region, however small regions are."""
    return min(TOLERANCE_KM, float(np.sqrt(np.median(ellipsoid.areas_of(shapes)))) / 100)


def measure(names: Sequence[str], shapes: Shapes, tolerance: float) -> RegionMap:
    """Measure regions that do not overlap, and warn of those that are cut off."""
    areas, directions = ellipsoid.moments(shapes)
    east, north = ellipsoid.centroids(areas, directions)
    contacts = find_contacts(shapes, tolerance)
    source, target = contacts.source, contacts.target
    low, high = np.minimum(source, target), np.maximum(source, target)
    distance = ellipsoid.distances((east[low], north[low]), (east[high], north[high]))

    # A region that surrounds another may share its centroid, which would mix them infinitely
    # fast. Area over perimeter is how deep the water lies behind a border; the centroids of
    # convex neighbours are always about that far apart, or farther.
    depth = areas / np.maximum(contacts.perimeters, np.sqrt(areas))
    apart = depth[source] + depth[target]
    nested = distance < apart / 4
    if nested.any():
        pairs = zip(source[nested], target[nested], strict=True)
        warn(
            "These neighbours have nearly the same centroid, so the distance between them is "
            "taken as the sum of each one's area over its perimeter: "
            f"{listing(f'{names[i]} and {names[j]}' for i, j in pairs if i < j)}. "
            "Give movement.rates to set their exchange yourself."
        )
    _warn_of_isolation(names, source, target, tolerance)
    length, eastward, northward = contacts.measures
    borders = Borders(
        source, target, length, np.where(nested, apart, distance), eastward, northward
    )
    return RegionMap(tuple(names), areas, borders, east, north, shapes, tolerance)


def _warn_of_isolation(
    names: Sequence[str], source: Indices, target: Indices, tolerance: float
) -> None:
    cure = f"If a gap over {tolerance:.3g} km is an error of drawing, raise regions.tolerance_km."
    alone = np.setdiff1d(np.arange(len(names)), source).tolist()
    if len(names) > 1 and alone:
        warn(
            "These regions have no neighbour, so only explicit rates move fish to or from them: "
            f"{listing(names[index] for index in alone)}. {cure}"
        )
    if len(names) - len(alone) < 4:  # too few for two groups, which spares importing scipy
        return
    group = components(source, target, len(names))
    sizes = np.bincount(group)
    apart = np.flatnonzero((sizes[group] > 1) & (group != sizes.argmax())).tolist()
    if apart:
        warn(
            f"The regions form {(sizes > 1).sum()} groups with no border between them. Cut off "
            f"from the largest are {listing(names[index] for index in apart)}. {cure}"
        )


def warn_of_near_misses(regions: RegionMap) -> None:
    """Warn of regions that run side by side, but too far apart to be healed into neighbours."""
    assert regions.shapes is not None and regions.borders is not None
    reach, count = _NEAR_MISS * regions.tolerance, len(regions.names)
    shapes, step = regions.shapes, regions.tolerance / ellipsoid.KM_PER_DEGREE
    detailed = shapely.get_num_coordinates(shapes) * step > shapely.length(shapes) / 4
    shapes = shapes.copy()
    shapes[detailed] = shapely.simplify(shapes[detailed], step, preserve_topology=False)
    try:
        wider = find_contacts(shapes, reach)
    except InputError:  # too detailed to search so widely, which is no fault of the input
        return
    known = regions.borders.source * count + regions.borders.target
    missed = ~np.isin(wider.source * count + wider.target, known) & (wider.source < wider.target)
    missed &= wider.measures[0] > _NEAR_MISS * reach
    pairs = zip(wider.source[missed].tolist(), wider.target[missed].tolist(), strict=True)
    if named := [f"{regions.names[i]} and {regions.names[j]}" for i, j in pairs]:
        warn(
            f"These regions run side by side, but are not neighbours: {listing(named)}. If the gap "
            f"is an error of drawing, set regions.tolerance_km to {reach:.3g}."
        )
