"""The configuration that SAM gives a stock which has none."""

from typing import Any

import numpy as np

from fasst.importers.sam.folder import StockData


def _last_two_shared(count: int) -> np.ndarray:
    return np.minimum(np.arange(count), max(count - 2, 0))


def _fbar_ages(data: StockData) -> list[int]:
    """The ages that hold the middle half of the summed log catches times the summed weights."""
    weights = data.tables.get("cw", data.tables["sw"]).values.sum()
    logs = np.log(data.observed[0]).sum()
    amounts = (logs * weights.reindex(logs.index)).fillna(0.0)
    if amounts.sum() > 0:
        from_young, from_old = (a.cumsum() / a.sum() >= 0.25 for a in (amounts, amounts[::-1]))
        return sorted([from_young.idxmax(), from_old.idxmax()])
    return [data.ages[0], data.ages[-1]]


def default_settings(data: StockData) -> dict[str, Any]:
    """By name. A matrix has a row for each fleet and a column for each age."""
    ages, fleets = data.ages, len(data.observed)
    states, catchability, process, errors, none = np.full((5, fleets, len(ages)), -1)
    fished = data.observed[0].dropna(axis="columns", how="all").columns.to_numpy() - ages[0]
    states[0, fished] = _last_two_shared(len(fished))
    process[0] = 0
    for fleet in range(fleets):
        columns = np.array(data.ages_of(fleet)) - ages[0]
        errors[fleet, columns] = fleet
        if fleet:
            catchability[fleet, columns] = catchability.max() + 1 + _last_two_shared(len(columns))
    return {
        "minAge": [ages[0]],
        "maxAge": [ages[-1]],
        "maxAgePlusGroup": [data.ages_of(fleet)[-1] == ages[-1] for fleet in range(fleets)],
        "keyLogFsta": states,
        "corFlag": [2],
        "keyLogFpar": catchability,
        "keyQpow": none,
        "keyVarF": process,
        "keyVarLogN": np.minimum(np.arange(len(ages)), 1),
        "keyVarObs": errors,
        "obsCorStruct": ["ID"] * fleets,
        "keyCorObs": none[:, 1:],
        "stockRecruitmentModelCode": [0],
        "constRecBreaks": [],
        "noScaledYears": [0],
        "keyScaledYears": [],
        "keyParScaledYA": none[:0],
        "fbarRange": _fbar_ages(data),
        "keyBiomassTreat": [-1, *(-survey.has_ages for survey in data.surveys)],
        "predVarObsLink": none,
    }
