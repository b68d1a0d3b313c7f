"""Two workers against one, and the cost of a region as their number grows.

    python benchmarks/parallel.py [stepping] [study] [scaling] [graph] [cluster] [halos]

The stock has 40 ages and 100 lengths, a natural mortality by age, and pooled recruits. Its fish
make 6.5 jumps between cells in a step, as bigeye do on 5-degree cells in a quarter. Its two
fleets are given either a fishing mortality or, which is more work, a catch.
`stepping`, `study` and `cluster` compare wall times, so they need two idle cores.
"""

import gc
import multiprocessing
import sys
import tempfile
import time
import tracemalloc
import warnings
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

import fasst
from fasst.models.stock.inputs.prepare import prepare
from fasst.models.stock.inputs.prepared import Prepared
from fasst.models.stock.integrate import integrate
from fasst.parallel.crew import Block, plan_routes
from fasst.parallel.execution import Execution
from fasst.parallel.halos import cut
from fasst.processes.links import Links
from fasst.processes.movement import plan_movement
from fasst.processes.schedule import constant
from fasst.progress import watch_progress

STEPS_PER_YEAR = 4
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
  longline: {{selectivity: {{model: logistic, l50: 110, l95: 140}}, catch: {{default: 150}}}}
  seine: {{selectivity: {{model: normal, mode: 52, sd: 14}}, catch: {{default: 150}}}}
"""


def ocean(rows: int, columns: int, years: int) -> Prepared:
    """The stock on a rectangle of cells, at its unfished equilibrium."""
    shape = {"east": columns / 4, "north": rows / 4, "biomass": 1e4 * rows * columns}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        by_age = "".join(f"{age},{0.3 + 0.5 / (1 + age)}\n" for age in range(10))
        (folder / "mortality.csv").write_text(f"age,rate\n{by_age}")
        (folder / "ocean.yaml").write_text(OCEAN.format(years=years, **shape))
        prepared = prepare(fasst.load_scenario(folder / "ocean.yaml").spec)
    assert prepared.model.grid.shape == (rows * columns, 1, 40, 100)
    return prepared


def drives(prepared: Prepared) -> dict[str, Prepared]:
    """The stock with its fleets given a fishing mortality, and given catches."""
    model = prepared.model
    fishing = constant(np.full((model.grid.regions, 2), 0.1), model.calendar.steps)
    return {"given F": replace(prepared, model=model.driven_by(fishing)), "given catches": prepared}


def step_seconds(prepared: Prepared, execution: Execution) -> float:
    """The time of a step in the median year; the first, which also sets things up, is left out."""
    marks: list[float] = []
    with watch_progress(lambda *_: marks.append(time.perf_counter())):
        integrate(prepared.model, prepared.state, [], execution)
    return float(np.median(np.diff(marks)[1:-1])) / STEPS_PER_YEAR


def verdict(label: str, ratio: float, *, least: float = 0, most: float = np.inf) -> bool:
    """Print a ratio beside its target, and say whether it is met."""
    met, target = least <= ratio <= most, f"at least {least}" if least else f"at most {most}"
    print(f"  {label}: {ratio:.2f} ({target}{'' if met else '; MISSED'})", flush=True)
    return met


def stepping() -> bool:
    """960 regions on one worker, on one with two BLAS threads, and on two."""
    met = True
    for drive, prepared in drives(ocean(24, 40, 3)).items():
        times = []
        for workers, blas in ((1, 1), (1, 2), (2, 1)) * 2:
            with threadpool_limits(blas):
                times.append(step_seconds(prepared, Execution(workers)))
        one, blas_threads, two = 1000 * np.reshape(times, (2, 3)).min(axis=0)
        print(
            f"960 regions, {drive}: {one:.0f} ms a step on one worker, {blas_threads:.0f} with "
            f"two BLAS threads, {two:.0f} on two workers"
        )
        met &= verdict("two workers against one", one / two, least=1.5)
        met &= verdict("two workers against two BLAS threads", blas_threads / two, least=1.0)
    return met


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


def step_costs(prepared: Prepared) -> tuple[float, int]:
    """The CPU time of a step after the first year, and the most bytes held within that year."""
    marks, peaks = [], []

    def look(_: str, year: int, __: int | None) -> None:
        if year == 1:
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        marks.append(time.process_time())

    tracemalloc.start()
    with watch_progress(look):
        integrate(prepared.model, prepared.state, [])
    given = prepared.model.movement.probability.values.nbytes + prepared.state.numbers.nbytes
    return float(np.median(np.diff(marks)[1:])) / STEPS_PER_YEAR, given + peaks[0]


def scaling() -> bool:
    """CPU time and memory per region on one worker, from 100 to 10,000 regions."""
    ocean(2, 2, 1)  # the imports
    costs: dict[str, list[float]] = defaultdict(list)
    for rows, columns, years in ((10, 10, 8), (25, 40, 3), (100, 100, 2)):
        regions, started = rows * columns, time.process_time()
        prepared = ocean(rows, columns, years)
        costs["ms to read and find the equilibrium"].append(
            1e3 * (time.process_time() - started) / regions
        )
        for drive, driven in drives(prepared).items():
            seconds, memory = step_costs(driven)
            costs[f"µs a step, {drive}"].append(1e6 * seconds / regions)
            costs[f"kB, {drive}"].append(memory / 1e3 / regions)
    met = True
    for what, (small, medium, large) in costs.items():
        print(
            f"Per region, {what}: {small:.3g} of 100, {medium:.3g} of 1,000, {large:.3g} of 10,000"
        )
        met &= verdict("from 100 to 1,000", medium / small, most=1.5)
        met &= verdict("from 1,000 to 10,000", large / medium, most=1.5)
        met &= verdict("from 100 to 10,000", large / small, most=1.5)
    return met


def graph() -> bool:
    """What a run on two workers holds after 200 steps and after 800, besides its records."""
    prepared, held = ocean(3, 4, 200), {}

    def look(_: str, year: int, __: int | None) -> None:
        if year in (50, 199):
            gc.collect()
            held[year] = len(gc.get_objects())

    with watch_progress(look):
        integrate(prepared.model, prepared.state, [], Execution(2))
    print(f"Python objects after 200 steps: {held[50]:,}; after 796: {held[199]:,}")
    return verdict("later against earlier", held[199] / held[50], most=1.001)


def cluster() -> bool:
    """The terms of the cost model, and 960 regions on one and two worker processes."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from dask_cluster import running_cluster

    prepared, tiny = (drives(ocean(*size))["given F"] for size in ((24, 40, 6), (1, 2, 20)))
    with tempfile.TemporaryDirectory() as folder, running_cluster(Path(folder), 1, 1) as dask:
        one, two = (step_seconds(prepared, Execution(count, dask.client)) for count in (1, 2))
        overhead = step_seconds(tiny, Execution(2, dask.client))
    print(
        f"960 regions on a cluster: {1e3 * one:.0f} ms a step on one worker "
        f"({1e6 * one / 960:.0f} µs a region), {1e3 * two:.0f} on two; "
        f"a step of two regions takes {1e3 * overhead:.1f} ms"
    )
    return True


