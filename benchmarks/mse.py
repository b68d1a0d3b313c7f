"""What a closed-loop MSE costs: 100 replicates x 20 yearly refits of a state-space assessment.

    python benchmarks/mse.py FOLDER [--replicates 100] [--workers]

FOLDER holds SAM's files for North Sea cod. The stock is imported and fitted first, which is not
timed; the fit is then both the operating model and the assessment's starting point. The study runs
in a fresh process on one core. The targets are 5 minutes of CPU, under 2 GB, and no compiling after
the first fit. `--workers` runs it again on two, which should be at least 1.7 times as fast in wall
time on a quiet machine, and give the same result.
"""

import argparse
import multiprocessing
import os
import resource
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any
from unittest import mock

import psutil

import fasst

YEARS, FULL_SIZE = 20, 100


def study_of(fitted: Path, replicates: int) -> dict[str, Any]:
    """The ICES advice rule, on an assessment that has the survey of its own first quarter."""
    rule = {
        "measure": "f_rule",
        "rule": [[0, 0], [150_000, 0.31]],
        "lag": 1,
        "assessment": {"scenario": fitted, "data_lag": {"indices_at_age.IBTS_Q1_gam": -1}},
    }
    return {
        "scenario": fitted,
        "projection": {"years": YEARS, "recruitment_years": [1998, 2014]},
        "replicates": replicates,
        "limit": {"tonnes": 107_000},
        "target": {"tonnes": 150_000},
        "options": {"advice_rule": [rule]},
    }


def on_one_core(study: dict[str, Any]) -> dict[str, Any]:
    """Run the study, with a note of when each fit ends and each program is compiled."""
    psutil.Process().cpu_affinity(psutil.Process().cpu_affinity()[:1])
    started = time.perf_counter(), time.process_time()
    os.environ["FASST_CACHE_MB"] = "0"
    import jax

    from fasst.management.procedures.refits import Refits

    fitted: list[float] = []
    compiled: list[int] = []
    fit = Refits.fit

    def counted(*arguments: Any) -> Any:
        point = fit(*arguments)
        fitted.append(time.process_time() - started[1])
        return point

    def note(event: str, *_: Any, **__: Any) -> None:
        compiled.extend([len(fitted)] * event.endswith("backend_compile_duration"))

    jax.monitoring.register_event_duration_secs_listener(note)
    with mock.patch.object(Refits, "fit", counted), warnings.catch_warnings(action="ignore"):
        result = fasst.compare(study, workers=1)
    return {
        "result": result,
        "wall": time.perf_counter() - started[0],
        "cpu": time.process_time() - started[1],
        "first": fitted[0],
        "compiled": compiled,
        "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6,
    }


def on_two_workers(study: dict[str, Any]) -> dict[str, Any]:
    """Run the study as `--workers 2` does."""
    started = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        result = fasst.compare(study, workers=2)
    return {"result": result, "wall": time.perf_counter() - started}


def afresh(work: Any, *arguments: Any) -> Any:
    """Work in a new process, which has compiled nothing."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def fitted_cod(source: Path, folder: Path) -> Path:
    """Import and fit the stock."""
    with warnings.catch_warnings(action="ignore"):
        fasst.import_sam(source, folder)
        fasst.fit(folder / "scenario.yaml", folder / "fit")
    return folder / "fit" / "fitted.yaml"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", type=Path, help="SAM's folder, or a fitted.yaml made from it")
    parser.add_argument("--replicates", type=int, default=FULL_SIZE)
    parser.add_argument("--workers", action="store_true")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        fitted = arguments.source.resolve()
        if fitted.is_dir():
            fitted = afresh(fitted_cod, fitted, Path(folder))
        study = study_of(fitted, arguments.replicates)
        one = afresh(on_one_core, study)
        converged, errors = one["result"]["fit_converged"], one["result"]["ssb_error"]
        each = (one["cpu"] - one["first"]) / (converged.size - 1)
        print(f"{converged.size:,} fits, of which {int(converged.sum()):,} converged")
        print(f"error in SSB: median {errors.median():+.1%}, sd {errors.std():.1%}")
        print(f"one core: {one['cpu']:.0f} s of CPU, {one['wall']:.0f} s, {one['memory']:.2f} GB")
        print(f"up to the end of the first fit {one['first']:.1f} s, then {each:.3f} s a cycle")
        if arguments.replicates != FULL_SIZE:
            whole = one["first"] + each * (FULL_SIZE * YEARS - 1)
            print(f"at that rate, {FULL_SIZE} replicates would take {whole:.0f} s")
        later = sum(fits > 0 for fits in one["compiled"])
        print(f"programs compiled: {len(one['compiled'])}, of which {later} after the first fit")
        if arguments.workers:
            two = afresh(on_two_workers, study)
            same = one["result"].equals(two["result"])
            print(
                f"two workers: {two['wall']:.0f} s, {one['wall'] / two['wall']:.2f} times as fast"
            )
            print(f"the results are {'the same' if same else 'DIFFERENT'}")


if __name__ == "__main__":
    main()
