"""The age-size step against the bare matrix product that it cannot avoid.

    python benchmarks/stepping.py

Every figure is a ratio within this run, from the best of several interleaved repeats on one
BLAS thread, in processor time.
"""

import time
import tracemalloc
from collections.abc import Callable

import numpy as np
from threadpoolctl import threadpool_limits

import fasst
from fasst.models.stock.inputs.prepare import prepare
from fasst.models.stock.inputs.prepared import Prepared
from fasst.models.stock.integrate import integrate


def stock(regions: int = 8, years: int = 70, yearly_fishing: bool = False) -> Prepared:
    """60 ages x 130 lengths, with mortality by age, growth by region and two fleets."""
    names = [f"r{index}" for index in range(regions)]
    ring = list(zip(names, names[1:] + names[:1], strict=True))
    level = {1950 + year: 0.1 + year / 500 for year in range(years)} if yearly_fishing else 0.2
    by_age = {"model": "linear", "by": "age", "knots": [0, 5, 15], "values": [0.9, 0.3, 0.4]}
    keys = {
        "format": 1,
        "time": {"start": 1950, "years": years, "steps_per_year": 4},
        "grid": {"max_age": 14.75, "max_length": 260, "length_bin": 2},
        "regions": {"names": names},
        "stock": {
            "growth": {
                "model": "von_bertalanffy",
                "l_inf": 190,
                "k": {name: 0.2 + 0.1 * index / regions for index, name in enumerate(names)},
                "dispersion": 15,
            },
            "weight": {"a": 2e-5, "b": 3},
            "maturity": {"model": "logistic", "l50": 110, "l95": 130},
            "natural_mortality": by_age,
            "recruitment": {
                "length": [20, 40],
                "max_recruits": {"default": 4e6},
                "half_saturation": {"default": 2e4},
            },
        },
        "movement": {
            "rates": [
                {"from": one, "to": other, "rate": 0.3}
                for pair in ring
                for one, other in (pair, pair[::-1])
            ]
        },
        "fleets": {
            "longline": {
                "selectivity": {"model": "logistic", "l50": 100, "l95": 130},
                "fishing_mortality": level,
            },
            "purse_seine": {
                "selectivity": {"model": "normal", "mode": 55, "sd": 12},
                "fishing_mortality": 0.3,
            },
        },
    }
    return prepare(fasst.load_scenario(keys).spec)


def stepping(ready: Prepared) -> Callable[[], object]:
    """The whole time loop, with everything that `simulate` records."""
    return lambda: integrate(ready.model, ready.state, ready.inputs.snapshot_years)


def bare_product(ready: Prepared) -> Callable[[], None]:
    """One product (regions, ages, lengths) @ (regions, lengths, lengths) for each step."""
    regions, _, ages, lengths = ready.model.grid.shape
    random = np.random.default_rng(0)
    fish, growth = (
        random.random((regions, ages, lengths)),
        random.random((regions, lengths, lengths)),
    )
    grown = np.empty_like(fish)

    def products() -> None:
        for _ in range(ready.model.calendar.steps):
            np.matmul(fish, growth, out=grown)

    return products


def best_times(jobs: dict[str, Callable[[], object]], repeats: int) -> dict[str, float]:
    """The least processor time of each job."""
    best = dict.fromkeys(jobs, np.inf)
    for _ in range(repeats):
        for name, job in jobs.items():
            start = time.process_time()
            job()
            best[name] = min(best[name], time.process_time() - start)
    return best


def states_in_memory(ready: Prepared) -> float:
    """The loop's peak memory, less its results, in states. The operators exist beforehand."""
    tracemalloc.start()
    trajectory = integrate(ready.model, ready.state, ready.inputs.snapshot_years)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    results = sum(values.nbytes for values in trajectory.records.values())
    return (peak - results) / ready.state.numbers.nbytes


def main() -> None:
    """Print each figure beside its target."""
    base, long, wide = stock(), stock(years=700), stock(regions=80)
    near = best_times(
        {
            "bare": bare_product(base),
            "base": stepping(base),
            "yearly": stepping(stock(yearly_fishing=True)),
        },
        repeats=15,
    )
    jobs = {"base": stepping(base), "regions": stepping(wide), "years": stepping(long)}
    far = best_times(jobs | {"bare": bare_product(base), "bare, wide": bare_product(wide)}, 4)
    print(f"bare product {near['bare']:.3f} s, stepping {near['base']:.3f} s")
    for label, figure, target in (
        ("stepping / bare product", near["base"] / near["bare"], "at most 2.5, aim 1.5"),
        ("the same, with F changing every year", near["yearly"] / near["bare"], "at most 2.5"),
        ("ten times the regions", far["regions"] / far["base"], "at most 12"),
        ("the same, for the bare product alone", far["bare, wide"] / far["bare"], "no target"),
        ("ten times the years", far["years"] / far["base"], "at most 12"),
        ("states in memory, 70 years", states_in_memory(base), "at most 20"),
        ("states in memory, 700 years", states_in_memory(long), "at most 20"),
    ):
        print(f"{label:40} {figure:6.2f}   ({target})")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
