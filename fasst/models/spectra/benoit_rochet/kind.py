"""`model: benoit_rochet`: its run."""

import numpy as np
import xarray as xr

from fasst.models.kind import Description
from fasst.models.spectra import by_weight
from fasst.models.spectra.benoit_rochet.analysis import analyse
from fasst.models.spectra.benoit_rochet.inputs import prepare
from fasst.models.spectra.benoit_rochet.schema import BenoitRochetSpec
from fasst.models.spectra.kind import SpectrumKind
from fasst.models.spectra.runs import accuracy_facts
from fasst.models.spectra.variables import BENOIT_ROCHET
from fasst.parallel.execution import Execution
from fasst.processes.arrays import Array
from fasst.scenario.scenario import Scenario


def simulate(scenario: Scenario, execution: Execution | None = None) -> xr.Dataset:
    """Run equation 13."""
    setup, dynamics = prepare(scenario.spec)
    law, weight = dynamics.law, dynamics.grid.weight
    growth, mortality = weight * law.growth(weight), law.mortality(weight)

    def rates(time: float, state: Array) -> tuple[Array, Array]:
        food, predators = dynamics.encounters(time, state)
        return growth * food, mortality * predators

    trajectory = setup.run(scenario.spec.seed)
    own = by_weight.rates_through_time(setup, trajectory, rates)
    shown = np.array([dynamics.plankton.pure_weight, dynamics.large.fish_weight])
    result = setup.dataset(trajectory, own, BENOIT_ROCHET)
    return result.assign_attrs(steady_slope=law.slope, shown_range=shown)


def describe(scenario: Scenario, accuracy: bool) -> Description:
    """What was understood."""
    setup, dynamics = prepare(scenario.spec)
    law = dynamics.law
    spread = f"{law.dispersivity:.3g} times the growth rate" if law.dispersivity else "none"
    facts = {"Spectrum": {"stationary slope": f"{law.slope:.4f}", "diffusivity": spread}}
    if accuracy:
        finer = scenario.change({"grid.step": dynamics.grid.step / 2})
        facts["Against half the bin width"] = accuracy_facts(
            simulate(scenario), simulate(finer), "biomass"
        )
    return setup.describe(facts)


KIND = SpectrumKind(
    spec=BenoitRochetSpec,
    describe=describe,
    simulate=simulate,
    analyse=analyse,
    variables=BENOIT_ROCHET,
    setup=lambda spec: prepare(spec)[0],
)
