"""A forecast's result."""

import json
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import xarray as xr

from fasst.management.forecast.design import Written
from fasst.management.forecast.running import ForecastRun, OptionResult
from fasst.models.stock.equations.at_age import spawning_time
from fasst.models.stock.equations.by_year import ByYear
from fasst.models.stock.variables import ssb_basis
from fasst.processes.arrays import Array
from fasst.results.rounding import format_value, years_in_words
from fasst.results.ssb_basis import SsbBasis
from fasst.results.variables import Variable, build_dataset

_V = Variable
_EACH = "option replicate year"
# fmt: off
FORECAST_VARIABLES: dict[str, Variable] = {
    "option": _V("option", "", "Option", "The name of an option."),
    "replicate": _V("replicate", "1", "Replicate",
        "The number of a replicate, from 0. A deterministic forecast has one."),
    "year": _V("year", "year", "Year", "A year of the forecast, any intermediate ones included."),
    "past_year": _V("past_year", "year", "Year", "A year of the assessment, before the forecast."),
    "reference_point": _V("reference_point", "", "Reference point",
        "The name of one that was stated or used."),
    "basis": _V("option", "", "Basis", "The option's targets in words."),
    "note": _V("option year", "", "Note", "How the target was missed or limited, if it was."),
    "catch": _V(_EACH, "t", "Catch", "Landings and dead discards, of all fleets."),
    "landings": _V(f"{_EACH} fleet region", "t", "Landings", "What is landed within the year."),
    "discards": _V(f"{_EACH} fleet region", "t", "Dead discards",
        "Fish that are thrown back within the year, and die."),
    "fbar": _V(_EACH, "year-1", "Fbar", "The mean F at age over the ages of Fbar."),
    "ssb": _V(f"{_EACH} region", "t", "SSB", "At the spawning time, or else on 1 January."),
    "population": _V("population", "", "Population", "Only in a scenario with `populations`."),
    "population_ssb": _V(f"{_EACH} population", "t", "SSB", "`ssb` by population."),
    "population_ssb_next_year": _V(f"{_EACH} population", "t", "SSB of the year after",
        "`ssb_next_year` by population."),
    "ssb_next_year": _V(_EACH, "t", "SSB of the year after",
        "Of all regions, if the year's F goes on until the fish spawn."),
    "recruits": _V(f"{_EACH} region", "count", "Recruits", "The fish that enter within the year."),
    "past_catch": _V("past_year", "t", "Catch", "Of the assessment's best estimate."),
    "past_fbar": _V("past_year", "year-1", "Fbar", "Of the assessment's best estimate."),
    "past_ssb": _V("past_year", "t", "SSB", "Of the assessment's best estimate."),
    "past_recruits": _V("past_year", "count", "Recruits",
        "Of the assessment's best estimate, before any are replaced."),
    "reference_value": _V("reference_point", "1", "Value",
        "An Fbar if its name begins with f, and otherwise an SSB."),
    "reference_basis": _V("reference_point", "", "Basis", "Whether it was given, or its proxy."),
    "replicate_fit": _V("replicate", "", "Fit", "In an ensemble, the fit that each one is from."),
    "replicate_reference_value": _V("replicate reference_point", "1", "Value",
        "In an ensemble, that of the replicate's own fit."),
}
# fmt: on


