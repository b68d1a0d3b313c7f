"""Tells of the catches that a run was given and could not take."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fasst.errors import listing, warn


def warn_of_shortfall(result: xr.Dataset, unmet: NDArray[np.bool_], most: float) -> None:
    """Warn of each fleet with `unmet` (step, fleet, region) catches at the mortality `most`."""
    for fleet in np.flatnonzero(unmet.any(axis=(0, 2))):
        missed = result["catch_shortfall"].values[:, fleet].sum()
        steps, regions = unmet[:, fleet].nonzero()
        years = np.unique(np.floor(result["step"].values[steps] + 1e-9).astype(int))
        names = result["region"].values[np.unique(regions)]
        warn(
            f"{result['fleet'].values[fleet]} could not take {missed:,.6g} t of its catch, in "
            f"{listing(names)}, in {len(years)} year{'s' * (len(years) > 1)} from {years[0]}, even "
            f"at a fishing mortality of {most:g} a year (see catch_shortfall). There are too few "
            "fish for that catch: check the catch's unit, the selectivity and the recruitment."
        )
