"""Reads GeoJSON.

GDAL is not used here: it picks a driver by a file's content, so that a file called .geojson could
be a virtual dataset that names an address, and it follows a linked coordinate system.
"""

import json
from typing import Any

import numpy as np
import shapely

from fasst.errors import InputError, Problem, Problems
from fasst.geography.arrays import Floats, Shapes
from fasst.geography.layer import Layer, text_of
from fasst.geography.limits import MAX_FEATURES, check_limit, check_vertices
from fasst.geography.polygons import collect

_NOT_AREAS = ("Point", "MultiPoint", "LineString", "MultiLineString")
_FORMATS = "Export the polygons as GeoJSON, a shapefile or a GeoPackage."


def read_geojson(text: str, file: str) -> Layer:
    """The features of a collection, or of a lone feature or geometry."""
    check_vertices(text.count("["))
    document = _parse(text, file)
    kind = document.get("type") if isinstance(document, dict) else None
    if kind == "FeatureCollection":
        features = document.get("features")
    elif kind == "Feature":
        features = [document]
    elif kind in ("Polygon", "MultiPolygon", "GeometryCollection", *_NOT_AREAS):
        features = [{"geometry": document}]
    else:
        features = None
    if not isinstance(features, list) or not all(isinstance(item, dict) for item in features):
        raise InputError(Problem(f"is JSON, but not GeoJSON. {_FORMATS}", file=file))
    check_limit(len(features), MAX_FEATURES, "features", "Keep fewer.")
    rows = np.arange(len(features))
    return Layer(file, _geometries(features, file), _attributes(features), _crs(document), rows)


def _parse(text: str, file: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key in members and members[key] != value:
                message = f'an object gives "{text_of(key)}" twice. Keep one of them.'
                raise InputError(Problem(message, file=file))
            members[key] = value
        return members

    if not (start := text_of(text.lstrip()[:20])).startswith(("{", "[")):
        found = f'it starts with "{start}", and GeoJSON with "{{"' if start else "it is empty"
        message = f"is not a file of polygons that fasst reads: {found}. {_FORMATS}"
        raise InputError(Problem(message, file=file))
    try:
        return json.loads(text, object_pairs_hook=without_repeats, strict=False)
    except json.JSONDecodeError as error:
        message = f"is not valid JSON: {error.msg.lower()}. Mend it there, or export it again."
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(Problem(message, (), file, place)) from None
    except (RecursionError, ValueError):
        message = f"is nested too deeply, or has too long a number, to be GeoJSON. {_FORMATS}"
        raise InputError(Problem(message, file=file)) from None


def _crs(document: dict[str, Any]) -> str:
    """The system that the 2008 specification lets a file name. A link is never followed."""
    match document.get("crs"):
        case None:
            return "OGC:CRS84"
        case str(name) | {"properties": {"name": str(name)}}:
            return name
        case {"type": "EPSG", "properties": {"code": code}}:
            return f"EPSG:{code}"
    return "a link or an unknown form"


def _attributes(features: list[dict[str, Any]]) -> dict[str, list[object]]:
    columns: dict[str, list[object]] = {}
    for row, feature in enumerate(features):
        properties = feature.get("properties")
        own = {"id": feature["id"]} if "id" in feature else {}
        for key, value in (own | properties if isinstance(properties, dict) else own).items():
            name = text_of(key)
            if name not in columns:
                cells = (len(columns) + 1) * len(features)
                check_limit(cells, 50 * MAX_FEATURES, "attribute values", "Drop some attributes.")
                columns[name] = [None] * len(features)
            columns[name][row] = None if isinstance(value, dict | list) else value
    return columns


def _geometries(features: list[dict[str, Any]], file: str) -> Shapes:
    problems = Problems()
    rings: list[Floats] = []
    polygon_of_ring: list[int] = []
    owner: list[int] = []
    not_areas = []
    for row, feature in enumerate(features):
        geometry = feature.get("geometry")
        if isinstance(geometry, dict) and geometry.get("type") in _NOT_AREAS:
            not_areas.append(row)
        try:
            for polygon in filter(None, _polygons(geometry)):
                rings += [_ring(ring) for ring in polygon]
                polygon_of_ring += [len(owner)] * len(polygon)
                owner.append(row)
        except (TypeError, ValueError, KeyError, OverflowError, RecursionError):
            problems.add(
                "is not a polygon, whose rings each list three or more [x, y] pairs of numbers. "
                "Mend it, or export the file again.",
                file=file,
                place=f"feature {row + 1}",
            )
    problems.raise_if_any()
    parts = np.empty(0, dtype=object)
    if rings:
        ring_of_point = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
        closed = shapely.linearrings(np.concatenate(rings), indices=ring_of_point)
        parts = shapely.polygons(closed, indices=polygon_of_ring)
    geometries = collect(parts, np.array(owner, dtype=np.intp), len(features))
    geometries[not_areas] = shapely.Point(0, 0)
    return geometries


def _polygons(geometry: Any) -> list[Any]:
    if geometry is None or geometry["type"] in _NOT_AREAS:
        return []
    if geometry["type"] == "GeometryCollection":
        return [polygon for member in geometry["geometries"] for polygon in _polygons(member)]
    coordinates = geometry["coordinates"]
    return list({"Polygon": [coordinates], "MultiPolygon": coordinates}[geometry["type"]])


def _ring(positions: list[Any]) -> Floats:
    if not all(isinstance(position, list) for position in positions):
        raise TypeError
    ring = np.array([position[:2] for position in positions], dtype=float)
    if ring.shape[1:] != (2,) or len(ring) < 3 or not np.isfinite(ring).all():
        raise ValueError
    return ring
