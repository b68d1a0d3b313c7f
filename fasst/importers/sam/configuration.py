"""SAM's configuration, checked against the data. Options that are not imported are refused."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fasst.errors import InputError, Problem, Problems
from fasst.importers.sam.defaults import default_settings
from fasst.importers.sam.folder import StockData
from fasst.importers.sam.settings import Entry, read_entries
from fasst.io.decoding import shown_path

_OFF = ("0", "-1", "NA")
_NOT_IMPORTED = {
    "obsLikelihoodFlag": ("the additive logistic normal likelihood", ("LN", "NA")),
    "fixVarToWeight": ("variances that are supplied with the data", _OFF),
    "fracMixF": ("heavy tails in the steps of F", _OFF),
    "fracMixN": ("heavy tails in recruitment and survival", _OFF),
    "fracMixObs": ("heavy tails in the observations", _OFF),
    "stockWeightModel": ("a process for the weights in the stock", _OFF),
    "catchWeightModel": ("a process for the weights in the catch", _OFF),
    "matureModel": ("a process for maturity", _OFF),
    "mortalityModel": ("a process for natural mortality", _OFF),
    "keyXtraSd": ("extra variance for single observations", ()),
    "keyVarLogP": ("indices of parts of the stock", ()),
    "logNMeanAssumption": ("means or modes in place of medians", _OFF),
    "logNMeanCorrection": ("means or modes in place of medians", _OFF),
    "initState": ("an estimated mean of the first year", _OFF),
}
"""What each option switches on, and the values with which it is off."""
_OF_OTHER_OPTIONS = (
    *("keyStockWeightMean", "keyStockWeightObsVar", "keyCatchWeightMean", "keyCatchWeightObsVar"),
    *("keyMatureMean", "keyMortalityMean", "keyMortalityObsVar", "hockeyStickCurve"),
)
"""These have no effect while the options that are not imported are off."""
_CODES = {"corFlag": (0, 1, 2), "stockRecruitmentModelCode": (0, 1, 2, 3, 61)}
_MATRICES = ("keyLogFsta", "keyLogFpar", "keyQpow", "keyVarF", "keyVarObs", "predVarObsLink")
_MAX_KEY = 100_000


@dataclass(frozen=True)
class Configuration:
    """The settings under SAM's names. NA is -1, which switches a parameter off."""

    ages: range
    settings: dict[str, Any]
    entries: dict[str, Entry] = field(default_factory=dict)
    """Those that the file gives."""

    def __getitem__(self, name: str) -> Any:
        return self.settings[name]

    def by_age(self, name: str, row: int | None = None) -> dict[int, int]:
        """The keys of a setting, or of one row of it."""
        keys = self[name] if row is None else self[name][row]
        return {age: max(int(key), -1) for age, key in zip(self.ages, keys, strict=False)}

    def refuse(self, name: str, message: str) -> InputError:
        """A setting from which no scenario can be made."""
        if name in self.entries:
            return self.entries[name].title.error(f"{name[:40]} {message}")
        return InputError(Problem(f"SAM's default for {name} {message}"))


def read_configuration(data: StockData) -> Configuration:
    """The folder's, with SAM's default for each setting that it lacks."""
    path, fleets = data.configuration, len(data.observed)
    entries = read_entries(path, fleets) if path else {}
    if path and not entries:
        raise InputError(f"{shown_path(path)} has no settings. Remove it, to take SAM's defaults.")
    found, problems = Configuration(data.ages, default_settings(data), entries), Problems()
    for name, age in (("minAge", data.ages[0]), ("maxAge", data.ages[-1])):
        if name in entries and _numbers(found, name) != [age]:
            ages = f"{data.ages[0]} to {data.ages[-1]}"
            raise found.refuse(name, f"should be {age}: the data have the ages {ages}. Correct it.")
    for name in entries:
        with problems.gather():
            if name in found.settings:
                found.settings[name] = _setting(found, name)
            elif name not in _OF_OTHER_OPTIONS:
                _refuse_unless_off(found, name)
    problems.raise_if_any()
    for check in (_check_plus_group, _check_states, _check_fbar, _check_scaling):
        with problems.gather():
            check(found)
    problems.raise_if_any()
    return found


def _refuse_unless_off(found: Configuration, name: str) -> None:
    what, off = _NOT_IMPORTED.get(name, ("an option that fasst does not know", _OFF))
    words = [
        word.rstrip("0").rstrip(".") if "." in word else word for word in found.entries[name].words
    ]
    if any(word not in off for word in words):
        cure = f"Set it to {off[0]}" if off else "Leave it empty"
        raise found.refuse(name, f"switches on {what}, which is not imported. {cure}.")


