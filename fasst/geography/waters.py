"""Cuts land out of regions, and finds the bodies of water that are left."""

from collections.abc import Sequence

import numpy as np
import shapely

from fasst.errors import InputError, Problem, listing, warn
from fasst.geography.arrays import Floats, Indices, Shapes
from fasst.geography.borders import Contacts, close_pairs, find_contacts
from fasst.geography.edges import Edges
from fasst.geography.ellipsoid import KM_PER_DEGREE, areas_of
from fasst.geography.polygons import collect, cut, polygon_parts

_WORLD_DETAIL_KM = 65.0
"""The median edge of Natural Earth's 1:110m coast."""
_EDGES_ACROSS = 3
"""A coast is too coarse for a region that is fewer of its edges across."""


def without_land(shapes: Shapes, land: Shapes) -> Shapes:
    """The sea in each shape; one that is all land comes back empty."""
    parts = polygon_parts(land)[0]
    near = np.unique(close_pairs(shapes, parts, "Simplify the land.")[1])
    sea = cut(shapes, shapely.union_all(parts[near]), keep_inside=False) if len(near) else shapes
    parts, owner = polygon_parts(sea)
    real = shapely.area(parts) > 1e-9 * shapely.area(shapes)[owner]
    if not real.any():
        message = "covers all of the regions. Give polygons of the land, not of the sea."
        raise InputError(Problem(message, ("land",)))
    return collect(parts[real], owner[real], len(shapes))


def warn_if_coarse(names: Sequence[str], widths: Floats, land: Shapes | None) -> None:
    """Warn of regions, `widths` km across, too small for the land, or for the bundled world."""
    detail = _WORLD_DETAIL_KM
    if land is not None:
        edges = Edges.of(land)
        if len(edges) < 100:  # a sketch, not a survey
            return
        step = edges.end - edges.start
        step[:, 0] *= np.cos(np.radians(edges.start[:, 1]))
        detail = KM_PER_DEGREE * float(np.median(np.hypot(*step.T)))
    small = np.flatnonzero(widths < _EDGES_ACROSS * detail).tolist()
    if small:
        warn(
            f"The land is too coarse for {listing(names[index] for index in small)}: its coast is "
            f"drawn in steps of about {detail:.3g} km, and they are less than "
            f"{_EDGES_ACROSS * detail:.3g} km across. Give a finer coastline as regions.land."
        )


def components(first: Indices, second: Indices, count: int) -> Indices:
    """A label for each of `count` items, the same for those that links join, in order."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(first)), (first, second)), shape=(count, count))
    return connected_components(links, directed=False)[1].astype(np.intp)


def bodies_of_water(shapes: Shapes, tolerance: float) -> tuple[Shapes, Indices, Indices, Contacts]:
    """The single polygons of shapes, the shape and connected body of each, and their contacts."""
    parts, owner = polygon_parts(shapes)
    contacts = find_contacts(parts, tolerance)
    joined = owner[contacts.source] == owner[contacts.target]
    body = components(contacts.source[joined], contacts.target[joined], len(parts))
    return parts, owner, body, contacts


def warn_if_bridging(names: Sequence[str], shapes: Shapes, tolerance: float) -> None:
    """Warn of regions that join seas which no water joins, since fish mix within a region."""
    if shapely.get_num_geometries(shapes).max() < 2:
        return
    parts, owner, _, contacts = bodies_of_water(shapes, tolerance)
    sea = components(contacts.source, contacts.target, len(parts))
    areas = areas_of(parts)
    sea_areas = np.bincount(sea, areas)
    region, its_sea = np.unique(np.array([owner, sea]), axis=1)
    large = sea_areas[its_sea] > 0.05 * np.bincount(owner, areas)[region]
    bridging = np.flatnonzero(np.bincount(region[large]) > 1).tolist()
    if bridging:
        warn(
            f"These regions hold waters that land keeps apart, and fish mix freely within a "
            f"region: {listing(names[index] for index in bridging)}. Redraw them along the land, "
            "or use regions.grid, whose cells are split at it."
        )
