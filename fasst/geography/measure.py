"""From clean shapes to the areas and borders that movement needs."""

from collections.abc import Sequence

import numpy as np

from fasst.errors import listing, warn
from fasst.geography import ellipsoid
from fasst.geography.borders import find_contacts
from fasst.geography.region_map import Borders, RegionMap, Shapes

TOLERANCE_KM = 0.25


def default_tolerance(shapes: Shapes) -> float:
    """km within which to heal: little beside a typical region, however small regions are."""
    return min(TOLERANCE_KM, float(np.sqrt(np.median(ellipsoid.areas_of(shapes)))) / 100)


def measure(names: Sequence[str], shapes: Shapes, tolerance: float) -> RegionMap:
    """Measure regions that do not overlap, and warn of those without a neighbour."""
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
    alone = np.setdiff1d(np.arange(len(names)), source)
    if len(names) > 1 and len(alone):
        warn(
            f"These regions have no neighbour, so only explicit rates move fish to or from them: "
            f"{listing(names[index] for index in alone)}. If a gap wider than {tolerance:.3g} km "
            "is an error of drawing, raise regions.tolerance_km."
        )
    length, eastward, northward = contacts.measures
    borders = Borders(
        source, target, length, np.where(nested, apart, distance), eastward, northward
    )
    return RegionMap(tuple(names), areas, borders, east, north, shapes, tolerance)
