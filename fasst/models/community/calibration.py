"""Applies a scenario's `calibration`, or says why the observations cannot be met."""

from dataclasses import replace

import numpy as np

from fasst.errors import RunError, listing
from fasst.models.community.equations.calibration import calibrate
from fasst.models.community.setup import Setup
from fasst.processes.units import GRAMS_PER_TONNE

_CLOSE_ENOUGH = 1e-3


def calibrated(setup: Setup) -> Setup:
    """The setup with the calibrated `R_max`, starting from its steady state."""
    if setup.observed is None or setup.spec.calibration is None:
        return setup
    design, (biomass, catch) = setup.design, setup.observed
    weight = design.grid.weight
    counted = weight >= (setup.spec.calibration.min_weight or 0)
    by_catch = ~np.isnan(catch)
    landing = np.mean([fishing.landing for fishing in setup.fishing_of_year(0)], axis=0)
    measure = weight * np.where(by_catch[:, None], landing, counted)
    observed = np.where(by_catch, catch, biomass)
    fit = calibrate(setup.case(0), measure, observed, design.volumes / design.volumes.sum())
    missed = np.flatnonzero(np.abs(fit.fitted / observed - 1) > _CLOSE_ENOUGH)
    if len(missed):
        found = listing(
            f"{setup.species[i]} {fit.fitted[i] / GRAMS_PER_TONNE:,.4g} t for "
            f"{observed[i] / GRAMS_PER_TONNE:,.4g} t"
            for i in missed
        )
        raise RunError(
            f"No R_max gives what was observed; the calibration ended with {found}. Where that is "
            "too little, food or eggs limit the species and not its ceiling: raise resource.kappa "
            "or its erepro, or fish it less. If the community cycles, there is no steady state."
        )
    species = [
        given if np.isnan(amount) else {**given, "R_max": float(ceiling)}
        for given, amount, ceiling in zip(design.species, observed, fit.max_recruits, strict=True)
    ]
    return replace(setup, design=replace(design, species=species), start=fit.state, observed=None)
