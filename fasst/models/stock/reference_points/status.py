"""Where the stock has stood against its reference points, year by year."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from fasst.errors import RunError
from fasst.models.stock.equations import at_age, by_population, run
from fasst.models.stock.equations.equilibrium import without_fishing
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.step import Outcome, State
from fasst.models.stock.inputs.points import over_a_step
from fasst.models.stock.inputs.prepared import Prepared
from fasst.models.stock.inputs.start import EquilibriumStart
from fasst.models.stock.reference_points.msy import ReferencePoints, reference_points
from fasst.models.stock.reference_points.populations import PopulationPoints, population_points
from fasst.models.stock.variables import POPULATION_STATUS, STOCK_VARIABLES, ssb_basis
from fasst.processes.arrays import Array
from fasst.results.summary import ratio
from fasst.results.variables import Variable, build_dataset

# What `simulate` may spend on its report's status: each of the two is a few seconds at most.
_MAX_STEPPED = 3e7  # numbers times steps, for dynamic depletion
_MAX_WORK = 60_000

_V = Variable
# fmt: off
REFPOINTS_VARIABLES: dict[str, Variable] = {
    "f_multiplier": _V("f_multiplier", "1", "Fishing (times that of the reference years)",
        "What all fishing mortality of the reference years is multiplied by."),
    "equilibrium_catch": _V("f_multiplier fleet region", "t year-1", "Catch",
        "What is landed in a year at equilibrium: the yield curve."),
    "equilibrium_spawning_biomass": _V("f_multiplier region", "t", "Spawning biomass",
        "At equilibrium, at the spawning time or else at New Year."),
    "yield_per_recruit": _V("f_multiplier", "kg", "Yield per recruit",
        "What is landed for each recruit, with recruits placed as in the unfished stock."),
    "spawning_potential_ratio": _V("f_multiplier", "1", "Spawning potential ratio",
        "Spawning biomass per recruit, over its unfished value."),
    "msy": _V("", "t year-1", "MSY", "The largest yearly catch at equilibrium."),
    "spawning_biomass_msy": _V("region", "t", "SSB_MSY",
        "At the equilibrium that gives MSY, at the spawning time or else at New Year."),
    "spawning_biomass_no_fishing": _V("time region", "t", "Spawning biomass without fishing",
        "What it would have been with the same recruitment deviations and no fishing. It is by "
        "year, as `ssb` is, where the fish spawn later than 1 January."),
    "f_over_f_msy": _V("year", "1", "F/F_MSY",
        "Stock-wide F over F_MSY."),
    **POPULATION_STATUS,
}
# fmt: on


def check_finite(biomass: Array) -> None:
    """Raise a RunError if the scenario ended with a biomass that is not a number."""
    if not np.isfinite(biomass).all():
        raise RunError(
            "The biomass is not finite at the end of the scenario's years. Check the size of the "
            "recruitment, and the range of any parameters that are drawn."
        )


def shortfall_note(model: StockModel, fishing_mortality: Array) -> str | None:
    """A warning if some fleet was held to the largest fishing mortality, and missed its catch."""
    fleets = model.fleets
    held = (fishing_mortality > 0.999 * fleets.max_fishing_mortality) & fleets.given_catch
    if not held.any():
        return None
    year = model.calendar.year_of_step[held.reshape(len(held), -1).any(axis=1).argmax()]
    return (
        f"The stock is too small for its given catches, first in {year}, so its fishing mortality "
        "is the largest allowed rather than a real one. `fasst simulate` shows the shortfall."
    )


def yearly_run(model: StockModel, state: State) -> dict[str, Array]:
    """A run's `record_totals`, but with `spawning_biomass` at each New Year and `ssb` by year."""
    seasons = model.calendar.steps_per_year

    def record(outcome: Outcome) -> dict[str, Array]:
        ssb = {"ssb": at_age.ssb(outcome)}
        return run.record_totals(outcome) | ssb | by_population.record_totals(outcome)

    records = run.closed(model, run.run(model, state, record))
    for name in records.keys() & {"ssb", "population_ssb"}:
        records[name] = records[name][at_age.spawning_season(model) :: seasons]
    return records | {"spawning_biomass": records["spawning_biomass"][::seasons]}


