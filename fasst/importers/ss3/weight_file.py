"""wtatage.ss: measured weights and fecundity at age."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.importers.ss3.data_file import Data
from fasst.importers.ss3.tokens import Tokens

FECUNDITY, MID_SEASON, START_OF_SEASON = -2, -1, 0
"""What stands in the place of a fleet's number."""


@dataclass(frozen=True)
class Weights:
    """Those of the first growth pattern and birth season."""

    values: NDArray[np.float64]
    """(fleet + 2, year, season, sex, age)."""

    def of(self, fleet: int) -> NDArray[np.float64]:
        """(year, season, sex, age)."""
        return np.asarray(self.values[fleet - FECUNDITY])


def read_weights(tokens: Tokens, data: Data) -> Weights:
    """The file. A negative year holds from then on, and a negative season for all later fleets."""
    given = tokens.whole("the oldest age", 0, 1000) + 1
    years, seasons = data.last_year - data.first_year + 1, len(data.months)
    shape = len(data.fleets) + 3, years, seasons, data.sexes, data.oldest_age + 1
    values, ages = np.full(shape, np.nan), np.minimum(np.arange(shape[-1]), given - 1)
    rows = [row for row in tokens.rows(6 + given, "a row of weights at age") if row[3] == 1]
    first_born = min((row[4] for row in rows), default=1)
    for row in rows:
        year, season, sex, _, born, fleet = map(int, row[:6])
        known = 1 <= abs(season) <= seasons and 1 <= sex <= data.sexes and fleet >= FECUNDITY
        if known and born == first_born:
            first, place = max(abs(year) - data.first_year, 0), fleet - FECUNDITY
            fleets = slice(place, None if season < 0 else place + 1)
            span = slice(first, None if year < 0 else first + 1)
            values[fleets, span, abs(season) - 1, sex - 1] = np.array(row[6:])[ages]
    for year in range(1, years):
        values[:, year] = np.where(np.isnan(values[:, year]), values[:, year - 1], values[:, year])
    eggs = values[0, :, :, :1]  # they need only be given for females, in the season of spawning
    values[0] = np.where(np.isnan(eggs), np.fmax.reduce(eggs, axis=1, keepdims=True), eggs)
    values[1:] = np.where(np.isnan(values[1:]), values[MID_SEASON - FECUNDITY], values[1:])
    if np.isnan(values).any():
        raise tokens.error(
            "lacks rows for the fleets -1 (mid-season) and -2. Add the first year's."
        )
    return Weights(np.maximum(values, 0.0))
