"""`model: arino`: its run."""

import xarray as xr

from fasst.models.kind import Description
from fasst.models.spectra.arino import renewal
from fasst.models.spectra.arino.analysis import analyse
from fasst.models.spectra.arino.inputs import prepare, warn_of_grid
from fasst.models.spectra.arino.schema import ArinoSpec
from fasst.models.spectra.kind import SpectrumKind
from fasst.models.spectra.runs import MAX_BINS, accuracy_facts
from fasst.models.spectra.variables import ARINO
from fasst.parallel.execution import Execution
from fasst.scenario.scenario import Scenario


def simulate(scenario: Scenario, execution: Execution | None = None) -> xr.Dataset:
    """Run equations 1 and 2."""
    inputs = prepare(scenario.spec)
    setup, population = inputs.setup, inputs.population
    trajectory = setup.run(scenario.spec.seed)
    states = trajectory.states
    warn_of_grid(states[-1], inputs)
    own = {
        "total_past_grid": states[:, -1],
        "growth": [population.growth_rates(state)[0] for state in states],
        "predation_mortality": [population.predation(state)[:-1] for state in states],
    }
    return setup.dataset(trajectory, own, ARINO)


def describe(scenario: Scenario, accuracy: bool) -> Description:
    """What was understood."""
    inputs = prepare(scenario.spec)
    rate = renewal.growth_rate(inputs.population, inputs.last_fishing)[0]
    kind = "general" if inputs.kernel else "at a fixed ratio"
    facts = {
        "Population": {
            "growth rate when sparse": f"{rate:.4g} a year",
            "cannibalism": kind if inputs.population.cannibalism else "none",
        }
    }
    if accuracy:
        bins = scenario.spec.grid.bins
        factor = 2 if 2 * bins <= MAX_BINS else 0.5
        other = scenario.change({"grid.bins": int(bins * factor)})
        facts[f"Against {int(bins * factor)} bins"] = accuracy_facts(
            simulate(scenario), simulate(other), "total"
        )
    return inputs.setup.describe(facts)


KIND = SpectrumKind(
    spec=ArinoSpec,
    describe=describe,
    simulate=simulate,
    analyse=analyse,
    variables=ARINO,
    setup=lambda spec: prepare(spec).setup,
)
