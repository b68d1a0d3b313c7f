"""The tables of a study: options.csv, summary.csv and kobe.csv."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fasst.management.report.performance import Floats, Performance, by_species, views
from fasst.management.report.populations import population_columns
from fasst.results.rounding import format_value
from fasst.results.summary import ratio

_OF_FLEETS = ("unused_quota", "revenue", "profit")


def change_from_first(amounts: Floats) -> Floats:
    """Each option's amounts over the first option's, less 1."""
    return ratio(amounts, amounts[:1]) - 1


def gain_cells(amounts: Floats) -> list[list[str]]:
    """For (option, part): the first option's amounts, and the others' with their change."""
    changes = ratio(amounts - amounts[:1], abs(amounts[:1]))  # a profit can be negative
    return [
        [
            format_value(amount) + (f" ({round(100 * gain):+d}%)" if index and gain == gain else "")
            for amount, gain in zip(row, gains, strict=True)
        ]
        for index, (row, gains) in enumerate(zip(amounts, changes, strict=True))
    ]


def option_columns(runs: Performance) -> dict[str, Any]:
    """The performance measures, each with a value for every option."""
    catch = runs.catch.sum(axis=(-2, -1))
    variation, change = runs.catch_variation()
    low, high = runs.quantiles(catch.mean(axis=-1), [0.05, 0.95])
    return {
        "mean_catch": runs.mean_catch.sum(axis=(1, 2)),
        "mean_catch_p05": low,
        "mean_catch_p95": high,
        "catch_cv": variation,
        "catch_yearly_change": change,
        "final_catch": runs.mean(catch[..., -1]),
        **{
            column: runs.mean(runs.values(name).sum(axis=(2, 3, 4))) / len(runs.years)
            for column, name in (
                ("mean_discards", "discards"),
                ("mean_shortfall", "catch_shortfall"),
            )
        },
        "final_spawning_biomass": runs.quantiles(runs.spawning[:, :, -1].sum(axis=-1)),
        "final_spawning_biomass_over_msy": runs.quantiles(runs.spawning_over("msy")[..., -1]),
        "final_depletion": runs.quantiles(runs.spawning_over("unfished")[..., -1]),
        "final_f_over_f_msy": runs.quantiles(runs.values("f_over_f_msy")[..., -1]),
        "probability_green": runs.mean(runs.green[..., -1]),
        "probability_green_all_years": runs.mean(runs.green.mean(axis=-1)),
        "probability_below_limit": runs.risk("below_limit"),
        "probability_below_limit_worst_year": runs.mean(1 - runs.above("limit"))[:, 1:].max(axis=1),
        "probability_above_target": runs.mean(runs.above("target")[..., -1]),
        "years_to_rebuild": runs.years_to_rebuild(),
    }


def quantiles_of_fits(runs: Performance, values: Floats, levels: list[float]) -> Floats:
    """Those of one option's values (run, year), over the runs and years with a fit."""
    known = ~np.isnan(values)
    if not known.any():
        return np.full(len(levels), np.nan)
    weights = np.broadcast_to(runs.weights[:, None], values.shape)[known]
    return np.quantile(values[known], levels, method="inverted_cdf", weights=weights)


def assessment_columns(runs: Performance) -> dict[str, Floats]:
    """Columns of options.csv, if any option has an assessment."""
    if "fit_converged" not in runs.dataset:
        return {}
    converged, errors = runs.values("fit_converged"), runs.values("ssb_error")
    fits = np.isfinite(converged).sum(axis=(1, 2))
    low, middle, high = np.array(
        [quantiles_of_fits(runs, own, [0.05, 0.5, 0.95]) for own in errors]
    ).T
    return {
        "fits": np.nan * fits if runs.has_stocks and runs.species is None else fits,
        "share_converged": ratio((converged == 1).sum(axis=(1, 2)), fits),
        "ssb_error": middle,
        "ssb_error_p05": low,
        "ssb_error_p95": high,
    }


def ecosystem_amounts(runs: Performance) -> tuple[Floats, Floats]:
    """Of a stock's community: mean catch (option, fleet) and last biomass (option, species)."""
    catch, biomass = runs.values("ecosystem_catch"), runs.values("final_ecosystem_biomass")
    return runs.mean(catch.mean(axis=2)), runs.mean(biomass)


def _for_each(
    parts: list[Performance], rows: Callable[[Performance], pd.DataFrame]
) -> pd.DataFrame:
    """The rows of each part, with a species column if there are species."""
    frames = [rows(part) for part in parts]
    if parts[-1].species is not None:
        for part, frame in zip(parts, frames, strict=True):
            frame.insert(1, "species", part.species or "all")
    return pd.concat(frames, ignore_index=True)


