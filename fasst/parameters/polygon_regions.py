"""Regions from polygons: read, merge, heal, cut land out, lay cells, measure."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import shapely

from fasst.bundled import bundled_root
from fasst.errors import InputError, Problem, Problems, listing, warn
from fasst.geography import cells, waters
from fasst.geography.arrays import Shapes
from fasst.geography.coordinates import in_degrees
from fasst.geography.ellipsoid import KM_PER_DEGREE, areas_of
from fasst.geography.layer import Layer, group_features
from fasst.geography.limits import MAX_REGIONS, check_limit
from fasst.geography.longitudes import box
from fasst.geography.measure import default_tolerance, measure, warn_of_near_misses
from fasst.geography.overlaps import settle_overlaps
from fasst.geography.polygons import dissolve
from fasst.geography.region_map import RegionMap
from fasst.io.polygon_files import read_layer
from fasst.scenario.regions import CellsSpec, LayerSpec, RegionsSpec


def polygon_regions(spec: RegionsSpec) -> RegionMap:
    """The regions of a section that has a file or a grid."""
    problems = Problems()
    try:
        with problems.gather(("land",)):
            land = _read_land(spec)
        with problems.gather():
            names, shapes = _read_features(spec) if spec.grid is None else ([], _outline(spec))
        problems.raise_if_any()
        if spec.grid is None:
            return _from_features(spec, names, shapes, land)
        return _from_cells(spec, spec.grid, shapes, land)
    except shapely.errors.GEOSException as error:
        message = f"the polygons are too tangled to use ({error}). Repair them in a GIS."
        raise InputError(Problem(message, ("file",))) from None


def _chosen(spec: RegionsSpec | LayerSpec) -> Layer:
    assert spec.file is not None
    return read_layer(spec.file, spec.layer).where(spec.where).with_polygons()


def _read_land(spec: RegionsSpec) -> Shapes | None:
    if spec.land is None:
        return None
    source = (
        bundled_root() / "regions" / "world-land.geojson" if spec.land == "world" else spec.land
    )
    layer = source if isinstance(source, LayerSpec) else LayerSpec(file=source)
    return in_degrees(_chosen(layer), layer.crs, layer.long_edges)


def _read_features(spec: RegionsSpec) -> tuple[list[str], Shapes]:
    layer = _chosen(spec)
    problems = Problems()
    with problems.gather():
        features = layer.names(spec.name_field)
        names, group = group_features(features, spec.merge)
        check_limit(len(names), MAX_REGIONS, "regions", "Merge some, or keep fewer with where.")
    with problems.gather():
        shapes = in_degrees(layer, spec.crs, spec.long_edges)
    problems.raise_if_any()
    if len(features) > 1 and len(set(features)) == 1 and not spec.where:
        warn(
            f'All {len(features)} features of {layer.file} are named "{features[0]}", so they make '
            "one region. If that is not meant, choose another regions.name_field."
        )
    shapes = dissolve(shapes, group, len(names))
    if flat := np.flatnonzero(shapely.is_empty(shapes)[group]).tolist():
        message = "encloses no area. Mend it, or leave it out with regions.where."
        raise InputError(layer.problem(feature, message) for feature in flat)
    return names, shapes


def _outline(spec: RegionsSpec) -> Shapes:
    if spec.grid is not None and spec.grid.bounds is not None:
        return box(*spec.grid.bounds)
    return in_degrees(_chosen(spec), spec.crs, spec.long_edges)


def _from_features(
    spec: RegionsSpec, names: list[str], shapes: Shapes, land: Shapes | None
) -> RegionMap:
    tolerance = spec.tolerance_km or default_tolerance(shapes)
    if land is not None:
        widths = np.sqrt(areas_of(shapes))
        waters.warn_if_coarse(names, widths, None if spec.land == "world" else land)
        # Land goes first, since regions may overlap on it without harm.
        names, shapes = _nonempty(names, waters.without_land(shapes, land), "are all land")
    shapes = settle_overlaps(names, shapes, spec.overlaps, tolerance)
    names, shapes = _nonempty(names, shapes, "lose all their water to others")
    if land is not None:
        waters.warn_if_bridging(names, shapes, tolerance)
    regions = measure(names, shapes, tolerance)
    if land is None:
        warn_of_near_misses(regions)
    return regions


def _from_cells(
    spec: RegionsSpec, grid: CellsSpec, outline: Shapes, land: Shapes | None
) -> RegionMap:
    whole = shapely.union_all(outline)
    if whole.is_empty:
        raise InputError(Problem("the outline encloses no area. Check it.", ("grid",)))
    size = grid.cell_km or grid.cell_degrees
    assert size is not None
    names, squares = (cells.km_cells if grid.cell_km else cells.degree_cells)(whole, size)
    if land is not None:
        width = np.array([size if grid.cell_km else size * KM_PER_DEGREE])
        waters.warn_if_coarse(["the cells"], width, None if spec.land == "world" else land)
        whole = waters.without_land(np.array([whole]), land)[0]
    tolerance = spec.tolerance_km or default_tolerance(squares)
    return measure(*cells.fit_cells(names, squares, whole, tolerance), tolerance)


def _nonempty(names: Sequence[str], shapes: Shapes, why: str) -> tuple[list[str], Shapes]:
    empty = shapely.is_empty(shapes)
    if empty.any():
        gone = listing(compress(names, empty))
        warn(f"These regions {why}, and are left out: {gone}.")
    return list(compress(names, ~empty)), shapes[~empty]
