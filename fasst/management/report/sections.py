"""The report of a study. Its script lets the reader pick options, a region and a species."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from fasst.management.report import plots as study_plots
from fasst.management.report.assessments import assessment_blocks
from fasst.management.report.fleets import fleet_blocks
from fasst.management.report.performance import Floats, Performance, views
from fasst.management.report.population_plots import population_blocks
from fasst.management.report.tables import (
    ecosystem_amounts,
    gain_cells,
    kobe_probabilities,
    option_columns,
)
from fasst.results.report import Block, Fragment, KeyFigure, Section, Table, Text
from fasst.results.rounding import percent
from fasst.results.ssb_basis import TONNES, against_unfished
from fasst.results.summary import ratio

_FAN = (0.05, 0.25, 0.5, 0.75, 0.95)
_MAX_MATRIX_YEARS = 16
_MAX_REGION_COLUMNS = 12
_SHADES = (
    "The probability of each outcome, year by year, with the SSB at the year's {}. Cells "
    "are green from 60% and yellow from 50%; for the limit, green up to 5% and yellow up to 20%."
)
_MATRICES = {
    "probability_green": "Green: F ≤ F_MSY and SSB ≥ SSB_MSY",
    "probability_f_below_msy": "F ≤ F_MSY",
    "probability_spawning_biomass_above_msy": "SSB ≥ SSB_MSY",
    "probability_below_limit": "SSB below the limit",
}


def study_sections(dataset: xr.Dataset) -> list[Section]:
    """The options, their projections, their status, and who gains and loses."""
    parts = views(dataset)
    each, whole = list(enumerate(parts)), parts[0]
    species = [runs for runs in parts if runs.species is not None and len(parts) > 1]
    plots = [
        plot
        for view, runs in each
        for plot in (study_plots.kobe_plot(runs, view), study_plots.trade_off_plot(runs, view))
        if plot is not None
    ]
    described = pd.DataFrame({"Option": whole.options, "Measures": dataset["measures"].values})
    overview = [
        *_starting_point(whole),
        Table(described, "What each option does.", {"rows": "options"}),
        *(_performance_table(runs, view) for view, runs in each),
        *_species_tables(species),
    ]
    gains = [table for view, runs in each for table in _gains(runs, view)]
    colours = [study_plots.colour_of(index) for index in range(len(whole.options))]
    legend = {"options": whole.options, "colours": colours, "many": len(whole.weights) > 1}
    times = {runs.basis.is_late for runs in parts}
    legend["spawns_late"] = any(times)
    when = "spawning time" if all(times) else "end"
    shades = _SHADES.format(when if len(times) == 1 else "spawning time, or else at its end")
    matrices = [m for view, runs in each if not _is_sum(runs) for m in _matrices(runs, view)]
    matrices += [
        m
        for runs in species
        if runs is not whole
        for m in _matrices(runs, 0, "probability_below_limit")
    ]
    return [
        Section("Options", [_picker(parts), *overview]),
        Section("Risk and trade-off", plots),
        Section("Projections", [Fragment("study_fans.html", legend)]),
        Section("Populations", population_blocks(Performance(dataset))),
        Section("Assessments", assessment_blocks(dataset)),
        Section("Kobe II strategy matrix", [Text(shades), *matrices] if matrices else []),
        Section("Who gains and loses", [*gains, *study_plots.maps(whole)]),
        Section("Fleets", fleet_blocks(dataset)),
        Section("Uncertainty", _uncertainty(dataset)),
    ]


def _is_sum(runs: Performance) -> bool:
    """Whether species are added up. Their sum can look safe while one of them collapses."""
    return runs.species is None and runs.dataset.sizes.get("species", 1) > 1


def _starting_point(runs: Performance) -> list[Block]:
    dataset, (first, last) = runs.dataset, runs.years[[0, -1]]
    catch = runs.mean(runs.values("last_catch").sum(axis=(-2, -1)))[0]
    blocks: list[Block] = [KeyFigure(f"Catch in {first - 1}", catch, "tonnes")]
    if runs.species is not None and dataset.sizes["species"] > 1:
        blocks.insert(
            0, Text(f"The stocks' SSBs differ in unit. These figures are for {runs.species}.")
        )
    if np.isfinite(msy := runs.quantiles(runs.values("msy"))[0]):
        label = "Sum of the species' MSYs" if _is_sum(runs) else "MSY"
        blocks.append(KeyFigure(label, msy, "tonnes a year"))
    basis, over_msy = runs.basis, runs.spawning_over("msy")[:1, :, 0]
    when = basis.when(first - 1) + ", in sum" * (runs.has_stocks and _is_sum(runs))
    if np.isfinite(now := runs.quantiles(over_msy)[0]):
        is_uncertain = np.nanmax(over_msy) > (1 + 1e-9) * np.nanmin(over_msy)
        chance = f"P(SSB ≥ SSB_MSY) = {percent(runs.mean(runs.above('msy'))[:1, 0])[0]}"
        label = f"SSB/SSB_MSY at {when}"
        blocks.append(KeyFigure(label, f"{now:.2f}", chance if is_uncertain else ""))
    if np.isfinite(now := runs.quantiles(runs.spawning_over("unfished"))[0, 0]):
        blocks.append(KeyFigure(f"Depletion at {when}", f"{now:.0%}", against_unfished(first - 1)))
    what = "spawning stock biomass" if basis.unit == TONNES else basis.unit
    text = (
        f"The projection covers {first} to {last}. SSB is the {what}"
        f"{' at the spawning time' * basis.is_late}, SSB0 its unfished level under the biology of "
        f"{first - 1}, and SSB_MSY its level at the maximum sustainable yield. The limit is "
        f"{dataset.attrs['limit']}, and the target is {dataset.attrs['target']}."
    )
    if "species" in dataset.dims and not runs.has_stocks:
        text += " Each species' reference points are for a change in its fishing alone."
    if "note" in dataset.attrs:
        text += f" {dataset.attrs['note']}"
    return [*blocks, Text(text), Text(_sources_of_risk(runs))]


def _sources_of_risk(runs: Performance) -> str:
    """What the probabilities and risks rest on, and what they leave out."""
    count, dims = len(runs.weights), runs.dataset.dims
    if count == 1:
        return "There is one replicate, so every probability is 0% or 100%."
    text = f"Each option meets the same {count:,} replicates, so options do not differ by "
    if "parameter" in dims:
        return text + "chance. Replicates also differ in the parameters listed under Uncertainty."
    within = " within each scenario" * ("scenario" in dims)
    return text + f"chance. Parameters are taken as known{within}: the risks leave out their error."


def _performance_table(runs: Performance, view: int) -> Table:
    values, last = option_columns(runs), runs.years[-1]
    rebuilt = values["years_to_rebuild"]
    columns: dict[str, Any] = {
        "Option": runs.options,
        "Mean catch (tonnes)": values["mean_catch"],
        "Yearly change in catch": percent(values["catch_yearly_change"]),
        "SSB/SSB_MSY": values["final_spawning_biomass_over_msy"].round(2),
        "SSB/SSB0": percent(values["final_depletion"]),
        "F/F_MSY": values["final_f_over_f_msy"].round(2),
        "P(green)": percent(values["probability_green"]),
        "P(SSB < limit)": percent(values["probability_below_limit"]),
        "Years to rebuild": [
            "–" if known != known else "not rebuilt" if years != years else f"{years:.0f}"
            for years, known in zip(rebuilt, values["probability_above_target"], strict=True)
        ],
    }
    for name, header in (("mean_discards", "Dead discards"), ("mean_shortfall", "TAC not taken")):
        if values[name].any():
            columns[f"{header} (tonnes)"] = values[name]
    if _is_sum(runs):
        del columns["P(SSB < limit)"], columns["Years to rebuild"]
    frame = pd.DataFrame(columns)
    frame = frame.loc[:, ~(frame.isna() | (frame == "–")).all()]
    together = "the sum of the stocks" if runs.has_stocks else "the community"
    who = runs.species or (together if "species" in runs.dataset.dims else "the whole stock")
    caption = f"How {who} fares. Tonnes are yearly means, and ratios are medians in {last}."
    caption += f" Green is the Kobe plot's quadrant in {last}." * ("P(green)" in frame)
    caption += " P(SSB < limit) is for at least one year." * ("P(SSB < limit)" in frame)
    return Table(frame, caption, {"rows": "options", "view": str(view), "numbers": ""})


def _species_tables(species: Sequence[Performance]) -> list[Block]:
    """Each species' risk and stock, for the view of all species together."""
    if not species:
        return []
    tables: list[Block] = []
    columns = [option_columns(runs) for runs in species]
    for name, caption in (
        ("probability_below_limit", "Each species' risk of ever falling below its limit."),
        ("final_depletion", "Each species' median final SSB/SSB0."),
    ):
        cells = {
            runs.species: percent(own[name]) for runs, own in zip(species, columns, strict=True)
        }
        frame = pd.DataFrame(cells)
        frame.insert(0, "Option", species[0].options, allow_duplicates=True)
        tables.append(Table(frame, caption, {"rows": "options", "view": "0", "numbers": ""}))
    return tables


