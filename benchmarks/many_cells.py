"""What a gradient costs as the sea grows from 100 cells to 1,000 of the same size.

    python benchmarks/many_cells.py [--size none|fixed_spread|joint] [--local] [--cells N ...]

Diffusivity (by two groups of ages), a seasonal habitat, mortality, recruitment and the initial F
are all differentiated, through the equilibrium and a run in which a fleet takes given catches.
Times are CPU seconds. Each gradient is checked against a central difference of NumPy's run.
"""

import argparse
import json
import math
import tempfile
import time
from pathlib import Path

import jax
import numpy as np
import yaml

import fasst
from fasst.assessment.compiling import compiled, own_settings
from fasst.models.stock.equations.run import run
from fasst.models.stock.inputs.build import build_model, first_state
from fasst.models.stock.inputs.reading import read_inputs

DEGREES = 2.0
ESTIMATED = (
    "movement.",
    "stock.natural_mortality",
    "stock.recruitment.unfished_recruits",
    "initial.",
    "fleets.net.selectivity",
)


def write_sea(folder, cells, size, local, years):
    """A scenario on a rectangle of about so many cells, across the equator."""
    rows = max(n for n in range(1, math.isqrt(cells) + 1) if cells % n == 0)
    columns = cells // rows
    features, habitat = [], ["region,quarter,value"]
    for row, column in np.ndindex(rows, columns):
        west, south = column * DEGREES, (row - rows / 2) * DEGREES
        corners = [(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]
        ring = [[west + x * DEGREES, south + y * DEGREES] for x, y in corners]
        name = f"r{row}c{column}"
        geometry = {"type": "Polygon", "coordinates": [ring]}
        features.append({"type": "Feature", "properties": {"name": name}, "geometry": geometry})
        habitat += [
            f"{name},{q},{math.sin(row / 2 + q) + math.cos(column / 3)}" for q in range(1, 5)
        ]
    (folder / "habitat.csv").write_text("\n".join(habitat))
    collection = {"type": "FeatureCollection", "features": features}
    (folder / "cells.geojson").write_text(json.dumps(collection))
    recruitment = {"steepness": 0.8, "unfished_recruits": {"default": 1e5}}
    stock = {
        "natural_mortality": {"ages": {0: 0.9, 2: 0.5}},
        "maturity": {"model": "logistic", "a50": 2, "a95": 3},
        "weight": {"model": "linear", "by": "age", "knots": [0, 7], "values": [0.1, 30]},
        "recruitment": recruitment,
    }
    if not local:
        recruitment.update(unfished_recruits=1e5 * cells, pooling="global", share="area")
    grid = {"size": size, "max_age": 7}
    if size != "none":
        grid.update(max_length=160, length_bin=10)
        growth = {"model": "von_bertalanffy", "l_inf": 120, "k": 0.4, "dispersion": 120}
        stock.update(growth=growth, weight={"a": 1e-5, "b": 3})
        recruitment["length"] = [20, 40]
    selectivity = {"model": "logistic", "a50": 1.5, "a95": 3}
    scenario = {
        "format": 1,
        "time": {"start": 2000, "years": years, "steps_per_year": 4},
        "grid": grid,
        "solver": {"splitting": "lie"},
        "regions": {"file": "cells.geojson", "name_field": "name"},
        "stock": stock,
        "movement": {
            "diffusivity": {"ages": {0: 5e4, 2: 1e5}},
            "habitat": {"table": "habitat.csv", "column": "value", "scale": 0.5},
        },
        "fleets": {"net": {"selectivity": selectivity, "catch": {"default": 20}}},
        "initial": {"fishing_mortality": {"net": 0.05}},
    }
    (folder / "sea.yaml").write_text(yaml.safe_dump(scenario))
    return folder / "sea.yaml"


def measure(path):
    """Seconds to compile and for a gradient, its working memory in MB, and its relative error."""
    inputs = read_inputs(fasst.load_scenario(path).spec)
    numbers = {
        n: v.value for n, v in inputs.numbers.items() if v.stated and n.startswith(ESTIMATED)
    }
    values = np.array(list(numbers.values()))

    def score(factors):
        changes = dict(zip(numbers, values * factors, strict=True))
        model = build_model(inputs, changes)
        records = run(model, first_state(inputs, model, changes)).records
        return (
            (records["spawning_biomass"] / 1e3) ** 2 + records["fishing_mortality"][..., 0]
        ).mean()

    ones = np.ones(len(values))
    start = time.process_time()
    with own_settings():
        program = compiled(jax.jit(jax.grad(score)).lower(ones), small=False)
        compiling, seconds = time.process_time() - start, []
        for _ in range(3):
            start = time.process_time()
            gradient = np.asarray(program(ones))
            seconds.append(time.process_time() - start)
    direction = np.random.default_rng(0).normal(size=len(ones))
    slope = (score(ones + 1e-5 * direction) - score(ones - 1e-5 * direction)) / 2e-5
    memory = program.memory_analysis().temp_size_in_bytes / 1e6
    return compiling, min(seconds), memory, abs(gradient @ direction / slope - 1)


def main():
    """Print a line for each number of cells, and the ratio of the last to the first."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", default="fixed_spread", choices=["none", "fixed_spread", "joint"])
    parser.add_argument("--local", action="store_true", help="a stock-recruit curve in each cell")
    parser.add_argument("--cells", type=int, nargs="+", default=[100, 1000])
    parser.add_argument("--years", type=int, default=20)
    options = parser.parse_args()
    times = []
    for cells in options.cells:
        with tempfile.TemporaryDirectory() as folder:
            path = write_sea(Path(folder), cells, options.size, options.local, options.years)
            compiling, seconds, memory, error = measure(path)
        times.append(seconds)
        print(
            f"{cells:>6} cells: compiling {compiling:.1f} s, gradient {seconds:.3f} s, "
            f"{memory:.0f} MB, error {error:.0e}",
            flush=True,
        )
    print(f"The last costs {times[-1] / times[0]:.1f} times the first.")


if __name__ == "__main__":
    main()
