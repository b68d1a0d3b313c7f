"""Import every Stock Synthesis model in a folder, and set it beside that program's own results.

    python benchmarks/assessments/ss3_test_models.py FOLDER [NAME ...] [--only WHAT ...]

FOLDER is ../shared/data/ss3-models, or `models` in a copy of nmfs-ost/ss3-test-models. WHAT is:

    estimates    the run and its likelihoods at the model's own estimates (the default)
    refit        a fit from the control file's values
    age-length   status and MSY at the estimates, and after a fit with --age-length from them
    management   whether refpoints and compare run
"""

import argparse
import re
import tempfile
import time
import warnings
from pathlib import Path

import fasst


def at_the_estimates(folder: Path, output: Path) -> str:
    """The largest differences in SSB and recruits, and each likelihood that differs by 0.01."""
    comparison = fasst.import_ss3(folder, output).comparison
    sizes = (f"{name} {comparison.worst(name)[0]:8.4%}" for name in ("ssb", "recruits"))
    parts = ((p.component, p.nll - p.nll_ss3) for p in comparison.likelihoods.itertuples())
    return "  ".join([*sizes, *(f"{name} {gap:+.2f}" for name, gap in parts if abs(gap) > 0.01)])


def _fit(scenario: Path, output: Path):
    """The result of a fit without standard errors, and how it ended."""
    started = time.process_time()
    result = fasst.fit(scenario, output, standard_errors=False)
    seconds, facts = time.process_time() - started, result.attrs
    ending = f"converged {facts['converged']}, {facts['iterations']} iterations"
    return result, f"{ending}, {seconds:.0f} s of CPU"


def refitted(folder: Path, output: Path) -> str:
    """How far the SSB of a fit from the control file's values is from that of the summary."""
    imported = fasst.import_ss3(folder, output, control_values=True)
    result, ending = _fit(imported.scenario, output / "fit")
    theirs = imported.comparison.table["ssb_ss3"].to_numpy()
    by_year = len(theirs) == result.sizes["year"]  # or else the model's years are quarters
    ours = result["ssb" if by_year else "spawning_biomass"].sum("region").values[: len(theirs)]
    virgin = re.search(r"SSB_Virgin\s+(\S+)", (folder / "ss_summary.sso").read_text())[1]
    unfished = result["total_spawning_biomass_unfished"].item() / float(virgin) - 1
    apart = ours / theirs - 1
    return (
        f"unfished {unfished:+.2%}, last {apart[-1]:+.2%}, worst {abs(apart).max():.2%}, {ending}"
    )


def _status(scenario: Path) -> str:
    points = fasst.refpoints(scenario)
    names = ("spawning_biomass_unfished", "depletion", "spawning_biomass_over_msy", "f_over_f_msy")
    return ", ".join(f"{name} {points[name] or 0:.4g}" for name in (*names, "msy"))


def by_age_and_length(folder: Path, output: Path) -> str:
    """Status and MSY with a fixed spread of lengths, and with fish that grow through the bins."""
    fixed = fasst.import_ss3(folder, output / "fixed").scenario
    joint = fasst.import_ss3(folder, output / "joint", age_length=True).scenario
    _, ending = _fit(joint, output / "fit")
    return f"\n  fixed: {_status(fixed)}\n  joint: {_status(output / 'fit/fitted.yaml')}; {ending}"


def managed(folder: Path, output: Path) -> str:
    """The MSY, and a short study of the last year's fishing against half of it."""
    scenario = fasst.import_ss3(folder, output).scenario
    study = {
        "scenario": str(scenario),
        "projection": {"years": 5},
        "options": {"half": [{"measure": "scale_effort", "factor": 0.5}]},
    }
    return f"msy {fasst.refpoints(scenario)['msy']}, {fasst.compare(study).sizes['option']} options"


REPORTS = {
    "estimates": at_the_estimates,
    "refit": refitted,
    "age-length": by_age_and_length,
    "management": managed,
}


def main() -> None:
    """Print a line for each model."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--only", nargs="+", choices=REPORTS, default=["estimates"])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", fasst.FasstWarning)
    folders = [starter.parent for starter in sorted(arguments.folder.glob("*/starter.ss"))]
    for folder in [arguments.folder / name for name in arguments.names] or folders:
        for name in arguments.only:
            with tempfile.TemporaryDirectory() as output:
                print(f"{folder.name:32}{REPORTS[name](folder, Path(output))}", flush=True)


if __name__ == "__main__":
    main()