def _matrices(runs: Performance, view: int, only: str = "") -> list[Block]:
    stride = -(-len(runs.years) // _MAX_MATRIX_YEARS)
    shown = sorted({0, *range(len(runs.years) - 1, -1, -stride)})
    return [
        Fragment(
            "study_matrix.html",
            {
                "view": view,
                "name": name,
                "caption": _MATRICES[name] + (f": {runs.species}." if runs.species else "."),
                "years": runs.years[shown].tolist(),
                "rows": [
                    (option, zip(percent(row), _shades(row, name), strict=True))
                    for option, row in zip(runs.options, probabilities[:, shown], strict=True)
                ],
            },
        )
        for name, probabilities in kobe_probabilities(runs).items()
        if only in ("", name) and np.isfinite(probabilities).any()
    ]


def _shades(probabilities: Floats, name: str) -> list[str]:
    if name == "probability_below_limit":
        return [("good", "fair", "bad")[i] for i in np.digitize(probabilities - 1e-9, (0.05, 0.2))]
    return [("bad", "fair", "good")[i] for i in np.digitize(probabilities + 1e-9, (0.5, 0.6))]


def _gains(runs: Performance, view: int) -> list[Block]:
    def table(amounts: Floats, what: str, caption: str, unit: str = TONNES, **data: str) -> Table:
        frame = pd.DataFrame(gain_cells(amounts), columns=runs.dataset[what].values)
        frame.insert(0, "Option", runs.options, allow_duplicates=True)
        caption += f", in {unit}, and the change from {runs.options[0]}."
        return Table(frame, caption, {"rows": "options", "view": str(view), "numbers": "", **data})

    catch = runs.mean_catch
    tables: list[Block] = [table(catch.sum(axis=2), "fleet", "Mean catch by fleet", fleets="")]
    if 1 < catch.shape[2] <= _MAX_REGION_COLUMNS:
        spawning = runs.mean(runs.spawning[:, :, -1])
        tables.append(table(catch.sum(axis=1), "region", "Mean catch by region"))
        caption = f"Mean SSB by region at {runs.basis.when(runs.years[-1])}"
        tables.append(table(spawning, "region", caption, runs.basis.unit))
    if "ecosystem_catch" in runs.dataset:
        landed, biomass = ecosystem_amounts(runs)
        tables.append(table(landed, "ecosystem_fleet", "Mean catch of the ecosystem's fleets"))
        caption = f"Mean biomass of the ecosystem's species at the end of {runs.years[-1]}"
        tables.append(table(biomass, "ecosystem_species", caption))
    return tables


def _rounded(values: Floats) -> Any:
    """Nested lists to five figures, with None for what is unknown, to keep the page small."""
    scale = 10.0 ** (4 - np.floor(np.log10(np.where(values > 1e-9, values, 1.0))))
    rounded = (np.round(values * scale) / scale).astype(object)
    rounded[np.isnan(values)] = None
    return rounded.tolist()


def _with_total(by_region: Floats) -> Floats:
    return np.concatenate([by_region.sum(axis=-1, keepdims=True), by_region], axis=-1)


def _picker(parts: Sequence[Performance]) -> Fragment:
    """The controls, with all that the script draws. Its arrays lead with the region, 0 for all."""
    dataset = parts[0].dataset

    def fans(runs: Performance, values: Floats) -> Any:
        levels = _FAN if len(runs.weights) > 1 else (0.5,)
        return _rounded(runs.quantiles(_with_total(values), levels).transpose(3, 1, 0, 2))

    def view(runs: Performance) -> dict[str, Any]:
        past = runs.quantiles(_with_total(runs.values("past_spawning_biomass")))[0].T
        past = past[:, :-1] if runs.basis.is_late else past  # its last year leads `spawning`
        limit = _rounded(runs.quantiles(runs.level("limit")).ravel())[0]
        return {
            "spawning": fans(runs, runs.spawning),
            "catch": fans(runs, runs.catch.sum(axis=-2)),
            "past": _rounded(past),
            "ssb_start": int(runs.years[0]) - runs.basis.is_late,
            "ssb_unit": runs.basis.unit,
            "at_msy": _rounded(runs.quantiles(_with_total(runs.values("spawning_biomass_msy")))[0]),
            "limit": None if _is_sum(runs) else limit,
            "fleets": _rounded(_with_total(runs.mean_catch).transpose(2, 0, 1)),
        }

    options = parts[0].options
    values = {
        "options": options,
        "colours": [study_plots.colour_of(index) for index in range(len(options))],
        "regions": dataset["region"].values.tolist(),
        "species": [runs.species or "All species" for runs in parts],
        "start": int(parts[0].years[0]),
        "views": [view(runs) for runs in parts],
    }
    return Fragment("study_picker.html", {"study": values})


def _uncertainty(dataset: xr.Dataset) -> list[Block]:
    blocks: list[Block] = []
    if "scenario" in dataset.dims:
        others = [name for name in ("region", "species") if name in dataset.dims]
        now = Performance(dataset).spawning[0, :, 0].sum(axis=-1)
        now = now.reshape(dataset.sizes["scenario"], -1)
        at_msy = dataset["spawning_biomass_msy"].sum(others, skipna=False).values
        columns = {
            "Scenario": dataset["scenario"].values,
            "Weight": dataset["scenario_weight"].values,
            "MSY (tonnes)": np.median(dataset["msy"].sum(others[1:], skipna=False), axis=1),
            "SSB/SSB_MSY now": np.median(ratio(now, at_msy), axis=1),
        }
        caption = "The states of nature, with medians over their replicates."
        blocks.append(Table(pd.DataFrame(columns), caption))
    if "parameter" in dataset.dims:
        drawn = dataset["parameter_value"].values.reshape(-1, dataset.sizes["parameter"])
        spread = np.nanquantile(drawn, [0.05, 0.5, 0.95], axis=0)
        frame = pd.DataFrame(spread.T, columns=["5%", "Median", "95%"])
        frame.insert(0, "Parameter", dataset["parameter"].values)
        blocks.append(Table(frame, "The parameters that the replicates drew."))
    return blocks
