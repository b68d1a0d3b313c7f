"""A user's own Python function as the procedure."""

import hashlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fasst.errors import InputError, RunError, unknown_name
from fasst.management.measures.own_procedure import OwnProcedure
from fasst.management.operating import Fishery
from fasst.management.plan import Advice, ProcedureData
from fasst.management.procedures.sampling import Monitoring
from fasst.processes.arrays import Array
from fasst.processes.calendar import in_seasons


@dataclass(frozen=True)
class Evidence:
    """What a procedure's function is given."""

    year: int
    """The year whose TAC it sets."""
    last_tac: float
    """In tonnes; at first, the last year's catch."""
    catch: pd.DataFrame
    """`year`, `region`, `fleet` and the `tonnes` that were landed."""
    observations: dict[str, pd.DataFrame]
    """Each set by its name, with a `value` for each `time`, `region` and any age or length."""
    ssb: pd.DataFrame | None
    """With an assessment, its estimates: a row for each year, and a column for each region."""
    memory: dict[Any, Any]
    """The function's own, kept from one call to the next within a replicate."""


Function = Callable[[Evidence], float | Mapping[str, float]]
Functions = Mapping[str, Function]


def fingerprint_of(functions: Functions) -> str:
    """A text that changes with the functions' code, so that a resumed run is the same run."""
    if not (isinstance(functions, Mapping) and all(map(callable, functions.values()))):
        raise InputError('procedures must be a dict of functions by name, as in {"mine": mine}.')
    texts = []
    for name, function in functions.items():
        try:
            texts.append(f"{name} {inspect.getsource(function)}")
        except (OSError, TypeError):
            texts.append(f"{name} {getattr(function, '__qualname__', type(function).__name__)}")
    return hashlib.sha256("\n".join(texts).encode()).hexdigest() if texts else ""


def catch_table(tonnes: Array, fishery: Fishery, end: int) -> pd.DataFrame:
    """`Evidence.catch` up to the start of the year `end`, from that (step, region, fleet)."""
    calendar = fishery.calendar
    by_year = in_seasons(tonnes, calendar.steps_per_year).sum(axis=1)
    axes = range(calendar.start, end), fishery.regions.names, fishery.fleets
    index = pd.MultiIndex.from_product(axes, names=["year", "region", "fleet"])
    return pd.DataFrame({"tonnes": by_year[: end - calendar.start].ravel()}, index).reset_index()


def observation_tables(
    monitoring: Monitoring, values: Mapping[str, Array], known_by: Callable[[str], int]
) -> dict[str, pd.DataFrame]:
    """`Evidence.observations`, each up to the start of the year by which it is known."""
    tables = {}
    for name, (found, _, _) in monitoring.sets.items():
        rows = found.rows(value=values[name])
        known = found.known_at[rows["unit"]] <= known_by(name) + 1e-6
        tables[name] = rows[known].drop(columns="unit").reset_index(drop=True)
    return tables


def ssb_table(estimates: ProcedureData, fishery: Fishery) -> pd.DataFrame:
    """`Evidence.ssb`."""
    values = [status.spawning_biomass[0, :, 0] for status in estimates.statuses]
    years = pd.RangeIndex(len(values), name="year") + fishery.calendar.start
    return pd.DataFrame(values, years, list(fishery.regions.names))


def advice_from(returned: object, rule: OwnProcedure, regions: tuple[str, ...]) -> Advice:
    """What a function gave, checked."""
    about = f"The procedure {rule.function} returned"
    by_region = dict(returned) if isinstance(returned, Mapping) else None
    for tonnes in [returned] if by_region is None else by_region.values():
        if not (isinstance(tonnes, Real) and 0 <= float(tonnes) < np.inf):
            raise RunError(f"{about} {tonnes!r}. Return tonnes, 0 or more, or a dict by region.")
    if by_region is None:
        return Advice(np.array([returned], dtype=float))
    if not isinstance(rule.region_shares, str):
        raise RunError(f"{about} TACs by region. Add `region_shares: last_year` to its measure.")
    managed = np.array(regions)[rule.scope.where.any(axis=1)].tolist()
    for name in by_region.keys() - set(managed):
        raise RunError(f"{about} a TAC for an {unknown_name('region', name, managed)}")
    amounts = np.array([[by_region.get(name, 0.0) for name in regions]], dtype=float)
    return Advice(amounts.sum(axis=1), amounts)
