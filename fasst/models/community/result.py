"""What is recorded of a community's steps and years, and the dataset that is made of it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from fasst.errors import listing, warn
from fasst.models.community.equations import indicators
from fasst.models.community.equations.fishing import Fishing
from fasst.models.community.equations.model import Community, State
from fasst.models.community.equations.rates import vital_rates
from fasst.models.community.equations.step import Outcome, check_bounded
from fasst.models.community.setup import Setup
from fasst.models.community.species import RESOURCE
from fasst.models.community.variables import VARIABLES
from fasst.models.region_variables import with_regions
from fasst.models.shortfall import warn_of_shortfall
from fasst.parallel.records import SNAPSHOT
from fasst.parameters.movement import LinkRates
from fasst.processes.arrays import Array, summed
from fasst.processes.units import GRAMS_PER_TONNE
from fasst.results.variables import build_dataset

Arrays = dict[str, Array]
"""Records by name, in grams and individuals. Their axes are time, then region."""

_EXTINCT = 1e-6
"""The share of its peak below which a species that is not rising counts as extinct."""


def step_record(setup: Setup, outcome: Outcome) -> Arrays:
    """One step's row of each record."""
    fish, fishing, weight = outcome.state.fish, outcome.fishing, outcome.community.grid.weight
    row = _instant(setup, outcome.community, outcome.start.fish, fishing)
    row["spectrum"] = outcome.community.each_species @ fish  # several times as fast as sum()
    row["recruit_rate"] = outcome.rates.recruits[..., 0]
    if not setup.fleets.names:
        return row
    row["catch_rate"] = fishing.yield_rate(fish, weight)
    row["fishing_mortality"] = fishing.mortality
    if setup.fleets.discards:
        row["discard_rate"] = fishing.discard_rate(fish, weight)
    if setup.fleets.counts_fish:
        row["counted_rate"] = fishing.yield_rate(fish, 1.0).sum(axis=-1)
    return row


def year_record(
    setup: Setup, year: int, first: State, steps: Sequence[Arrays], last: State
) -> Arrays:
    """A year's rows, from its `step_record`s and the states at its two ends.

    The instant at its end belongs to the next year, unless this is the last.
    """
    calendar, indices = setup.calendar, setup.steps_of_year(year)
    check_bounded(last, f" in {calendar.start + year}")
    rows = {name: [step[name] for step in steps] for name in steps[0]}
    rows["spectrum"] = [summed(rows["spectrum"]) / len(steps)]
    mortality = np.empty((len(steps), len(first.fish), len(setup.fleets.names)))
    for row, value in zip(mortality, rows.pop("fishing_mortality", ()), strict=False):
        row[...] = value  # which may be one for all regions
    snapshots = []
    if year in setup.snapshot_years:
        snapshots.append(_snapshot(setup.community_at(indices[0]), first))
    if year == calendar.years - 1:
        community = setup.community_at(indices[-1])
        fishing = replace(setup.fleets.at(indices[-1])[0], mortality=mortality[-1])
        for name, value in _instant(setup, community, last.fish, fishing).items():
            rows[name].append(value)
        snapshots.append(_snapshot(community, last))
    for name in snapshots[0] if snapshots else ():
        rows[SNAPSHOT + name] = [snapshot[name] for snapshot in snapshots]
    arrays = {name: np.array(values) for name, values in rows.items()}
    if not setup.fleets.names:
        arrays["catch_rate"] = np.zeros((*mortality.shape, len(setup.species)))
        arrays["yield_rate"] = np.zeros_like(arrays["biomass"])
    return arrays | {"fishing_mortality": mortality}


def _instant(setup: Setup, community: Community, fish: Array, fishing: Fishing) -> Arrays:
    weight = community.grid.weight
    row = {"biomass": fish @ weight, "spawning_biomass": np.vecdot(fish, community.spawning_weight)}
    if setup.fleets.names:
        row["yield_rate"] = (fish * fishing.landing) @ weight
    return row


def _snapshot(community: Community, state: State) -> Arrays:
    """A whole state, with its rates and diets."""
    with np.errstate(all="ignore"):
        rates = vital_rates(community, state)
        intake = indicators.intake_by_prey(community, state, rates)
        return {
            "numbers": state.fish,
            "resource": state.resource,
            "feeding_level": 1 - rates.hunger,
            "growth": rates.growth,
            "predation_mortality": rates.predation_mortality,
            "trophic_level": indicators.trophic_level(community, state),
            "diet": np.moveaxis(intake.sum(axis=-1), 0, -1),
            "fish_in_diet": indicators.ratio(intake[:-1].sum(axis=0), intake.sum(axis=0)),
        }


