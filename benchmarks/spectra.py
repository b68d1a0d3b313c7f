"""Time the runs behind the figures of the three single-spectrum papers.

    python benchmarks/spectra.py

Each run should take under 2 s, or at most 3 times the bare kernel products that it needs. Four
times the bins should cost no more than the method requires: 16 times the work in a step, times
the growth in the number of steps that stability forces. Times are processor seconds, best of 3,
for all of `fasst.simulate` or `fasst.analyse` without files.
"""

import math
import time
import timeit
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import fasst
from fasst.models.spectra.arino import inputs as arino_inputs
from fasst.models.spectra.benoit_rochet import inputs as benoit_rochet_inputs
from fasst.models.spectra.jump_growth import inputs as jump_growth_inputs
from fasst.parallel.cores import one_blas_thread

SECONDS, RATIO, STAGES = 2.0, 3.0, 3

PAPER = {"format": 1, "model": "benoit_rochet", "time": {"years": 10}}
SHORT, SMOOTH = {"time": {"years": 2}}, {"diffusion": True}
WAVE = {"initial": {"wave": {"amplitude": 1}}}
SEASONS = {"plankton": {"forcing": {"amplitude": 0.3}}}
STRONG = {"fishing": {"slope": 0.5, "from_weight": 1}}
REALISTIC = {"fishing": {"slope": 0.1, "from_weight": 10}}
UNSTABLE = {
    "format": 1,
    "model": "jump_growth",
    "predation": {"efficiency": 0.2, "preference": {"log_ratio": 5, "width": 1.5}},
    "mortality": 0.29,
}
STABLE = UNSTABLE | {
    "predation": {"efficiency": 0.8, "preference": {"log_ratio": 1, "width": 0.35}},
    "mortality": 0,
}
PULSE = {
    "time": {"years": 10},
    "grid": {"min_weight": math.exp(-20), "max_weight": math.exp(20)},
    "initial": {"pulse": {"amplitude": 0.01}},
}
ARINO = {
    "format": 1,
    "model": "arino",
    "time": {"years": 60},
    "grid": {"max_size": 80},
    "growth": 2.0,
    "mortality": 0.5,
    "fecundity": 0.6,
    "cannibalism": 0.1,
}
RUNS: dict[str, Any] = {
    "Benoît-Rochet 3a": PAPER | SHORT | WAVE,
    "Benoît-Rochet 3b": PAPER | SHORT | SEASONS,
    "Benoît-Rochet 3c": PAPER | STRONG,
    "Benoît-Rochet 3d": PAPER | STRONG | SMOOTH,
    "Benoît-Rochet 3e": PAPER | REALISTIC,
    "Benoît-Rochet 3f": PAPER | REALISTIC | SMOOTH | WAVE | SEASONS,
    "jump-growth 3a": STABLE | PULSE,
    "jump-growth 3b": UNSTABLE | PULSE,
    "jump-growth 7, sampled": "jump-growth-noise",
    "Arino, first closed form": ARINO,
}
ANALYSES = {
    "Benoît-Rochet 1, 2": PAPER,
    "jump-growth 1, 4, 5, 6": UNSTABLE,
    "jump-growth 2, 7": STABLE,
    "Arino, branch": ARINO,
}
REFINED = {
    "Benoît-Rochet": (PAPER | SHORT | REALISTIC, "grid.step", 0.5, 0.125),
    "Benoît-Rochet, diffusion": (PAPER | SHORT | REALISTIC | SMOOTH, "grid.step", 0.5, 0.125),
    "jump-growth": (UNSTABLE | PULSE | SHORT, "grid.step", 0.1, 0.025),
    "Arino": (ARINO | {"time": {"years": 20}}, "grid.bins", 400, 1600),
}


def seconds(work: Callable[[], object], number: int = 1) -> float:
    """The best processor time of one call."""
    return min(timeit.repeat(work, timer=time.process_time, repeat=3, number=number)) / number


def bare_seconds(scenario: fasst.Scenario, steps: int) -> float:
    """The kernel products of so many steps; for individuals, their random draws."""
    spec = scenario.spec
    if spec.model == "arino":
        inputs = arino_inputs.prepare(spec)
        product = partial(inputs.population.predation, inputs.setup.state)
    elif spec.model == "benoit_rochet":
        setup, spectrum = benoit_rochet_inputs.prepare(spec)
        product = partial(np.matmul, spectrum.kernel, setup.state)
    else:
        setup, equation = jump_growth_inputs.prepare(spec)
        if individuals := setup.individuals:
            draw = partial(np.random.default_rng(0).poisson, np.full(individuals.events, 20.0))
            return 2 * steps * seconds(draw, 100)
        product = partial(equation.encounters, setup.state)
    return STAGES * steps * seconds(product, 100)


def timed_run(scenario: fasst.Scenario) -> tuple[float, int]:
    """The time of a run, and its solver's steps."""
    steps = fasst.simulate(scenario).attrs["solver_steps"]
    return seconds(partial(fasst.simulate, scenario)), steps


def main() -> None:
    """Print both tables."""
    warnings.simplefilter("ignore", fasst.FasstWarning)
    print(f"{'figure':28}seconds  over bare products")
    for name, source in RUNS.items():
        scenario = fasst.load_scenario(source)
        taken, steps = timed_run(scenario)
        ratio = taken / bare_seconds(scenario, steps)
        print(f"{name:28}{taken:7.2f}{ratio:10.1f}  {_verdict(taken < SECONDS or ratio <= RATIO)}")
    for name, source in ANALYSES.items():
        taken = seconds(partial(fasst.analyse, fasst.load_scenario(source)))
        print(f"{name:28}{taken:7.2f}{'':10}  {_verdict(taken < SECONDS)}")

    print(f"\n{'four times the bins':28}  steps  allowed     cost")
    for name, (source, key, *values) in REFINED.items():
        coarse, fine = (timed_run(fasst.load_scenario(source, {key: value})) for value in values)
        cost, steps = fine[0] / coarse[0], fine[1] / coarse[1]
        print(f"{name:28}{steps:7.1f}{16 * steps:9.0f}{cost:9.1f}  {_verdict(cost <= 16 * steps)}")


def _verdict(met: bool) -> str:
    return "met" if met else "MISSED"


if __name__ == "__main__":
    one_blas_thread()  # an idle thread spins, which would count as processor time
    main()
