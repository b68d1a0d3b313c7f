"""Two workers against one, and the cost of a region as their number grows.

    python benchmarks/parallel.py [PART ...] [--baseline CHECKOUT]

The stock has 40 ages and 100 lengths, a natural mortality by age, and pooled recruits. Its fish
make 6.5 jumps between cells in a step, as bigeye do on 5-degree cells in a quarter. Its two
fleets are given either a fishing mortality or, which is more work, a catch.

    command   `fasst simulate` on 960 regions for 2 years, against the baseline: CPU time, one core
    workers   the same for 30 years, on two workers against one
    scaling   the time and memory of a region, at 1,000 and at 10,000
    stepping  a step on two workers against one, and against any baseline
    cluster   a step on two worker processes against one
    study     an ensemble on two workers against one
    halos     the regions that a worker receives

In `command` and `workers` each region has its own growth. The baseline is a folder with commit
b65ab5b as `pip install --target` leaves it.
The parts that compare workers take wall times, so they need two idle cores.
"""

import argparse
import json
import multiprocessing
import os
import re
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
from command import COMMAND, seconds
from threadpoolctl import threadpool_limits

import fasst
from fasst.progress import watch_progress

CHECKOUT = Path(__file__).resolve().parents[1]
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


LOCAL_RECRUITMENT = (
    "{length: [26, 38], max_recruits: {default: 4.0e+5}, half_saturation: {default: 700}}"
)


def write_ocean(folder: Path, rows: int, columns: int, years: int, drive: str) -> Path:
    """The scenario of the stock on a rectangle of cells."""
    shape = {"east": columns / 4, "north": rows / 4, "biomass": 1e4 * rows * columns}
    by_age = "".join(f"{age},{0.3 + 0.5 / (1 + age)}\n" for age in range(10))
    (folder / "mortality.csv").write_text(f"age,rate\n{by_age}")
    (folder / "ocean.yaml").write_text(OCEAN.format(years=years, drive=DRIVES[drive], **shape))
    return folder / "ocean.yaml"


def run_ocean(
    rows: int, columns: int, years: int, drive: str, at_year: Callable[[int], None], **where: Any
) -> None:
    """Simulate the stock on a rectangle of cells, and call `at_year` as each year begins."""

    class Timed(BaseException):
        """Ends the run, as building its dataset is not measured."""

    def listen(task: str, done: int, _: int | None) -> None:
        if task == "Simulating":
            at_year(done)
            if done == years:
                raise Timed

    with tempfile.TemporaryDirectory() as name, suppress(Timed), watch_progress(listen):
        fasst.simulate(write_ocean(Path(name), rows, columns, years, drive), **where)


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


def command_seconds(
    checkout: Path | None, years: int, workers: int, pooled: bool = True
) -> np.ndarray:
    """The wall and CPU time of the whole command on 960 regions, each with its own growth."""
    with tempfile.TemporaryDirectory() as name:
        path = write_ocean(Path(name), 24, 40, years, "given F")
        cells = (f"{(r + 0.5) / 4:g}N_{(c + 0.5) / 4:g}E" for r, c in np.ndindex(24, 40))
        rates = "".join(f"{cell},{0.2 + index / 9600}\n" for index, cell in enumerate(cells))
        path.with_name("k.csv").write_text(f"region,k\n{rates}")
        text = path.read_text().replace("k: 0.25", "k: {table: k.csv}")
        if not pooled:
            text = re.sub(r"recruitment:\n(    .*\n)+", f"recruitment: {LOCAL_RECRUITMENT}\n", text)
        path.write_text(text)
        arguments = "simulate", path.name, "-o", "out", "--workers", str(workers)
        return seconds(COMMAND, *arguments, checkout=checkout, folder=name)


def command(baseline: Path | None) -> bool:
    """Two years, with recruits pooled or by a curve in each region, whose equilibrium is harder."""
    met = True
    for label, pooled in (("pooled recruits", True), ("local recruits", False)):
        now = command_seconds(None, 2, 1, pooled)[1]
        print(f"960 regions for 2 years, {label}: {now:.1f} s")
        if baseline is not None:
            before = command_seconds(baseline.resolve(), 2, 1, pooled)[1]
            met &= verdict(f"the baseline's {before:.1f} s over that", before / now, least=3)
    return met


def workers() -> bool:
    """Thirty years, from the shell to the report."""
    one, two = (command_seconds(None, 30, count)[0] for count in (1, 2))
    print(f"960 regions for 30 years: {one:.1f} s on one worker, {two:.1f} s on two")
    return verdict("two workers against one", one / two, least=1.5)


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
    checkouts = [CHECKOUT, *([baseline.resolve()] if baseline else [])]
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
    """CPU time and memory per region on one worker, at 1,000 and at 10,000 regions."""
    step_seconds(2, 2, 3, "given F")  # the imports
    costs: dict[str, list[float]] = defaultdict(list)
    for rows, columns, years in ((25, 40, 5), (100, 100, 3)):
        for drive in DRIVES:
            step, memory = step_costs(rows, columns, years, drive)
            costs[f"µs a step, {drive}"].append(1e6 * step / (rows * columns))
            costs[f"kB, {drive}"].append(memory / 1e3 / (rows * columns))
    met = True
    for what, (small, large) in costs.items():
        print(f"Per region, {what}: {small:.3g} of 1,000, {large:.3g} of 10,000")
        met &= verdict("from 1,000 to 10,000", large / small, most=1.5 if "kB" in what else 1.3)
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
    parts = {part.__name__: part for part in (workers, scaling, cluster, study, halos)}
    parts |= {part.__name__: partial(part, options.baseline) for part in (command, stepping)}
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
