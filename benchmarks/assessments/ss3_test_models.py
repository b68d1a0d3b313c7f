"""Import and run every model in a copy of nmfs-ost/ss3-test-models, beside SS3's own result.

Usage: python benchmarks/assessments/ss3_test_models.py ss3-test-models/models
"""

import argparse
import re
import tempfile
import warnings
from pathlib import Path

import fasst


def compare(folder: Path) -> str:
    """One model's unfished spawning biomass, here and in its ss_summary.sso."""
    with tempfile.TemporaryDirectory() as output:
        imported = fasst.import_ss3(folder, output)
        fasst.check(imported.scenario)
        ours = float(fasst.simulate(imported.scenario)["spawning_biomass_unfished"].sum())
    stated = re.search(r"SSB_Virgin (\S+)", (folder / "ss_summary.sso").read_text())
    theirs = float(stated[1]) if stated else float("nan")
    eggs = any(
        "ecundity" in note and "wtatage" not in note
        for note in imported.left_out + imported.approximated
    )
    return (
        f"{folder.name:34}{ours:12.6g}{theirs:12.6g}{ours / theirs - 1:+9.2%}" + "  (eggs)" * eggs
    )


def main() -> None:
    """Print a line for each model."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    warnings.simplefilter("ignore", fasst.FasstWarning)
    print(f"{'model':34}{'fasst':>12}{'SS3':>12}")
    for starter in sorted(parser.parse_args().folder.glob("*/starter.ss")):
        print(compare(starter.parent), flush=True)


if __name__ == "__main__":
    main()