def halos() -> bool:
    """The bytes that the busiest worker receives in a step."""
    for rows, columns in ((24, 40), (100, 100)):
        cell = np.arange(rows * columns).reshape(rows, columns)
        first = np.concatenate([cell[:-1].ravel(), cell[:, :-1].ravel()])
        second = np.concatenate([cell[1:].ravel(), cell[:, 1:].ravel()])
        links = Links(cell.size, np.append(first, second), np.append(second, first))
        rates = constant(np.full((len(links.source), 1, 1, 1), 6.5), 1)
        movement = plan_movement(links, rates, 1 / STEPS_PER_YEAR)
        for workers in (2, 4, 12, 48):
            parts = cut(cell.size, movement, workers)
            teams = [[Block(regions, None, mover, {})] for regions, mover in parts]
            halo = max(sum(map(len, route.receives.values())) for route in plan_routes(teams))
            print(
                f"{cell.size:6,} regions on {workers:2} workers: a halo of {halo:5,} regions, "
                f"{halo * 4000 * 8 / 1e6:.0f} MB a step"
            )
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


PARTS: dict[str, Callable[[], bool]] = {
    "stepping": stepping,
    "study": study,
    "scaling": scaling,
    "graph": graph,
    "cluster": cluster,
    "halos": halos,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", fasst.FasstWarning)
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"There is no part {min(unknown)}. Choose from {', '.join(PARTS)}.")
    import scipy.linalg  # noqa: F401 (its BLAS must be loaded to be limited)

    with threadpool_limits(1):
        outcomes = [undisturbed(PARTS[name]) for name in sys.argv[1:] or PARTS]
    sys.exit(not all(outcomes))
