"""The whole bigeye command, report included, against importing the libraries that it uses.

    python benchmarks/command.py [SCENARIO]

Each is a fresh process, and they take turns. The target is a ratio of at most 3.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

REPEATS = 5
TARGET = 3.0
COMMAND = "from fasst.cli.main import main; main()"
# The libraries come with their bytecode, as an installed fasst does. A checkout must write its own.
ENVIRONMENT = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
# The libraries that fasst imports by name, where the command turns out to load them.
CANDIDATES = (
    *("numpy", "scipy.linalg", "scipy.optimize", "scipy.sparse", "scipy.special", "pandas"),
    *("xarray", "netCDF4", "geopandas", "pyogrio", "shapely", "pyproj", "pydantic.main"),
    *("ruamel.yaml", "typer", "jinja2", "matplotlib.figure", "matplotlib.backends.backend_svg"),
)


def clocks() -> np.ndarray:
    """The wall clock, and the processor time of the processes that have ended."""
    used = os.times()
    return np.array([time.perf_counter(), used.children_user + used.children_system])


def seconds(
    code: str, *arguments: str, checkout: Path | None = None, folder: str | None = None
) -> np.ndarray:
    """The wall time and the processor time of a fresh Python that runs `code` in a `folder`."""
    environment = ENVIRONMENT | ({"PYTHONPATH": str(checkout)} if checkout else {})
    start, command = clocks(), [sys.executable, "-c", code, *arguments]
    subprocess.run(command, check=True, capture_output=True, env=environment, cwd=folder)
    return clocks() - start


def main(scenario: str = "atlantic-bigeye") -> None:
    """Print both times and their ratio."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = ("simulate", scenario, "-o", folder)
        listing = Path(folder, "modules.txt")
        note = f"open({str(listing)!r}, 'w').write(' '.join(sys.modules))"
        seconds(f"import atexit, sys; atexit.register(lambda: {note}); {COMMAND}", *arguments)
        libraries = [name for name in CANDIDATES if name in listing.read_text().split()]
        imports = f"import {', '.join(libraries)}"
        pairs = [(seconds(imports), seconds(COMMAND, *arguments)) for _ in range(REPEATS)]
    floor, whole = np.min(pairs, axis=0)
    rows = {
        "importing the libraries (s)": floor,
        "the whole command (s)": whole,
        f"ratio (at most {TARGET:g})": whole / floor,
        "fasst --help (s)": np.min([seconds(COMMAND, "--help") for _ in range(REPEATS)], axis=0),
    }
    print(f"{imports}\n\n{'best of ' + str(REPEATS):28}  wall  processor")
    for label, (wall, processor) in rows.items():
        print(f"{label:28}{wall:6.2f}{processor:11.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
