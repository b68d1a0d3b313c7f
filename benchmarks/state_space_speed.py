"""The speed of a state-space fit of North Sea cod, beside SAM's in the same run.

    python benchmarks/state_space_speed.py [SAM_FOLDER]

It needs Rscript with the package stockassessment; without that, only fasst is timed. Times are of
the CPU. The targets are a refit with new data 10 times as fast as SAM's, and a fit with five peels
and one-step-ahead residuals no slower from a cold start. SAM's time leaves out compiling its C++;
fasst's includes compiling, but not a report or files.
"""

import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import fasst
from fasst.assessment import fitting
from fasst.assessment.diagnostics.one_step import one_step_residuals
from fasst.assessment.diagnostics.retrospective import retrospective_dataset
from fasst.assessment.objective import Objective
from fasst.assessment.optimiser import MAX_ITERATIONS, minimise
from fasst.assessment.reading import read_problem
from fasst.assessment.uncertainty import uncertainty
from fasst.parallel.execution import Execution

COD = Path(__file__).resolve().parents[2] / "shared" / "data" / "sam" / "north-sea-cod"
REFITS, NOISE = 3, 0.1
STAGES = ("fit", "five peels", "residuals", "refit", "refit with standard errors")
IN_R = f"""
suppressMessages(library(stockassessment))
cpu <- function(work) unname(system.time(capture.output(work))["user.self"])
one <- function(name) read.ices(paste0(name, ".dat"))
data <- setup.sam.data(
  surveys = one("survey"), residual.fleet = one("cn"), prop.mature = one("mo"),
  stock.mean.weight = one("sw"), catch.mean.weight = one("cw"), dis.mean.weight = one("dw"),
  land.mean.weight = one("lw"), prop.f = one("pf"), prop.m = one("pm"),
  natural.mortality = one("nm"), land.frac = one("lf"))
conf <- loadConf(data, "model.cfg")
times <- c(cpu(fit <- sam.fit(data, conf, defpar(data, conf), silent = TRUE)),
           cpu(retro(fit, year = 5, ncores = 1)), cpu(residuals(fit)))
start <- defpar(data, conf)
start[names(fit$pl)] <- fit$pl
start$missing <- NULL
refits <- replicate({REFITS}, {{
  new <- data
  new$logobs <- new$logobs + rnorm(length(new$logobs), 0, {NOISE})
  c(cpu({{ model <- sam.fit(new, conf, start, run = FALSE, silent = TRUE)$obj
           nlminb(model$par, model$fn, model$gr) }}),
    cpu(sam.fit(new, conf, start, silent = TRUE)))
}})
cat(times, apply(refits, 1, median))
"""


def of_fasst(folder: Path) -> list[float]:
    """The seconds of each stage. A refit starts from the fit, with noise on the data."""
    marks = [time.process_time()]

    def lap() -> float:
        marks.append(time.process_time())
        return marks[-1] - marks[-2]

    with tempfile.TemporaryDirectory() as output:
        fasst.import_sam(folder, output)
        problem = read_problem(fasst.load_scenario(Path(output) / "scenario.yaml"))
    objective = Objective(problem, 1)
    found = fitting.fit(objective)
    times = [lap()]
    retrospective_dataset(found, 5, MAX_ITERATIONS, Execution(1))
    times.append(lap())
    one_step_residuals(found)
    times.append(lap())
    generator, refits = np.random.default_rng(1), []
    for _ in range(REFITS):
        noisy = (generator.lognormal(np.log(part.observed), NOISE) for part in found.data.sets)
        sets = (p._replace(observed=own) for p, own in zip(found.data.sets, noisy, strict=True))
        data = found.data._replace(sets=tuple(sets))
        optimum = minimise(objective, data, found.optimum.point, found.optimum.hessian)
        search = lap()
        uncertainty(objective, data, optimum)
        refits.append((search, search + lap()))
    return [*times, *np.median(refits, axis=0)]


def of_sam(folder: Path) -> list[float]:
    """The same for SAM; NaN if it cannot be run."""
    if (rscript := shutil.which("Rscript")) is not None:
        run = subprocess.run([rscript, "-"], input=IN_R, cwd=folder, capture_output=True, text=True)
        if run.returncode == 0:
            return [float(word) for word in run.stdout.split()[-len(STAGES) :]]
        print(f"SAM did not run: {run.stderr[-500:]}")
    return [np.nan] * len(STAGES)


def main() -> None:
    """Print both times of each stage, and their ratio."""
    warnings.simplefilter("ignore")
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else COD
    times = np.array([of_fasst(folder), of_sam(folder)])
    rows = zip((*STAGES, "the first three"), (*times.T, times[:, :3].sum(axis=1)), strict=True)
    print(f"{'':28}{'fasst':>8}{'SAM':>8}{'SAM / fasst':>13}")
    for stage, (own, sam) in rows:
        print(f"{stage:28}{own:8.2f}{sam:8.2f}{sam / own:13.2f}")


if __name__ == "__main__":
    main()
