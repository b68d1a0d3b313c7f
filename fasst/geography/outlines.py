"""Regions as small GeoJSON, to store with a result and to draw."""

import json
from collections.abc import Sequence

import numpy as np
import shapely

from fasst.geography.arrays import Floats, Shapes
from fasst.geography.polygons import dissolve, polygon_parts

_DETAIL = 1500
"""Steps across the whole map that simplifying keeps."""


def unbroken(shapes: Shapes) -> Shapes:
    """The shapes in one piece of map: past 180 degrees if that avoids cutting them."""
    parts, owner = polygon_parts(shapes)
    west, _, east, _ = shapely.bounds(parts).T
    order = np.argsort(west)
    gaps = west[order][1:] - np.maximum.accumulate(east[order])[:-1]
    if not len(gaps) or gaps.max() <= west.min() + 360 - east.max() + 1e-6:
        return shapes
    moved = west < west[order][gaps.argmax() + 1]
    parts[moved] = shapely.transform(parts[moved], lambda points: points + np.array([360, 0]))
    return dissolve(shapely.make_valid(parts), owner, len(shapes))


def _label_points(polygons: Shapes, sizes: Floats) -> Shapes:
    """The centroid, unless there is much more room elsewhere."""
    labels = shapely.centroid(polygons)
    room = shapely.distance(labels, shapely.boundary(polygons)) * shapely.contains(polygons, labels)
    cramped = np.flatnonzero(room < sizes / 4)
    radii = shapely.maximum_inscribed_circle(polygons[cramped], sizes[cramped] / 20)
    better = shapely.length(radii) > 1.5 * room[cramped]
    labels[cramped[better]] = shapely.get_point(radii[better], 0)
    return labels


def outlines(names: Sequence[str], shapes: Shapes, areas: Floats) -> str:
    """A FeatureCollection with the properties `region`, `area_km2` and `label`, a point inside."""
    shapes = unbroken(shapes)
    west, south, east, north = shapely.total_bounds(shapes)
    sizes = np.sqrt(shapely.area(shapes))
    steps = np.minimum(max(east - west, north - south) / _DETAIL, sizes / 20)
    digits = int(np.clip(np.ceil(-np.log10(np.median(steps))) + 1, 2, 9))
    parts, owner = polygon_parts(shapely.simplify(shapes, steps))

    order = np.lexsort((-shapely.area(parts), owner))
    largest = parts[order[np.unique(owner[order], return_index=True)[1]]]
    labels = _label_points(largest, sizes)

    rings, part = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
    points = shapely.get_coordinates(rings).round(digits).tolist()
    ends = np.cumsum(np.r_[0, shapely.get_num_coordinates(rings)]).tolist()
    polygons: list[list] = [[] for _ in parts]
    for index, start, end in zip(part, ends, ends[1:], strict=False):
        polygons[index].append(points[start:end])
    regions: list[list] = [[] for _ in names]
    for index, polygon in zip(owner, polygons, strict=True):
        regions[index].append(polygon)
    features = [
        {
            "type": "Feature",
            "properties": {"region": name, "area_km2": float(f"{area:.6g}"), "label": label},
            "geometry": {"type": "MultiPolygon", "coordinates": region},
        }
        for name, area, label, region in zip(
            names,
            areas,
            shapely.get_coordinates(labels).round(digits).tolist(),
            regions,
            strict=True,
        )
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, separators=(",", ":"))
