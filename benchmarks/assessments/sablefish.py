"""Alaska sablefish in three regions, beside the fit of SPoRC.

    python benchmarks/assessments/sablefish.py [FOLDER]

With a folder, the fit's report and tables are written there.
"""

import sys
import time
from pathlib import Path

import pandas as pd

import fasst

HERE = Path(__file__).parent
EXPECTED = HERE.parents[2] / "shared" / "data" / "sablefish" / "expected_series.csv"


def main(output=None):
    result = fasst.fit(HERE / "sablefish.yaml", output, standard_errors=False, workers=1)
    theirs = pd.read_csv(EXPECTED).set_index(["year", "region"])["female_spawning_biomass"]
    difference = 100 * (result["ssb"].to_series() / theirs - 1).abs()
    print(f"Converged: {result.attrs['converged']}, in {time.process_time():.0f} s of CPU time")
    print("SSB differs from SPoRC's, in % (at most 10):")
    print(difference.groupby("region").agg(["mean", "max", "idxmax"]).round(1))


if __name__ == "__main__":
    main(*sys.argv[1:2])