def forecast_dataset(run: ForecastRun, results: Mapping[str, OptionResult]) -> xr.Dataset:
    """Every option and replicate, with the assessment's history and the reference points."""
    design, spec, start = run.design, run.design.spec, run.design.stock.model.calendar.start
    past, points = run.best.assessed.during((start, design.first_year - 1)), run.points

    def each(value: Callable[[ByYear], Array]) -> Array:
        by_option = ([value(year.totals) for year in one.years] for one in results.values())
        return np.array([np.stack(years, axis=1) for years in by_option])

    next_ssb = np.array([np.stack(one.next_ssb, axis=1) for one in results.values()])
    arrays = {
        "basis": [in_words(written) for written in design.options.values()],
        "note": [one.notes for one in results.values()],
        "catch": each(lambda year: year.catch),
        "landings": each(lambda year: year.landings.mT),
        "discards": each(lambda year: year.discards.mT),
        "fbar": each(lambda year: year.fbar),
        "ssb": each(lambda year: year.ssb),
        "ssb_next_year": next_ssb.sum(axis=-1),
        "recruits": each(lambda year: year.recruits.sum(axis=0)),
        "past_catch": past.catch,
        "past_fbar": past.fbar,
        "past_ssb": past.ssb.sum(axis=-1),
        "past_recruits": past.recruits.sum(axis=(1, 2)),
    }
    coords = {
        "option": list(results),
        "replicate": np.arange(design.replicates),
        "year": np.arange(design.first_year, design.last_year + 1),
        "past_year": np.arange(start, design.first_year),
        "fleet": design.stock.fleets,
        "region": design.stock.regions,
    }
    if design.stock.inputs is not None and design.stock.inputs.populations:
        coords["population"] = design.stock.inputs.populations
        arrays["population_ssb"] = each(lambda year: year.population_ssb)
        arrays["population_ssb_next_year"] = next_ssb
    if points.values:
        coords["reference_point"] = list(points.values)
        arrays["reference_value"] = list(points.values.values())
        arrays["reference_basis"] = [points.basis(name) for name in points.values]
    attributes = {
        "advice_year": spec.advice_year,
        "fbar_ages": years_in_words(design.stock.fbar_ages),
        "assumptions": json.dumps(assumptions(run)),
    }
    if spec.previous_quota is not None:
        attributes["previous_quota"] = spec.previous_quota
    dataset = build_dataset(arrays, coords, FORECAST_VARIABLES, attributes)
    if (inputs := design.stock.inputs) is not None:
        return ssb_basis(inputs).marked(dataset)
    return SsbBasis(spawning_time(design.stock.model)).marked(dataset)


def in_words(written: Sequence[Written]) -> str:
    """The targets of some years, without the repeats of the last."""
    return "; then ".join({key: target.describe() for target, key in written}.values())


def assumptions(run: ForecastRun) -> dict[str, str]:
    """What all options share, in words."""
    design, spec = run.design, run.design.spec
    base = (design.first_year - 1,) * 2
    said = {
        "Start": f"The assessment's numbers on 1 January {design.first_year}",
        "Biology": _averaged(spec.average.biology or base),
        "Selectivity": _averaged(spec.average.selectivity or base),
        "Recruits": "The assessment's own, and then its stock-recruit curve",
    }
    if design.recruits is not None and run.best.recruits is not None:
        fish = " and ".join(map(format_value, run.best.recruits.recruits.ravel().tolist()))
        mean = f"{'geometric ' * design.recruits.geometric}mean"
        said["Recruits"] = (
            f"From {design.recruits.first_year}, {fish} "
            f"fish a year: the {mean} of {years_in_words(design.recruits.years)}"
        )
    if design.intermediate:
        years = years_in_words((design.first_year, spec.advice_year - 1))
        said[f"Fishing in {years}"] = in_words(design.intermediate)
    if shares := spec.shares_in_words():
        said["Allocation"] = f"Unless an option says otherwise, landings are {' and '.join(shares)}"
    said["Last Fbar"] = f"{format_value(float(run.best.assessed.last.fbar))}, in {base[0]}"
    said["Uncertainty"] = "None: the forecast is deterministic"
    if design.forecast.is_stochastic:
        drawn = f", from {design.draws.rows:,} draws of the fit" * bool(design.draws.rows)
        said["Uncertainty"] = f"{design.replicates:,} replicates{drawn}; figures are medians"
    return said


def _averaged(years: tuple[int, int]) -> str:
    return f"{'As in' if years[0] == years[1] else 'The mean of'} {years_in_words(years)}"
