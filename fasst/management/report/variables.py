"""The variables of a study's result."""

from dataclasses import replace

from fasst.results.variables import Variable

_V = Variable
_RUN = "scenario? replicate"
_EACH = f"option {_RUN}"
_FLOW = f"{_EACH} step fleet region species?"
# fmt: off
STUDY_VARIABLES: dict[str, Variable] = {
    "option": _V("option", "", "Option", "The name of an option."),
    "scenario": _V("scenario", "", "Scenario", "Only in a study with `scenarios`."),
    "replicate": _V("replicate", "1", "Replicate", "The number of a replicate, from 0."),
    "species": _V("species", "", "Species", "Only in a study of a community or of `stocks`."),
    "parameter": _V("parameter", "", "Parameter", "The dotted key of a parameter that is drawn."),
    "past_year": _V("past_year", "year", "Year", "One of the scenario's last years."),
    "measures": _V("option", "", "Measures", "The option's measures in words."),
    "value": _V("option", "1", "Value",
        "The number that was swept or searched, in its own unit; NaN if there is not just one."),
    "scenario_weight": _V("scenario", "1", "Weight",
        "The plausibility of a scenario. They add up to 1."),
    "parameter_value": _V(f"{_RUN} parameter", "1", "Parameter",
        "What a replicate drew, in the parameter's own unit."),
    "spawning_biomass": _V(f"{_EACH} time region species?", "t", "Spawning biomass",
        "The weight of the mature fish at that instant."),
    "ssb": _V(f"{_EACH} year region species?", "t", "SSB",
        "At the spawning time. Only where that is later than 1 January; status then rests on it."),
    "population": _V("population", "", "Population", "Only for a stock with `populations`."),
    "population_ssb": _V(f"{_EACH} year population", "t", "SSB",
        "A population's, at the spawning time or else at the start of the year."),
    "population_ssb_unfished": _V(f"{_RUN} population", "t", "Unfished SSB",
        "A population's part of `spawning_biomass_unfished`."),
    "biomass": _V(f"{_EACH} time region species?", "t", "Biomass",
        "The weight of all fish at that instant."),
    "recruits": _V(f"{_EACH} step region species?", "count", "Recruits",
        "Fish that enter within the step."),
    "catch": _V(_FLOW, "t", "Catch", "What was landed within the step."),
    "discards": _V(_FLOW, "t", "Dead discards",
        "Fish that were thrown back within the step, and died."),
    "catch_shortfall": _V(_FLOW, "t", "Catch shortfall",
        "The part of a quota that was not landed, shared among its fleets as their catch is."),
    "fishing_mortality": _V(f"{_EACH} step fleet region", "year-1", "Fishing mortality",
        "The rate on fully selected fish. With `stocks`, also by species."),
    "f_over_f_msy": _V(f"{_EACH} year species?", "1", "F/F_MSY",
        "Stock-wide F over F_MSY; NaN without an MSY."),
    "quota": _V(f"{_EACH} year", "t", "TAC",
        "All TACs set for a whole year, before implementation error; NaN if there is none. "
        "With `stocks`, this and the variables of assessments are also by species."),
    "effort": _V(f"{_EACH} year fleet region", "1", "Effort",
        "Over the fleet's usual effort in all regions, so its sum is the factor on that. Only with "
        "`stocks`, `economics` or a measure of how fleets behave, as are the next two."),
    "unused_quota": _V(f"{_EACH} year fleet species?", "t", "Unused quota",
        "What a fleet did not land of its quota, for any reason."),
    "stopped_by": _V(f"{_EACH} year fleet species?", "1", "Stopped by",
        "1 for the stock whose quota stopped the fleet, and 0 for all if none did. Where that "
        "differs among its regions or months, the share of its planned effort."),
    "revenue": _V(f"{_EACH} year fleet region species?", "1", "Revenue",
        "Landings times prices, in their currency. Only with `economics`."),
    "profit": _V(f"{_EACH} year fleet region", "1", "Profit",
        "Revenue less the cost of effort. Only with `economics.costs`."),
    "spawning_time": _V("species", "year", "Spawning time",
        "Of each of `stocks`. The `ssb` of one that has 0 is that at the start of the year."),
    "ssb_unit": _V("species", "", "Unit of SSB", "Of each of `stocks`."),
    "fit_converged": _V(f"{_EACH} year", "1", "Fit converged",
        "1 if the assessment for that year's TAC converged, 0 if it failed; NaN without one."),
    "estimated_ssb": _V(f"{_EACH} year", "t", "Estimated SSB",
        "That assessment's estimate of the whole stock's SSB, `lag` years earlier."),
    "ssb_error": _V(f"{_EACH} year", "1", "Error in SSB", "That estimate over the truth, less 1."),
    "msy": _V(f"{_RUN} species?", "t year-1", "MSY", "The largest yearly catch at equilibrium."),
    "spawning_biomass_msy": _V(f"{_RUN} region species?", "t", "SSB_MSY",
        "At the equilibrium that gives MSY, at the spawning time or else at New Year."),
    "spawning_biomass_unfished": _V(f"{_RUN} region species?", "t", "Unfished spawning biomass",
        "SSB0 of the reference year, at the spawning time or else at New Year."),
    "spawning_biomass_limit": _V(f"{_RUN} species?", "t", "Limit", "The study's `limit`."),
    "spawning_biomass_target": _V(f"{_RUN} species?", "t", "Target", "The study's `target`."),
    "past_spawning_biomass": _V(f"{_RUN} past_year region species?", "t", "Spawning biomass",
        "In each of the scenario's last years, at the spawning time or else at its start."),
    "ecosystem_fleet": _V("ecosystem_fleet", "", "Fleet", "Those of a stock's community."),
    "ecosystem_catch": _V(f"{_EACH} year ecosystem_fleet", "t", "Catch",
        "What the fleets of a stock's community landed within the year."),
    "ecosystem_shortfall": _V(f"{_EACH} year ecosystem_fleet", "t", "Catch shortfall",
        "The part of their quotas that they did not land."),
    "final_ecosystem_biomass": _V(f"{_EACH} ecosystem_species", "t", "Biomass",
        "Of each species of a stock's community, at the end of the projection."),
    "last_catch": _V(f"{_RUN} fleet region species?", "t", "Catch",
        "What was landed in the scenario's last year."),
}
# fmt: on

STOCKS_VARIABLES = STUDY_VARIABLES | {
    name: replace(STUDY_VARIABLES[name], dimensions=f"{STUDY_VARIABLES[name].dimensions} species")
    for name in ("fishing_mortality", "quota", "fit_converged", "estimated_ssb", "ssb_error")
}
"""Those of a study of `stocks`."""
