"""Two workers against one, and the cost of a region as their number grows.

    python benchmarks/parallel.py [stepping cluster study scaling halos] [--baseline CHECKOUT]

The stock has 40 ages and 100 lengths, a natural mortality by age, and pooled recruits. Its fish
make 6.5 jumps between cells in a step, as bigeye do on 5-degree cells in a quarter. Its two
fleets are given either a fishing mortality or, which is more work, a catch.
`stepping`, `cluster` and `study` compare wall times, so they need two idle cores. With a checkout
of commit b65ab5b, `stepping` also times that version, whose blocks ran outside Dask's graphs.
"""

import argparse
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import fasst
from fasst.progress import watch_progress

STEPS_PER_YEAR = 4
DRIVES = {"given F": "fishing_mortality: 0.1", "given catches": "catch: {default: 150}"}
OCEAN = """
format: 1
time: {{start: 2000, years: {years}, steps_per_year: 4}}
grid: {{max_age: 9.75, max_length: 250, length_bin: 2.5}}
regions:
  grid: {{cell_degrees: 0.25, bounds: [0, 0, {east}, {north}]}}
stock:
  growth: {{model: von_bertalanffy, l_inf: 180, k: 0.25, dispersion: 25}}
  weight: {{a: 2.4e-5, b: 3}}
  maturity: {{model: logistic, l50: 110, l95: 130}}
  natural_mortality: {{table: mortality.csv}}
  recruitment:
    length: [26, 38]
    steepness: 0.8
    unfished_spawning_biomass: {biomass}
    pooling: global
    share: area
movement: {{diffusivity: 5000}}
fleets:
  longline: {{selectivity: {{model: logistic, l50: 110, l95: 140}}, {drive}}}
  seine: {{selectivity: {{model: normal, mode: 52, sd: 14}}, {drive}}}
"""


def run_ocean(
    rows: int, columns: int, years: int, drive: str, at_year: Callable[[int], None], **where: Any
) -> None:
    """Simulate the stock on a rectangle of cells, and call `at_year` as each year begins."""
    shape = {"east": columns / 4, "north": rows / 4, "biomass": 1e4 * rows * columns}

    class Timed(BaseException):
        """Ends the run, as building its dataset is not measured."""

    def listen(task: str, done: int, _: int | None) -> None:
        if task == "Simulating":
            at_year(done)
            if done == years:
                raise Timed

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        by_age = "".join(f"{age},{0.3 + 0.5 / (1 + age)}\n" for age in range(10))
        (folder / "mortality.csv").write_text(f"age,rate\n{by_age}")
        (folder / "ocean.yaml").write_text(OCEAN.format(years=years, drive=DRIVES[drive], **shape))
        with suppress(Timed), watch_progress(listen):
            fasst.simulate(folder / "ocean.yaml", **where)


def step_seconds(rows: int, columns: int, years: int, drive: str, **where: Any) -> float:
    """The time of a step in the median year, leaving out the first and the last."""
    marks: list[float] = []
    run_ocean(rows, columns, years, drive, lambda _: marks.append(time.perf_counter()), **where)
    return float(np.median(np.diff(marks)[1:-1])) / STEPS_PER_YEAR


def verdict(label: str, ratio: float, *, least: float = 0, most: float = np.inf) -> bool:
    """Print a ratio beside its target, and say whether it is met."""
    met, target = least <= ratio <= most, f"at least {least}" if least else f"at most {most}"
    print(f"  {label}: {ratio:.2f} ({target}{'' if met else '; MISSED'})", flush=True)
    return met


def stepping_times(checkout: Path) -> np.ndarray:
    """Seconds a step (drive, workers) of the fasst in a checkout, in a process of its own."""
    printed = subprocess.check_output(
        [sys.executable, __file__, "--time-steps"], env=os.environ | {"PYTHONPATH": str(checkout)}
    )
    package, times = json.loads(printed)
    if not Path(package).is_relative_to(checkout):
        sys.exit(f"{checkout} is not a checkout of fasst.")
    return np.array(times)


def stepping(baseline: Path | None) -> bool:
    """960 regions on one thread and on two: the better of two turns, for each version."""
    checkouts = [Path(__file__).resolve().parents[1], *([baseline.resolve()] if baseline else [])]
    turns = [[stepping_times(checkout) for checkout in checkouts] for _ in range(2)]
    now, *before = 1000 * np.min(turns, axis=0)
    met = True
    for index, drive in enumerate(DRIVES):
        one, two = now[index]
        print(f"960 regions, {drive}: {one:.0f} ms a step on one worker, {two:.0f} on two")
        met &= verdict("two workers against one", one / two, least=1.5)
        for old_one, old_two in (times[index] for times in before):
            print(f"  the baseline: {old_one:.0f} ms on one worker, {old_two:.0f} on two")
            met &= verdict("time on one worker over the baseline's", one / old_one, most=1.1)
            met &= verdict("time on two workers over the baseline's", two / old_two, most=1.0)
    return met