def _numbers(found: Configuration, name: str) -> list[float]:
    return [value for row in found.entries[name].rows for value in row.row(name, len(row.words))]


def _setting(found: Configuration, name: str) -> Any:
    """A setting of the file, in the shape of its default."""
    entry, default = found.entries[name], found[name]
    fleets, ages = found["keyVarObs"].shape
    if name == "obsCorStruct":
        words = [word.strip("'") for word in entry.words]
        if len(words) != fleets or not {"ID", "AR", "US"}.issuperset(words):
            raise found.refuse(name, f'needs "ID", "AR" or "US" for each of the {fleets} fleets.')
        return words
    values = _numbers(found, name)
    if name == "constRecBreaks":
        return sorted({math.floor(value) for value in values if not math.isnan(value)})
    if any(value % 1 > 0 or abs(value) > _MAX_KEY for value in values):
        raise found.refuse(name, f"should hold whole numbers up to {_MAX_KEY:,}. Correct it.")
    keys = np.nan_to_num(values, nan=-1).astype(int)
    if name in (*_MATRICES, "keyCorObs", "keyParScaledYA"):
        return _matrix(found, name, keys)
    if name == "maxAgePlusGroup" and len(keys) == 1:  # older versions give only the catch's
        return [keys[0], *default[1:]]
    if name != "keyScaledYears" and len(keys) != len(default):
        each = {fleets: ", one for each fleet", ages: ", one for each age"}.get(len(default), "")
        several = name == "corFlag" and len(keys) > 1
        cure = "One catch fleet is imported." if several else "Correct it."
        raise found.refuse(name, f"has {len(keys)} values, and needs {len(default)}{each}. {cure}")
    if name in _CODES and keys[0] not in _CODES[name]:
        known = ", ".join(map(str, _CODES[name]))
        raise found.refuse(name, f"is {keys[0]}, which is not imported. Choose one of {known}.")
    return keys.tolist()


def _matrix(found: Configuration, name: str, keys: np.ndarray) -> np.ndarray:
    lines, (rows, columns) = found.entries[name].rows, found[name].shape
    if not lines:
        if name in ("keyCorObs", "keyParScaledYA", "predVarObsLink", "keyQpow"):
            return found[name]
        raise found.refuse(name, "is empty. Fill it in, or remove it to take SAM's default.")
    widths = {len(line.words) for line in lines}
    if len(widths) > 1 or min(widths) < columns:
        between = "pair of neighbouring ages" if name == "keyCorObs" else "age"
        raise found.refuse(name, f"needs {columns} values in each row, one for each {between}.")
    if name != "keyParScaledYA" and len(lines) != rows:
        raise found.refuse(
            name,
            f"has {len(lines)} rows, and needs {rows}: one for the catch, and one for each survey. "
            "Several catch fleets, tags and partial indices are not imported.",
        )
    return keys.reshape(len(lines), -1)[:, :columns]


def _check_plus_group(found: Configuration) -> None:
    if not found["maxAgePlusGroup"][0]:
        given = "maxAgePlusGroup" in found.entries
        cure = "Start it with 1" if given else "No survey may have older ages than the catch"
        message = f"leaves the stock without a plus group, which is not imported. {cure}."
        raise found.refuse("maxAgePlusGroup", message)


def _check_states(found: Configuration) -> None:
    states = found["keyLogFsta"]
    if (states[1:] >= 0).any():
        raise found.refuse("keyLogFsta", "gives F to several fleets. One catch fleet is imported.")
    fished = states[0][states[0] >= 0]
    if not fished.size or not set(np.diff(fished, prepend=0)) <= {0, 1} or fished[0]:
        raise found.refuse(
            "keyLogFsta",
            "must count up from 0 with age, as in -1 0 1 2 2. Only neighbouring ages can share F.",
        )
    if min(found["keyVarLogN"]) < 0:
        raise found.refuse("keyVarLogN", "needs a key of 0 or more at every age. Correct it.")


def _check_fbar(found: Configuration) -> None:
    first, last = found["fbarRange"]
    if not found.ages[0] <= first <= last <= found.ages[-1]:
        ages = f"{found.ages[0]} to {found.ages[-1]}"
        raise found.refuse("fbarRange", f"needs two of the ages {ages}, the younger first.")


def _check_scaling(found: Configuration) -> None:
    count = found["noScaledYears"][0]
    sizes = {len(found["keyScaledYears"]), len(set(found["keyScaledYears"]))}
    if count and sizes | {len(found["keyParScaledYA"])} != {count}:
        raise found.refuse(
            "noScaledYears",
            f"is {count}. Give as many years in keyScaledYears, and rows in keyParScaledYA.",
        )
