"""Import every Stock Synthesis model in a folder, and set it beside that program's own results.

    python benchmarks/assessments/ss3_test_models.py FOLDER [NAME ...] [--refit]

FOLDER is ../shared/data/ss3-models, or `models` in a copy of nmfs-ost/ss3-test-models. With
--refit, each model is also fitted from its control file's values.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import fasst
from fasst.assessment.fitting import fit
from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem


def at_the_estimates(folder: Path, output: Path) -> str:
    """The largest differences in SSB and recruits, and the difference in each likelihood."""
    comparison = fasst.import_ss3(folder, output).comparison
    sizes = (f"{name} {comparison.worst(name)[0]:8.4%}" for name in ("ssb", "recruits"))
    parts = comparison.likelihoods.itertuples()
    return "  ".join([*sizes, *(f"{p.component} {p.nll - p.nll_ss3:+.2f}" for p in parts)])


def refitted(folder: Path, output: Path) -> str:
    """How far the SSB of a fit from the control file's values is from that of the summary."""
    imported = fasst.import_ss3(folder, output, control_values=True)
    started = time.process_time()
    found = fit(Objective(read_problem(fasst.load_scenario(imported.scenario))))
    seconds, result = time.process_time() - started, fasst.simulate(found.scenario())
    theirs = imported.comparison.table["ssb_ss3"].to_numpy()
    by_year = len(theirs) == result.sizes["year"]  # or else the model's years are quarters
    ours = result["ssb" if by_year else "spawning_biomass"].sum("region").values[: len(theirs)]
    apart = ours / theirs - 1
    return (
        f"refit: ssb {abs(apart).max():.2%} (first {apart[0]:+.2%}, last {apart[-1]:+.2%}), "
        f"{len(found.optimum.point)} parameters, {seconds:.0f} s of CPU"
    )


def main() -> None:
    """Print a line for each model."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--refit", action="store_true")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", fasst.FasstWarning)
    folders = [starter.parent for starter in sorted(arguments.folder.glob("*/starter.ss"))]
    for folder in [arguments.folder / name for name in arguments.names] or folders:
        for report in (at_the_estimates, refitted)[: 1 + arguments.refit]:
            with tempfile.TemporaryDirectory() as output:
                print(f"{folder.name:32}{report(folder, Path(output))}", flush=True)


if __name__ == "__main__":
    main()
