"""The three-area case against its independent answer, by splitting and time step.

python benchmarks/accuracy.py
"""

from pathlib import Path

import numpy as np
import pandas as pd

import fasst
from fasst.models.stock.dataset import stock_dataset
from fasst.models.stock.inputs.prepare import prepare
from fasst.models.stock.integrate import integrate
from fasst.results.summary import annual_summary

SCENARIO = Path(__file__).parents[1] / "tests/reference/three-areas.yaml"
QUANTITIES = ["catch", "spawning_biomass"]


def tonnes(summary: pd.DataFrame) -> pd.Series:
    """A summary's values, by its other columns."""
    labels = summary.astype({"fleet": object}).fillna({"fleet": ""})
    return labels.set_index(["quantity", "year", "region", "fleet"]).tonnes


def simulated(splitting: str, steps: int) -> pd.Series:
    """With age summed out, which changes no total."""
    changes = {"solver.splitting": splitting, "time.steps_per_year": steps}
    ready = prepare(fasst.load_scenario(SCENARIO, changes).spec, lumped=True)
    return tonnes(annual_summary(stock_dataset(ready, integrate(ready.model, ready.state, [2000]))))


def error(values: pd.Series, truth: pd.Series) -> np.ndarray:
    """The largest relative difference in catch and in spawning biomass."""
    return (values / truth - 1).abs().groupby("quantity").max()[QUANTITIES].to_numpy()


def main() -> None:
    """Print the errors, and the orders from runs of 4, 8 and 16 steps a year."""
    answer = tonnes(pd.read_csv(SCENARIO.with_suffix(".csv")))
    for steps in (4, 12, 24, 52):
        errors = [error(simulated(splitting, steps), answer) for splitting in ("lie", "strang")]
        cells = [" / ".join(f"{100 * value:.2g}%" for value in pair) for pair in errors]
        print(f"| {steps} | {' | '.join(cells)} |")
    for splitting in ("lie", "strang"):
        coarse, middle, fine = (simulated(splitting, steps) for steps in (4, 8, 16))
        print(splitting, "order", np.log2(error(coarse, middle) / error(middle, fine)).round(2))


if __name__ == "__main__":
    main()
