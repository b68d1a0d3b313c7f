"""From a finished run to its dataset, with warnings of what went wrong on the way."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fasst.errors import warn
from fasst.io.tables.layout import SEXES
from fasst.models.region_variables import with_regions
from fasst.models.shortfall import warn_of_shortfall
from fasst.models.stock.equations import by_population
from fasst.models.stock.equations.at_age import fbar
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.inputs.prepared import Prepared
from fasst.models.stock.integrate import Trajectory
from fasst.models.stock.variables import STOCK_VARIABLES, age_dimension, for_grid, ssb_basis
from fasst.parameters.movement import LinkRates
from fasst.processes.arrays import Array
from fasst.processes.cells import lump
from fasst.results.summary import ratio
from fasst.results.variables import build_dataset

_MET = 1e-9  # a catch that is missed by less than this share was taken
_CROWDED_TOP_BIN = 1e-3
_BY_FLEET = ("catch", "catch_numbers", "discards", "fishing_mortality", "catch_at_length")


def catch_shortfall(model: StockModel, records: dict[str, NDArray[np.float64]]) -> NDArray[Any]:
    """The tonnes (step, region, fleet) that fleets were told to take and could not.

    Missing fish are weighed as the fish that were landed, or else as the average fish.
    """
    fleets, tonnes, fish = model.fleets, records["catch"], records["catch_numbers"]
    if fleets.catch is None:
        return np.zeros_like(tonnes)
    asked = fleets.catch.at(np.arange(model.calendar.steps)) * model.calendar.step_length
    missing = asked - np.where(fleets.in_numbers, fish, tonnes)
    missing = np.where(fleets.given_catch & (missing > _MET * asked), missing, 0.0)
    average = np.full_like(tonnes, model.catch_weight.values.mean())
    each = np.divide(tonnes, fish, out=average, where=fish > 0)
    return missing * np.where(fleets.in_numbers, each, 1.0)


def link_rates(prepared: Prepared) -> LinkRates | None:
    """The rate of each link, as a mean over the first year and the first state's spawners."""
    model = prepared.model
    if model.movement is None:
        return None
    schedule = model.movement.rates
    periods = schedule.period[: model.calendar.steps_per_year]
    rates = np.tensordot(np.bincount(periods), schedule.values[: periods.max() + 1], 1) / len(
        periods
    )
    spawners = lump(prepared.state.numbers * model.rates(0).spawning_weight, rates.shape).sum(
        axis=0
    )
    weights = spawners if spawners.any() else np.ones_like(spawners)
    return LinkRates(model.movement.links, (rates * weights).sum(axis=(1, 2, 3)) / weights.sum())


def _warn_of_top_bin(prepared: Prepared, shares: NDArray[np.float64]) -> None:
    if shares.max() > _CROWDED_TOP_BIN:
        warn(
            f"Fish outgrow the grid: the top length bin holds {shares.max():.1%} of the biomass "
            f"in {prepared.model.calendar.start + shares.argmax()}. They are kept there, so they "
            f"weigh too little. Raise grid.max_length."
        )


def _kinds_first(values: Array, axis: int, grid: Grid) -> Array:
    """Values with their `axis` of kinds next to time, as any populations and any sexes."""
    values = values.transpose(0, axis, *(other for other in range(1, values.ndim) if other != axis))
    kinds = [count for count in (grid.populations, grid.sexes) if count > 1]
    return values.reshape(len(values), *kinds, *values.shape[2:])


def in_result_order(records: Mapping[str, Array], grid: Grid) -> dict[str, Array]:
    """The three records at age, with their axes as a result has them."""
    by_fleet = {
        name: _kinds_first(records[name].swapaxes(1, 2), 3, grid)
        for name in ("f_at_age", "catch_at_age")
    }
    return {"numbers_at_age": _kinds_first(records["numbers_at_age"], 2, grid), **by_fleet}


def _of_populations(prepared: Prepared, records: Mapping[str, Array]) -> dict[str, Array]:
    """The variables by population."""
    model, over_regions = prepared.model, ("ssb", "spawning_biomass", "recruits")
    arrays = {n: np.asarray(records[f"population_{n}"].sum(axis=1)) for n in over_regions}
    arrays["biomass"] = records["population_biomass"].swapaxes(1, 2)
    arrays["catch"] = records["population_catch"].swapaxes(1, 3)
    arrays["fbar"] = by_population.fbar(records, model.grid, prepared.inputs.fbar_ages)
    if prepared.unfished_group_ssb is not None:
        arrays["ssb_unfished"] = model.recruitment.pool(prepared.unfished_group_ssb)
        arrays["depletion"] = ratio(arrays["ssb"], arrays["ssb_unfished"])
    return {f"population_{name}": values for name, values in arrays.items()}


def stock_dataset(prepared: Prepared, trajectory: Trajectory) -> xr.Dataset:
    """The result of a run."""
    inputs, model, records = prepared.inputs, prepared.model, trajectory.records
    grid, calendar, regions = model.grid, model.calendar, inputs.regions
    arrays: dict[str, Any] = {
        name: records[name] for name in ("spawning_biomass", "ssb", "biomass", "recruits")
    }
    arrays |= {name: records[name].swapaxes(1, 2) for name in _BY_FLEET if name in records}
    arrays["catch_shortfall"] = catch_shortfall(model, records).swapaxes(1, 2)
    arrays["fbar"] = np.asarray(fbar(records, grid, inputs.fbar_ages))
    numbers = np.stack(list(trajectory.snapshots.values()))
    arrays["numbers"] = _kinds_first(numbers[..., 0] if grid.size == "none" else numbers, 2, grid)
    arrays |= in_result_order(records, grid)
    if prepared.unfished_spawning_biomass is not None:
        arrays["spawning_biomass_unfished"] = prepared.unfished_spawning_biomass
    coords: dict[str, Any] = {
        **calendar.coords,
        "snapshot": np.array(list(trajectory.snapshots), dtype=float),
        "region": regions.names,
        "fleet": [fleet.name for fleet in inputs.fleets],
        age_dimension(grid): grid.whole_ages,
        "age": grid.class_ages,
        **({"length": grid.reported_lengths} if grid.size != "none" else {}),
        **({"sex": SEXES} if grid.sexes == 2 else {}),
    }
    if inputs.populations:
        arrays |= _of_populations(prepared, records)
        coords["population"] = inputs.populations
    if (per_recruit := prepared.per_recruit) is not None:
        arrays["unfished_ssb_per_recruit"] = per_recruit.ssb
        arrays["unfished_parents_per_recruit"] = per_recruit.parents
        coords["pool"] = inputs.pool_names
        coords["season"] = 1 + np.arange(len(per_recruit.parents))
    dataset = build_dataset(arrays, coords, for_grid(STOCK_VARIABLES, grid))
    dataset["fbar"].attrs["ages"] = np.array(inputs.fbar_ages)
    dataset = with_regions(dataset, regions, link_rates(prepared))
    warn_of_shortfall(dataset, arrays["catch_shortfall"] > 0, model.fleets.max_fishing_mortality)
    _warn_of_top_bin(prepared, trajectory.top_bin_share)
    return ssb_basis(inputs).marked(dataset)
