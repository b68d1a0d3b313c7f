"""Finds the `R_max` at which a community repeats its first year, with the observed amounts."""

from collections import deque
from dataclasses import replace

import numpy as np

from fasst.errors import RunError, listing
from fasst.models.community.equations.model import State
from fasst.models.community.equations.rates import vital_rates
from fasst.models.community.equations.step import Outcome, integrate
from fasst.models.community.setup import Setup
from fasst.processes.arrays import Array
from fasst.processes.units import GRAMS_PER_TONNE

_MAX_YEARS = 1500
_TOLERANCE = 1e-7
_ACCEPTED_ERROR = 1e-3
_RELAXATION = 0.3
"""The share of the log residual that is corrected in a year. More makes long-lived fish swing."""
_UNLIMITED = 1e4
"""An R_max this many times the eggs no longer limits recruitment."""


def calibrated(setup: Setup) -> Setup:
    """The setup with the calibrated `R_max`, starting from its steady state at New Year."""
    if setup.observed is None:
        return setup
    biomass, catch = setup.observed
    observed = np.where(np.isnan(catch), biomass, catch)
    with np.errstate(all="ignore"):
        max_recruits, state, fitted = _calibrate(setup, observed, by_catch=~np.isnan(catch))
    missed = np.flatnonzero(np.abs(fitted / observed - 1) > _ACCEPTED_ERROR)
    if len(missed):
        found = listing(
            f"{setup.species[i]} {fitted[i] / GRAMS_PER_TONNE:,.4g} t for "
            f"{observed[i] / GRAMS_PER_TONNE:,.4g} t"
            for i in missed
        )
        raise RunError(
            f"No R_max gives what was observed; the calibration ended with {found}. Where that is "
            "too little, food or eggs limit the species and not its ceiling: raise resource.kappa "
            "or its erepro, or fish it less. If the community cycles, there is no steady state."
        )
    species = [
        given if np.isnan(amount) else {**given, "R_max": float(value)}
        for given, amount, value in zip(setup.design.species, observed, max_recruits, strict=True)
    ]
    return replace(setup, design=replace(setup.design, species=species), start=state, observed=None)


def _calibrate(setup: Setup, observed: Array, by_catch: Array) -> tuple[Array, State, Array]:
    """Each species' R_max over all regions, the state at New Year, and the fitted amounts.

    The first year is repeated, season by season, while R_max and the stocks are pulled towards
    the observations, so the fit and the steady state are reached together. A biomass is that at
    New Year, and a catch is the year's. A species with NaN observed keeps its R_max.
    """
    assert setup.spec.calibration is not None
    year = [setup.forcing(step) for step in setup.steps_of_year(0)]
    first, state = year[0].community, setup.start
    weight = first.grid.weight
    counted = weight * (weight >= (setup.spec.calibration.min_weight or 0))
    share = setup.design.volumes / setup.design.volumes.sum()
    free = limited = ~np.isnan(observed)
    r_max = np.broadcast_to(first.max_recruits.sum(axis=0)[:, 0], free.shape)
    previous = np.zeros(len(free))
    landings = deque(((f.fishing.landing * state.fish).sum(axis=0) for f in year), len(year))

    def record(outcome: Outcome) -> None:
        landings.append((outcome.fishing.landing * outcome.state.fish).sum(axis=0))

    for _ in range(_MAX_YEARS):
        fish = state.fish.sum(axis=0)
        biomass = fish @ weight
        fitted = np.where(by_catch, np.mean(landings, axis=0) @ weight, fish @ counted)
        ratio = np.where(free, observed / np.maximum(fitted, 1e-100), 1.0)
        alive = free | (biomass > 1e-12 * biomass.max())
        steady = np.allclose(biomass[alive], previous[alive], rtol=_TOLERANCE, atol=0)
        if steady and np.allclose(ratio[limited], 1, rtol=0, atol=_TOLERANCE):
            break
        previous = biomass
        pull = np.clip(ratio**_RELAXATION, 0.5, 2.0)
        eggs = np.maximum(vital_rates(first, state).eggs.sum(axis=0)[:, 0], 1e-100)
        limited = r_max * pull < _UNLIMITED * eggs
        lifted = np.where(ratio < 1, eggs, _UNLIMITED * eggs)
        r_max = np.where(free, np.where(limited, r_max * pull, lifted), r_max)
        communities = {
            community: replace(community, max_recruits=np.outer(share, r_max)[..., None])
            for community in {forcing.community for forcing in year}
        }
        forcings = (forcing._replace(community=communities[forcing.community]) for forcing in year)
        state = state._replace(fish=state.fish * np.where(limited, pull, 1.0)[:, None])
        state = integrate(
            forcings, state, record if by_catch.any() else None, " in the calibration"
        )
    return r_max, state, fitted
