"""What an index can follow besides the fish that a gear selects."""

import numpy as np

from fasst.models.stock.equations.at_age import status_ssb
from fasst.models.stock.equations.equilibrium import unfished
from fasst.models.stock.history import History, pick
from fasst.models.stock.observations.places import StepWeights
from fasst.processes.arrays import Array, add_up

_TRACE = 1e-12


def _mean(values: Array, footprint: StepWeights) -> Array:
    """The mean of the entries of each unit."""
    return add_up(values, footprint.unit, footprint.units) / np.bincount(footprint.unit)


def recruitment_deviation(history: History, footprint: StepWeights) -> Array:
    """The log of the factor on each unit's recruits, as a mean over its steps and regions."""
    schedule = history.schedule(history.inputs.recruitment.deviations)
    entries = pick(schedule, footprint.step, footprint.region).ravel()
    return _mean(entries * np.ones(len(footprint.unit)), footprint)


def log_fishing_mortality(history: History, footprint: StepWeights) -> Array:
    """That of each unit's fleet, as a mean over its steps and the regions in which it fishes."""
    rates = history.fishing_mortality[footprint.step, :, footprint.region, footprint.fleet]
    return history.xp.log(_mean(rates.mean(axis=1), footprint) + _TRACE)


def log_over_unfished(history: History, footprint: StepWeights) -> Array:
    """What turns the log of each unit's SSB into that of its depletion."""
    by_region = status_ssb(history.model, unfished(history.model.lumped()))
    counted = np.zeros((footprint.units, history.grid.regions))
    counted[footprint.unit, footprint.region] = 1.0
    return -history.xp.log(counted @ by_region + _TRACE)
