"""Which shapes are neighbours, and along how much border.

Two shapes share a border where their edges run against each other within the tolerance. No
vertex is moved: snapping would change areas, and differently as the map is turned.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from fasst.geography.arrays import Floats, Indices, Shapes
from fasst.geography.edges import Edges, expand
from fasst.geography.ellipsoid import KM_PER_DEGREE, lengths_and_normals
from fasst.geography.limits import MAX_CLOSE_PAIRS, check_limit

_RUN = 8
_BATCH = 4_000
_TOUCHING_KM = 1e-5
_WEDGE = 10
"""Tolerances that a healed border must be long: a wedge of 6 degrees or more is a point."""


@dataclass(frozen=True)
class Contacts:
    """Directed pairs of neighbours, with (length, east, north) in km, and each perimeter."""

    source: Indices
    target: Indices
    measures: Floats
    perimeters: Floats


def close_pairs(first: Shapes, second: Shapes, cure: str) -> tuple[Indices, Indices]:
    """Indices of the shapes whose bounding boxes meet, sought in batches to hold the limit."""
    tree = shapely.STRtree(second)
    found, count = [np.empty((2, 0), np.intp)], 0
    for start in range(0, len(first), 256):
        found.append(tree.query(first[start : start + 256]) + np.array([[start], [0]]))
        count += found[-1].shape[1]
        check_limit(count, MAX_CLOSE_PAIRS, "pairs of outlines close to each other", cure)
    left, right = np.concatenate(found, axis=1)
    return left, right


def find_contacts(shapes: Shapes, tolerance: float) -> Contacts:
    """The borders between shapes that do not overlap, across the antimeridian too."""
    count = len(shapes)
    edges = Edges.of(shapes)
    edges = edges[np.abs(edges.start[:, 1] + edges.end[:, 1]) < 180]  # a pole has no length
    twin = _twins(edges)
    loose = edges[twin < 0].shortened()
    near, facing, gaps = _facing_stretches(loose, tolerance)

    pairs = edges.owner[twin >= 0] * count + edges.owner[twin[twin >= 0]]
    exact = Edges(edges.start[twin >= 0], edges.end[twin >= 0], pairs).shortened()
    keys = np.concatenate([exact.owner, near.owner * count + facing])
    measures = np.hstack([lengths_and_normals(exact), lengths_and_normals(near)])
    touching = np.concatenate([np.ones(len(exact), bool), gaps < _TOUCHING_KM])
    measures = np.vstack([measures, measures[0] * touching])

    # Each side has measured the border; their mean is the same both ways.
    mirrored = keys % count * count + keys // count
    pairs, pair = np.unique(np.concatenate([keys, mirrored]), return_inverse=True)
    both = np.hstack([measures, measures * np.array([[1], [-1], [-1], [1]])]) / 2
    sums = np.array([np.bincount(pair, row, len(pairs)) for row in both], dtype=float)
    source, target = np.divmod(pairs, count)

    short = edges.shortened()
    perimeters = np.bincount(short.owner, lengths_and_normals(short)[0], count).astype(float)
    seam = source == target
    perimeters[source[seam]] -= sums[0, seam]
    real = ~seam & ((sums[3] > tolerance) | (sums[0] > _WEDGE * tolerance))
    return Contacts(source[real], target[real], sums[:3, real], perimeters)


def _twins(edges: Edges) -> Indices:
    """For each edge, the one with the same ends in the opposite order, or -1."""
    start, end = edges.start @ np.array([1, 1j]), edges.end @ np.array([1, 1j])
    _, vertex = np.unique(np.concatenate([start, end]), return_inverse=True)
    first, last = vertex.reshape(2, -1)
    forward, backward = first * len(vertex) + last, last * len(vertex) + first
    order = np.argsort(forward)
    match = order[np.minimum(np.searchsorted(forward[order], backward), len(edges) - 1)]
    return np.where(forward[match] == backward, match, -1)


def _facing_stretches(edges: Edges, tolerance: float) -> tuple[Edges, Indices, Floats]:
    """The stretches of edges that face another shape, which shape, and across how many km."""
    edge, other, first, last, gap = _claims(edges, tolerance)

    # Where several edges face one stretch, it borders only the nearest.
    cuts, at = np.unique(np.concatenate([edge + 1j * first, edge + 1j * last]), return_inverse=True)
    begin, stop = at.reshape(2, -1)
    check_limit((stop - begin).sum(), 10 * MAX_CLOSE_PAIRS, "facing edges", "Lower tolerance_km.")
    claim, offset = expand(stop - begin)
    stretch = begin[claim] + offset
    order = np.lexsort((gap[claim], stretch))
    stretch, nearest = np.unique(stretch[order], return_index=True)
    claim = claim[order[nearest]]
    portions = edges.portions(edge[claim], cuts[stretch].imag, cuts[stretch + 1].imag)
    return portions, edges.owner[other[claim]], gap[claim]


def _claims(edges: Edges, tolerance: float) -> tuple[NDArray, ...]:
    """Each edge, another that faces it, from which fraction to which, and across how many km.

    An edge much shorter than the tolerance has hundreds of others within reach. So the reach
    starts small and widens, and a short edge that has found its opposite seeks no further.
    """
    step = edges.end - edges.start
    lengths = KM_PER_DEGREE * np.hypot(step[:, 0] * _narrowing(edges), step[:, 1])
    short = lengths < tolerance / 4
    reaches = [tolerance]
    if short.sum() > 1000:
        reaches = sorted(tolerance / 4.0**n for n in range(6))
        reaches = [reach for reach in reaches if reach > np.median(lengths[short]) / 2]
    none = np.empty(0, np.intp)
    kept = [_overlap(edges, none, none, np.zeros(2), tolerance)]
    seeking = np.ones(len(edges), bool)
    for reach in reaches:
        found = [_overlap(edges, *batch, reach) for batch in _candidates(edges, seeking, reach)]
        claims = [np.concatenate(column) for column in zip(kept[0], *found, strict=True)]
        edge, _, first, last, _ = claims
        content = short & (np.bincount(edge, last - first, len(edges)) > 0.5) | (reach == tolerance)
        kept.append(tuple(column[content[edge]] for column in claims))
        seeking &= ~content
    return tuple(np.concatenate(column) for column in zip(*kept, strict=True))


def _candidates(
    edges: Edges, seeking: NDArray[np.bool_], tolerance: float
) -> Iterator[tuple[Indices, Indices, Floats]]:
    """Batches of `seeking` edges and others close by, with the turn that brings those to them."""
    if not seeking.any():
        return
    low, high = np.minimum(edges.start, edges.end), np.maximum(edges.start, edges.end)
    reach = tolerance / KM_PER_DEGREE * 1.01
    margin = np.column_stack([np.minimum(reach / _narrowing(edges), 1), np.full(len(low), reach)])
    wide_low, wide_high = low - margin, high + margin

    # Edges are sought in short runs, which sets a long coast aside cheaply.
    broken = (np.abs(edges.start[1:] - edges.end[:-1]) > 1e-9).any(axis=1)
    chains = np.flatnonzero(np.r_[True, broken | (np.diff(edges.owner) != 0), True])
    starts = np.flatnonzero(expand(np.diff(chains))[1] % _RUN == 0)
    sizes = np.diff(np.r_[starts, len(edges)])

    def boxes(low: Floats, high: Floats) -> Floats:
        return np.hstack([np.minimum.reduceat(low, starts), np.maximum.reduceat(high, starts)])

    sought, tight = boxes(wide_low, wide_high), shapely.box(*boxes(low, high).T)
    wanted = np.logical_or.reduceat(seeking, starts)
    for turn in (0.0, 360.0, -360.0):
        on_the_map = (sought[:, 2] - turn >= -180) & (sought[:, 0] - turn <= 180)
        runs = np.flatnonzero(wanted & on_the_map)
        moved = shapely.box(*(sought[runs] - [turn, 0, turn, 0]).T)
        left, right = close_pairs(moved, tight, "Simplify the polygons, or lower tolerance_km.")
        left = runs[left]
        apart = (edges.owner[starts[left]] != edges.owner[starts[right]]) | (turn != 0)
        left, right = left[apart], right[apart]
        for at in range(0, len(left), _BATCH):
            a, b = left[at : at + _BATCH], right[at : at + _BATCH]
            pair, within = expand(sizes[a] * sizes[b])
            i, j = np.divmod(within, sizes[b][pair]) + np.array([starts[a][pair], starts[b][pair]])
            shift = np.array([turn, 0])
            close = ((wide_low[i] <= high[j] + shift) & (low[j] + shift <= wide_high[i])).all(1)
            close &= seeking[i]
            yield i[close], j[close], shift


def _narrowing(edges: Edges) -> Floats:
    """The length of a degree of longitude at each edge, as a share of one of latitude."""
    return np.cos(np.radians(edges.start[:, 1] + edges.end[:, 1]) / 2)


def _overlap(
    edges: Edges, edge: Indices, other: Indices, shift: Floats, tolerance: float
) -> tuple[NDArray, ...]:
    """From which fraction to which each edge has the other opposite it, within the tolerance."""
    here = edges[edge]
    scale = KM_PER_DEGREE * _narrowing(here)

    def local(points: Floats) -> NDArray[np.complex128]:
        step = points - here.start
        return step[:, 0] * scale + 1j * KM_PER_DEGREE * step[:, 1]

    # In this frame the edge runs from 0 to 1 along the real axis, and the other from a to b.
    with np.errstate(divide="ignore", invalid="ignore"):
        axis = local(here.end)
        a, b = local(edges.end[other] + shift) / axis, local(edges.start[other] + shift) / axis
        reach = tolerance / np.abs(axis)
        slope = (b - a).imag / (b - a).real
        enter, leave = np.sort([(side * reach - a.imag) / slope for side in (-1, 1)], axis=0)
        first = np.maximum(np.maximum(a.real, 0), a.real + enter)
        last = np.minimum(np.minimum(b.real, 1), a.real + leave)
        gap = np.abs(a.imag + slope * ((first + last) / 2 - a.real)) * np.abs(axis)
        keep = (b.real > a.real) & (np.abs(slope) < 1.5) & (last > first)
    return edge[keep], other[keep], first[keep], last[keep], gap[keep]
