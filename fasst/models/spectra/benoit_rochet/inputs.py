"""`model: benoit_rochet`: from the scenario to a spectrum that is ready to run."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from fasst.errors import InputError, Problem, Problems, dotted, warn
from fasst.models.spectra import by_weight
from fasst.models.spectra.benoit_rochet.dynamics import BenoitRochet, Boundary, Shape, coarsest_step
from fasst.models.spectra.benoit_rochet.power_law import PowerLaw, Predation
from fasst.models.spectra.benoit_rochet.schema import BenoitRochetSpec
from fasst.models.spectra.bins import measured_bins
from fasst.models.spectra.rates import RateReader
from fasst.models.spectra.runs import Setup, refuse_large
from fasst.processes.arrays import Array

_SIZE_RANGE = (1.0, 1e4)
_GAP = 1e-6
"""A first spectrum that falls this far below the power law has gaps of its own making."""


def power_law(spec: BenoitRochetSpec) -> PowerLaw:
    """The unfished stationary spectrum."""
    given, ends = spec.predation, spec.predation.mass_ratio_range
    predation = Predation(
        given.search_volume,
        given.search_exponent,
        given.efficiency,
        math.log(given.mass_ratio),
        given.sharpness,
        (math.log(ends[0]), math.log(ends[1])) if ends else None,
    )
    dispersivity = predation.dispersivity(spec.diffusion.growth_cv) if spec.diffusion else 0.0
    return PowerLaw(predation, spec.abundance, dispersivity)


def check_order(spec: BenoitRochetSpec) -> None:
    """Raise unless the ends of the grid and of its two boundaries rise."""
    keys = [
        ("grid", "min_weight"),
        ("plankton", "pure_weight"),
        ("plankton", "fish_weight"),
        ("large_sizes", "fish_weight"),
        ("large_sizes", "pure_weight"),
        ("grid", "max_weight"),
    ]
    problems = Problems()
    for ends in pairwise(keys):
        lower, upper = (getattr(getattr(spec, section), name) for section, name in ends)
        if math.log(upper / lower) < spec.grid.step:
            stated = ends[ends[1][1] in getattr(spec, ends[1][0]).model_fields_set]
            message = (
                f"{dotted(ends[1])} ({upper:g}) must be at least one bin above "
                f"{dotted(ends[0])} ({lower:g}). Move one of them."
            )
            problems.add(message, stated)
    problems.raise_if_any()


def _first_slope(spec: BenoitRochetSpec, law: PowerLaw) -> float:
    slope, decaying = spec.initial.slope, -law.predation.search_exponent
    lowest, highest = law.predation.finite_slopes
    message = ""
    if spec.boundaries == "decaying":
        if slope is not None and not math.isclose(slope, decaying):
            message = f"the decaying spectrum has the slope {decaying:g}. Leave this key out."
        slope = decaying
    elif spec.boundaries == "initial" and slope is not None and not lowest < slope < highest:
        message = (
            f"past the grid, the integral for {'food' if slope <= lowest else 'mortality'} "
            f"diverges at this slope. Give one between {lowest:.4g} and {highest:.4g}."
        )
    if message:
        raise InputError(Problem(message, ("initial", "slope")))
    return law.slope if slope is None else slope


def _cure(spec: BenoitRochetSpec, decay_rate: float) -> str:
    if decay_rate < 0:
        return (
            "The constant C of the decaying solution is negative, so the spectrum becomes infinite "
            f"after {-1 / decay_rate:.4g} years. Lower predation.efficiency or search_exponent."
        )
    more = "Raise diffusion.growth_cv" if spec.diffusion else "Set diffusion: true"
    return (
        "Waves grow as they travel up this spectrum, and large ones break. "
        f"{more}, or weaken plankton.forcing or the initial perturbation."
    )


def prepare(spec: BenoitRochetSpec) -> tuple[Setup, BenoitRochet]:
    """Read every input, and raise all problems at once."""
    calendar, law = spec.calendar, power_law(spec)
    grid = by_weight.weight_grid(spec.grid, spec.grid.step)
    refuse_large(calendar, grid.bins, ("grid", "step"))
    reader, problems = RateReader(calendar, "weight", grid.smallest), Problems()
    with problems.gather():
        check_order(spec)
    with problems.gather():
        size_range = spec.size_range or _SIZE_RANGE
        measured_bins(grid.weight, size_range)
    with problems.gather():
        factor = by_weight.perturbation(spec.initial, reader, grid)
    with problems.gather():
        by_weight.refuse_coarse(grid.step, coarsest_step(law))
    with problems.gather():
        tilt = _first_slope(spec, law) - law.slope
        decay_rate = law.decay_rate if spec.boundaries == "decaying" else 0.0
    with problems.gather():
        production_exponent = law.rate_exponent + law.slope + 1
        fishing = by_weight.fishing_mortality(spec.fishing, reader, grid, production_exponent)
    problems.raise_if_any()

    def first(x: Array) -> Array:
        values = np.exp(tilt * x) * factor(x)
        if gaps := spec.initial.gaps:
            values *= x % (gaps.filled + gaps.empty) < gaps.filled
        return values

    shapes: dict[str, Shape] = {
        "stationary": np.ones_like,
        "initial": first,
        "decaying": lambda x: np.exp(tilt * x),
    }
    plankton, large = (
        Boundary(
            end.pure_weight,
            end.fish_weight,
            end.return_time,
            shapes[spec.boundaries],
            decay_rate=decay_rate,
        )
        for end in (spec.plankton, spec.large_sizes)
    )
    if forcing := spec.plankton.forcing:
        plankton = replace(plankton, amplitude=forcing.amplitude, period=forcing.period)
    state = first(grid.log_weight)
    waves = factor(grid.log_weight)
    disturbed = bool(plankton.amplitude or np.ptp(waves))
    smooth = bool(waves.min() > _GAP) and not spec.initial.gaps
    dynamics = BenoitRochet(
        law,
        grid,
        plankton,
        large,
        balanced=by_weight.is_balanced(spec.fishing),
        may_tear=disturbed and smooth and not spec.diffusion,
    )
    if fishing.any() and not spec.diffusion:
        warn(
            "Without diffusion, the waves that fishing sets off depend on the grid, and so do the "
            "yield and the slope. Set diffusion: true, or see how much with "
            "`fasst check --accuracy`."
        )
    # The boundaries make fish from nothing, and would supply any catch that was asked of them.
    landed = plankton.fish_weight, large.fish_weight
    bins = by_weight.weight_bins(grid, law.density(grid.weight), size_range, landed)
    return Setup(calendar, dynamics, bins, state, fishing, _cure(spec, decay_rate)), dynamics