def cluster() -> bool:
    """960 regions on one and two worker processes, and the fixed cost of a step."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from dask_cluster import running_cluster

    with tempfile.TemporaryDirectory() as folder, running_cluster(Path(folder), 1, 1) as dask:
        timed = partial(step_seconds, drive="given F", scheduler=dask.client)
        overhead = timed(1, 2, 20, workers=2)
        turns = [[timed(24, 40, 9, workers=count) for count in (1, 2)] for _ in range(2)]
    one, two = 1000 * np.min(turns, axis=0)
    print(
        f"960 regions on a cluster: {one:.0f} ms a step on one worker, {two:.0f} on two; "
        f"a step of two regions takes {1000 * overhead:.1f} ms"
    )
    return verdict("two workers against one", one / two, least=1.3)


def study_seconds(replicates: int, workers: int) -> float:
    """The bundled study with more replicates, from reading it to its dataset."""
    warnings.simplefilter("ignore", fasst.FasstWarning)
    name = "atlantic-bigeye-study"
    fasst.compare(name, changes={"replicates": 1, "projection.years": 1}, workers=1)  # the imports
    started = time.perf_counter()
    fasst.compare(name, changes={"replicates": replicates}, workers=workers)
    return time.perf_counter() - started


def study() -> bool:
    """One worker, two, and what the machine's two cores can give: two halves that share nothing."""
    one, two = (study_seconds(1000, workers) for workers in (1, 2))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        halves = max(pool.map(study_seconds, (500, 500), (1, 1)))
    print(
        f"A study of 1,000 replicates: {one:.1f} s on one worker, {two:.1f} s on two; "
        f"{halves:.1f} s as two separate studies of 500, a gain of {one / halves:.2f}"
    )
    return verdict("two workers against one", one / two, least=1.7)


def step_costs(rows: int, columns: int, years: int, drive: str) -> tuple[float, int]:
    """The CPU time of a step after the first year, and the most bytes held within that year."""
    marks, peaks = [], []

    def at_year(year: int) -> None:
        if year == 0:
            tracemalloc.reset_peak()
        if year == 1:
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        marks.append(time.process_time())

    tracemalloc.start()
    run_ocean(rows, columns, years, drive, at_year, workers=1)
    return float(np.median(np.diff(marks)[1:-1])) / STEPS_PER_YEAR, peaks[0]


def scaling() -> bool:
    """CPU time and memory per region on one worker, from 100 to 10,000 regions."""
    step_seconds(2, 2, 3, "given F")  # the imports
    costs: dict[str, list[float]] = defaultdict(list)
    for rows, columns, years in ((10, 10, 8), (25, 40, 4), (100, 100, 3)):
        for drive in DRIVES:
            seconds, memory = step_costs(rows, columns, years, drive)
            costs[f"µs a step, {drive}"].append(1e6 * seconds / (rows * columns))
            costs[f"kB, {drive}"].append(memory / 1e3 / (rows * columns))
    met = True
    for what, (small, medium, large) in costs.items():
        print(
            f"Per region, {what}: {small:.3g} of 100, {medium:.3g} of 1,000, {large:.3g} of 10,000"
        )
        met &= verdict("from 100 to 1,000", medium / small, most=1.5)
        met &= verdict("from 1,000 to 10,000", large / medium, most=1.5)
        met &= verdict("from 100 to 10,000", large / small, most=1.5)
    return met


def halos() -> bool:
    """The regions that the busiest worker receives in a step: its neighbours' borders."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from sea_of_cells import lattice

    from fasst.parallel.blocks import Regional, plan_blocks
    from fasst.processes.movement import plan_movement
    from fasst.processes.schedule import constant

    for rows, columns in ((24, 40), (100, 100)):
        links = lattice(rows, columns)
        rates = constant(np.full((len(links.source), 1, 1, 1), 6.5), 1)
        model = Regional(
            state={"numbers": np.zeros(links.regions)},
            movement=plan_movement(links, rates, 1 / STEPS_PER_YEAR),
            years=0,
            snapshots=0,
            in_regions=lambda _: None,
            operations=lambda _: (),
        )
        for workers in (2, 4, 12, 48):
            blocks, neighbours = plan_blocks(model, workers)
            most = max(sum(len(blocks[index].border) for index in some) for some in neighbours)
            print(f"{links.regions:6,} regions on {workers:2} workers: {most:5,} are received")
    return True


def undisturbed(part: Callable[[], bool]) -> bool:
    """Run a part, and say so if other programs had much of the machine meanwhile."""

    def others() -> float:
        machine, own = psutil.cpu_times(), sum(psutil.Process().cpu_times()[:4])
        return machine.user + machine.system + getattr(machine, "nice", 0) - own

    before, started = others(), time.perf_counter()
    met = part()
    if (cores := (others() - before) / (time.perf_counter() - started)) > 0.1:
        print(f"  Other programs kept {cores:.1f} cores busy, so distrust these times.", flush=True)
    return met


def main() -> None:
    """Run the parts that the command line names; by default, all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--baseline", type=Path, metavar="CHECKOUT")
    parser.add_argument("--time-steps", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    parts = {part.__name__: part for part in (cluster, study, scaling, halos)}
    parts = {"stepping": partial(stepping, options.baseline), **parts}
    if unknown := set(options.parts) - set(parts):
        parser.error(f"There is no part {min(unknown)}. Choose from {', '.join(parts)}.")
    if options.time_steps:
        times = [[step_seconds(24, 40, 5, drive, workers=n) for n in (1, 2)] for drive in DRIVES]
        print(json.dumps([fasst.__file__, times]))
        return
    met = [undisturbed(parts[name]) for name in options.parts or parts]
    sys.exit(not all(met))


if __name__ == "__main__":
    warnings.simplefilter("ignore", fasst.FasstWarning)
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be limited)

    with threadpool_limits(1):
        main()