def options_table(dataset: xr.Dataset) -> pd.DataFrame:
    """One row for each option: how it performs, and who gains against the first."""

    def rows(runs: Performance) -> pd.DataFrame:
        columns = {"option": runs.options, "value": dataset["value"].values, **option_columns(runs)}
        for what, other_axis in (("fleet", 2), ("region", 1)):
            catch = runs.mean_catch.sum(axis=other_axis)
            for label, values in (("mean_catch", catch), ("catch_gain", change_from_first(catch))):
                names = (f"{label}_{what}_{name}" for name in dataset[what].values)
                columns |= dict(zip(names, values.T, strict=True))
        for name in _OF_FLEETS:
            if name in dataset:
                by_fleet = _by_fleet(runs, name).mean(axis=1)
                columns[f"mean_{name}"] = by_fleet.sum(axis=-1)
        columns |= assessment_columns(runs) | population_columns(runs)
        if "ecosystem_catch" in dataset:
            fleets, species = (dataset[f"ecosystem_{what}"].values for what in ("fleet", "species"))
            labels = [f"mean_catch_fleet_{name}" for name in fleets]
            labels += [f"final_biomass_ecosystem.{name}" for name in species]
            columns |= dict(zip(labels, np.hstack(ecosystem_amounts(runs)).T, strict=True))
        return pd.DataFrame(columns | {"measures": dataset["measures"].values})

    return _for_each(views(dataset), rows)


def _by_fleet(runs: Performance, name: str) -> Floats:
    """The mean over the runs of a variable for all regions, (option, year, fleet)."""
    array = runs.dataset[name]
    means = runs.mean(runs.yearly(name) if "step" in array.dims else runs.values(name))
    means = means.sum(axis=-1) if "region" in array.dims else means
    is_one_of_many = runs.species is not None and runs.dataset.sizes["species"] > 1
    return means * np.nan if name == "profit" and is_one_of_many else means


def fleets_table(dataset: xr.Dataset) -> pd.DataFrame:
    """One row for each option, year and fleet, with means over the runs."""

    def rows(runs: Performance) -> pd.DataFrame:
        levels = {"option": runs.options, "year": runs.years, "fleet": dataset["fleet"].values}
        index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
        names = ("effort", "catch", "discards", "stopped_by", *_OF_FLEETS)
        columns = {name: _by_fleet(runs, name).ravel() for name in names if name in dataset}
        return pd.DataFrame(columns, index).reset_index()

    each = by_species(dataset)
    return _for_each([Performance(dataset)] * (len(each) > 1) + each, rows)


def summary_table(dataset: xr.Dataset) -> pd.DataFrame:
    """The rows of a simulation's summary.csv for each option, as means over the runs."""
    regions, fleets = dataset["region"].values, dataset["fleet"].values

    def rows(runs: Performance) -> pd.DataFrame:
        of_stock = {runs.basis.quantity: runs.at_new_year[:, :, :, None]}
        if runs.basis.is_late:
            of_stock["ssb"] = runs.values("ssb")[:, :, :, None]
        amounts = of_stock | {"catch": runs.catch}
        for name in ("discards", "catch_shortfall"):
            amounts |= {name: runs.yearly(name)} if dataset[name].values.any() else {}
        parts = []
        for quantity, values in amounts.items():
            means, whole = runs.mean(values), quantity in of_stock
            listed = np.broadcast_to(means.any(axis=(0, 1)) | whole, means.shape)
            option, year, fleet, region = np.nonzero(listed)
            columns = {"option": option, "quantity": quantity, "year": runs.years[0] + year}
            columns |= {"region": region, "fleet": "" if whole else fleets[fleet]}
            parts.append(pd.DataFrame(columns | {"tonnes": means[listed]}))
        frame = pd.concat(parts).sort_values(["option", "year"], kind="stable")
        names = np.array(runs.options)[frame["option"]]
        return frame.assign(option=names, region=regions[frame["region"].to_numpy()])

    return _for_each(by_species(dataset), rows)


def kobe_probabilities(runs: Performance) -> dict[str, Floats]:
    """The Kobe II strategy matrices, (option, year)."""
    return {
        "probability_green": runs.mean(runs.green),
        "probability_f_below_msy": runs.mean(runs.not_overfishing),
        "probability_spawning_biomass_above_msy": runs.mean(runs.above("msy"))[:, 1:],
        "probability_below_limit": runs.mean(1 - runs.above("limit"))[:, 1:],
    }


def kobe_table(dataset: xr.Dataset) -> pd.DataFrame:
    """The strategy matrices, with one row for each option and year."""

    def rows(runs: Performance) -> pd.DataFrame:
        columns = {
            "option": np.repeat(runs.options, len(runs.years)),
            "year": np.tile(runs.years, len(runs.options)),
        }
        return pd.DataFrame(columns | {k: v.ravel() for k, v in kobe_probabilities(runs).items()})

    return _for_each(by_species(dataset), rows)
