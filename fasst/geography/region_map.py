"""Regions as the model needs them: names, areas and borders. Imports no geometry library."""

from dataclasses import dataclass, field
from functools import cached_property

from numpy.typing import ArrayLike

from fasst.errors import InputError
from fasst.geography.arrays import Floats, Indices, Shapes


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
