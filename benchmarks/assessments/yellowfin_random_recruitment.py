"""The four-region yellowfin fit with its quarterly recruitment as random effects.

    python benchmarks/assessments/release_lengths.py
    python benchmarks/assessments/yellowfin_random_recruitment.py [--no-standard-errors]

The model is too large for exact Hessians, so Laplace's approximation takes the Fisher information.
"""

import sys
import time
from pathlib import Path

import fasst
from fasst.assessment import fitting
from fasst.assessment.convergence import verdict
from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem

SCENARIO = Path(__file__).with_name("indian-ocean-yellowfin.yaml")
DEVIATIONS = "stock.recruitment.deviations"
EFFECTS = {"year": "independent", "per_year": 4, "years": [1972, 2018], "sd": 0.6}


def main() -> None:
    """Fit, and print the verdict, the estimated sd and the last SSB."""
    entries = fasst.load_scenario(SCENARIO).document.data["estimate"]
    others = [e for e in entries if isinstance(e, str) or e["parameter"] != DEVIATIONS]
    changes = {
        DEVIATIONS: None,
        "random_effects": {"recruitment": EFFECTS | {"bias_correction": True}},
        "estimate": [*others, "random_effects"],
    }
    problem, started = read_problem(fasst.load_scenario(SCENARIO, changes)), time.process_time()
    effects = len(problem.parameters) - problem.fixed_effects
    print(f"{problem.fixed_effects} parameters and {effects} random effects", flush=True)
    found = fitting.fit(
        Objective(problem, 1), standard_errors="--no-standard-errors" not in sys.argv
    )
    print(verdict(found), f"{found.optimum.iterations} iterations.")
    print(found.estimates().set_index("parameter").loc["random_effects.recruitment.sd"])
    print(f"SSB at the end: {found.evaluation.stock['spawning_biomass'][-1].sum():,.0f} t")
    print(f"CPU time: {time.process_time() - started:.0f} s")


if __name__ == "__main__":
    main()
