"""What a mixed fishery costs, and how that grows with the number of stocks.

    python benchmarks/mixed_fisheries.py [--report]

Each of 40 fleets catches every stock, holds a share of every quota and stops at its first. Stocks
are by age, with random recruitment. The targets are 20 stocks x 100 replicates x 10 years in a
minute, and ten times the stocks at no more than 12 times the cost. Times are CPU seconds on one
core, from the files to the tables. `--report` also times the 20 stocks with all output written.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from threadpoolctl import threadpool_limits

import fasst

FLEETS, REPLICATES, YEARS, AGES = 40, 100, 10, np.arange(1, 11)


def by_age(values: np.ndarray) -> dict[str, dict[int, float]]:
    """A value for each age, as a scenario writes it."""
    return {"ages": dict(zip(AGES.tolist(), values.round(4).tolist(), strict=True))}


def stock(random: np.random.Generator) -> dict[str, Any]:
    """An invented stock, with an F of 0.2 to 0.5 from all fleets together."""
    mortalities = random.uniform(0.2, 0.5) * random.dirichlet(np.ones(FLEETS))
    return {
        "format": 1,
        "time": {"start": 2005, "years": 20, "steps_per_year": 1},
        "grid": {"max_age": int(AGES[-1])},
        "stock": {
            "weight": by_age(5 * (1 - np.exp(-random.uniform(0.2, 0.4) * AGES)) ** 3),
            "maturity": by_age(1 / (1 + np.exp(3 - AGES))),
            "natural_mortality": random.uniform(0.2, 0.3),
            "recruitment": {"age_at_recruitment": 1, "steepness": 0.8, "unfished_recruits": 1e7},
        },
        "fleets": {
            f"fleet_{index}": {
                "selectivity": {"model": "logistic", "a50": random.uniform(2, 4), "a95": 5},
                "fishing_mortality": mortality,
            }
            for index, mortality in enumerate(mortalities.tolist())
        },
    }


def study(folder: Path, count: int) -> dict[str, Any]:
    """So many stocks, whose scenarios are written to a folder."""
    random = np.random.default_rng(1)
    stocks = {f"stock_{index}": folder / f"{index}.yaml" for index in range(count)}
    for path in stocks.values():
        path.write_text(yaml.safe_dump(stock(random)), encoding="utf-8")
    quota = {"measure": "quota", "fleet_shares": "last_year"}
    quotas = [quota | {"species": name, "tonnes": random.uniform(2000, 4000)} for name in stocks]
    return {
        "stocks": stocks,
        "projection": {"years": YEARS},
        "replicates": REPLICATES,
        "recruitment": {"sd": 0.4},
        "options": {"first": [*quotas, {"measure": "mixed_fishery", "stop_at": "first_quota"}]},
    }


def seconds(count: int, *, write: bool = False) -> float:
    """The CPU time of a study of so many stocks."""
    with tempfile.TemporaryDirectory() as folder:
        keys = study(Path(folder), count)
        start = time.process_time()
        result = fasst.compare(keys, Path(folder) / "out" if write else None, workers=1)
        taken = time.process_time() - start
    if not np.allclose(result["stopped_by"].sum("species"), 1) or result["discards"].any():
        raise SystemExit("Some fleet did not stop at its first quota.")
    return taken


if __name__ == "__main__":
    warnings.simplefilter("ignore", fasst.FasstWarning)
    with threadpool_limits(1):
        seconds(1)  # imports
        few = seconds(20)
        print(f"20 stocks x {FLEETS} fleets: {few:.1f} s")
        many = seconds(200)
        print(f"200 stocks: {many:.1f} s, or {many / few:.1f} times as much")
        if "--report" in sys.argv:
            print(f"20 stocks, with all files written: {seconds(20, write=True):.1f} s")
