"""Which region holds a point."""

import numpy as np
import shapely
from numpy.typing import ArrayLike

from fasst.geography.arrays import Indices, Shapes
from fasst.geography.ellipsoid import KM_PER_DEGREE

_NUDGE = np.array([1e-8, 0.618e-8])
"""Degrees east and north that take a point off any border, whatever the order of the regions."""


def locate(shapes: Shapes, longitude: ArrayLike, latitude: ArrayLike, tolerance: float) -> Indices:
    """The shape that holds each point or, failing that, lies within `tolerance` km; else -1."""
    east, north = np.broadcast_arrays(np.asarray(longitude, float), np.asarray(latitude, float))
    on_earth = (np.abs(east) <= 360) & (np.abs(north) <= 90)
    places, place = np.unique(east[on_earth] + 1j * north[on_earth], return_inverse=True)
    x = (places.real + _NUDGE[0] + 180) % 360 - 180
    y = np.minimum(places.imag + _NUDGE[1], 90 - _NUDGE[1])

    found = np.full(len(places), -1, np.intp)
    shape, point = shapely.STRtree(shapely.points(x, y)).query(shapes, predicate="intersects")
    found[point] = shape
    reach = tolerance / KM_PER_DEGREE + 2 * _NUDGE[0]
    for turn in (0, 360, -360):
        lost = np.flatnonzero((found < 0) & (np.abs(x + turn) <= 180 + reach))
        tree = shapely.STRtree(shapely.points(x[lost] + turn, y[lost]))
        shape, point = tree.query(shapes, predicate="dwithin", distance=reach)
        order = np.argsort(-shapely.distance(shapes[shape], tree.geometries[point]))
        found[lost[point[order]]] = shape[order]

    regions = np.full(east.shape, -1, np.intp)
    regions[on_earth] = found[place]
    return regions
