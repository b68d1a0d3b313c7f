"""What the two models on a grid of log weight share: fishing, perturbed starts and results."""

import math
from collections.abc import Callable

import numpy as np

from fasst.errors import InputError, Problem, Problems, warn
from fasst.models.spectra.bins import SAMPLES, Bins
from fasst.models.spectra.numerics import Trajectory
from fasst.models.spectra.rates import RateReader
from fasst.models.spectra.runs import Setup
from fasst.models.spectra.schema import PerturbationSpec, WeightFishingSpec, WeightGridSpec
from fasst.processes.arrays import Array
from fasst.processes.kernels import bin_overlap, gaussian
from fasst.processes.weight_grid import WeightGrid
from fasst.scenario.values import Value


def weight_grid(spec: WeightGridSpec, step: float) -> WeightGrid:
    """Nodes `step` apart from the smallest weight, until the largest is reached."""
    span = math.log(spec.max_weight / spec.min_weight)
    return WeightGrid(spec.min_weight, step, math.ceil(min(span / step, 1e15) - 1e-9) + 1)


def _samples(grid: WeightGrid) -> Array:
    return np.exp(grid.log_weight[:, None] + (SAMPLES - 0.5) * grid.step)


def weight_bins(
    grid: WeightGrid,
    density: Array,
    size_range: tuple[float, float],
    landed_range: tuple[float, float] | None = None,
) -> Bins:
    """For a state that is relative to `density`. Catches count only within `landed_range`."""

    def biomass(ends: tuple[float, float] | None) -> Array:
        share = bin_overlap(grid.log_weight, grid.step, *np.log(ends)) if ends else 1.0
        return share * density * grid.weight * grid.step

    amounts = biomass(size_range), biomass(landed_range)
    return Bins("weight", grid.weight, _samples(grid), size_range, density, *amounts)


def is_balanced(fishing: WeightFishingSpec | Value | None) -> bool:
    """Whether fishing follows production."""
    return isinstance(fishing, WeightFishingSpec) and fishing.balanced


def fishing_mortality(
    fishing: WeightFishingSpec | Value | None,
    reader: RateReader,
    grid: WeightGrid,
    production_exponent: float,
) -> Array:
    """The rate by (step, bin). Unfished production goes as weight to `production_exponent`."""
    if fishing is None:
        return np.zeros((1, grid.bins))
    samples = _samples(grid)
    if not isinstance(fishing, WeightFishingSpec):
        return reader.through_time(fishing, ("fishing",), samples)

    problems, rates = Problems(), {}
    for name in ("mortality", "slope", "selectivity"):
        with problems.gather():
            value = getattr(fishing, name) or 0.0
            rates[name] = reader.through_time(value, ("fishing", name), samples)
    problems.raise_if_any()
    rate = rates["mortality"]
    if fishing.from_weight is not None:
        above = grid.log_weight - math.log(fishing.from_weight)
        if above[-1] <= 0:
            warn(
                f"Nothing is caught: fishing.from_weight is past the grid, {grid.weight[-1]:.3g} g."
            )
        rate = rate * np.clip(above / grid.step + 0.5, 0, 1) + rates["slope"] * above.clip(min=0)
        if fishing.balanced:
            rate = rate * np.exp(production_exponent * above)
    return rate * rates["selectivity"]


def perturbation(
    spec: PerturbationSpec, reader: RateReader, grid: WeightGrid
) -> Callable[[Array], Array]:
    """The factor on the first spectrum, by ln(weight)."""
    problems = Problems()
    if spec.wave and spec.wave.wavenumber * grid.step > 1.5:
        message = (
            f"is too short a wave for the grid. Set grid.step to {1 / spec.wave.wavenumber:.2g}"
        )
        problems.add(message + " or less.", ("initial", "wave", "wavenumber"))
    if spec.pulse and spec.pulse.width < grid.step / 2:
        message = f"is less than half a bin ({grid.step:.3g}). Widen it, or lower grid.step."
        problems.add(message, ("initial", "pulse", "width"))
    if spec.pulse and not grid.weight[0] <= spec.pulse.weight <= grid.weight[-1]:
        message = f"is off the grid. Give {grid.weight[0]:.3g} to {grid.weight[-1]:.3g} g."
        problems.add(message, ("initial", "pulse", "weight"))
    with problems.gather():
        other = reader.fixed(spec.factor, ("initial", "factor"))(grid.weight)
    problems.raise_if_any()

    def factor(x: Array) -> Array:
        values = np.interp(x, grid.log_weight, other)
        if wave := spec.wave:
            values *= 1 + wave.amplitude * np.sin(wave.wavenumber * x)
        if pulse := spec.pulse:
            values *= 1 + pulse.amplitude * gaussian(x, math.log(pulse.weight), pulse.width)
        return values

    return factor


def refuse_coarse(step: float, coarsest: float) -> None:
    """A grid must resolve the diet."""
    if step > coarsest * (1 + 1e-9):
        message = f"{step:g} is too coarse for this diet. Use {0.95 * coarsest:.2g} or less."
        raise InputError(Problem(message, ("grid", "step")))


def rates_through_time(
    setup: Setup, trajectory: Trajectory, rates: Callable[[float, Array], tuple[Array, Array]]
) -> dict[str, Array | float]:
    """Result variables, from `rates`: growth in g a year and predation at a time and state."""
    rows = zip(setup.elapsed, trajectory.states, strict=True)
    growth, predation = np.array([rates(*row) for row in rows]).transpose(1, 0, 2)
    steady = setup.bins.density
    return {"growth": growth, "predation_mortality": predation, "steady_density": steady}
