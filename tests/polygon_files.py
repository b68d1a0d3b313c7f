"""Small polygon files for tests, and what movement takes from them."""

import json

import numpy as np
import shapely

from fasst.parameters.regions import read_regions
from fasst.scenario.regions import RegionsSpec


def collection(shapes, crs=None):
    """GeoJSON of {name: shape or bounds}, or of (name, shape) pairs."""
    features = []
    for name, shape in shapes.items() if isinstance(shapes, dict) else shapes:
        shape = shapely.box(*shape) if isinstance(shape, tuple) else shape
        properties = name if isinstance(name, dict) else {"region": name}
        geometry = json.loads(shapely.to_geojson(shape))
        features.append({"type": "Feature", "properties": properties, "geometry": geometry})
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return {"type": "FeatureCollection", "features": features, **named}


def write(path, shapes, crs=None):
    path.write_text(json.dumps(collection(shapes, crs)))
    return path


def read(**keys):
    return read_regions(RegionsSpec(**keys))


def regions_of(folder, shapes, stated_crs=None, **keys):
    return read(file=write(folder / "regions.geojson", shapes, stated_crs), **keys)


def by_pair(regions, values):
    names, borders = regions.names, regions.borders
    links = zip(borders.source, borders.target, values, strict=True)
    return {(names[i], names[j]): value for i, j, value in links}


def lengths(regions):
    return by_pair(regions, regions.borders.length)


def areas(regions):
    return dict(zip(regions.names, regions.areas, strict=True))


def rates(regions, diffusivity=1.0):
    borders = regions.borders
    conductance = borders.length / borders.distance / regions.areas[borders.source]
    return by_pair(regions, diffusivity * conductance)


def neighbours(regions, name):
    return {target for source, target in lengths(regions) if source == name}


def turned(shape, degrees):
    return shapely.transform(shape, lambda points: points + np.array([degrees, 0]))


def box_area(west, south, east, north):
    """km2 between meridians and parallels: Snyder (1987), equation 3-12, on WGS 84."""
    e = 0.08181919084262149
    sine = np.sin(np.radians([south, north]))
    q = (1 - e**2) * (
        sine / (1 - (e * sine) ** 2) - np.log((1 - e * sine) / (1 + e * sine)) / 2 / e
    )
    return 6378.137**2 / 2 * np.radians(east - west) * (q[1] - q[0])
