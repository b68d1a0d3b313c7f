"""How good the closures of `fasst optimise` are, and what they cost to find.

    python benchmarks/optimise.py [--small]

First, the search on 14 of the cells of `shelf-closure` is held against all 16,384 closures, for
many aims. Then, unless `--small`, the whole command finds the closure of 30% of
`atlantic-bigeye-cells` with the most SSB, which should beat both simple choices within 5 minutes.
Times are CPU seconds.
"""

import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import fasst
from fasst.management.optimise.aim import aim_of
from fasst.management.optimise.findings import central_runs
from fasst.management.optimise.loading import load_optimisation
from fasst.management.optimise.outcome import Outcome
from fasst.management.optimise.schema import OptimiseSpec

BIGEYE = {
    "scenario": "atlantic-bigeye-cells",
    "projection": {"years": 10},
    "replicates": 50,
    "recruitment": {"sd": 0.4},
    "optimise": {"maximise": "ssb", "limits": {"max_area": 0.3}, "closure": {}},
}


def against_every_closure() -> None:
    names = load_optimisation("shelf-closure", None).design.fishery.regions.names
    cells = np.random.default_rng(0).permutation(names)[:14].tolist()
    changes = {"optimise.closure": {"regions": cells, "compactness": 0}, "projection.years": 5}
    loaded = load_optimisation("shelf-closure", changes)
    runs, closures, fishery = central_runs(loaded), loaded.search, loaded.design.fishery
    projection = closures.projection(runs)
    choices = np.array(list(product((0.0, 1.0), repeat=len(cells))))
    outcomes = np.array([projection(closures.spread(x)) for x in choices])
    (catch, ssb, _), area = Outcome.of(outcomes, len(fishery.fleets)), choices @ closures.area
    losses = (1 - catch / catch[0]).max(axis=1)
    cases = [("ssb", {"max_area": most}, area <= most) for most in (0.1, 0.15, 0.2, 0.3)]
    cases += [("catch", {"min_area": least}, area >= least) for least in (0.3, 0.4, 0.5)]
    for most in (0.01, 0.02, 0.05, 0.08, 0.12):
        cases.append(("ssb", {"max_fleet_loss": most}, losses <= most))
        both = {"max_fleet_loss": most, "max_area": 0.2}
        cases.append(("ssb", both, (losses <= most) & (area <= 0.2)))
    for level in np.quantile(ssb[:, -1], [0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99]):
        limits = {"min_ssb": {"tonnes": level}, "min_ssb_from": 2029}
        cases.append(("catch", limits, ssb[:, -1] >= level))
    gaps = []
    for maximise, limits, allowed in cases:
        spec = OptimiseSpec.model_validate({"maximise": maximise, "limits": limits, "closure": {}})
        level = limits.get("min_ssb", {}).get("tonnes", 0.0)
        aim = aim_of(spec, fishery, Outcome(catch[0], ssb[0]), level)
        found = closures.search(runs, projection, aim, seed=0)[1]
        gaps.append((outcomes[allowed] @ aim.weights).max() - found @ aim.weights)
    best = sum(abs(gap) < 1e-12 for gap in gaps)
    print(
        f"The best of all closures in {best} of {len(gaps)} aims; at worst {max(gaps):.3%} below."
    )


def bigeye() -> None:
    start = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        fasst.optimise(BIGEYE, folder, workers=1)
        options = pd.read_csv(Path(folder) / "options.csv").set_index("option")
    print(options[["closed_area", "mean_final_ssb", "mean_catch"]].round(3))
    print(f"{time.process_time() - start:.0f} s, with the check and the report.")


if __name__ == "__main__":
    against_every_closure()
    if "--small" not in sys.argv:
        bigeye()