def build_result(setup: Setup, arrays: Arrays) -> xr.Dataset:
    """The dataset of a finished run."""
    calendar, spec, design = setup.calendar, setup.spec, setup.design
    dt, tonnes = calendar.step_length, 1 / GRAMS_PER_TONNE
    record = {name: np.asarray(rows) for name, rows in arrays.items() if SNAPSHOT not in name}
    shortfall, unmet = _shortfall(setup, record)
    values: dict[str, Any] = {
        "biomass": record["biomass"] * tonnes,
        "spawning_biomass": record["spawning_biomass"] * tonnes,
        "yield_rate": record["yield_rate"] * tonnes,
        "recruits": record["recruit_rate"] * dt,
        "catch": record["catch_rate"].swapaxes(1, 2) * (dt * tonnes),
        "catch_shortfall": shortfall.swapaxes(1, 2) * (dt * tonnes),
        "fishing_mortality": record["fishing_mortality"].swapaxes(1, 2),
        "extinct": _extinct(setup, record).astype(np.int8),
        **{name.removeprefix(SNAPSHOT): arrays[name] for name in arrays if name not in record},
        **_indicators(setup, record["spectrum"].sum(axis=1), ""),
        **_indicators(setup, record["spectrum"], "regional_"),
    }
    values["diet"] = values["diet"] * tonnes
    if setup.fleets.discards:
        values["discards"] = record["discard_rate"].swapaxes(1, 2) * (dt * tonnes)
    if spec.invasion.random:
        values["asymptotic_weight"] = record["asymptotic_weight"]
    coords: dict[str, Any] = {
        **calendar.coords,
        "snapshot": calendar.start
        + np.array(sorted(setup.snapshot_years | {calendar.years}), dtype=float),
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
    dataset = build_dataset(values, coords, VARIABLES, attrs)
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


def _extinct(setup: Setup, record: Arrays) -> Array:
    biomass = record["biomass"].sum(axis=1)
    before = biomass[-1 - max(1, len(biomass) // 10)]
    extinct = (biomass[-1] <= _EXTINCT * biomass.max(axis=0)) & (biomass[-1] <= before)
    if extinct.any() and not setup.spec.invasion.random:
        names = listing(np.array(setup.species)[extinct])
        warn(f"Extinct by the end of the run (below a millionth of their peak): {names}.")
    return extinct


def _shortfall(setup: Setup, record: Arrays) -> tuple[Array, NDArray[np.bool_]]:
    """Grams a year, (step, region, fleet), and where a catch was not met.

    Missing fish count at the mean weight of the catch.
    """
    shortfall = np.zeros_like(record["fishing_mortality"])
    landed = record["catch_rate"].sum(axis=-1)
    limit = setup.spec.solver.max_fishing_mortality
    unmet = np.zeros(shortfall.shape, dtype=bool)
    for step in np.flatnonzero((record["fishing_mortality"] == limit).any(axis=(1, 2))).tolist():
        if (catches := setup.fleets.arrays.catches(step)) is not None:
            in_fish = catches.in_numbers
            asked = catches.rate * np.where(in_fish, 1.0, GRAMS_PER_TONNE)
            taken = np.where(in_fish, record.get("counted_rate", landed)[step], landed[step])
            grams = np.where(in_fish, indicators.ratio(landed[step], taken), 1.0)
            short = catches.given & (record["fishing_mortality"][step] == limit)
            shortfall[step] = short * np.maximum(asked - taken, 0) * grams
            unmet[step] = short
    return shortfall, unmet


def link_rates(setup: Setup) -> LinkRates | None:
    """The rate of each link, as a mean over the first year and the bins of mature fish."""
    if setup.movement is None:
        return None
    mature = setup.design.community.maturity * (setup.start.fish.sum(axis=0) > 0)
    rates = (setup.mean_movement_rates(0)[..., 0, :] * mature).sum(axis=(1, 2))
    return LinkRates(setup.movement.links, indicators.ratio(rates, mature.sum()))
