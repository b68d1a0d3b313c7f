"""`model: jump_growth`: from the scenario to a spectrum that is ready to run."""

import math
from dataclasses import replace

import numpy as np

from fasst.errors import InputError, Problem, Problems, warn
from fasst.models.spectra import by_weight
from fasst.models.spectra.bins import measured_bins
from fasst.models.spectra.jump_growth.dynamics import JumpGrowth
from fasst.models.spectra.jump_growth.feeding import Feeding
from fasst.models.spectra.jump_growth.individuals import MAX_FISH, Individuals
from fasst.models.spectra.jump_growth.schema import JumpGrowthSpec
from fasst.models.spectra.jump_growth.stability import stability
from fasst.models.spectra.rates import RateReader
from fasst.models.spectra.runs import Setup, refuse_large
from fasst.processes.weight_grid import WeightGrid

_MIN_BINS = 8
_CURE = (
    "Waves on an unstable spectrum can grow without limit, most of all under von_foerster or "
    "with mortality on a periodic domain. Use equation: jump with stationary boundaries, a "
    "broader diet or fewer years; `fasst analyse` shows which waves grow."
)


def feeding_of(spec: JumpGrowthSpec) -> Feeding:
    """The paper's parameters."""
    preference = spec.predation.preference
    return Feeding(
        spec.predation.efficiency,
        preference.log_ratio,
        preference.width,
        spec.mortality,
        preference.model,
        spec.equation,
    )


def rate_scale_of(spec: JumpGrowthSpec) -> float:
    """The paper's units of time in one year."""
    return spec.predation.search_volume * spec.abundance


def grid_of(spec: JumpGrowthSpec) -> WeightGrid:
    """The nodes. On a periodic grid the step is fitted so that max_weight is min_weight again."""
    width = spec.predation.preference.width
    grid = by_weight.weight_grid(spec.grid, spec.grid.step or min(0.1, width / 3))
    by_weight.refuse_coarse(grid.step, min(width, 0.5))
    refuse_large(spec.calendar, grid.bins, ("grid", "step"))
    if grid.bins < _MIN_BINS:
        message = f"has fewer than {_MIN_BINS} bins. Widen it, or lower its step."
        raise InputError(Problem(message, ("grid",)))
    if spec.boundaries == "periodic":
        closed = WeightGrid.spanning(grid.smallest, spec.grid.max_weight, grid.bins)
        return replace(closed, bins=grid.bins - 1)
    return grid


def _check_boundaries(spec: JumpGrowthSpec, grid: WeightGrid, problems: Problems) -> None:
    if spec.boundaries != "periodic":
        return
    if spec.stochastic:
        message = "individuals are simulated between stationary boundaries only. Remove one key."
        problems.add(message, ("boundaries",))
    if wave := spec.initial.wave:
        length = grid.bins * grid.step
        waves = wave.wavenumber * length / (2 * math.pi)
        whole = max(round(waves), 1)
        if abs(waves - whole) > 2e-3:
            largest = grid.smallest * math.exp(length * whole / waves)
            message = (
                f"{waves:.3f} waves do not fit the periodic grid. Use the wavenumber "
                f"{wave.wavenumber * whole / waves:.6g}, or set grid.max_weight to {largest:.6g}."
            )
            problems.add(message, ("initial", "wave", "wavenumber"))


def _check_individuals(spec: JumpGrowthSpec, grid: WeightGrid, problems: Problems) -> None:
    if spec.stochastic is None:
        return
    if spec.equation != "jump":
        problems.add("individuals grow in jumps. Use jump, or remove stochastic.", ("equation",))
    feeding = feeding_of(spec)
    alpha = feeding.search_exponent
    fish = spec.stochastic.volume * spec.abundance * grid.step * grid.weight**-alpha
    most = fish[0] * max(1.0, feeding.growth / feeding.efficiency * math.exp(feeding.log_ratio))
    if most > MAX_FISH:
        message = (
            f"gives {fish[0]:.2g} fish in the first bin, too many to count with their meals. Use "
            f"less than {spec.stochastic.volume * MAX_FISH / most:.1g}, or raise grid.min_weight."
        )
        problems.add(message, ("stochastic", "volume"))
    elif fish[-1] < 1:
        warn(
            f"From {grid.weight[np.argmax(fish < 1)]:.3g} g up, a bin holds less than one fish on "
            "average. Raise stochastic.volume or lower grid.max_weight."
        )


def prepare(spec: JumpGrowthSpec) -> tuple[Setup, JumpGrowth]:
    """Read every input, and raise all problems at once."""
    calendar, feeding, grid = spec.calendar, feeding_of(spec), grid_of(spec)
    reader, problems = RateReader(calendar, "weight", grid.smallest), Problems()
    _check_boundaries(spec, grid, problems)
    with problems.gather():
        _check_individuals(spec, grid, problems)
    with problems.gather():
        size_range = spec.size_range or (spec.grid.min_weight, spec.grid.max_weight)
        measured_bins(grid.weight, size_range)
    with problems.gather():
        state = by_weight.perturbation(spec.initial, reader, grid)(grid.log_weight)
    with problems.gather():
        fishing = by_weight.fishing_mortality(spec.fishing, reader, grid, 2 - feeding.exponent)
    problems.raise_if_any()
    rate_scale, balanced = rate_scale_of(spec), by_weight.is_balanced(spec.fishing)
    periodic = spec.boundaries == "periodic"
    dynamics = JumpGrowth(feeding, grid, rate_scale, periodic=periodic, balanced=balanced)
    individuals = None
    if spec.stochastic:
        size = spec.stochastic.volume * spec.abundance
        individuals = Individuals(feeding, grid, size, rate_scale, balanced=balanced)
    density = spec.abundance * grid.weight**-feeding.search_exponent
    bins = by_weight.weight_bins(grid, density, size_range)
    if not stability(feeding).stable:
        warn(
            "This spectrum is unstable: any disturbance grows into waves that depend on the grid. "
            "See `fasst analyse` and `fasst check --accuracy`."
        )
    return Setup(calendar, dynamics, bins, state, fishing, _CURE, individuals), dynamics
