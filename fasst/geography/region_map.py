"""Regions as the model needs them: names, areas and borders. Imports no geometry library."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fasst.errors import InputError
from fasst.geography.arrays import Floats, Indices, Shapes

_MOSTLY = 0.5 + 1e-6  # so that a region which a border halves is not in both areas


@dataclass(frozen=True, eq=False)
class Borders:
    """Each pair of neighbours, once in each direction, sorted by source and then target.

    A current (u, v) carries u * east + v * north, an area in unit time, from source to target.
    """

    source: Indices
    target: Indices
    length: Floats
    """km of shared border."""
    distance: Floats
    """km between the centroids."""
    east: Floats
    """km: the eastward part of the unit normal towards the target, summed along the border."""
    north: Floats
    """km: its northward part."""


@dataclass(frozen=True, eq=False)
class RegionMap:
    """The regions of a scenario. Regions given by name have nothing but `names`."""

    names: tuple[str, ...]
    areas: Floats | None = None
    """km2."""
    borders: Borders | None = None
    longitudes: Floats | None = None
    """Of the centroids, in degrees."""
    latitudes: Floats | None = None
    shapes: Shapes | None = field(default=None, repr=False)
    tolerance: float = 0.0
    """km within which gaps were healed."""
    area_shares: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    """For each larger area, the share of each region that lies in it."""

    @property
    def places(self) -> tuple[str, ...]:
        """What an observation may name: the regions, and then the larger areas."""
        return (*self.names, *self.area_shares)

    @cached_property
    def members(self) -> tuple[Indices, ...]:
        """The regions of each of the `places`, and last all of them.

        An area has the regions that lie mostly in it or, if none does, the one that does most.
        """
        every = np.arange(len(self.names))
        larger = (every[s >= min(_MOSTLY, s.max())] for s in self.area_shares.values())
        return (*every[:, None], *larger, every)

    def regions_of(self, places: Indices) -> tuple[Indices, Indices]:
        """Each region of each of some places (-1 for all regions), and which place it is of."""
        found = [self.members[place] for place in places.tolist()]
        owner = np.repeat(np.arange(len(found)), [len(regions) for regions in found])
        return np.concatenate([owner[:0], *found]), owner

    def locate(self, longitude: ArrayLike, latitude: ArrayLike) -> Indices:
        """The index of the region that holds each point, or -1.

        A point on a shared border goes to the region east or north of it.
        """
        if self.shapes is None:
            raise InputError(
                "longitude and latitude need regions with polygons. "
                "Give regions.file or regions.grid, or name the region."
            )
        from fasst.geography.points import locate

        return locate(self.shapes, longitude, latitude, self.tolerance)

    def outlines(self) -> str | None:
        """Simplified GeoJSON to store and to draw, or None without polygons."""
        return self._outlines

    @cached_property
    def _outlines(self) -> str | None:
        if self.shapes is None or self.areas is None:
            return None
        from fasst.geography.outlines import outlines

        return outlines(self.names, self.shapes, self.areas)
