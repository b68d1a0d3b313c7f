"""Starting values, from a cohort analysis of the typical catch at each age."""

from typing import NamedTuple

import numpy as np
import pandas as pd

_OLDEST_F = 0.3
_MAX_M = 5.0


class TypicalStock(NamedTuple):
    """A steady stock, by age."""

    numbers: pd.Series
    """In thousands, on 1 January."""
    fishing_mortality: pd.Series


def typical_stock(catch: pd.DataFrame, natural_mortality: pd.DataFrame) -> TypicalStock:
    """The one that gives the median catch at age, by Pope's approximation."""
    mortality = natural_mortality.median().clip(upper=_MAX_M)
    caught = catch.median().dropna()
    caught = caught.reindex(mortality.index, fill_value=caught.min() / 100)
    survivors = caught.iloc[-1] * np.exp(-mortality.iloc[-1] / 2) / np.expm1(_OLDEST_F)
    numbers, fishing = {}, {}
    for age in mortality.index[::-1]:
        midyear = survivors * np.exp(mortality[age] / 2)
        fishing[age] = np.log1p(caught[age] / midyear)
        numbers[age] = survivors = (midyear + caught[age]) * np.exp(mortality[age] / 2)
    return TypicalStock(pd.Series(numbers).sort_index(), pd.Series(fishing).sort_index())
