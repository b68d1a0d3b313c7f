"""result.nc: the attributes that say where a result came from, and writing and reading it."""

import atexit
import errno
import json
import math
import os
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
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
_ALWAYS_COMPRESSED = 200_000  # values
_WORTH_COMPRESSING = 0.7  # of the size
_INT32 = np.iinfo(np.int32)
"""R has no wider integers, and prints a warning at each that it meets."""


@contextmanager
def ascii_path(path: Path, *, writing: bool = False) -> Iterator[Path]:
    """A name for the file that the netCDF library can open. Close the file within the block.

    On Windows the library fails in a folder such as José (netcdf4-python 941, 1482), and anywhere
    on a name that is not valid UTF-8. Such a file is reached by its short name or by a link.
    Failing those, a copy is read, or written and then copied to `path`.
    """
    path = path.resolve()  # or the library would fetch what looks like an address
    if not str(path).isascii():
        path = _short_name(path.parent) / path.name
    if str(path).isascii():
        yield path
        return
    with _ascii_folder() as folder:
        alias = Path(folder, "file.nc")
        linked = False
        for link in (alias.symlink_to, alias.hardlink_to):
            with suppress(OSError):  # on Windows one needs a privilege, the other a single drive
                link(path)
                linked = True
                break
        if not linked and not writing:
            shutil.copyfile(path, alias)
        yield alias
        if not linked and writing:
            shutil.copyfile(alias, path)  # a move would bring the temporary folder's permissions


def _short_name(folder: Path) -> Path:
    """The 8.3 name of a folder, on a Windows drive that keeps them."""
    if sys.platform == "win32":
        import ctypes

        name = ctypes.create_unicode_buffer(32_768)
        if ctypes.windll.kernel32.GetShortPathNameW(str(folder), name, len(name)):
            return Path(name.value)
    return folder


def _ascii_folder() -> tempfile.TemporaryDirectory[str]:
    """A temporary folder with an ASCII path. On Windows the usual one is under the user's name."""
    for parent in (tempfile.gettempdir(), *map(os.environ.get, ("PUBLIC", "PROGRAMDATA"))):
        if parent and parent.isascii():
            with suppress(OSError):
                return tempfile.TemporaryDirectory("", "fasst-", parent, ignore_cleanup_errors=True)
    cure = "netCDF needs a path in ASCII letters; set TMPDIR to a folder that has one"
    raise OSError(errno.EILSEQ, cure)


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
        "Conventions": "CF-1.8",
        "title": title,
        **({"summary": description} if description else {}),
        "source": f"fasst {VERSION}",
        # Without a clock time, so that equal runs write equal files.
        "history": f"fasst {VERSION}: {content} of {title}",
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
    """Write a result, lightly compressed where that saves much, as with arrays full of zeros."""
    write_groups({"/": dataset}, path)


def write_groups(groups: Mapping[str, xr.Dataset], path: Path) -> None:
    """The same for a file of several datasets, by the names of their groups. The root is "/"."""
    try:
        with ascii_path(path, writing=True) as name:
            for count, (group, dataset) in enumerate(groups.items()):
                narrow = {k: np.int32(v) for k, v in dataset.attrs.items() if _fits_int32(v)}
                dataset.assign_attrs(narrow).to_netcdf(
                    name,
                    mode="a" if count else "w",
                    group=group,
                    engine="netcdf4",
                    encoding=_encoding(dataset),
                )
    except RuntimeError as error:  # how the netCDF library reports a write that failed
        raise OSError(errno.EIO, f"the disk may be full ({error})") from error


def _encoding(dataset: xr.Dataset) -> dict[Any, dict[str, Any]]:
    encoding: dict[Any, dict[str, Any]] = {}
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "f" and name in dataset.coords:
            encoding[name] = {"_FillValue": None}  # CF allows no missing coordinates
        elif variable.dtype.kind in "UO":
            encoding[name] = {"dtype": "S1"}  # CF's labels; its checkers fail on netCDF-4's strings
        elif variable.dtype.kind in "fiu" and variable.size > 10_000 and _shrinks(variable):
            encoding[name] = {"zlib": True, "complevel": 1}
            if variable.chunks:  # written piece by piece, so no stored chunk may span two pieces
                rest = variable.shape[2:]
                rows = min(max(_CHUNK_VALUES // math.prod(rest), 1), *variable.shape[1:2])
                encoding[name]["chunksizes"] = (1, rows, *rest)
        if variable.dtype == np.int64 and _fits_int32(variable.values):
            encoding.setdefault(name, {})["dtype"] = "int32"
    return encoding


def _shrinks(variable: xr.Variable) -> bool:
    """Whether compressing is worth its time. Doubles that all differ take 30 s a GB to lose 15%."""
    if variable.size <= _ALWAYS_COMPRESSED:
        return True
    values = (variable[-1] if variable.chunks else variable).values
    starts = np.linspace(0, values.size, 16, endpoint=False, dtype=int)
    sample = b"".join(values.flat[start : start + 1024].tobytes() for start in starts)
    return len(zlib.compress(sample, level=1)) < _WORTH_COMPRESSING * len(sample)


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
        with ExitStack() as stack:
            name = stack.enter_context(ascii_path(file))
            dataset = stack.enter_context(
                xr.open_dataset(name, engine="netcdf4", decode_times=False, decode_timedelta=False)
            )
            version = dataset.attrs.get("format_version")
            if "fasst_version" not in dataset.attrs or version is None:
                raise refusal("is a netCDF file, but fasst did not write it. Give a result.nc.")
            if np.asarray(version).tolist() != FORMAT:  # an attribute may be text or an array
                raise refusal(
                    f"has result format {version}, from fasst {dataset.attrs['fasst_version']}; "
                    f"this is fasst {VERSION}, which reads format {FORMAT}. Upgrade fasst."
                )
            for label, array in list(dataset.variables.items()):
                if array.dtype.kind == "O":
                    dataset[label] = array.dims, array.values.astype(str), array.attrs
            if not lazy:
                return dataset.load()
            still_open = stack.pop_all()
            if name != file.resolve():  # xarray may reopen it by that name at any time
                atexit.register(still_open.close)
            return dataset
    except PermissionError as error:
        raise refusal("cannot be read: permission denied.") from error
    except (OSError, RuntimeError, ValueError) as error:
        if isinstance(error, OSError) and error.errno in (errno.EILSEQ, errno.ENOSPC):
            raise refusal(f"cannot be read: {error.strerror}.") from error
        raise refusal("is not a netCDF file, or is damaged. Give a result.nc.") from error


def result_attributes(file: Path) -> dict[str, Any]:
    """The attributes of a result.nc that fasst wrote, or none if the file is anything else."""
    if not file.is_file():
        return {}
    import netCDF4

    with suppress(OSError, RuntimeError), ascii_path(file) as name, netCDF4.Dataset(name) as result:
        if "fasst_version" in result.ncattrs():
            return dict(result.__dict__)
    return {}
