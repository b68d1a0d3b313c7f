"""The sections of a fit's report."""

import numpy as np
import pandas as pd
import xarray as xr

from fasst.assessment.diagnostics.residuals import has_many_regions, series_names, time_series
from fasst.assessment.fitting import Fit
from fasst.assessment.mcmc.posterior import Posterior
from fasst.assessment.parameters import SIZE_KEYS
from fasst.assessment.report.areas import area_section
from fasst.assessment.report.data import FittedSet, data_sections
from fasst.assessment.report.diagnostics import diagnostic_sections, runs_section
from fasst.assessment.report.maps import (
    is_on_the_map,
    map_section,
    preference_section,
    residual_maps,
)
from fasst.assessment.report.mcmc import mcmc_section
from fasst.assessment.report.one_step import one_step_section
from fasst.assessment.report.parameters import correlation_section, estimate_section
from fasst.assessment.report.stock import key_figures, status_section, trajectory_section
from fasst.models.stock.inputs.build import build_model
from fasst.models.stock.reference_points.proxies import status_basis
from fasst.models.stock.report.populations import population_status_section
from fasst.models.stock.report.run import stock_sections
from fasst.models.stock.report.status import curves_section
from fasst.models.stock.report.summary import summary_plot
from fasst.processes.likelihoods.composition import Composition
from fasst.results.report import Block, Section, Table, Text

_NLL = "Negative log likelihood"
_GIVEN_RECRUITMENT = (
    "The level of the stock-recruit curve is given, not estimated. SSB0, depletion, MSY and "
    "SSB_MSY rest on that number. Their intervals and the status leave out its error."
)


def fitted_sets(fit: Fit, result: xr.Dataset | None = None) -> list[FittedSet]:
    """Each set of observations, beside what the fit expects of it.

    With a `result` on the map, a set from many regions has its series pooled over them, and its
    residuals on maps.
    """
    residuals, sets = fit.residuals(), []
    parts = zip(fit.problem.sets, fit.data.sets, fit.evaluation.predictions, strict=True)
    for found, part, prediction in parts:
        observed, weight = part.observed, part.weight
        rows = residuals[found.name]
        units, maps = found.units, []
        pooled = result is not None and is_on_the_map(result) and has_many_regions(units)
        if result is not None and pooled:
            by_region = time_series(found, part, prediction, units["region"])
            maps = residual_maps(result, found.name, by_region, prediction.additive)
            units = units.drop(columns="region")
        names = series_names(units)
        rows["series"] = names.to_numpy()[rows["unit"]]
        if isinstance(prediction, Composition):
            size = prediction.effective_sample_size(observed)[:, 0] * np.where(weight, weight, 1.0)
            rows["effective_sample_size"] = size[rows["unit"]]
        logs, unit = prediction.log_scale, getattr(found.spec, "unit", "")
        fitted = FittedSet(
            kind=found.kind,
            name=found.name,
            rows=rows,
            series=time_series(found, part, prediction, names),
            lognormal=logs,
            bin_column=found.bin_column,
            label=found.label + (f" ({unit})" if unit else ""),
            pooled=pooled,
            maps=maps,
        )
        sets.append(fitted)
    return sets


def _components(fit: Fit, result: xr.Dataset) -> Table:
    """The negative log likelihood of each set and penalty, with the set's size and weight."""
    table = pd.DataFrame({"Component": result["component"], _NLL: result["misfit"]})
    sizes, weights = {}, {}
    for found, part in zip(fit.problem.sets, fit.data.sets, strict=True):
        sizes[found.name] = f"{len(found.units):,} {'samples' if found.bin_column else 'values'}"
        ends = dict.fromkeys(f"{end:.3g}" for end in (part.weight.min(), part.weight.max()))
        weights[found.name] = " to ".join(ends) + ", tuned" * bool(found.spec.reweight)
    table.loc[len(table)] = "total", table[_NLL].sum()
    table[_NLL] = table[_NLL].map("{:,.2f}".format)  # fits are compared by differences
    for label, column in (("Size", sizes), ("Weight", weights)):
        table[label] = table["Component"].map(column).fillna("")
    caption = "Each is weighted, and leaves out its constant."
    return Table(table, caption, {"numbers": ""})


def _overview(fit: Fit, result: xr.Dataset) -> list[Block]:
    problem, blocks = fit.problem, key_figures(result)
    count, units = problem.fixed_effects, sum(len(found.units) for found in problem.sets)
    parameters = f"{count:,} parameter{'s' * (count > 1)}"
    if effects := len(problem.parameters) - count:
        parameters += f", with {effects:,} random effects,"
    text = f"The fit estimates {parameters} from {units:,} values and samples."
    if not fit.converged:
        return [
            Text(f"{text} All below is from the best point found: do not base advice on it.", True)
        ]
    if fit.uncertainty is not None:
        text += " Ranges are 95% intervals, which take the model and all fixed numbers as true."
    blocks.append(Text(text))
    if not problem.parameters.under(SIZE_KEYS - {"numbers"}).any():
        blocks.append(Text(_GIVEN_RECRUITMENT, warning=True))
    return blocks


def _regions(result: xr.Dataset) -> Section:
    """That of the run, without its row for each region if there are maps of them."""
    (section,) = stock_sections(result, only=["Regions"])
    mapped = is_on_the_map(result)
    return Section(
        section.title, [b for b in section.blocks if not (mapped and isinstance(b, Table))]
    )


def fit_sections(fit: Fit, result: xr.Dataset, posterior: Posterior | None = None) -> list[Section]:
    """What the fit found, how well it fits, and then the rest of the fitted run."""
    problem = fit.problem
    model = build_model(problem.inputs, problem.changes(fit.optimum.point))
    return [
        Section("Overview", [*_overview(fit, result), summary_plot(result)]),
        status_section(result, status_basis(problem.inputs.spec.reference_points)),
        population_status_section(result),
        area_section(result),
        trajectory_section(result),
        map_section(result),
        preference_section(result),
        *stock_sections(result, only=["Populations"]),
        curves_section(model, result["fleet"].values.tolist(), result),
        *stock_sections(result, only=["By year and age"]),
        estimate_section(fit.estimates()),
        *([mcmc_section(posterior, result)] if posterior else []),
        Section("Likelihood", [_components(fit, result)]),
        *data_sections(fitted_sets(fit, result)),
        one_step_section(fit.residuals() if fit.one_step else {}),
        runs_section(result),
        correlation_section(result),
        *diagnostic_sections(result),
        _regions(result),
        *stock_sections(result, only=["Catch", "Sizes"]),
    ]
