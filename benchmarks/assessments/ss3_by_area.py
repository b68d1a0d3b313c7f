"""Import a Stock Synthesis model, and set its SSB in each area beside that in Report.sso.

    python benchmarks/assessments/ss3_by_area.py FOLDER [FOLDER ...] [--quarters]

To get a Report.sso at a model's estimates, set its starter file to read ss3.par, and run
`ss3 -stopph 0 -nohess` in a copy of the folder.
"""

import argparse
import tempfile
import warnings
from itertools import dropwhile, takewhile
from pathlib import Path

import pandas as pd

import fasst

TOLERANCE = 1e-3


def reported_ssb(report: Path) -> pd.DataFrame:
    """The table TIME_SERIES's SSB, by the model's year and by area."""
    with report.open(errors="replace") as lines:
        table = dropwhile(lambda line: not line.startswith("Area Yr Era Seas Bio_all"), lines)
        header, *rows = (line.split()[:7] for line in takewhile(str.strip, table))
    frame = pd.DataFrame(rows, columns=header).query("Era == 'TIME' and SpawnBio != '_'")
    frame = frame.astype({"Area": int, "Yr": int, "SpawnBio": float})
    return frame.pivot_table(index="Yr", columns="Area", values="SpawnBio", aggfunc="sum")


def differences(folder: Path, quarters: bool) -> pd.DataFrame:
    """Our SSB over Stock Synthesis's, less 1."""
    theirs = reported_ssb(folder / "Report.sso")
    with tempfile.TemporaryDirectory() as output:
        scenario = fasst.import_ss3(folder, output, quarters=quarters).scenario
        result = fasst.simulate(scenario, changes={"observations": None, "estimate": None})
    by_year = len(theirs) == result.sizes["year"]  # or else the model's years are its steps
    return result["ssb" if by_year else "spawning_biomass"].values[: len(theirs)] / theirs - 1


def main() -> None:
    """Print a line for each area."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--quarters", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", fasst.FasstWarning)
    for folder in arguments.folders:
        for area, apart in differences(folder, arguments.quarters).abs().items():
            beyond = apart.index[apart > TOLERANCE]
            tail = f"; over {TOLERANCE:.1%} until {beyond[-1]}" if len(beyond) else ""
            print(f"{folder.name:24} area {area}: {apart.max():.4%} in {apart.idxmax()}{tail}")


if __name__ == "__main__":
    main()
