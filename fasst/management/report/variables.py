"""The variables of a study's result."""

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
    "species": _V("species", "", "Species", "Only in a study of a community."),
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
        "The rate on fully selected fish."),
    "f_over_f_msy": _V(f"{_EACH} year species?", "1", "F/F_MSY",
        "Stock-wide F over F_MSY; NaN without an MSY."),
    "quota": _V(f"{_EACH} year", "t", "TAC",
        "All TACs set for a whole year, before implementation error; NaN if there is none."),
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
