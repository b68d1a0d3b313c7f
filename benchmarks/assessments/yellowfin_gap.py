"""Why Stock Synthesis's yellowfin is larger than ours: its import, with our assumptions in turn.

    python benchmarks/assessments/yellowfin_gap.py ../shared/data/ss3-models/yellowfin-experiment

Each fit keeps the changes of those before it, and starts from the last one's estimates.
"""

import sys
import tempfile
import warnings

from ruamel.yaml import YAML

import fasst
from fasst.assessment.fitting import fit
from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem

PURSE_SEINERS = ("fishing_ps_1", "fishing_ps_2", "fishing_ps_4")


def steps(imported: dict) -> dict[str, dict]:
    """The changes of each step, towards yellowfin-experiment.yaml."""
    free = [
        {key: value for key, value in entry.items() if key != "sum_to_zero"}
        if isinstance(entry, dict)
        else entry
        for entry in imported["estimate"]
    ]
    tables = ("releases", "recaptures", "mixing_period", "move_before_ageing")
    tags = {key: imported["observations"]["tags"][key] for key in tables} | {
        "followed_for": 8.5,
        "loss_rate": 0.0364,
        "reporting_rate": dict.fromkeys(PURSE_SEINERS, 0.9),
        "overdispersion": 3,
    }
    return {
        "deviations that need not add up to 0": {"estimate": free},
        "and our tag likelihood and rates": {
            "observations": imported["observations"] | {"tags": tags},
            "estimate": [*free, "observations.tags.overdispersion"],
        },
    }


def main() -> None:
    """Print the unfished SSB and the final depletion after each step."""
    warnings.simplefilter("ignore", fasst.FasstWarning)
    with tempfile.TemporaryDirectory() as output:
        path = fasst.import_ss3(sys.argv[1], output).scenario
        imported, start = YAML().load(path), {}
        for name, changes in steps(imported).items():
            replaced = path.with_name("changed.yaml")
            YAML().dump(dict(imported) | changes, replaced)
            problem = read_problem(fasst.load_scenario(replaced))
            parameters = problem.parameters
            values = parameters.values(parameters.start)
            values[:] = [start.get(n, v) for n, v in zip(parameters.names, values, strict=True)]
            found = fit(Objective(problem), start=parameters.point(values), standard_errors=False)
            stock, start = found.evaluation.stock, found.values
            unfished = stock["spawning_biomass_unfished"].sum()
            depletion = stock["spawning_biomass"][-2].sum() / unfished
            print(
                f"{name}: {unfished / 1e6:.2f} Mt, depletion {depletion:.2f}, {found.converged=}",
                flush=True,
            )


if __name__ == "__main__":
    main()
