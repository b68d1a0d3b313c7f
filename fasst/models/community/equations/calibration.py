"""Finds the recruitment ceilings at which a steady community is as it was observed."""

from dataclasses import dataclass, replace

import numpy as np

from fasst.models.community.equations.attractor import Case
from fasst.models.community.equations.model import State
from fasst.models.community.equations.rates import vital_rates
from fasst.models.community.equations.step import step
from fasst.processes.weight_grid import Array

_MAX_YEARS = 1500
_TOLERANCE = 1e-7
_PULL = 0.3
"""The share of the log misfit that is corrected in a year. More makes long-lived fish swing."""

_NO_CEILING = 1e4
"""A ceiling this many times the eggs no longer limits recruitment."""


@dataclass(frozen=True, eq=False)
class Calibrated:
    """The end of a calibration. Arrays are by species."""

    max_recruits: Array
    """Over all regions."""
    state: State
    fitted: Array
    """The measure that was compared with the observations."""


def calibrate(case: Case, measure: Array, observed: Array, share: Array) -> Calibrated:
    """Adjust the ceiling of each species with an observation until its measure equals that.

    A species' measure is the sum of `measure` (region, species, weight) times its fish;
    `observed` is NaN for a species that keeps its ceiling. `share` is each region's of a ceiling.
    The community runs on while ceilings and stocks are pulled towards the observations, so that
    it reaches the fit and its steady state together.
    """
    community, state = case.community, case.state
    free = ~np.isnan(observed)
    ceiling = np.broadcast_to(community.max_recruits.sum(axis=0)[:, 0], free.shape)
    previous, limited = np.zeros(len(free)), free
    for _ in range(_MAX_YEARS):
        fitted = np.vecdot(state.fish, measure).sum(axis=0)
        biomass = state.fish.sum(axis=0) @ community.grid.weight
        misfit = np.where(free, observed / np.maximum(fitted, 1e-100), 1.0)
        alive = free | (biomass > 1e-12 * biomass.max())
        steady = np.allclose(biomass[alive], previous[alive], rtol=_TOLERANCE, atol=0)
        if steady and np.allclose(misfit[limited], 1, rtol=0, atol=_TOLERANCE):
            break
        previous, pull = biomass, np.clip(misfit**_PULL, 0.5, 2.0)
        eggs = np.maximum(vital_rates(community, state).eggs.sum(axis=0)[:, 0], 1e-100)
        limited = ceiling * pull < _NO_CEILING * eggs
        lifted = np.where(misfit < 1, eggs, _NO_CEILING * eggs)
        ceiling = np.where(free, np.where(limited, ceiling * pull, lifted), ceiling)
        community = replace(community, max_recruits=np.outer(share, ceiling)[..., None])
        state = state._replace(fish=state.fish * np.where(limited, pull, 1.0)[:, None])
        for _ in range(case.steps_per_year):
            state = step(community, state, case.fishing, 1 / case.steps_per_year, case.move)
    return Calibrated(ceiling, state, fitted)
