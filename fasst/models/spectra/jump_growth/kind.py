"""`model: jump_growth`: its run, as an equation or as individuals."""

import xarray as xr

from fasst.models.kind import Description
from fasst.models.spectra import by_weight
from fasst.models.spectra.jump_growth.analysis import analyse
from fasst.models.spectra.jump_growth.individuals import Individuals
from fasst.models.spectra.jump_growth.inputs import feeding_of, grid_of, prepare, rate_scale_of
from fasst.models.spectra.jump_growth.schema import JumpGrowthSpec
from fasst.models.spectra.jump_growth.stability import stability
from fasst.models.spectra.kind import SpectrumKind
from fasst.models.spectra.runs import accuracy_facts
from fasst.models.spectra.variables import JUMP_GROWTH
from fasst.parallel.execution import Execution
from fasst.processes.arrays import Array
from fasst.scenario.scenario import Scenario

_SETTLING = 0.1
"""The share of a stochastic run that is left out of its covariance."""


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
    growth = rate_scale_of(spec) * feeding.growth * setup.bins.sizes

    def rates(time: float, state: Array) -> tuple[Array, Array]:
        by_prey, predation, _ = dynamics.encounters(state)
        return growth * by_prey[-1], predation

    trajectory = setup.run(spec.seed)
    own = by_weight.rates_through_time(setup, trajectory, rates)
    if isinstance(setup.individuals, Individuals) and not setup.fishing.any():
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
            "predation mortality": f"{rate_scale_of(spec):.4g} a year",
            "other mortality": f"{rate_scale_of(spec) * spec.mortality:.4g} a year",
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
