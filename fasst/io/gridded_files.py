"""Opens a user's netCDF file and unpacks its numbers. A damaged one gives an error, no worse."""

import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from fasst.errors import FasstWarning, InputError, Problems
from fasst.geography.arrays import Floats
from fasst.io.classic_netcdf import least_size
from fasst.io.decoding import read_bytes, shown_path
from fasst.io.netcdf import ascii_path

MAX_SECONDS_TO_OPEN = 20.0

_SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_TRIAL = """
import sys, netCDF4
with netCDF4.Dataset(sys.argv[1]) as dataset:
    [(variable.shape, variable.__dict__) for variable in dataset.variables.values()]
"""
_LIBRARY_ERRORS = (
    *(ArithmeticError, AttributeError, LookupError),
    *(OSError, RuntimeError, TypeError, ValueError),
)


@contextmanager
def open_netcdf(path: Path) -> Iterator[Any]:
    """The dataset. Within the block, a problem that names no key is one of the file."""
    try:
        _check_signature(path)
        status = path.stat()
        if not _opens(path, status.st_size, status.st_mtime_ns):
            raise InputError("it is damaged, and cannot be opened. Download or export it again.")
        with (
            warnings.catch_warnings(),
            ascii_path(path) as name,
            netCDF4.Dataset(name) as dataset,
            np.errstate(all="ignore"),
        ):
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", FasstWarning)
            if least_size(dataset) > status.st_size:
                raise InputError("it is cut short. Download it again.")
            yield dataset
    except InputError as error:
        problems = error.problems
    except _LIBRARY_ERRORS as error:
        reason = getattr(error, "strerror", None) or str(error).partition("\n")[0][:200]
        problems = InputError(f"it cannot be read ({reason}). Export it again.").problems
    else:
        return
    raise InputError(p if p.key or p.file else replace(p, file=shown_path(path)) for p in problems)


def read_coordinate(variable: Any, index: Any = ...) -> Floats:
    """As `read_numbers`, whatever the valid range: tools that cut or join files leave it stale."""
    return read_numbers(variable, index, within_range=False)


def read_numbers(variable: Any, index: Any = ..., *, within_range: bool = True) -> Floats:
    """Part of a variable, unpacked, with NaN for what is missing or outside its valid range.

    netCDF4's own masking follows CF only where the attributes have the variable's type. It ignores
    a double -99.9 on floats, and takes a range in degrees for one in packed integers. Both are
    common, and either would spoil a mean in silence.
    """
    variable.set_auto_maskandscale(False)
    stored, stated = np.asarray(variable[index]), variable.__dict__
    kind, size = stored.dtype.kind, stored.dtype.itemsize
    unwritten: Any = netCDF4.default_fillvals[f"{kind}{size}"] if size > 1 else []
    marks = np.hstack([stated.get("_FillValue", unwritten), stated.get("missing_value", [])])
    missing = np.isin(stored, marks.astype(float).astype(stored.dtype if kind == "f" else float))
    unsigned = kind == "i" and str(stated.get("_Unsigned")).lower() == "true"
    scale, offset = float(stated.get("scale_factor", 1)), float(stated.get("add_offset", 0))
    packed = stored.astype(float) % 256.0**size if unsigned else stored.astype(float)
    values: Floats = np.asarray(packed * scale + offset)
    ends = stated.get("valid_range")
    if np.size(ends) != 2:
        ends = stated.get("valid_min"), stated.get("valid_max")
    for end, sign in zip(ends, (-1, 1), strict=True) if within_range else ():
        if isinstance(end, np.integer):
            missing |= sign * (packed - (float(end) % 256.0**size if unsigned else end)) > 0
        elif isinstance(end, np.floating) and kind == "f":
            missing |= sign * (stored - end.astype(stored.dtype)) > 0
        elif isinstance(end, np.floating):
            missing |= sign * (values - end) > abs(scale) / 2
    values[missing] = np.nan
    return values


def read_bounds(dataset: Any, coordinate: Any, attribute: str = "bounds") -> Floats | None:
    """The two ends of each cell of an axis, if the file gives them all."""
    bounds = dataset.variables.get(str(getattr(coordinate, attribute, "")))
    if bounds is None or bounds.shape != (*coordinate.shape, 2):
        return None
    ends = read_coordinate(bounds)
    return ends if np.isfinite(ends).all() else None


def _check_signature(path: Path) -> None:
    problems = Problems()
    if not path.is_file():
        with problems.gather(("file",)):
            read_bytes(path, 0)  # which says why not
    problems.raise_if_any()
    with path.open("rb") as stream:
        signature = stream.read(4)
    if signature not in _SIGNATURES:
        raise InputError("it is not a netCDF file. Export the field as one.")


@lru_cache(maxsize=64)
def _opens(path: Path, _size: int, _modified: int) -> bool:
    """One wrong byte can hang or crash the C library, so another process tries first."""
    try:
        with ascii_path(path) as name:
            command = [sys.executable, "-P", "-c", _TRIAL, str(name)]
            trial = subprocess.run(command, capture_output=True, timeout=MAX_SECONDS_TO_OPEN)
    except subprocess.TimeoutExpired:
        return False
    # Status 1 is an ordinary exception, which is better reported from here.
    return trial.returncode in (0, 1)
