"""A scenario while it is being put together."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from fasst.importers.sam.configuration import Configuration
from fasst.importers.sam.couplings import Couplings, runs
from fasst.importers.sam.folder import StockData
from fasst.io.scalars import plain_value

THOUSAND = 1000
"""SAM counts in thousands of fish, so that weights in kg give tonnes."""
FLEET = "fishery"


def rounded(value: float) -> float:
    """A starting value to two digits, which is written as 6.7e8 if it is large."""
    return plain_value(f"{value:.2g}".replace("e+0", "e").replace("e+", "e"), Path())


@dataclass
class Draft:
    """What each part of the conversion reads and adds to."""

    data: StockData
    configuration: Configuration
    couplings: Couplings = field(default_factory=Couplings)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    approximated: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def table(self, name: str, values: pd.DataFrame) -> dict[str, Any]:
        """Add a table with years down, and give the keys that read it."""
        if len(values.columns) == 1 and values.columns[0] != "index":
            age = values.columns[0]  # one header that is a number does not show a table to be wide
            values = pd.DataFrame({"age": age, "value": values[age]})
        self.tables[f"{name}.csv"] = values.rename_axis("year").reset_index()
        return {"table": f"{name}.csv"}

    def value(self, name: str, values: pd.DataFrame) -> Any:
        """Values by year and age in their shortest form: a number, ages or a table."""
        if (values != values.iloc[0]).any(axis=None):
            return self.table(name, values)
        by_age = runs(dict(zip(values.columns.tolist(), values.iloc[0].tolist(), strict=True)))
        return {"ages": by_age} if len(by_age) > 1 else by_age.popitem()[1]

    @property
    def fished_ages(self) -> list[int]:
        """Those that have an F."""
        return [age for age, key in self.configuration.by_age("keyLogFsta", 0).items() if key >= 0]
