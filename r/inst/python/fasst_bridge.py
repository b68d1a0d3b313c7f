"""Calls fasst's public functions for R.

Only plain values and bytes cross over, so reticulate need not know this NumPy or pandas. A value
that needs more than that is a dict with the key KIND.
"""

import dataclasses
import inspect
import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import fasst

KIND = ".kind"
MAX_VALUES = 20_000_000
"""A larger variable is not copied into R."""
_R_WORDS = {
    "must be a list in square brackets": "must be a list() without names, even of one item",
    "must be a map of keys and values": "must be a list() with names",
    ", not a list.": ", not a list() without names.",
    ", not a map.": ", not a list() with names.",
}


def call(name: str, arguments: dict[str, Any]) -> dict[str, Any]:
    """A function's `value` or its `error`, and its `warnings`."""
    answer: dict[str, Any] = {}
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", fasst.FasstWarning)
        try:
            function = getattr(fasst, name)
            _refuse_unknown(name, arguments, inspect.signature(function))
            answer["value"] = _to_r(function(**{k: _from_r(v) for k, v in arguments.items()}))
        except fasst.FasstError as error:
            answer["error"] = _described(error)
    own = (str(each.message) for each in heard if issubclass(each.category, fasst.FasstWarning))
    return answer | {"warnings": list(dict.fromkeys(own))}


def _refuse_unknown(name: str, arguments: dict[str, Any], signature: inspect.Signature) -> None:
    if unknown := [given for given in arguments if given not in signature.parameters]:
        known = ", ".join(signature.parameters)
        raise fasst.InputError(f"fasst_{name} has no argument {unknown[0]}. It takes {known}.")


def _in_the_words_of_r(problem: Any) -> Any:
    """A problem that is in no file is in a list."""
    message = problem.message
    for yaml, r in _R_WORDS.items() if problem.place is None else ():
        message = message.replace(yaml, r)
    return dataclasses.replace(problem, message=message)


def _described(error: fasst.FasstError) -> dict[str, Any]:
    if not isinstance(error, fasst.InputError):
        return {"class": "fasst_run_error", "message": str(error)}
    error = fasst.InputError(map(_in_the_words_of_r, error.problems), error.source)
    rows = [(p.file, p.place, ".".join(map(str, p.key)), p.message) for p in error.problems]
    problems = pd.DataFrame(rows, columns=["file", "place", "key", "message"])
    return {"class": "fasst_input_error", "message": str(error), "problems": _to_r(problems)}


def _from_r(value: Any) -> Any:
    if isinstance(value, list):
        return [_from_r(item) for item in value]
    if not isinstance(value, dict):
        return value
    if KIND not in value:
        return {key: _from_r(item) for key, item in value.items()}
    if value[KIND] == "scenario":
        return fasst.load_scenario(_from_r(value["keys"]))
    columns = [_column_from_r(*column) for column in value["columns"]]
    frame = pd.DataFrame(dict(enumerate(columns))).set_axis(value["names"], axis=1)
    if value[KIND] == "frame":
        return frame
    import geopandas

    shapes = geopandas.GeoSeries.from_wkb(_listed(value["shapes"]))
    return geopandas.GeoDataFrame(frame, geometry=shapes, crs=value["crs"])


def _listed(values: Any) -> list[Any]:
    return values if isinstance(values, list) else [values]


def _column_from_r(values: Any, missing: Any) -> pd.Series:
    return pd.Series(_listed(values)).mask(pd.Series(_listed(missing), dtype=bool))


def _vector(values: Any) -> dict[str, Any]:
    """In R's order."""
    array = np.asarray(values)
    if array.dtype.kind in "fiu":
        return {KIND: "numbers", "bytes": bytearray(array.astype("=f8").tobytes(order="F"))}
    items = array.ravel(order="F").tolist()
    return {KIND: "vector", "items": [None if pd.isna(item) else _to_r(item) for item in items]}


def _dataset(result: xr.Dataset) -> dict[str, Any]:
    def variable(array: xr.DataArray) -> dict[str, Any]:
        return {
            "values": _vector(array.values) if array.size <= MAX_VALUES else None,
            "dimensions": _vector(array.dims or np.empty(0, dtype=str)),
            "shape": _vector(array.shape),
            "label": array.attrs.get("long_name", array.name),
            "units": array.attrs.get("units", ""),
        }

    with result:
        return {
            KIND: "result",
            "variables": {name: variable(array) for name, array in result.data_vars.items()},
            "coordinates": {name: variable(array) for name, array in result.coords.items()},
            "about": _to_r(result.attrs),
        }


def _to_r(value: Any) -> Any:
    if isinstance(value, xr.Dataset):
        return _dataset(value)
    if isinstance(value, pd.DataFrame):
        columns = [_vector(column.to_numpy()) for _, column in value.items()]
        return {KIND: "frame", "names": _vector(list(map(str, value.columns))), "columns": columns}
    if dataclasses.is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): _to_r(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return _vector(value)
    if isinstance(value, list | tuple):
        return [_to_r(item) for item in value]
    if isinstance(value, int | float | np.number) and not isinstance(value, bool):
        return float(value)  # R's integers stop at two thousand million
    return os.fspath(value) if isinstance(value, os.PathLike) else value
