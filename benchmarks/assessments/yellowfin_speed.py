"""The time to fit the yellowfin experiment, beside Stock Synthesis on the same data.

    python benchmarks/assessments/yellowfin_speed.py [--ss3 PROGRAM [--ss3-errors]]
        [--workers N] [--length-bin CM]

Times run from before fasst is imported, so they hold reading and compiling. Without a Stock
Synthesis program, the baseline is version 3.30.25 on one core of a two-core machine.
"""

import argparse
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).parent
SS3_FILES = HERE.parents[2] / "shared" / "data" / "yellowfin-experiment" / "ss3"
STATED_FIT, STATED_LIMIT = 240.0, 1200.0  # seconds; with its Hessian, it had not ended by then


def stock_synthesis_seconds(program, *options):
    """The wall time of a run in a copy of the model's folder, and whether it ended in time."""
    with tempfile.TemporaryDirectory() as folder:
        for file in SS3_FILES.iterdir():
            shutil.copyfile(file, Path(folder) / file.name)
        started, command = time.perf_counter(), [program.resolve(), *options]
        try:
            subprocess.run(
                command, cwd=folder, check=True, capture_output=True, timeout=STATED_LIMIT
            )
        except subprocess.TimeoutExpired:
            return STATED_LIMIT, False
        return time.perf_counter() - started, True


def fasst_seconds(workers, length_bin):
    """The wall time to the optimum, and to its standard errors."""
    started = time.perf_counter()
    import fasst
    from fasst.assessment.fitting import fit
    from fasst.assessment.objective import Objective
    from fasst.assessment.reading import read_problem
    from fasst.assessment.uncertainty import uncertainty

    changes = {"grid.length_bin": length_bin} if length_bin else {}
    problem = read_problem(fasst.load_scenario(HERE / "yellowfin-experiment.yaml", changes))
    objective = Objective(problem, workers)
    found = fit(objective, standard_errors=False)
    fitted = time.perf_counter() - started
    spawners = found.evaluation.stock["spawning_biomass"].sum(axis=1)
    print(f"Unfished {spawners[0] / 1e6:.2f} Mt, final depletion {spawners[-1] / spawners[0]:.3f}")
    free = (problem.parameters.lower < problem.parameters.upper).sum()
    print(
        f"{free} free parameters; {found.optimum.iterations} iterations to a misfit of "
        f"{found.optimum.nll:.2f} and a largest gradient of "
        f"{found.optimum.largest_gradient:.0e}; {time.process_time():.0f} s of processor time",
        flush=True,
    )
    definite = uncertainty(objective, found.data, found.optimum).positive_definite
    print(f"Hessian positive definite: {definite}; {time.process_time():.0f} s of processor time")
    return fitted, time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--ss3", type=Path, metavar="PROGRAM", help="a Stock Synthesis program")
    parser.add_argument("--ss3-errors", action="store_true", help="time its Hessian too: 20 min")
    parser.add_argument("--workers", type=int, help="the cores for fasst; by default, all")
    parser.add_argument("--length-bin", type=float, metavar="CM", help="2.2 gives 100 lengths")
    options = parser.parse_args()
    if options.ss3_errors and not options.ss3:
        parser.error("--ss3-errors needs --ss3")
    ours = fasst_seconds(options.workers, options.length_bin)
    theirs = [(STATED_FIT, True, "stated"), (STATED_LIMIT, False, "stated")]
    if options.ss3:
        theirs[0] = *stock_synthesis_seconds(options.ss3, "-nohess"), "measured"
    if options.ss3_errors:
        theirs[1] = *stock_synthesis_seconds(options.ss3), "measured"
    for task, own, (other, ended, source) in zip(("Fit", "With errors"), ours, theirs, strict=True):
        print(
            f"{task}: fasst {own:.0f} s, Stock Synthesis {'' if ended else 'over '}{other:.0f} s "
            f"({source}); ratio {'' if ended else 'under '}{own / other:.2f}"
        )


if __name__ == "__main__":
    main()
