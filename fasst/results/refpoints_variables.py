"""The variables of the result of `fasst refpoints`."""

from fasst.results.variables import Variable

_V = Variable
# fmt: off
REFPOINTS_VARIABLES: dict[str, Variable] = {
    "f_multiplier": _V("f_multiplier", "1", "Fishing (times that of the reference years)",
        "What all fishing mortality of the reference years is multiplied by."),
    "equilibrium_catch": _V("f_multiplier fleet region", "t year-1", "Catch",
        "What is landed in a year at equilibrium: the yield curve."),
    "equilibrium_spawning_biomass": _V("f_multiplier region", "t", "Spawning biomass",
        "At New Year, at equilibrium."),
    "yield_per_recruit": _V("f_multiplier", "kg", "Yield per recruit",
        "What is landed for each recruit, with recruits placed as in the unfished stock."),
    "spawning_potential_ratio": _V("f_multiplier", "1", "Spawning potential ratio",
        "Spawning biomass per recruit, over its unfished value."),
    "msy": _V("", "t year-1", "MSY", "The largest yearly catch at equilibrium."),
    "spawning_biomass_msy": _V("region", "t", "Spawning biomass at MSY",
        "At New Year, at the equilibrium that gives MSY."),
    "spawning_biomass_no_fishing": _V("time region", "t", "Spawning biomass without fishing",
        "What it would have been with the same recruitment deviations and no fishing."),
    "f_over_f_msy": _V("year", "1", "F / F at MSY",
        "Stock-wide fishing mortality over that at MSY."),
}

COMMUNITY_REFPOINTS_VARIABLES: dict[str, Variable] = {
    "species": _V("species", "", "Species", "The name of a species."),
    "f_multiplier": REFPOINTS_VARIABLES["f_multiplier"],
    "equilibrium_catch": _V("f_multiplier fleet region species", "t year-1", "Catch",
        "What is landed in a year in the long run, with all fishing scaled."),
    "equilibrium_spawning_biomass": _V("f_multiplier region species", "t", "Spawning biomass",
        "At New Year, in the long run, with all fishing scaled."),
    "own_f_multiplier": _V("species point", "1", "Fishing (times that of the reference years)",
        "The points of each species' own curve, on which only its fishing is scaled; then NaN."),
    "own_catch": _V("species point", "t year-1", "Catch", "The species' catch at each point."),
    "own_spawning_biomass": _V("species point", "t", "Spawning biomass",
        "The species' spawning biomass at each point."),
}
# fmt: on
