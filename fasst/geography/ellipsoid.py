"""Areas, lengths and centroids on the WGS 84 ellipsoid.

Edges are straight in longitude and latitude, so that a parallel stays a parallel. The usual
geodesic polygon area would bow a long edge polewards by hundreds of km. Each measure is an
integral along the edges (Green's theorem), exact to rounding with three Gauss points a degree.
"""

from collections.abc import Iterator

import numpy as np

from fasst.geography.arrays import Floats, Shapes
from fasst.geography.edges import Edges

RADIUS = 6378.137
FLATTENING = 1 / 298.257223563
KM_PER_DEGREE = np.pi / 180 * 6371.0088
"""On the mean sphere: for tolerances and rough sizes only."""

_E2 = FLATTENING * (2 - FLATTENING)
_GAUSS = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))


def _radii(latitude: Floats) -> tuple[Floats, Floats]:
    """km per radian eastwards and northwards."""
    squared = 1 - _E2 * np.sin(latitude) ** 2
    normal = RADIUS / np.sqrt(squared)
    return normal * np.cos(latitude), normal * (1 - _E2) / squared


def _gauss_points(edges: Edges) -> Iterator[tuple[Floats, Floats, Floats, Floats]]:
    """Longitude and latitude at each Gauss point, and its share of their steps, in radians."""
    start, step = np.radians(edges.start.T), np.radians((edges.end - edges.start).T)
    for node, weight in _GAUSS:
        longitude, latitude = start + node * step
        yield longitude, latitude, weight * step[0], weight * step[1]


def zone_area(latitude: Floats) -> Floats:
    """km2 between the equator and a latitude in degrees, for each degree of longitude."""
    sine, e = np.sin(np.radians(latitude)), np.sqrt(_E2)
    zone = sine / (1 - _E2 * sine**2) + np.arctanh(e * sine) / e
    return np.pi / 360 * RADIUS**2 * (1 - _E2) * zone


def mean_zone_area(edges: Edges) -> Floats:
    """The mean of `zone_area` along each short edge."""
    south, step = edges.start[:, 1], edges.end[:, 1] - edges.start[:, 1]
    return np.sum([weight * zone_area(south + node * step) for node, weight in _GAUSS], axis=0)


def lengths_and_normals(edges: Edges) -> Floats:
    """Rows of length, and outward normal east and north times length, of short edges, in km."""
    total = np.zeros((3, len(edges)))
    for _, latitude, across, up in _gauss_points(edges):
        parallel, meridian = _radii(latitude)
        east, north = parallel * across, meridian * up
        total += (np.hypot(east, north), north, -east)
    return total


def moments(shapes: Shapes) -> tuple[Floats, Floats]:
    """Areas in km2, and the direction from the Earth's centre summed over them, (3, shapes)."""
    edges = Edges.of(shapes).shortened()
    # Longitudes count from a point of the shape, or a small one would lose digits far from 0.
    origin = np.zeros(len(shapes))
    origin[edges.owner] = np.radians(edges.start[:, 0])
    origin = origin[edges.owner]
    total = np.zeros((4, len(edges)))
    for longitude, latitude, _, up in _gauss_points(edges):
        parallel, meridian = _radii(latitude)
        central = np.arctan2((1 - _E2) * np.sin(latitude), np.cos(latitude))
        total += (parallel * meridian * up) * np.array(
            [
                longitude - origin,
                (np.sin(longitude) - np.sin(origin)) * np.cos(central),
                (np.cos(origin) - np.cos(longitude)) * np.cos(central),
                (longitude - origin) * np.sin(central),
            ]
        )
    sums = np.array([np.bincount(edges.owner, row, len(shapes)) for row in total], dtype=float)
    return sums[0], sums[1:]


def areas_of(shapes: Shapes) -> Floats:
    """Areas in km2."""
    return moments(shapes)[0]


def centroids(areas: Floats, directions: Floats) -> tuple[Floats, Floats]:
    """Longitudes and latitudes at which the mean directions meet the surface."""
    x, y, z = directions / areas
    # A belt round the equator has no mean direction; without this, rounding would pick one.
    z = np.where(np.sqrt(x**2 + y**2 + z**2) < 1e-9, 1.0, z)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, (1 - _E2) * np.hypot(x, y)))


def distances(first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> Floats:
    """km along the geodesic between (longitudes, latitudes)."""
    from pyproj import Geod

    # Lists, because pyproj would take an array of one element for a scalar.
    metres = Geod(ellps="WGS84").inv(*(values.tolist() for values in (*first, *second)))[2]
    return np.array(metres, dtype=float) / 1000
