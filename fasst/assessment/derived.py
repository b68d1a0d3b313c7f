"""The quantities that an assessment reports, from a run."""

from collections.abc import Mapping

import numpy as np

from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar


def _ratio(part: Array, whole: Array) -> Array:
    return part / np.where(whole > 0, whole, np.nan)


def derived(stock: Mapping[str, Array], calendar: Calendar) -> dict[str, Array]:
    """From `Evaluation.stock`, whose best catchabilities are passed on; see `variables`."""
    spawners, unfished = stock["spawning_biomass"], stock["spawning_biomass_unfished"]
    by_year = (calendar.years, calendar.steps_per_year, -1)
    catch = stock["catch"].reshape(by_year).sum(axis=1)
    # Recruits join at the end of a step, so its two ends overstate its mean biomass a little.
    mean = ((stock["biomass"][:-1] + stock["biomass"][1:]) / 2).reshape(by_year).mean(axis=1)
    return {name: values for name, values in stock.items() if name != "catch"} | {
        "fishing_mortality": stock["fishing_mortality"].swapaxes(1, 2),
        "total_spawning_biomass": spawners.sum(axis=1),
        "total_spawning_biomass_unfished": unfished.sum(),
        "total_recruits": stock["recruits"].sum(axis=1),
        "depletion": _ratio(spawners, unfished),
        "total_depletion": _ratio(spawners.sum(axis=1), unfished.sum()),
        "harvest_rate": _ratio(catch, mean),
        "total_harvest_rate": _ratio(catch.sum(axis=1), mean.sum(axis=1)),
    }
