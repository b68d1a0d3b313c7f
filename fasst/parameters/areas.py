"""Larger areas that are made of regions, such as statistical areas and EEZs."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from fasst.errors import InputError, Problems, listing, unknown_name, warn
from fasst.geography.arrays import Floats
from fasst.geography.region_map import RegionMap
from fasst.io.tables.series import BY_AREA
from fasst.scenario.regions import AreasSpec

_SLIVER = 1e-3  # of a region: less than this comes from borders that were drawn twice
_MAX_AREAS = 1000


def with_areas(regions: RegionMap, spec: Mapping[str, list[str]] | AreasSpec) -> RegionMap:
    """The regions with the larger areas of `regions.areas`."""
    problems, shares = Problems(), {}
    with problems.gather(("areas",)):
        shares = _overlaps(regions, spec) if isinstance(spec, AreasSpec) else _listed(regions, spec)
    if both := [name for name in shares if name in regions.names]:
        problems.add(f"{listing(both)} would name a region and an area. Rename one.", ("areas",))
    problems.raise_if_any()
    return replace(regions, area_shares=shares)


def area_groups(
    regions: RegionMap, names: Collection[str], amounts: bool
) -> dict[str, tuple[int, ...]]:
    """The regions that each larger area in a map stands for: all that the map does not name."""
    named = [area for area in regions.area_shares if area in names]
    if named and amounts:
        raise InputError(f"names {listing(named)}. {BY_AREA}")
    groups: dict[str, tuple[int, ...]] = {}
    for area in named:
        members = regions.members[regions.places.index(area)].tolist()
        own = tuple(member for member in members if regions.names[member] not in names)
        if other := next((k for k, taken in groups.items() if set(own) & set(taken)), None):
            raise InputError(f"names {other} and {area}, which overlap. Use areas that do not.")
        groups[area] = own
    return groups


def _listed(regions: RegionMap, lists: Mapping[str, list[str]]) -> dict[str, Floats]:
    problems, known = Problems(), set(regions.names)
    for area, members in lists.items():
        if not members:
            problems.add("is empty. List the regions that make up this area.", (area,))
        for name in members:
            if name not in known:
                problems.add(unknown_name("region", name, regions.names), (area,))
    problems.raise_if_any()
    return {area: np.isin(regions.names, members).astype(float) for area, members in lists.items()}


def _overlaps(regions: RegionMap, spec: AreasSpec) -> dict[str, Floats]:
    if regions.shapes is None or regions.areas is None:
        raise InputError("are polygons, but the regions have none. List each area's regions.")
    import shapely

    from fasst.geography.coordinates import in_degrees
    from fasst.geography.ellipsoid import areas_of
    from fasst.geography.layer import group_features
    from fasst.geography.limits import check_limit
    from fasst.geography.polygons import cut, dissolve
    from fasst.io.polygon_files import read_layer

    layer = read_layer(spec.file, spec.layer).where(spec.where).with_polygons()
    names, group = group_features(layer.names(spec.name_field), {})
    check_limit(len(names), _MAX_AREAS, "areas", "Keep fewer with where.")
    outlines = dissolve(in_degrees(layer, spec.crs, spec.long_edges), group, len(names))
    shares, tree = {}, shapely.STRtree(regions.shapes)
    for name, outline in zip(names, outlines, strict=True):
        share, near = np.zeros(len(regions.names)), tree.query(outline, predicate="intersects")
        if near.size:
            inside = cut(regions.shapes[near], outline, keep_inside=True)
            share[near] = areas_of(inside) / regions.areas[near]
        if share.max() > _SLIVER:
            shares[name] = np.where(share > 1 - _SLIVER, 1.0, share * (share > _SLIVER))
    if not shares:
        raise InputError(f"no polygon of {layer.file} overlaps a region. Check both, and crs.")
    if outside := [name for name in names if name not in shares]:
        warn(
            f"These areas of {layer.file} overlap no region, and are left out: {listing(outside)}."
        )
    return shares