def never_fished(prepared: Prepared) -> Array:
    """The SSB (year or New Year, region) with the same recruitment deviations and no fishing.

    A stock that starts at a fished equilibrium starts unfished here; one from a table, as it is.
    """
    model, start = without_fishing(prepared.model), prepared.inputs.start
    state = prepared.state
    if isinstance(start, EquilibriumStart) and start.fishing_mortality is not None:
        state = replace(start, fishing_mortality=None).state(model, over_a_step(model.grid))
    if at_age.spawning_time(model):
        return yearly_run(model, state)["ssb"]
    return run.spawning_biomass(model, state)[:: model.calendar.steps_per_year]


def status_dataset(
    prepared: Prepared,
    history: Mapping[str, Array],
    points: ReferencePoints | None,
    more_arrays: dict[str, Any] | None = None,
    more_coords: dict[str, Any] | None = None,
    populations: PopulationPoints | None = None,
) -> xr.Dataset:
    """Status from the SSB and the fishing mortality of a `yearly_run`."""
    basis = ssb_basis(prepared.inputs)
    calendar, regions = prepared.model.calendar, prepared.inputs.regions
    coords = {
        "time": calendar.start + np.arange(calendar.years + 1.0),
        "year": calendar.start + np.arange(calendar.years),
        "region": regions.names,
        **(more_coords or {}),
    }
    arrays = {
        "spawning_biomass": history["spawning_biomass"],
        "ssb": history["ssb"],
        "spawning_biomass_no_fishing": never_fished(prepared),
        **(more_arrays or {}),
    }
    attributes = {}
    if points is not None:
        note = " ".join(filter(None, (points.note, points.caveat)))
        attributes = {"note": note} if note else {}
        attributes |= {"msy_warning": points.doubt} if points.doubt else {}
        if points.unfished is not None:
            arrays["spawning_biomass_unfished"] = points.unfished.spawning_biomass
        if points.msy is not None:
            yearly = points.yearly_mortality(prepared.model, history["fishing_mortality"])
            arrays["f_over_f_msy"] = yearly / points.f_msy
            arrays["spawning_biomass_msy"] = points.msy.spawning_biomass
            arrays["msy"] = points.msy.total
        if populations is not None and populations.names:
            coords["population"] = populations.names
            arrays |= _of_populations(prepared.model, history, points, populations)
    variables = basis.declared(STOCK_VARIABLES | REFPOINTS_VARIABLES)
    return basis.marked(build_dataset(arrays, coords, variables, attributes))


def _of_populations(
    model: StockModel, history: Mapping[str, Array], whole: ReferencePoints, each: PopulationPoints
) -> dict[str, Array]:
    arrays = {"population_ssb": history["population_ssb"], **each.status(model, history)}
    if whole.unfished is not None:
        unfished = model.recruitment.pool(whole.unfished.group_ssb)
        arrays["population_ssb_unfished"] = unfished
        arrays["population_depletion"] = ratio(history["population_ssb"], unfished)
    return arrays


def _work_for_msy(model: StockModel) -> float:
    """A measure of the cost of an equilibrium. Many pools of recruits need a solve in a solve."""
    regions, kinds, ages, lengths = model.grid.shape
    pools = min(model.recruitment.pools(regions), 8)
    return regions * kinds * lengths * model.calendar.steps_per_year * pools * (1 + ages / 100)


def quick_status(prepared: Prepared, result: xr.Dataset) -> xr.Dataset | None:
    """The status of a simulation, as far as it can be had in a moment; None if not at all."""
    model, seasons = prepared.model, prepared.model.calendar.steps_per_year
    if math.prod(model.grid.shape) * model.calendar.steps > _MAX_STEPPED:
        return None
    history = {
        "spawning_biomass": result["spawning_biomass"].values[::seasons],
        "ssb": result["ssb"].values,
        "fishing_mortality": result["fishing_mortality"].values.swapaxes(1, 2),
    }
    if _work_for_msy(model) > _MAX_WORK:
        return status_dataset(prepared, history, None)
    points = reference_points(model, history["fishing_mortality"], inputs=prepared.inputs)
    each = population_points(model, history["fishing_mortality"], prepared.inputs)
    if each.names:
        history["population_ssb"] = result["population_ssb"].values
    return status_dataset(prepared, history, points, populations=each)
