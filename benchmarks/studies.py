"""What a study costs: batches against single runs, and a full-sized study of bigeye.

    python benchmarks/studies.py [--draws]

The targets are a replicate in a batch at least 5 times cheaper than one on its own, one history,
and five options x 500 replicates x 30 years in about a minute and under 2 GB. Everything runs in
this process, on one core, and times are CPU seconds. `--draws` adds the same study with
parameters drawn for each replicate, which takes a few minutes.
"""

import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from unittest import mock

from threadpoolctl import threadpool_limits

import fasst
from fasst.management.comparison import design_of
from fasst.management.projection import project
from fasst.management.replicates import Replicates
from fasst.management.stock import operating
from fasst.management.study import load_study

YEARS, REPLICATES, BATCH = 30, 500, 100
STUDY = {
    "scenario": "atlantic-bigeye",
    "projection": {"years": YEARS},
    "replicates": REPLICATES,
    "recruitment": {"sd": 0.4, "autocorrelation": 0.3},
    "options": {
        "status_quo": [],
        "closure": [{"measure": "closure", "fleets": "purse_seine_fad", "months": [1, 2, 3]}],
        "quota": [{"measure": "quota", "tonnes": 70_000}],
        "size_limit": [{"measure": "minimum_size", "length": 60, "discard_mortality": 0.5}],
        "control_rule": [{"measure": "hockey_stick", "observation_error": 0.2, "max_change": 0.2}],
    },
}
PARAMETERS = {
    "stock.natural_mortality.rate": {"model": "lognormal", "sd_log": 0.02},
    "stock.recruitment.steepness": {"model": "uniform", "bounds": [0.78, 0.9]},
}


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least CPU time of some work."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def batching() -> None:
    """A projection alone and in a batch. Neither includes the history."""
    design = design_of(load_study(STUDY))
    model = design.model_specs[0].after_history([], by_age=False)
    print(f"{'option':14}{'alone (ms)':>12}{'in a batch (ms)':>17}{'ratio':>7}")
    for option in design.study.options:
        (policy,) = design.policies(option)
        alone, each = (
            seconds(lambda: project(model, policy, Replicates(0, range(n)), YEARS), 3) / n  # noqa: B023
            for n in (1, BATCH)
        )
        print(f"{option.name:14}{1e3 * alone:12.1f}{1e3 * each:17.2f}{alone / each:7.1f}")


def whole_study(title: str, study: dict[str, object]) -> None:
    """From the file to the report."""
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(operating, "run_history", wraps=operating.run_history) as histories,
    ):
        taken = seconds(lambda: fasst.compare(study, folder, workers=1))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(f"{title}: {taken:.0f} s, {peak / 1e9:.2f} GB at most, {histories.call_count} x history")


if __name__ == "__main__":
    warnings.simplefilter("ignore", fasst.FasstWarning)
    with threadpool_limits(1):
        batching()
        whole_study(f"5 options x {REPLICATES} replicates x {YEARS} years", STUDY)
        if "--draws" in sys.argv:
            whole_study("With two parameters drawn", STUDY | {"parameters": PARAMETERS})
