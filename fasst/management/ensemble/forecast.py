"""One forecast from all the fits that count.

A TAC is one catch, whichever model is true. So each fit first finds its own catch for an option,
and all are then projected under the mean of those by weight. Each brings replicates in proportion
to its weight, and its own reference points.
"""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import xarray as xr

from fasst.errors import InputError, Problem, listing, warn
from fasst.management.ensemble.members import Member
from fasst.management.forecast.dataset import FORECAST_VARIABLES, forecast_dataset
from fasst.management.forecast.design import design_of
from fasst.management.forecast.loading import Forecast, ForecastLike, load_forecast
from fasst.management.forecast.running import ForecastRun
from fasst.models.stock.stored import FITTED_FILE
from fasst.models.stock.variables import ssb_basis
from fasst.processes.arrays import Array

DEFAULT_REPLICATES = 500


def _shared_out(total: int, weights: Array) -> list[int]:
    """Whole numbers in proportion to the weights."""
    counts = np.diff(np.round(total * np.cumsum([0, *weights]))).astype(int)
    if counts.min() < 2:
        message = f"must be at least {np.ceil(3 / weights.min()):,.0f}, for each fit to have two."
        raise InputError(Problem(message, ("replicates",)))
    return counts.tolist()


def load_forecasts(source: ForecastLike, counted: Sequence[Member]) -> list[Forecast]:
    """The forecast with each fit's `fitted.yaml` and `draws.csv` in place of its own."""

    def of(member: Member, **changes: int) -> Forecast:
        if (fitted := member.source.beside(FITTED_FILE)) is None:
            raise InputError(
                f"A forecast needs the {FITTED_FILE} of {member.name}. Give its folder."
            )
        draws = member.source.beside("draws.csv")
        has_draws = draws is not None and len(draws.read_bytes().splitlines()) > 1
        own = {"scenario": fitted, "draws": draws if has_draws else None}
        return load_forecast(source, own | changes)

    first = of(counted[0])
    weights = np.array([member.weight for member in counted])
    with first.file.locating():
        counts = _shared_out(first.spec.replicates or DEFAULT_REPLICATES, weights)
    return [
        of(member, replicates=count, seed=first.spec.seed + index)
        for index, (member, count) in enumerate(zip(counted, counts, strict=True))
    ]


@contextmanager
def _naming(member: Member) -> Iterator[None]:
    """Say which fit the forecast does not suit."""
    try:
        yield
    except InputError as error:
        named = [replace(p, message=f"with {member.name}, {p.message}") for p in error.problems]
        raise InputError(named, error.source) from None


def pooled_forecast(
    forecasts: Sequence[Forecast], counted: Sequence[Member]
) -> tuple[xr.Dataset, Array]:
    """The result, and the catch (fit, option) that each fit would advise alone."""
    weights, runs, own = np.array([member.weight for member in counted]), [], []
    for forecast, member in zip(forecasts, counted, strict=True):
        with forecast.file.locating(), _naming(member):
            runs.append(ForecastRun(design_of(forecast)))
    _refuse_unlike(runs)
    for run in runs:
        alone = forecast_dataset(run, run.options())
        own.append(alone["catch"].sel(year=run.design.spec.advice_year).median("replicate").values)
    catches = dict(zip(runs[0].design.options, (weights @ own).tolist(), strict=True))
    parts = [forecast_dataset(run, run.options(catches)) for run in runs]
    return _pooled(parts, counted, weights), np.array(own)


def _refuse_unlike(runs: Sequence[ForecastRun]) -> None:
    stocks = [run.design.stock for run in runs]
    if len({stock.fbar_ages for stock in stocks}) > 1:
        raise InputError(
            "The fits have different ages of Fbar, so one target would mean different things. "
            "Give the forecast `set: {fbar_ages: [FIRST, LAST]}`."
        )
    if len({ssb_basis(stock.model).unit for stock in stocks}) > 1:
        raise InputError(
            "Some fits count SSB in tonnes and some as spawning output, so their forecasts cannot "
            "be pooled. Give one kind a weight of 0."
        )


def _pooled(parts: list[xr.Dataset], counted: Sequence[Member], weights: Array) -> xr.Dataset:
    for axis in ("fleet", "region"):
        if len({tuple(part[axis].values) for part in parts}) > 1:
            parts = [_summed(part, axis) for part in parts]
    parts = _in_common(parts)
    pooled = parts[0].drop_dims("replicate")
    for name, first in parts[0].data_vars.items():
        each = [part[name] for part in parts]
        if "replicate" in first.dims:
            pooled[name] = xr.concat(each, "replicate").drop_vars("replicate")
        elif first.dtype.kind == "f":
            pooled[name] = first.copy(data=np.tensordot(weights, np.array(each), 1))
    counts = [part.sizes["replicate"] for part in parts]
    more: dict[str, Array] = {"replicate": np.arange(sum(counts))}
    more["replicate_fit"] = np.repeat([member.name for member in counted], counts)
    more["basis"] = np.char.add(pooled["basis"].values, ", in each fit")
    more["note"] = _notes(parts, counted)
    if "reference_value" in pooled:
        values = [part["reference_value"].values for part in parts]
        more["replicate_reference_value"] = np.repeat(values, counts, axis=0)
    for name, array in more.items():
        declared = FORECAST_VARIABLES[name]
        pooled[name] = declared.dimensions_among({}), array, declared.attributes
    said = json.loads(pooled.attrs["assumptions"]) | {
        "Recruits": "; ".join(dict.fromkeys(_said(part, "Recruits") for part in parts)),
        "Last Fbar": f"{float(pooled['past_fbar'][-1]):.3g}: the fits' mean, by weight",
        "Uncertainty": f"{sum(counts):,} replicates, shared among the fits by weight",
        "Catch": "In the advice year, the mean by weight of what each fit would advise alone",
        "Reference points": "Each fit's own in the risks, and their mean by weight elsewhere",
    }
    return pooled.assign_attrs(assumptions=json.dumps(said))


def _in_common(parts: list[xr.Dataset]) -> list[xr.Dataset]:
    """The years, populations, reference points and variables that every fit has."""
    for dimension, what in (("population", "populations"), ("reference_point", "reference points")):
        each = [set(part[dimension].values if dimension in part.dims else ()) for part in parts]
        shared = set.intersection(*each)
        if lone := sorted(set.union(*each) - shared):
            warn(f"The forecast leaves out the {what} that some fits lack: {listing(lone)}.")
        if not shared:
            parts = [part.drop_dims(dimension, errors="ignore") for part in parts]
    names = [name for name in parts[0].data_vars if all(name in part for part in parts)]
    parts = [part.drop_vars(set(part.data_vars).difference(names)) for part in parts]
    return list(xr.align(*parts, join="inner", exclude="replicate"))


def _said(part: xr.Dataset, what: str) -> str:
    return json.loads(part.attrs["assumptions"])[what]


def _summed(part: xr.Dataset, dimension: str) -> xr.Dataset:
    along = [name for name, array in part.data_vars.items() if dimension in array.dims]
    totals = part[along].sum(dimension, keepdims=True, keep_attrs=True)
    return part.drop_dims(dimension).assign(totals).assign_coords({dimension: ["all"]})


def _notes(parts: Sequence[xr.Dataset], counted: Sequence[Member]) -> Array:
    names, notes = [m.name for m in counted], np.stack([p["note"].values for p in parts], axis=-1)
    joined = [
        " ".join(f"{name}: {note}" for name, note in zip(names, each, strict=True) if note)
        for each in notes.reshape(-1, len(parts))
    ]
    return np.reshape(joined, notes.shape[:-1])
