"""The cost of a gradient on 1,000 cells against that on 100. The target is a ratio of at most 12.

    taskset -c 0 python benchmarks/map_gradient.py

The model is tuna-on-the-map on a larger sea of the same cells, with catch, CPUE, lengths and tags
by cell, and a random effect in each. The two gradients are timed in turn, in processor time.
"""

import tempfile
import time
from pathlib import Path

import numpy as np
from simulated_sea import simulate_sea

from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem

SEAS = {100: (10, 10), 1000: (25, 40)}
REPEATS = 7


def seconds(objective: Objective) -> float:
    """Of one gradient at the starting values."""
    problem, start = objective.problem, time.process_time()
    gradient = objective.value_and_grad(problem.parameters.start, problem.data).gradient
    assert np.isfinite(gradient).all()
    return time.process_time() - start


def main() -> None:
    """Print the median times and their ratio."""
    with tempfile.TemporaryDirectory() as folder:
        seas = [simulate_sea(Path(folder, str(cells)), *shape) for cells, shape in SEAS.items()]
        objectives = [Objective(read_problem(sea.scenario), 1) for sea in seas]
    for objective in objectives:
        objective.compile()
        seconds(objective)
    times = np.median([[seconds(each) for each in objectives] for _ in range(REPEATS)], axis=0)
    for cells, each in zip(SEAS, times, strict=True):
        print(f"{cells:5} cells: {each:.3f} s")
    print(f"ratio: {times[1] / times[0]:.1f}")


if __name__ == "__main__":
    main()
