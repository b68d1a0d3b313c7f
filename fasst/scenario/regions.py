"""The `regions` section of a scenario, and gridded fields that are averaged over regions."""

from collections import Counter
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from fasst.errors import listing
from fasst.io.fields import InputPath, Name, Number, Section


class LayerSpec(Section):
    """Polygons in a file."""

    file: InputPath
    """A GeoJSON file, a shapefile (plain or zipped) or a GeoPackage."""
    layer: Name | None = None
    """Which layer, if a GeoPackage or a zip holds several."""
    crs: Name | None = None
    """The coordinate system, such as EPSG:4326. Replaces what the file says."""
    where: dict[Name, Name | list[Name]] = Field(default_factory=dict)
    """Keep the features whose attribute has this value, or any of a list."""
    long_edges: Literal["shortest", "as_drawn"] | None = None
    """Whether an edge from 170 to -170 degrees is 20 long (`shortest`) or 340 (`as_drawn`)."""


class AreasSpec(LayerSpec):
    """Named polygons, each of which takes the share of every region that it covers."""

    name_field: Name | None = None
    """The attribute that names the areas. Features with one name make one area."""


def _file_or_lists(value: Any) -> str:
    listed = isinstance(value, Mapping) and all(isinstance(v, list) for v in value.values())
    return "<lists>" if listed else "<file>"


class CellsSpec(Section):
    """Square cells laid over an outline: the polygons of `regions.file`, or `bounds`."""

    cell_km: Number | None = Field(None, gt=0)
    """The side of a cell in km, at the centre of the outline."""
    cell_degrees: Number | None = Field(None, gt=0, le=90)
    """The side of a cell in degrees. Edges lie on its multiples."""
    bounds: tuple[Number, Number, Number, Number] | None = None
    """The outline as [west, south, east, north] in degrees, in place of a file."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.cell_km is None) == (self.cell_degrees is None):
            raise ValueError("give the size of a cell as either cell_km or cell_degrees.")
        if self.bounds is not None:
            west, south, east, north = self.bounds
            longitudes = west != east and east - west <= 360 and max(abs(west), abs(east)) <= 360
            if not (longitudes and -90 <= south < north <= 90):
                raise ValueError(
                    "bounds enclose no part of the Earth. "
                    "Write [west, south, east, north] in degrees."
                )
        return self


class RegionsSpec(Section):
    """Where the fish live: regions by name, from a polygon file, or as cells of a grid."""

    names: list[Name] | None = Field(None, min_length=1, max_length=100_000)
    """Regions without polygons. Fish move between them by explicit rates."""
    file: InputPath | None = None
    """A GeoJSON file, a shapefile (plain or zipped) or a GeoPackage."""
    name_field: Name | None = None
    """The attribute that names the regions. Features with one name make one region."""
    layer: Name | None = None
    """Which layer, if a GeoPackage or a zip holds several."""
    crs: Name | None = None
    """The coordinate system, such as EPSG:4326. Replaces what the file says."""
    where: dict[Name, Name | list[Name]] = Field(default_factory=dict)
    """Keep the features whose attribute has this value, or any of a list."""
    merge: dict[Name, list[Name]] = Field(default_factory=dict)
    """New regions, each made of the listed ones. Those not listed stay as they are."""
    overlaps: Literal["refuse", "smallest", "first", "last"] = "refuse"
    """Who gets water that two regions claim: the smaller, or the first or last in the file."""
    tolerance_km: Number | None = Field(None, gt=0, le=100)
    """Gaps and overlaps narrower than this are healed. By default 0.25 km, or a hundredth of
    the width of a typical region if that is less."""
    long_edges: Literal["shortest", "as_drawn"] | None = None
    """Whether an edge from 170 to -170 degrees is 20 long (`shortest`) or 340 (`as_drawn`)."""
    land: Literal["world"] | InputPath | LayerSpec | None = Field(None, union_mode="left_to_right")
    """Land to cut out: `world` (Natural Earth, 1:110 million), a file, or {file, crs, ...}."""
    grid: CellsSpec | None = None
    """Make square cells the regions."""
    areas: (
        Annotated[
            Annotated[dict[Name, list[Name]], Tag("<lists>")] | Annotated[AreasSpec, Tag("<file>")],
            Discriminator(_file_or_lists),
        ]
        | None
    ) = None
    """Larger areas, such as statistical areas or EEZs: lists of regions by name, or polygons.
    Observations and maps of rates may name one in place of a region, and a fit gives the status
    of each."""

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) not in (None, {}, "refuse")]

    @model_validator(mode="after")
    def _check(self) -> Self:
        of_file = ("layer", "crs", "where", "long_edges")
        of_features = ("name_field", "merge", "overlaps")
        if self.names is not None:
            idle = self._given("file", "grid", "land", "tolerance_km", *of_file, *of_features)
            beside = "names"
            if repeated := [name for name, count in Counter(self.names).items() if count > 1]:
                raise ValueError(f"names repeats {listing(repeated)}. List each region once.")
        elif self.grid is not None:
            if (self.file is None) == (self.grid.bounds is None):
                raise ValueError("a grid needs one outline. Give either file or grid.bounds.")
            idle = self._given(*of_features, *(() if self.file else of_file))
            beside = "this grid"
        elif self.file is None:
            raise ValueError("give names, a polygon file or a grid.")
        else:
            return self
        if idle:
            raise ValueError(f"{listing(idle)} cannot be used with {beside}. Remove one of them.")
        return self


class GriddedSpec(Section):
    """A field on a longitude-latitude grid in a netCDF file, averaged over each region."""

    file: InputPath
    """The netCDF file."""
    variable: Name
    """The variable. It may have a time or month axis."""
    select: dict[Name, Number] = Field(default_factory=dict)
    """The level to take on any further axis, such as {depth: 50}."""
    units: Name | None = None
    """The units of a current, such as m/s. Replaces what the file says."""
    scale: Number = 1.0
    """A factor on the values, such as the preference for each degree of warmth."""
