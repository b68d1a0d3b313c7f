"""From a file's coordinate system to longitude and latitude.

No datum is shifted: that moves a map by a few hundred metres at most, changes no rate that
matters, and is the one step for which PROJ might fetch a grid.
"""

import re
import warnings
from collections.abc import Callable

import numpy as np
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from fasst.errors import InputError, Problem, listing, warn
from fasst.geography.arrays import Floats, Shapes
from fasst.geography.ellipsoid import KM_PER_DEGREE
from fasst.geography.layer import Layer
from fasst.geography.limits import check_vertices
from fasst.geography.longitudes import Rings, exact, from_degrees

Projection = Callable[[Floats], Floats]
"""Maps an array of points, (points, 2)."""

_BEND_KM = 0.001
_ROUNDING = 1e-6
_NAMES_A_FILE = re.compile(r"(grids|file|init|model)\s*=\s*\S*[/\\]", re.IGNORECASE)


def in_degrees(layer: Layer, override: str | None, long_edges: str | None) -> Shapes:
    """The features as valid shapes within -180..180 degrees; empty if they enclose nothing."""
    crs = _coordinate_system(layer, override)
    rings = Rings(layer.geometries)
    plain = crs.is_geographic and not crs.is_derived
    inverse = _to_degrees(crs, plain)
    with np.errstate(all="ignore"):
        degrees = inverse(rings.points)
    _check_on_earth(layer, rings, degrees, crs)
    if plain:
        rings.points = exact(_snapped(degrees))
        shapes, broken = from_degrees(rings, long_edges, layer.file)
    else:
        if long_edges is not None:
            message = f"applies to files in degrees, and {layer.file} is projected. Remove it."
            raise InputError(Problem(message, ("long_edges",)))
        if (
            crs.is_projected
            and np.abs(rings.points).max() * crs.axis_info[0].unit_conversion_factor <= 360
        ):
            message = (
                f"the coordinates of {layer.file} look like degrees, but {crs.name} is projected. "
                "Set this to EPSG:4326 if they are longitudes and latitudes."
            )
            raise InputError(Problem(message, ("crs",)))
        broken = ~shapely.is_valid(layer.geometries)
        shapes = unproject(rings, inverse)
    if broken.any():
        warn(
            f"{layer.file}: the outlines of these features cross or touch themselves, and were "
            f"repaired: {listing(layer.rows[broken] + 1)}. Check them on the map of fasst regions."
        )
    return shapes


def unproject(rings: Rings, inverse: Projection) -> Shapes:
    """Shapes in degrees that follow edges straight in a projection to within a metre."""
    points, ring, degrees = rings.points, rings.ring, inverse(rings.points)
    unsettled = np.flatnonzero(np.diff(ring) == 0)
    longest = np.ptp(points, axis=0).max() / 8
    for _ in range(30):
        start, end = degrees[unsettled], degrees[unsettled + 1]
        middle = (points[unsettled] + points[unsettled + 1]) / 2
        true = inverse(middle)
        if not np.isfinite(true).all():
            raise InputError(
                Problem("an edge leaves the Earth in this system. Check it.", ("crs",))
            )
        across = np.cos(np.radians(true[:, 1]))
        bend = (_step(true, start) + _step(true, end)) / 2
        step = _step(start, end)
        split = np.hypot(bend[:, 0] * across, bend[:, 1]) * KM_PER_DEGREE > _BEND_KM
        # An edge that bends both ways can be true at its middle.
        split |= np.hypot(step[:, 0] * across, step[:, 1]) > 0.5
        # One that goes right round the world ends where it began.
        split |= np.hypot(*(points[unsettled] - middle).T) > longest
        if not split.any():
            break
        check_vertices(len(points) + int(split.sum()))
        after = unsettled[split] + 1
        points = np.insert(points, after, middle[split], axis=0)
        degrees = np.insert(degrees, after, true[split], axis=0)
        ring = np.insert(ring, after, ring[after])
        new = after + np.arange(len(after))
        unsettled = np.column_stack([new - 1, new]).ravel()
    rings.points, rings.ring = exact(degrees), ring
    return rings.shortest()[0]


def _step(start: Floats, end: Floats) -> Floats:
    step = end - start
    step[:, 0] -= 360 * np.round(step[:, 0] / 360)
    return step


def _snapped(degrees: Floats) -> Floats:
    """Points that miss the antimeridian or a pole by rounding are put on it."""
    limits = np.array([180.0, 90.0])
    return np.where(
        np.abs(np.abs(degrees) - limits) < _ROUNDING, np.sign(degrees) * limits, degrees
    )


def _check_on_earth(layer: Layer, rings: Rings, degrees: Floats, crs: CRS) -> None:
    off = np.flatnonzero(~(np.abs(degrees) <= np.array([540, 90 + _ROUNDING])).all(axis=1))
    if len(off):
        x, y = rings.points[off[0]]
        cure = "Give the file's true coordinate system as crs."
        if abs(x) <= 90 and abs(y) <= 360:
            cure = "Longitude must come first, then latitude."
        message = f"({x:.8g}, {y:.8g}) is not a place on Earth in {crs.name}. {cure}"
        raise InputError(layer.problem(int(rings.feature_of(off[0])), message))


def _coordinate_system(layer: Layer, override: str | None) -> CRS:
    text = override or layer.crs
    example = "such as EPSG:4326 for longitude and latitude"
    if text is None:
        message = f"{layer.file} does not state its coordinate system. Give it here, {example}."
    elif (crs := _parse(text)) is not None:
        return crs
    elif override:
        message = f'"{override}" is not a coordinate system for maps. Give a code, {example}.'
    else:
        code = re.search(r'AUTHORITY\["EPSG",\s*"(\d+)"\]\]$', text)
        hint = f"which it seems to say is EPSG:{code[1]}" if code else example
        message = f"the coordinate system of {layer.file} cannot be read. Give it here, {hint}."
    raise InputError(Problem(message, ("crs",)))


def _parse(text: str) -> CRS | None:
    if len(text) > 100_000 or _NAMES_A_FILE.search(text):
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            crs = CRS.from_user_input(f"EPSG:{text}" if text.isdigit() else text)
        while crs.is_bound or crs.is_compound:
            crs = crs.source_crs or crs.sub_crs_list[0]
        # PROJ takes any loose word for the name of some system.
        if not re.search(r"[:\[={]|^\d+$", text) and _letters(text) != _letters(crs.name):
            return None
        if not (crs.is_geographic or crs.is_projected):
            return None
        _to_degrees(crs, crs.is_geographic and not crs.is_derived)
    except (ProjError, ValueError):
        return None
    return crs


def _letters(text: str) -> str:
    return re.sub(r"\W", "", text.casefold())


def _to_degrees(crs: CRS, plain: bool) -> Projection:
    base = crs if plain else crs.source_crs
    if base is None or base.prime_meridian is None:
        raise ValueError
    directions = {axis.direction for axis in base.axis_info}
    signs = np.array([-1 if backward in directions else 1 for backward in ("west", "south")])
    scale = signs * round(float(np.degrees(base.axis_info[0].unit_conversion_factor)), 12)
    meridian = base.prime_meridian
    offset = np.array([np.degrees(meridian.longitude * float(meridian.unit_conversion_factor)), 0])
    if plain:
        return lambda points: points * scale + offset
    transformer = Transformer.from_crs(crs, base, always_xy=True)
    return lambda points: (
        np.column_stack(transformer.transform(*points.T.tolist())) * scale + offset
    )
