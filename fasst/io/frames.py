"""Data frames that are given in place of files.

Each is written to a file that is named by its key and its content, so that it is read, checked and
hashed as any file is. The files last as long as the process, and a run copies them to its output.
"""

import hashlib
import io
import os
import re
import tempfile
import warnings
from functools import cache
from pathlib import Path
from typing import Any

from fasst.errors import InputError, Key, Problem, dotted

_NAMES_A_FILE = ("table", "file", "land", "draws")
_POLYGON_KEYS = ("regions", "regions.areas", "regions.land")
_DATE = "OGR_CURRENT_DATE"
_DIGITS = 10
_LONGEST_STEM = 60


@cache
def _holder() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="fasst-frames-", ignore_cleanup_errors=True)


def _folder() -> Path:
    return Path(os.path.realpath(_holder().name))


def is_frame_file(path: Path) -> bool:
    """Whether a file stands for a data frame."""
    return bool(_holder.cache_info().currsize) and path.parent == _folder()


def by_name_alone(text: str) -> str:
    """YAML in which the files of data frames are beside it, wherever it is."""
    return text.replace(f"{_folder().as_posix()}/", "") if _holder.cache_info().currsize else text


def in_place_of(frame: Any, key: Key) -> Path | dict[str, Path]:
    """What a DataFrame or GeoDataFrame under a key stands for: a path, or a section with one."""
    if frame.columns.nlevels > 1:
        raise InputError(Problem("has several rows of headers. Give each column one name.", key))
    if any(frame.index.names):
        kept = all(name in frame.columns for name in frame.index.names)  # set_index(drop=False)
        frame = frame.reset_index(drop=kept, allow_duplicates=True)
    geometry = getattr(frame, "active_geometry_name", None)
    if geometry is not None:
        frame = frame.drop(columns=frame.select_dtypes("geometry").columns.drop(geometry))
    if geometry is not None and not (frame.geom_type.dropna() == "Point").all():
        name, path = "file", _polygon_file(frame, key)
    elif dotted(key).removesuffix(".file") in _POLYGON_KEYS:
        message = "is a data frame without polygons. Give a GeoDataFrame, or an sf object, of them."
        raise InputError(Problem(message, key))
    else:
        table = frame if geometry is None else _with_positions(frame, key)
        name, path = "table", _stored(key, ".csv", _csv(table))
    return path if str(key[-1]).rpartition(".")[2] in _NAMES_A_FILE else {name: path}


def scenario_file(text: str, key: Key) -> Path:
    """The file of a loaded scenario that a study or a forecast names."""
    return _stored(key, ".yaml", by_name_alone(text).encode())


def _csv(frame: Any) -> bytes:
    from fasst.io.spreadsheet import csv_bytes

    return csv_bytes(frame.convert_dtypes())  # so that region 7 is not 7.0


def _with_positions(points: Any, key: Key) -> Any:
    if points.crs is None:
        raise InputError(Problem("has points without a coordinate system. Set its crs.", key))
    where = points.geometry.to_crs(4326)
    return points.drop(columns=points.active_geometry_name).assign(lon=where.x, lat=where.y)


def _polygon_file(frame: Any, key: Key) -> Path:
    """A GeoPackage, which keeps any coordinate system. A fixed date keeps its hash the same."""
    import pyogrio

    file, before = io.BytesIO(), pyogrio.get_gdal_config_option(_DATE)
    pyogrio.set_gdal_config_options({_DATE: "2000-01-01T00:00:00.000Z"})
    try:
        with warnings.catch_warnings():  # the reader tells of a missing crs, with its cure
            warnings.filterwarnings("ignore", "'crs' was not provided")
            pyogrio.write_dataframe(frame, file, driver="GPKG", layer="polygons", FID="fasst_row")
    except (pyogrio.errors.DataLayerError, ValueError, NotImplementedError) as error:
        message = f"cannot be stored ({error}). Keep only its polygons and their names."
        raise InputError(Problem(message, key)) from None
    finally:
        pyogrio.set_gdal_config_options({_DATE: before})
    return _stored(key, ".gpkg", file.getvalue())


def _stored(key: Key, suffix: str, content: bytes) -> Path:
    named = key[:-1] if len(key) > 1 and key[-1] in ("table", "file") else key
    stem = re.sub(r"[^\w.]+", "-", dotted(named), flags=re.ASCII).strip("-.")[:_LONGEST_STEM]
    digest = hashlib.sha256(content).hexdigest()[:_DIGITS]
    path = _folder() / f"{stem or 'frame'}-{digest}{suffix}"
    if not path.exists():
        path.write_bytes(content)
    return path
