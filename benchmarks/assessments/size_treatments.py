"""What a gradient of the yellowfin experiment costs with a fixed spread, beside the joint model's.

    python benchmarks/assessments/size_treatments.py

Both are compiled first and then timed in turn, in processor seconds, so that they share whatever
else the machine is doing. The scenario is the same but for `grid.size`.
"""

import statistics
import time
from pathlib import Path

import fasst
from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem

SCENARIO = Path(__file__).parent / "yellowfin-experiment.yaml"
ROUNDS = 15


def gradient_of(size):
    """A function that takes one gradient at the starting values, and gives its seconds."""
    problem = read_problem(fasst.load_scenario(SCENARIO, {"grid.size": size}))
    objective = Objective(problem, 1)

    def seconds():
        started = time.process_time()
        objective.value_and_grad(problem.parameters.start, problem.data)
        return time.process_time() - started

    print(f"{size}: a state of {problem.inputs.grid.shape}, compiled in {seconds():.0f} s")
    return seconds


def main():
    gradients = [gradient_of(size) for size in ("joint", "fixed_spread")]
    rounds = [[seconds() for seconds in gradients] for _ in range(ROUNDS)]
    joint, spread = map(statistics.median, zip(*rounds, strict=True))
    print(
        f"A gradient: joint {1000 * joint:.0f} ms, fixed spread {1000 * spread:.0f} ms; "
        f"{joint / spread:.1f} times as fast (at least 4)"
    )


if __name__ == "__main__":
    main()
