"""result.nc: the attributes that say where a result came from, and writing and reading it."""

import errno
import json
import math
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from fasst.errors import InputError, Problem
from fasst.io.hashes import file_hashes
from fasst.version import VERSION

FORMAT = 1
"""The version of the layout of result files. It rises when an older fasst would misread one."""

RESULT_FILE = "result.nc"
_CHUNK_VALUES = 250_000
_INT32 = np.iinfo(np.int32)
"""R has no wider integers, and prints a warning at each that it meets."""


def provenance(
    *,
    content: str,
    title: str,
    description: str | None,
    model: str,
    scenario: str,
    inputs: Iterable[Path],
    seed: int,
    warnings: Sequence[str],
) -> dict[str, Any]:
    """The attributes of every result. `content` is "simulation", "study", "fit" or the like."""
    return {
        "Conventions": "CF-1.11",
        "title": title,
        **({"summary": description} if description else {}),
        "source": f"fasst {VERSION}",
        "format_version": FORMAT,
        "fasst_version": VERSION,
        "content": content,
        "model": model,
        "scenario": scenario,
        "input_hashes": json.dumps(file_hashes(inputs)),
        "seed": seed if seed <= _INT32.max else str(seed),
        "warnings": json.dumps(list(warnings)),
    }


def write_result(dataset: xr.Dataset, path: Path) -> None:
    """Write a result, lightly compressed: states are mostly zeros, and level 1 is fast."""
    encoding: dict[Any, dict[str, Any]] = {}
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "f" and name in dataset.coords:
            encoding[name] = {"_FillValue": None}  # CF allows no missing coordinates
        elif variable.dtype.kind in "fiu" and variable.size > 10_000:
            encoding[name] = {"zlib": True, "complevel": 1}
            if variable.chunks:  # written piece by piece, so no stored chunk may span two pieces
                rest = variable.shape[2:]
                rows = min(max(_CHUNK_VALUES // math.prod(rest), 1), *variable.shape[1:2])
                encoding[name]["chunksizes"] = (1, rows, *rest)
        if variable.dtype == np.int64 and _fits_int32(variable.values):
            encoding.setdefault(name, {})["dtype"] = "int32"
    narrow = {key: np.int32(value) for key, value in dataset.attrs.items() if _fits_int32(value)}
    try:
        dataset.assign_attrs(narrow).to_netcdf(path, engine="netcdf4", encoding=encoding)
    except RuntimeError as error:  # how the netCDF library reports a write that failed
        raise OSError(errno.EIO, f"the disk may be full ({error})") from error


def _fits_int32(value: Any) -> bool:
    if isinstance(value, str) or (array := np.asarray(value)).dtype.kind != "i":
        return False
    return bool(((array >= _INT32.min) & (array <= _INT32.max)).all())


def open_result(path: str | os.PathLike[str], *, lazy: bool = False) -> xr.Dataset:
    """Read a result: a `result.nc`, or the folder that holds it.

    With `lazy`, arrays stay on disk until they are used, and the file stays open until the
    Dataset is closed.
    """
    file = Path(path).expanduser()
    if file.is_dir():
        file /= RESULT_FILE

    def refusal(message: str) -> InputError:
        return InputError(Problem(message, file=str(file)))

    if not file.is_file():
        raise refusal("there is no such file. Give a result.nc, or the folder that holds one.")
    try:
        # The absolute path, because the netCDF library would fetch what looks like an address.
        dataset = xr.open_dataset(
            file.resolve(), engine="netcdf4", decode_times=False, decode_timedelta=False
        )
        version = dataset.attrs.get("format_version")
        if "fasst_version" not in dataset.attrs or version is None:
            dataset.close()
            raise refusal("is a netCDF file, but fasst did not write it. Give a result.nc.")
        if np.asarray(version).tolist() != FORMAT:  # an attribute may be text or an array
            dataset.close()
            raise refusal(
                f"has result format {version}, from fasst {dataset.attrs['fasst_version']}; "
                f"this is fasst {VERSION}, which reads format {FORMAT}. Upgrade fasst."
            )
        if lazy:
            return dataset
        with dataset:
            return dataset.load()
    except PermissionError as error:
        raise refusal("cannot be read: permission denied.") from error
    except (OSError, RuntimeError, ValueError) as error:
        raise refusal("is not a netCDF file, or is damaged. Give a result.nc.") from error
