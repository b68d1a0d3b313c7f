"""The time of `fasst fit`, beside an earlier release and Stock Synthesis.

    python benchmarks/fitting.py [CASE ...] [--baseline FOLDER] [--ss3 PROGRAM]
        [--ss3-seconds CASE=SECONDS ...]

Every time is the processor time of a fresh process on one core. fasst starts with no compiled
programs, except in `two-banks-later`. An imported model starts from its control file's values, as
Stock Synthesis does. `yellowfin-optimum` stops at the optimum, and Stock Synthesis gets `-nohess`;
all other cases are whole commands with standard errors. All but `two-banks` need ../shared/data.

The baseline is a checkout of release 0.1.0 in which `fasst/cli`, `fasst/bundled/regions` and
`fasst/bundled/scenarios` link to the folders of those names, or a folder that it is installed in.
Stock Synthesis takes about half an hour on yellowfin, so its seconds can be given instead.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil

HERE = Path(__file__).resolve().parent
MODELS = HERE.parents[1] / "shared" / "data" / "ss3-models"
OWN = {
    "two-banks": "two-banks",
    "two-banks-later": "two-banks",
    "yellowfin-joint": HERE / "assessments" / "yellowfin-experiment.yaml",
}
IMPORTED = {
    "yellowfin-optimum": "yellowfin-experiment",
    "yellowfin": "yellowfin-experiment",
    "petrale": "petrale",
    "sablefish": "sablefish",
    "pacific-cod": "pacific-cod",
}
FASST = [sys.executable, "-c", "from fasst.cli.main import main; main()"]
TO_THE_OPTIMUM = """
import gc, sys
gc.set_threshold(100_000)  # as the command does
import fasst
from fasst.assessment import fitting, objective, reading
problem = reading.read_problem(fasst.load_scenario(sys.argv[1]))
sys.exit(not fitting.fit(objective.Objective(problem), standard_errors=False).converged)
"""


def seconds(command: list, folder: Path, **variables: object) -> float:
    """The processor time of a command that must succeed, as a fit does only if it converges."""
    own = {"FASST_CACHE_DIR": folder, "FASST_CACHE_MB": "", "PYTHONDONTWRITEBYTECODE": ""}
    environment = os.environ | {name: str(value) for name, value in (own | variables).items()}
    environment.pop("JAX_COMPILATION_CACHE_DIR", None)
    before = os.times()
    ended = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    after = os.times()
    if ended.returncode:
        raise RuntimeError((ended.stdout + ended.stderr).strip()[-500:] or "It did not converge.")
    return sum(after[2:4]) - sum(before[2:4])


def own_seconds(case: str, folder: Path) -> float:
    """Those of this fasst."""
    scenario = OWN.get(case, "imported/scenario.yaml")
    if case in IMPORTED:
        model = MODELS / IMPORTED[case]
        seconds([*FASST, "import-ss3", model, "--control-values", "-o", "imported"], folder)
    if case == "yellowfin-optimum":
        return seconds([sys.executable, "-c", TO_THE_OPTIMUM, scenario], folder)
    if case == "two-banks-later" and not (folder / "programs").exists():
        seconds([*FASST, "fit", scenario, "-o", "earlier"], folder)
    return seconds([*FASST, "fit", scenario, "-o", "out"], folder)


def ss3_seconds(program: Path, case: str, folder: Path) -> float:
    """Those of Stock Synthesis, on a copy of the model without its estimates."""
    for file in (MODELS / IMPORTED[case]).iterdir():
        if file.suffix not in (".par", ".sso"):
            shutil.copyfile(file, folder / file.name)
    starter = folder / "starter.ss"
    text = starter.read_text(encoding="latin-1")
    starter.write_text(text.replace("1 # 0=use init", "0 # 0=use init"), encoding="latin-1")
    return seconds([program.resolve(), *["-nohess"] * (case == "yellowfin-optimum")], folder)


def given_seconds(text: str) -> tuple[str, float]:
    """CASE=SECONDS."""
    case, _, value = text.partition("=")
    if case not in IMPORTED or not float(value) > 0:
        raise ValueError(text)
    return case, float(value)


def main() -> None:
    """Print a row for each case."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join([*OWN, *IMPORTED]))
    parser.add_argument("--baseline", type=Path, metavar="FOLDER", help="holds an earlier fasst/")
    parser.add_argument("--ss3", type=Path, metavar="PROGRAM", help="a Stock Synthesis program")
    parser.add_argument(
        "--ss3-seconds", type=given_seconds, nargs="+", default=[], metavar="CASE=SECONDS"
    )
    options = parser.parse_args()
    if unknown := set(options.cases) - {*OWN, *IMPORTED}:
        parser.error(f"there is no case {', '.join(sorted(unknown))}")
    if options.baseline and not (options.baseline / "fasst" / "cli").is_dir():
        parser.error(f"{options.baseline} has no fasst/cli")
    if hasattr(process := psutil.Process(), "cpu_affinity"):
        process.cpu_affinity(process.cpu_affinity()[-1:])
    given, baselines = dict(options.ss3_seconds), {}
    print(f"{'case':20}{'fasst':>8}{'other':>8}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as temporary:
        for case in options.cases or [*OWN, *IMPORTED]:
            folder = Path(temporary, case.removesuffix("-later"))
            if case != "two-banks-later":
                shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(exist_ok=True)
            try:
                ours, other, source = own_seconds(case, folder), float("nan"), ""
                if case in given:
                    other, source = given[case], "Stock Synthesis, as given"
                elif case in IMPORTED and options.ss3:
                    other, source = ss3_seconds(options.ss3, case, folder), "Stock Synthesis"
                elif case in OWN and options.baseline:
                    if OWN[case] not in baselines:
                        command = [*FASST, "fit", OWN[case], "-o", "baseline"]
                        earlier = options.baseline.resolve()
                        baselines[OWN[case]] = seconds(command, folder, PYTHONPATH=earlier)
                    other, source = baselines[OWN[case]], "the baseline"
            except RuntimeError as error:
                print(f"{case:20}failed: {error}", flush=True)
                continue
            print(f"{case:20}{ours:8.1f}{other:8.1f}{other / ours:7.1f}  {source}", flush=True)


if __name__ == "__main__":
    main()
