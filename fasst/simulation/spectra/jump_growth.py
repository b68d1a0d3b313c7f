"""`model: jump_growth`: its run, as an equation or as individuals."""

import math

import numpy as np
import xarray as xr

from fasst.errors import Problems, warn
from fasst.results.spectra.variables import JUMP_GROWTH
from fasst.scenario.scenario import Scenario
from fasst.scenario.spectra.jump_growth import JumpGrowthSpec
from fasst.simulation.kind import Description
from fasst.simulation.parallel.execution import Execution
from fasst.simulation.spectra import by_weight
from fasst.simulation.spectra.jump_growth_analysis import analyse, feeding_of, grid_of, pace_of
from fasst.simulation.spectra.kind import SpectrumKind
from fasst.simulation.spectra.rates import RateReader
from fasst.simulation.spectra.runs import (
    Setup,
    accuracy_facts,
    measured_bins,
)
from fasst.spectrum.grid import Array, WeightGrid
from fasst.spectrum.jump_growth.dynamics import JumpGrowth
from fasst.spectrum.jump_growth.individuals import MOST_FISH, Individuals
from fasst.spectrum.jump_growth.stability import stability

_CURE = (
    "Waves on an unstable spectrum can grow without limit, most of all under von_foerster or "
    "with mortality on a periodic domain. Use equation: jump with stationary boundaries, a "
    "broader diet or fewer years; `fasst analyse` shows which waves grow."
)
_SETTLING = 0.1
"""The share of a stochastic run that is left out of its covariance."""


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
    if most > MOST_FISH:
        message = (
            f"gives {fish[0]:.2g} fish in the first bin, too many to count with their meals. Use "
            f"less than {spec.stochastic.volume * MOST_FISH / most:.1g}, or raise grid.min_weight."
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
    pace, balanced = pace_of(spec), by_weight.is_balanced(spec.fishing)
    periodic = spec.boundaries == "periodic"
    dynamics = JumpGrowth(feeding, grid, pace, periodic=periodic, balanced=balanced)
    individuals = None
    if spec.stochastic:
        size = spec.stochastic.volume * spec.abundance
        individuals = Individuals(feeding, grid, size, pace, balanced=balanced)
    density = spec.abundance * grid.weight**-feeding.search_exponent
    bins = by_weight.weight_bins(grid, density, size_range)
    if not stability(feeding).stable:
        warn(
            "This spectrum is unstable: any disturbance grows into waves that depend on the grid. "
            "See `fasst analyse` and `fasst check --accuracy`."
        )
    return Setup(calendar, dynamics, bins, state, fishing, _CURE, individuals), dynamics


def _noise(individuals: Individuals, states: Array) -> dict[str, Array]:
    """The covariance with the middle weight, as it was sampled and by equation 22."""
    expected = individuals.covariance()
    if expected is None:
        return {}
    settled = states[int(_SETTLING * len(states)) :] - 1
    middle = states.shape[1] // 2
    sampled = individuals.system_size * settled[:, middle] @ settled / len(settled)
    return {"noise_covariance": expected[middle], "sampled_covariance": sampled}


def simulate(scenario: Scenario, execution: Execution | None = None) -> xr.Dataset:
    """Run the chosen equation, or the individuals of equation 23."""
    spec = scenario.spec
    setup, dynamics = prepare(spec)
    feeding = feeding_of(spec)
    growth = pace_of(spec) * feeding.growth * setup.bins.sizes

    def rates(time: float, state: Array) -> tuple[Array, Array]:
        by_prey, predation, _ = dynamics.encounters(state)
        return growth * by_prey[-1], predation

    trajectory = setup.run(spec.seed)
    own = by_weight.rates_through_time(setup, trajectory, rates)
    if setup.individuals is not None and not setup.fishing.any():
        own |= _noise(setup.individuals, trajectory.states)
    result = setup.dataset(trajectory, own, JUMP_GROWTH)
    return result.assign_attrs(steady_slope=-feeding.search_exponent)


def describe(scenario: Scenario, accuracy: bool) -> Description:
    """What was understood."""
    spec = scenario.spec
    setup, feeding = prepare(spec)[0], feeding_of(spec)
    individuals = setup.individuals
    facts = {
        "Spectrum": {
            "equation": "individuals" if individuals else spec.equation,
            "exponent": f"{feeding.exponent:.4f}",
            "steady state": "stable" if stability(feeding).stable else "unstable",
            "predation mortality": f"{pace_of(spec):.4g} a year",
            "other mortality": f"{pace_of(spec) * spec.mortality:.4g} a year",
        }
    }
    if accuracy:
        given = scenario.change({"stochastic": None}) if individuals else scenario
        finer = given.change({"grid.step": grid_of(spec).step / 2})
        facts["The equation, against half the bin width"] = accuracy_facts(
            simulate(given), simulate(finer), "biomass"
        )
    return setup.describe(facts)


KIND = SpectrumKind(
    spec=JumpGrowthSpec,
    describe=describe,
    simulate=simulate,
    analyse=analyse,
    variables=JUMP_GROWTH,
    setup=lambda spec: prepare(spec)[0],
)
