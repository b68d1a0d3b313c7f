"""The quantities that an assessment reports, from a run."""

from collections.abc import Mapping

from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar
from fasst.results.performance import ratio
from fasst.results.summary import harvest_rate


def derived(stock: Mapping[str, Array], calendar: Calendar) -> dict[str, Array]:
    """From `Evaluation.stock`, whose best catchabilities are passed on; see `variables`."""
    spawners, unfished = stock["spawning_biomass"], stock["spawning_biomass_unfished"]
    catch, biomass = stock["catch"], stock["biomass"]
    return {name: values for name, values in stock.items() if name != "catch"} | {
        "fishing_mortality": stock["fishing_mortality"].swapaxes(1, 2),
        "total_spawning_biomass": spawners.sum(axis=1),
        "total_spawning_biomass_unfished": unfished.sum(),
        "total_recruits": stock["recruits"].sum(axis=1),
        "depletion": ratio(spawners, unfished),
        "total_depletion": ratio(spawners.sum(axis=1), unfished.sum()),
        "harvest_rate": harvest_rate(catch, biomass, calendar.years),
        "total_harvest_rate": harvest_rate(catch.sum(axis=1), biomass.sum(axis=1), calendar.years),
    }
