"""When a stock's SSB is counted and in what unit, for every result, label and table."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr

from fasst.results.variables import Variable

TONNES, SPAWNING_OUTPUT = "tonnes", "spawning output"
_IN_NAMES_OF_SSB = ("spawning_biomass", "ssb", "parents")
_AT_EACH_SPAWNING = (
    "depletion",
    "total_depletion",
    "spawning_biomass_over_msy",
    "spawning_biomass_no_fishing",
)


@dataclass(frozen=True)
class SsbBasis:
    """The basis of the SSB that status is judged by. A result keeps it in its attributes.

    A year's status pairs its F with the SSB at its end or, where the fish spawn later than
    1 January, with the SSB at that year's spawning time.
    """

    spawning_time: float = 0.0
    """The share of the year that has passed; 0 also for a stock that spawns all year."""
    unit: str = TONNES

    @classmethod
    def of(cls, result: xr.Dataset) -> "SsbBasis":
        """That of a result."""
        attrs = result.attrs
        return cls(float(attrs.get("spawning_time", 0.0)), attrs.get("ssb_unit", TONNES))

    @property
    def is_late(self) -> bool:
        """Whether the fish spawn later than 1 January."""
        return self.spawning_time > 0

    @property
    def attributes(self) -> dict[str, Any]:
        """What differs from tonnes at New Year."""
        time = {"spawning_time": self.spawning_time} if self.is_late else {}
        return time | ({} if self.unit == TONNES else {"ssb_unit": self.unit})

    @property
    def quantity(self) -> str:
        """What summary.csv calls the variable `spawning_biomass`."""
        return "spawning_biomass" if self.unit == TONNES else "spawning_output"

    def label(self, name: str = "SSB") -> str:
        """A name with the unit, as for an axis."""
        return f"{name} ({self.unit})"

    def when(self, year: int) -> str:
        """The time of the SSB in a year's status, to follow "at"."""
        return f"spawning in {year}" if self.is_late else f"the end of {year}"

    def in_its_unit(self, text: str) -> str:
        """A text about levels of SSB, which a study always gives under the key `tonnes`."""
        return text if self.unit == TONNES else text.replace("tonnes of SSB", f"of {self.unit}")

    def series(self, result: xr.Dataset) -> xr.DataArray:
        """The SSB along `time`: at each spawning, or else at every instant of the result."""
        return self.in_time(result["ssb" if self.is_late else "spawning_biomass"])

    def in_time(self, array: xr.DataArray) -> xr.DataArray:
        """A variable that is counted when the SSB is, along `time`."""
        if "year" not in array.dims:
            return array
        times = array["year"].values + self.spawning_time
        return array.rename(year="time").assign_coords(time=times)

    def declared(self, variables: Mapping[str, Variable]) -> dict[str, Variable]:
        """The declarations, with those that are known only at each spawning along `year`."""
        return {
            name: replace(variable, dimensions=variable.dimensions.replace("time", "year"))
            if self.is_late and name.removesuffix("_se") in _AT_EACH_SPAWNING
            else variable
            for name, variable in variables.items()
        }

    def marked(self, result: xr.Dataset) -> xr.Dataset:
        """The result with this basis in its attributes, and in the units of its variables."""
        result = result.assign_attrs(self.attributes)
        for name, array in result.data_vars.items() if self.unit != TONNES else ():
            if array.attrs.get("units") == "t" and any(w in str(name) for w in _IN_NAMES_OF_SSB):
                label = array.attrs["long_name"].replace("pawning biomass", "pawning output")
                label = label if "pawning output" in label else self.label(label)
                array.attrs.update(units="1", long_name=label)
        return result


def against_unfished(year: int) -> str:
    """The words beside a depletion that say which SSB0 it is a share of."""
    return f"of SSB0 under the biology of {year}"
