"""What a gradient costs beside a forward run, and how much memory a large fit needs.

    python benchmarks/fitting.py

The case is the yellowfin experiment, from ../shared/data, on 4 regions x 28 ages x 100 lengths x
256 steps, with 16 fleets that are given their catch and 121 groups of tags.
"""

import resource
import sys
import time
from pathlib import Path

import fasst
from fasst.assessment.information import information
from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem

SCENARIO = Path(__file__).parent / "assessments" / "yellowfin-experiment.yaml"
FINE = {"grid.length_bin": 2.2}
FEW = {
    "stock.recruitment.deviations": None,
    "estimate": ["stock.recruitment.unfished_recruits", "stock.natural_mortality.scale"],
}


def least_seconds(function, *arguments, repeats=5):
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        function(*arguments)
        seconds.append(time.perf_counter() - started)
    return min(seconds)


def measure(changes):
    problem = read_problem(fasst.load_scenario(SCENARIO, changes))
    objective, at = Objective(problem), (problem.parameters.start, problem.data)
    compiling = least_seconds(objective.compile, repeats=1)
    forward, gradient = (
        least_seconds(objective.evaluate, *at),
        least_seconds(objective.value_and_grad, *at),
    )
    plain = least_seconds(problem.evaluate, *at, repeats=2)
    difference = abs(objective.evaluate(*at).nll / problem.evaluate(*at).nll - 1)
    print(
        f"{len(problem.parameters):3} parameters: compiling {compiling:.0f} s; NumPy run "
        f"{plain:.3f} s; compiled run {forward:.3f} s; gradient {gradient:.3f} s = "
        f"{gradient / forward:.1f} compiled runs (at most 5); JAX against NumPy {difference:.0e}"
    )
    return objective, at


def main():
    measure(FINE | FEW)
    objective, at = measure(FINE)
    seconds = least_seconds(information, objective, *at, repeats=1)
    list(objective.each(lambda _: objective.value_and_grad(*at), range(2 * objective.threads)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    print(f"Fisher information on {objective.threads} threads: {seconds:.1f} s")
    print(f"Peak memory: {peak / 1e9:.2f} GB (under 2)")


if __name__ == "__main__":
    main()
