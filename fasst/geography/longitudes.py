"""Rings of longitude and latitude, however they are drawn, as shapes within -180..180."""

import numpy as np
import shapely

from fasst.errors import InputError, Problem, warn
from fasst.geography.arrays import Floats, Indices, Shapes
from fasst.geography.polygons import collect, dissolve, one, polygon_parts, repaired

_SURELY_CROSSING = 300
"""Degrees of longitude past which nobody would mean one edge to go the long way round."""


def exact(points: Floats) -> Floats:
    """Degrees rounded to 2^-36 (2 micrometres), to which 360 can be added without rounding."""
    return np.round(points * 2.0**36) / 2.0**36


def wrap(shapes: Shapes) -> Shapes:
    """Valid shapes cut at the antimeridian, with every piece moved to within -180..180."""
    west, _, east, _ = shapely.bounds(shapes).T
    beyond = np.flatnonzero((west < -180) | (east > 180))
    if not len(beyond):
        return shapes
    pieces, owners = [], []
    for turn in range(int((np.nanmin(west) + 180) // 360), int((np.nanmax(east) + 180) // 360) + 1):
        shift = np.array([360.0 * turn, 0])
        window = shapely.box(shift[0] - 180, -91, shift[0] + 180, 91)
        parts, owner = polygon_parts(shapely.intersection(shapes[beyond], window))
        pieces.append(shapely.set_coordinates(parts, shapely.get_coordinates(parts) - shift))
        owners.append(owner)
    shapes = shapes.copy()
    moved = repaired(np.concatenate(pieces))
    shapes[beyond] = dissolve(moved, np.concatenate(owners), len(beyond))
    return shapes


class Rings:
    """The rings of polygons as one array of points, which can be moved and put together again."""

    def __init__(self, shapes: Shapes) -> None:
        self.count = len(shapes)
        parts, self.owner = polygon_parts(shapes)
        rings, self.part = shapely.get_rings(parts, return_index=True)
        self.points, self.ring = shapely.get_coordinates(rings, return_index=True)

    def feature_of(self, point: Indices | int) -> Indices:
        """The shape that each point belongs to."""
        return self.owner[self.part[self.ring[point]]]

    def jumps(self) -> Floats:
        """Each edge's step in longitude if it is more than half way round, and 0 otherwise."""
        step = np.diff(self.points[:, 0]) * (np.diff(self.ring) == 0)
        return np.where(np.abs(step) > 180, step, 0)

    def as_drawn(self) -> Shapes:
        """The shapes with every edge straight in the plane. They may be invalid."""
        rings = shapely.linearrings(self.points, indices=self.ring)
        return collect(shapely.polygons(rings, indices=self.part), self.owner, self.count)

    def shortest(self) -> tuple[Shapes, np.ndarray]:
        """Wrapped shapes with each edge the short way round, and which had to be repaired."""
        jumps = self.jumps()
        rings = shapely.linearrings(self.points, indices=self.ring)
        filled = shapely.polygons(rings)
        ends = np.searchsorted(self.ring, np.arange(len(rings) + 1))
        jumping = np.unique(self.ring[np.flatnonzero(jumps)])
        for ring in jumping:
            filled[ring] = _unwrapped(self.points[ends[ring] : ends[ring + 1]])
        broken = np.zeros(self.count, bool)
        broken[self.owner[self.part[~shapely.is_valid(filled)]]] = True

        parts = repaired(shapely.polygons(rings, indices=self.part))
        firsts = np.searchsorted(self.part, np.arange(len(parts) + 1))
        for part in np.unique(self.part[jumping]):
            shell, *holes = wrap(repaired(filled[firsts[part] : firsts[part + 1]]))
            parts[part] = shell - shapely.union_all(holes) if holes else shell
        return dissolve(wrap(parts), self.owner, self.count), broken


def _unwrapped(points: Floats) -> shapely.Polygon:
    """The inside of a ring, with longitudes running on; one that circles a pole takes it in."""
    points = np.column_stack([np.unwrap(points[:, 0], period=360), points[:, 1]])
    winding = 360 * np.round((points[-1, 0] - points[0, 0]) / 360)
    if np.ptp(points[:, 0]) > 1080:
        raise InputError("a ring winds round the Earth again and again. Check crs.")
    if winding:
        pole = 90.0 if np.trapezoid(points[:, 1], points[:, 0]) / winding > 0 else -90.0
        nearest = int(np.argmax(points[:-1, 1] * pole))
        points = np.vstack([points[nearest:-1], points[: nearest + 1] + np.array([winding, 0])])
        points = np.vstack([points, [points[-1, 0], pole], [points[0, 0], pole]])
    return shapely.Polygon(exact(points))


def from_degrees(rings: Rings, long_edges: str | None, file: str) -> tuple[Shapes, np.ndarray]:
    """Wrapped shapes from rings in degrees, and which of them had to be repaired.

    An edge from 170 to -170 may be 340 degrees long or 20. Unless `long_edges` says which, the
    reading in which no ring crosses itself and no shapes overlap is the one that was meant.
    """
    drawn = rings.as_drawn()
    parts, owner = polygon_parts(drawn)
    crossed = np.isin(np.arange(rings.count), owner[~shapely.is_valid(parts)])
    literal = wrap(repaired(drawn))
    spans = np.abs(rings.jumps())
    doubtful = (spans > 0) & (np.abs(rings.points[1:, 1] + rings.points[:-1, 1]) < 180)
    # An edge all the way round is a parallel, unless that makes no sense of its ring.
    doubtful &= (spans < 360 - 1e-6) | crossed[rings.feature_of(np.arange(len(spans)))]
    if long_edges == "as_drawn" or not doubtful.any():
        return literal, crossed

    affected = np.isin(np.arange(rings.count), rings.feature_of(np.flatnonzero(doubtful)))
    short, tangled = rings.shortest()
    short, tangled = np.where(affected, short, literal), np.where(affected, tangled, crossed)
    if long_edges == "shortest":
        return short, tangled
    faults = (crossed.sum(), _overlapping(literal)), (tangled.sum(), _overlapping(short))
    if faults[0] != faults[1]:
        return (literal, crossed) if faults[0] < faults[1] else (short, tangled)
    edge = int(np.argmin(np.where(doubtful, spans, np.inf)))
    west, east = rings.points[edge : edge + 2, 0]
    doubt = f"{file} has an edge from longitude {west:.6g} to {east:.6g}"
    winds = np.bincount(rings.ring[1:], np.round(rings.jumps() / 360)).any()
    if spans[edge] < _SURELY_CROSSING or winds:
        message = (
            f"{doubt}. Set this to as_drawn if it is {spans[edge]:.6g} degrees long, or to "
            f"shortest if it goes {abs(360 - spans[edge]):.6g} degrees the other way round."
        )
        raise InputError(Problem(message, ("long_edges",)))
    warn(f"{doubt}, taken the short way round. Set long_edges to shortest or as_drawn to decide.")
    return short, tangled


def _overlapping(shapes: Shapes) -> bool:
    return bool(shapely.area(shapes).sum() > 1.001 * shapely.union_all(shapes).area)


def box(west: float, south: float, east: float, north: float) -> Shapes:
    """The wrapped shape between bounds; an east that is less than west lies across 180."""
    return wrap(one(shapely.box(west, south, east + 360 * (east < west), north)))
