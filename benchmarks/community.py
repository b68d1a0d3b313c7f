"""Time the community model beside mizer, and measure its convergence in bins.

    python benchmarks/community.py NORTH_SEA_FOLDER [--quick]

The folder holds mizer's NS_species_params.csv and NS_interaction.csv (from its inst/extdata).
mizer is timed in the same run if Rscript can load it; its stated times are always shown.
`--quick` times the North Sea alone.
Times are processor seconds, the best of several runs. mizer's is `project` alone. fasst's is all
of `fasst.simulate`: reading the tables, the steps, the catches, the diets and the dataset.
"""

import shutil
import subprocess
import sys
import time
import timeit
import warnings
from pathlib import Path

import numpy as np

import fasst
from fasst.parallel.cores import one_blas_thread

STATED_SECONDS = (1.1, 28.0)

MIZER = """
suppressMessages(library(mizer))
folder <- commandArgs(TRUE)[1]
species <- read.csv(file.path(folder, "NS_species_params.csv"))
theta <- as.matrix(read.csv(file.path(folder, "NS_interaction.csv"), row.names = 1))
best <- function(runs, params, ...) min(sapply(seq_len(runs), function(run) {
    sum(system.time(project(params, effort = 0.5, progress_bar = FALSE, ...))[1:2])
}))
north_sea <- suppressMessages(newMultispeciesParams(species, theta))
cat(best(5, north_sea, t_max = 100, dt = 0.1), "")
if (commandArgs(TRUE)[2] == "True") quit()
ten <- data.frame(species = paste0("s", 1:10), w_inf = 10^seq(1, 4, length.out = 10), R_max = 1e10)
ten <- suppressMessages(newMultispeciesParams(ten, no_w = 200))
cat(best(1, ten, t_max = 1000, dt = 0.05))
"""


def scenarios(folder: Path) -> dict[str, dict]:
    """The two cases that mizer also runs, and the second under the thesis's laws."""
    shared = {"format": 1, "model": "community", "fleets": {"all": {"fishing_mortality": 0.5}}}
    ten = {
        **shared,
        "time": {"years": 1000, "steps_per_year": 20},
        "grid": {"bins": 200},
        "species": {"count": 10, "smallest": 10, "largest": 10_000},
    }
    return {
        "North Sea, 100 years": {
            **shared,
            "time": {"years": 100},
            "species": {"table": str(folder / "NS_species_params.csv")},
            "interaction": {"table": str(folder / "NS_interaction.csv")},
        },
        "10 x 200 x 1,000 years": {**ten, "traits": {"all": {"R_max": 1e10}}},
        "the same, pedersen": {**ten, "preset": "pedersen", "fleets": {}},
    }


def mizer_seconds(folder: Path, quick: bool) -> tuple[float, ...] | None:
    """mizer's times for the two cases, or None where it is not installed."""
    if shutil.which("Rscript") is None:
        return None
    command = ["Rscript", "-e", MIZER, str(folder), str(quick)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    return tuple(map(float, done.stdout.split())) if done.returncode == 0 else None


def seconds(scenario: dict, runs: int) -> float:
    """The least time that a simulation takes."""
    timer = timeit.Timer(lambda: fasst.simulate(scenario), timer=time.process_time)
    return min(timer.repeat(runs, 1))


def convergence(scenario: dict) -> None:
    """Print each scheme's largest error in year-50 biomass, against `quick` on 1,200 bins."""

    def biomass(scheme: str, bins: int) -> np.ndarray:
        changes = {"time.years": 50, "laws.scheme": scheme, "grid.bins": bins}
        return fasst.simulate(fasst.load_scenario(scenario, changes))["biomass"].values[-1]

    finest = biomass("quick", 1200)
    for scheme in ("upwind", "quick"):
        errors = {n: np.abs(biomass(scheme, n) / finest - 1).max() for n in (100, 200, 400)}
        print(f"{scheme:8}", "   ".join(f"{n} bins {error:.1%}" for n, error in errors.items()))


def main(folder: Path, quick: bool) -> None:
    """Print the times and the errors."""
    warnings.simplefilter("ignore", fasst.FasstWarning)  # most of the thesis's ten species die out
    cases, measured = scenarios(folder), mizer_seconds(folder, quick)
    for (name, scenario), case in zip(cases.items(), (0, 1, 1), strict=True):
        ours = seconds(scenario, (9, 2)[case])
        print(f"{name}: {ours:.3f} s")
        for label, theirs in (("stated", STATED_SECONDS), ("measured", measured)):
            if theirs:
                print(f"  mizer, {label}: {theirs[case]:.2f} s, {theirs[case] / ours:.1f} times")
        if quick:
            return
    convergence(cases["North Sea, 100 years"])


if __name__ == "__main__":
    one_blas_thread()  # an idle thread spins, which would count as processor time
    if len(sys.argv) < 2 or sys.argv[2:] not in ([], ["--quick"]):
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve(), quick=len(sys.argv) > 2)
