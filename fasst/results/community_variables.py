"""The variables of a community's result and of its analysis, and the rows of its summary."""

import pandas as pd
import xarray as xr

from fasst.results.summary import at_year_starts, yearly_totals
from fasst.results.variables import Variable

_V = Variable
_BY_SIZE = "snapshot region species weight"
# fmt: off
VARIABLES: dict[str, Variable] = {
    "species": _V("species", "", "Species", "The name of a species."),
    "prey": _V("prey", "", "Prey", "A species or, last, the resource."),
    "weight": _V("weight", "g", "Weight", "The weight of the fish in a bin."),
    "resource_weight": _V("resource_weight", "g", "Weight", "The weight of a resource bin."),
    "biomass": _V("time region species", "t", "Biomass",
        "The weight of all fish at that instant."),
    "spawning_biomass": _V("time region species", "t", "Spawning biomass",
        "The weight of the mature fish at that instant."),
    "yield_rate": _V("time region species", "t year-1", "Yield rate",
        "The rate of landing at that instant, which is what mizer calls yield."),
    "recruits": _V("step region species", "count", "Recruits", "Fish that enter within the step."),
    "catch": _V("step fleet region species", "t", "Catch", "What was landed within the step."),
    "discards": _V("step fleet region species", "t", "Dead discards",
        "Fish that were thrown back within the step, and died."),
    "fishing_mortality": _V("step fleet region", "year-1", "Fishing mortality",
        "The rate on fully selected fish of catchability 1, which is what mizer calls effort."),
    "extinct": _V("species", "1", "Extinct",
        "1 for a species that ends below a millionth of its peak biomass and is not rising."),
    "asymptotic_weight": _V("year species", "g", "Asymptotic weight",
        "Only with random invasion: `w_inf` of the species that holds each place."),
    "numbers": _V(_BY_SIZE, "count", "Numbers", "The fish in each bin."),
    "resource": _V("snapshot region resource_weight", "count", "Resource",
        "The individuals in each bin of the resource."),
    "feeding_level": _V(_BY_SIZE, "1", "Feeding level", "Intake as a share of the most possible."),
    "growth": _V(_BY_SIZE, "g year-1", "Growth", "The growth of one fish."),
    "predation_mortality": _V(_BY_SIZE, "year-1", "Predation mortality",
        "The rate at which fish are eaten."),
    "trophic_level": _V(_BY_SIZE, "1", "Trophic level",
        "One more than the mean level of the present diet. The resource is at 1."),
    "diet": _V("snapshot region species prey", "t year-1", "Diet",
        "What each species eats of each prey."),
    "fish_in_diet": _V(_BY_SIZE, "1", "Share of fish in the diet",
        "The share of the intake that is fish and not resource."),
    "spectrum_slope": _V("year", "1", "Spectrum slope",
        "The slope of log numbers per gram on log weight, in the year's mean spectrum."),
    "large_fish_indicator": _V("year", "1", "Large fish indicator",
        "The share of the biomass that is in large fish."),
    "mean_weight": _V("year", "g", "Mean weight", "The weight of the mean fish."),
    "regional_spectrum_slope": _V("year region", "1", "Spectrum slope",
        "`spectrum_slope` in each region."),
    "regional_large_fish_indicator": _V("year region", "1", "Large fish indicator",
        "`large_fish_indicator` in each region."),
    "regional_mean_weight": _V("year region", "g", "Mean weight", "`mean_weight` in each region."),
}

_SWEPT = "first? second? start"
ANALYSIS_VARIABLES: dict[str, Variable] = {
    "start": _V("start", "", "Start", "Whether the run began with a low or a high biomass."),
    "elapsed": _V("elapsed", "year", "Years", "Years into the last century of a run."),
    "last_century": _V("start elapsed species", "t", "Biomass",
        "The biomass in the last hundred years of each run."),
    "spectrum": _V("start species weight", "count", "Numbers",
        "The fish in each bin at the end of each run."),
    "analytic_spectrum": _V("species weight", "1", "Analytic spectrum",
        "Density by Pedersen's equation 5.4, relative to that of the recruits."),
    "first": _V("first", "1", "First parameter", "The values of the first swept key."),
    "second": _V("second", "1", "Second parameter", "The values of the second swept key."),
    "regime": _V(_SWEPT, "", "Regime", "extinct, steady, cycles or unsettled."),
    "two_states": _V("first? second?", "1", "Two states",
        "1 where the low and the high start end in different states."),
    "mean_biomass": _V(f"{_SWEPT} species", "t", "Biomass",
        "The mean over the last century; 0 for a species that dies out."),
    "lowest_biomass": _V(f"{_SWEPT} species", "t", "Lowest biomass", "In the last century."),
    "highest_biomass": _V(f"{_SWEPT} species", "t", "Highest biomass", "In the last century."),
    "variation": _V(f"{_SWEPT} species", "1", "Variation of biomass",
        "The standard deviation over the mean, in the last century."),
}
# fmt: on


def community_summary(dataset: xr.Dataset) -> pd.DataFrame:
    """Biomass at the start of each year and the year's catch, by region, fleet and species.

    A fleet has rows only for the species and regions in which it ever catches something.
    """
    parts = []
    for quantity in ("biomass", "spawning_biomass", "catch", "discards", "catch_shortfall"):
        if quantity not in dataset:
            continue
        if "time" in dataset[quantity].dims:
            yearly = at_year_starts(dataset[quantity])
        else:
            yearly = yearly_totals(dataset[quantity])
            yearly = yearly.where((yearly > 0).any("year"))
        rows = yearly.to_series().dropna().rename("tonnes").reset_index()
        if len(rows):
            parts.append(rows.assign(quantity=quantity))
    columns = ["quantity", "year", "region", "fleet", "species", "tonnes"]
    rows = pd.concat(parts).reindex(columns=columns)
    rows[["fleet", "species"]] = rows[["fleet", "species"]].astype(object).fillna("")
    return rows.sort_values("year", kind="stable", ignore_index=True)
