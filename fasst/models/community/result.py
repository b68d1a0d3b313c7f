"""The record of a community's run as a dataset, with warnings of extinction and shortfall."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fasst.errors import listing, warn
from fasst.models.community.equations import indicators
from fasst.models.community.record import Record
from fasst.models.community.setup import Setup
from fasst.models.community.species import RESOURCE
from fasst.models.community.variables import VARIABLES
from fasst.models.region_variables import with_regions
from fasst.models.shortfall import warn_of_shortfall
from fasst.parameters.movement import LinkRates
from fasst.processes.units import GRAMS_PER_TONNE
from fasst.processes.weight_grid import Array
from fasst.results.variables import build_dataset

_EXTINCT = 1e-6
"""The share of its peak below which a species that is not rising counts as extinct."""


def build_result(setup: Setup, record: Record) -> xr.Dataset:
    """The dataset of a finished run."""
    calendar, spec, design = setup.calendar, setup.spec, setup.design
    dt, tonnes = calendar.step_length, 1 / GRAMS_PER_TONNE
    shortfall, unmet = _shortfall(setup, record)
    states = list(record.snapshots.values())
    arrays: dict[str, Any] = {
        "biomass": record.biomass * tonnes,
        "spawning_biomass": record.spawning_biomass * tonnes,
        "yield_rate": record.yield_rate * tonnes,
        "recruits": record.recruit_rate * dt,
        "catch": record.catch_rate.swapaxes(1, 2) * (dt * tonnes),
        "catch_shortfall": shortfall.swapaxes(1, 2) * (dt * tonnes),
        "fishing_mortality": record.fishing_mortality.swapaxes(1, 2),
        "extinct": _extinct(setup, record).astype(np.int8),
        **{name: np.stack([state[name] for state in states]) for name in states[0]},
        **_indicators(setup, record.spectrum.sum(axis=1), ""),
        **_indicators(setup, record.spectrum, "regional_"),
    }
    arrays["diet"] *= tonnes
    if record.discard_rate is not None:
        arrays["discards"] = record.discard_rate.swapaxes(1, 2) * (dt * tonnes)
    if spec.invasion.random:
        arrays["asymptotic_weight"] = record.asymptotic_weight
    coords: dict[str, Any] = {
        **calendar.coords,
        "snapshot": calendar.start + np.array(list(record.snapshots), dtype=float),
        "region": setup.regions.names,
        "fleet": setup.fleets.names,
        "species": setup.species,
        "prey": (*setup.species, RESOURCE),
        "weight": design.grid.weight,
        "resource_weight": design.full_grid.weight,
    }
    attrs: dict[str, Any] = {
        "indicator_min_weight": spec.indicators.min_weight,
        "indicator_large_fish": spec.indicators.large_fish,
    }
    dataset = build_dataset(arrays, coords, VARIABLES, attrs)
    warn_of_shortfall(dataset, unmet.swapaxes(1, 2), spec.solver.max_fishing_mortality)
    return with_regions(dataset, setup.regions, link_rates(setup))


def _indicators(setup: Setup, spectrum: Array, prefix: str) -> dict[str, Array]:
    spec, weight = setup.spec.indicators, setup.design.grid.weight
    counted = weight >= spec.min_weight
    spectrum, weight = spectrum[..., counted], weight[counted]
    large = indicators.large_fish_indicator(spectrum, weight, spec.large_fish)
    return {
        f"{prefix}spectrum_slope": indicators.spectrum_slope(spectrum, weight),
        f"{prefix}large_fish_indicator": large,
        f"{prefix}mean_weight": indicators.mean_weight(spectrum, weight),
    }


def _extinct(setup: Setup, record: Record) -> Array:
    biomass = record.biomass.sum(axis=1)
    before = biomass[-1 - max(1, len(biomass) // 10)]
    extinct = (biomass[-1] <= _EXTINCT * biomass.max(axis=0)) & (biomass[-1] <= before)
    if extinct.any() and not setup.spec.invasion.random:
        names = listing(np.array(setup.species)[extinct])
        warn(f"Extinct by the end of the run (below a millionth of their peak): {names}.")
    return extinct


def _shortfall(setup: Setup, record: Record) -> tuple[Array, NDArray[np.bool_]]:
    """Grams a year, (step, region, fleet), and where a catch was not met.

    Missing fish count at the mean weight of the catch.
    """
    shortfall = np.zeros_like(record.fishing_mortality)
    landed = record.catch_rate.sum(axis=-1)
    limit = setup.spec.solver.max_fishing_mortality
    unmet = np.zeros(shortfall.shape, dtype=bool)
    for step in np.flatnonzero((record.fishing_mortality == limit).any(axis=(1, 2))).tolist():
        if (quota := setup.fleets.at(step)[1]) is not None:
            in_fish = setup.fleets.arrays.in_numbers
            taken = np.where(in_fish, record.counted_rate[step], landed[step])
            grams = np.where(in_fish, indicators.ratio(landed[step], taken), 1.0)
            short = quota.given & (record.fishing_mortality[step] == limit)
            shortfall[step] = short * np.maximum(quota.rate - taken, 0) * grams
            unmet[step] = short
    return shortfall, unmet


def link_rates(setup: Setup) -> LinkRates | None:
    """The rate of each link, as a mean over the first year and the bins of mature fish."""
    if setup.movement is None:
        return None
    mature = setup.design.community.maturity * (setup.start.fish.sum(axis=0) > 0)
    rates = (setup.mean_movement_rates(0)[..., 0, :] * mature).sum(axis=(1, 2))
    return LinkRates(setup.movement.links, indicators.ratio(rates, mature.sum()))
