"""Each result variable's dimensions, unit and meaning, declared once.

The netCDF attributes, the axis labels and the manual's reference page all come from here.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

_STANDARD = {"degrees_east": "longitude", "degrees_north": "latitude"}
"""CF's standard names, by unit. Its table has none for the rest as we define them."""


@dataclass(frozen=True)
class Variable:
    """One variable or coordinate of a result."""

    dimensions: str
    """Names separated by spaces. One that ends in "?" is there only if the result has it."""
    unit: str
    """As CF writes units ("t", "year-1", "count", "1"); empty for names."""
    label: str
    """A few words, for an axis."""
    meaning: str
    """A sentence, for the manual and the file."""

    def dimensions_among(self, coordinates: Mapping[str, Any]) -> tuple[str, ...]:
        """The dimensions that it has in a result with these coordinates."""
        return tuple(
            name.removesuffix("?")
            for name in self.dimensions.split()
            if not name.endswith("?") or name[:-1] in coordinates
        )

    @property
    def attributes(self) -> dict[str, str]:
        """Its CF attributes."""
        unit = {"units": self.unit} if self.unit else {}
        standard = {"standard_name": _STANDARD[self.unit]} if self.unit in _STANDARD else {}
        return {"long_name": self.label, **standard, **unit, "comment": self.meaning}


_V = Variable
# fmt: off
VARIABLES: dict[str, Variable] = {
    "time": _V("time", "year", "Year", "An instant in decimal years, from start to end inclusive."),
    "step": _V("step", "year", "Year", "The decimal year at which a time step starts."),
    "year": _V("year", "year", "Year", "A calendar year."),
    "snapshot": _V("snapshot", "year", "Year", "The decimal year of a stored state."),
    "region": _V("region", "", "Region", "The name of a region."),
    "fleet": _V("fleet", "", "Fleet", "The name of a fleet."),
    "sex": _V("sex", "", "Sex", "Only in a stock with two sexes."),
    "age": _V("age", "year", "Age", "Age from birth; the last is a plus group."),
    "length": _V("length", "cm", "Length", "The centre of a length bin."),
    "link_from": _V("link", "", "From", "The region that a link leaves."),
    "link_to": _V("link", "", "To", "The region that a link enters."),
    "spawning_biomass": _V("time region", "t", "Spawning biomass",
        "The weight of the mature fish at that instant or, with `fecundity`, their output."),
    "biomass": _V("time region", "t", "Biomass", "The weight of all fish at that instant."),
    "spawning_biomass_unfished": _V("region", "t", "Unfished spawning biomass",
        "SSB0, at the spawning time or else at New Year: under the first year's biology in a run "
        "or a fit, and under the last year's in reference points."),
    "recruits": _V("step region", "count", "Recruits", "Fish that enter within the step."),
    "catch": _V("step fleet region", "t", "Catch", "What was landed within the step."),
    "catch_numbers": _V("step fleet region", "count", "Catch",
        "The fish that were landed within the step."),
    "catch_shortfall": _V("step fleet region", "t", "Catch shortfall",
        "The part of a given catch that the stock could not supply."),
    "discards": _V("step fleet region", "t", "Dead discards",
        "Fish that were thrown back within the step, and died."),
    "fishing_mortality": _V("step fleet region", "year-1", "Fishing mortality",
        "The rate on fully selected fish."),
    "catch_at_length": _V("year fleet region length", "count", "Catch at length",
        "The fish that were landed within the year, by length bin."),
    "numbers": _V("snapshot population? sex? region age length", "count", "Numbers",
        "The state of the stock: first and last, unless more are asked for."),
    "ecosystem_weight": _V("ecosystem_weight", "g", "Weight",
        "The weights of an ecosystem's grid that the stock's fish have."),
    "ecosystem_species": _V("ecosystem_species", "", "Species", "Those of a stock's community."),
    "relative_predation": _V("step region ecosystem_weight", "1", "Relative predation",
        "The predation mortality in a stock's ecosystem, over that of its baseline."),
    "relative_food": _V("step region ecosystem_weight", "1", "Relative food",
        "The food that a fish eats in a stock's ecosystem, over that of its baseline."),
    "ecosystem_biomass": _V("year ecosystem_species", "t", "Biomass",
        "Of each species of a stock's community, at the start of the year."),
    "spawning_biomass_at_baseline": _V("time region", "t", "Spawning biomass at baseline",
        "What it would have been with the stock's ecosystem at its baseline."),
    "movement_rate": _V("link", "year-1", "Movement rate",
        "The rate along a link: the mean over the first year and the mature fish."),
    "border": _V("link", "km", "Border", "The border that a link crosses; from `regions` only."),
    "distance": _V("link", "km", "Distance",
        "The distance between the centroids of neighbours; from `regions` only."),
    "area": _V("region", "km2", "Area", "The area of a region's polygon."),
    "longitude": _V("region", "degrees_east", "Longitude", "The longitude of a region's centroid."),
    "latitude": _V("region", "degrees_north", "Latitude", "The latitude of a region's centroid."),
}
# fmt: on

_UNITS_IN_WORDS = {
    "t": "tonnes",
    "count": "fish",
    "year": "years",
    "year-1": "per year",
    "t year-1": "tonnes a year",
    "g year-1": "g a year",
    "m-3": "per m³",
    "g m-3": "g per m³",
    "g m-3 year-1": "g per m³ a year",
    "km2": "km²",
    "degrees_east": "°E",
    "degrees_north": "°N",
    "1": "",
}


def unit_in_words(unit: str) -> str:
    """A CF unit as a reader would say it; empty for a pure number."""
    return _UNITS_IN_WORDS.get(unit, unit)


def axis_label(array: xr.DataArray) -> str:
    """The name and unit of a result variable, such as "Catch (tonnes)"."""
    label = str(array.attrs.get("long_name", array.name))
    unit = unit_in_words(array.attrs.get("units", ""))
    return f"{label} ({unit})" if unit and label != "Year" else label


def build_dataset(
    arrays: Mapping[str, Any],
    coords: Mapping[str, Any],
    variables: Mapping[str, Variable] | None = None,
    attrs: Mapping[str, Any] | None = None,
) -> xr.Dataset:
    """Named arrays and coordinates as a Dataset, with the declared dimensions and attributes.

    `variables` adds a model's own declarations to the shared table, or replaces some of them.
    """
    table = {**VARIABLES, **(variables or {})}

    def declared(name: str, values: Any) -> xr.Variable:
        variable = table[name]
        if not variable.unit:
            values = np.asarray(values, dtype=str)
        elif not hasattr(values, "chunks"):  # an array that is still on disk stays there
            values = np.asarray(values)
        return xr.Variable(variable.dimensions_among(coords), values, variable.attributes)

    return xr.Dataset(
        {name: declared(name, values) for name, values in arrays.items()},
        {name: declared(name, values) for name, values in coords.items()},
        dict(attrs or {}),
    )
