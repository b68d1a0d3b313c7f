"""Fits to the 100 simulated data sets of Li et al. (2021), beside AMAK, ASAP, BAM and SS3.

python benchmarks/assessments/model_comparison.py [--replicates N]
"""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

import pandas as pd

import fasst
from fasst.assessment.fitting import fit
from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem

HERE = Path(__file__).parent
DATA = HERE.parents[2] / "shared" / "data" / "model-comparison"
PROGRAMS = ("amak", "asap", "bam", "ss")


def scenario_of(observations, folder):
    """The scenario with one replicate's tables, which it writes to the folder."""
    by_year = observations.set_index("year")
    by_year[["catch", "index"]].to_csv(folder / "totals.csv")
    for gear in ("catch", "survey"):
        counts = by_year.filter(like=f"{gear}_age_")
        counts.set_axis(range(1, 13), axis="columns").to_csv(folder / f"{gear}_ages.csv")
    shutil.copyfile(DATA / "biology.csv", folder / "biology.csv")
    return fasst.load_scenario(shutil.copy(HERE / "model-comparison.yaml", folder))


def fitted_series(replicates=100):
    """Our estimates beside the stored ones, by replicate and year, and the compilations needed."""
    frames, compilations = [], 0
    for number, rows in list(pd.read_csv(DATA / "observations.csv").groupby("replicate"))[
        :replicates
    ]:
        with tempfile.TemporaryDirectory() as folder:
            objective = Objective(read_problem(scenario_of(rows, Path(folder))))
        found = fit(objective, standard_errors=False)
        compilations += objective.compilations
        stock = found.evaluation.stock
        ours = {
            "ssb_fasst": stock["ssb"][:, 0],
            "recruits_fasst": stock["recruits"][:, 0] / 1000,
            "f_fasst": stock["fishing_mortality"][:, 0, 0],
        }
        frames.append(pd.DataFrame({"replicate": number, "year": rows["year"], **ours}))
        frames[-1]["converged"] = found.converged
    return pd.concat(frames).merge(pd.read_csv(DATA / "expected_series.csv")), compilations


def differences(series, ours, theirs):
    """Absolute relative differences between two columns, in %."""
    return 100 * (series[ours] / series[theirs] - 1).abs()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    started = time.process_time()
    series, compilations = fitted_series(parser.parse_args().replicates)
    converged = series.groupby("replicate")["converged"].all()
    print(f"{converged.sum()} of {len(converged)} fits converged, with {compilations} compilation")
    print(f"{time.process_time() - started:.0f} s of CPU")
    apart = differences(series, "ssb_fasst", "ssb_ss")
    worst = apart.groupby(series["replicate"]).median().max()
    print(
        f"SSB against Stock Synthesis: median {apart.median():.2f}%, 95th percentile "
        f"{apart.quantile(0.95):.2f}%, median of the worst data set {worst:.2f}%"
    )
    errors = {
        quantity: {
            name: differences(series, f"{quantity}_{name}", f"{quantity}_true").median()
            for name in ("fasst", *PROGRAMS)
        }
        for quantity in ("ssb", "recruits", "f")
    }
    print(f"Median absolute error against the truth, %\n{pd.DataFrame(errors).round(2)}")


if __name__ == "__main__":
    main()
