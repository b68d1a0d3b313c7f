"""The variables that a stock's results have beside those that all models share."""

from collections.abc import Mapping
from dataclasses import replace

from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.inputs.reading import StockInputs
from fasst.results.ssb_basis import SPAWNING_OUTPUT, TONNES, SsbBasis
from fasst.results.variables import VARIABLES, Variable

_V = Variable
# fmt: off
STOCK_VARIABLES: dict[str, Variable] = {
    "whole_age": _V("whole_age", "year", "Age",
        "Completed years of age. It takes the place of `age` in the three variables at age where a "
        "year has several steps, as `age` then has a class for each."),
    "season": _V("season", "1", "Season", "A step of the year, from 1; just one if all are alike."),
    "pool": _V("pool", "", "Pool",
        "The spawners that have one curve: a region's, a population's, or `all`."),
    "ssb": _V("year region", "t", "SSB",
        "The spawning biomass, or output, at the spawning time; without one, on 1 January."),
    "fbar": _V("year", "year-1", "Fbar",
        "The mean F over `fbar_ages`. Regions and sexes count by their numbers at each age."),
    "numbers_at_age": _V("year population? sex? region age", "count", "Numbers at age",
        "On 1 January, by whole years of age."),
    "f_at_age": _V("year population? sex? fleet region age", "year-1", "F at age",
        "The mortality from landings and dead discards, by whole years of age."),
    "catch_at_age": _V("year population? sex? fleet region age", "count", "Catch at age",
        "The fish that were landed within the year, by whole years of age."),
    "unfished_ssb_per_recruit": _V("pool", "t", "Unfished SSB per recruit",
        "Under the biology that steepness refers to. A run that continues this one keeps it."),
    "unfished_parents_per_recruit": _V("season pool", "t", "Unfished parents per recruit",
        "Likewise, the spawning biomass from which each season's recruits come."),
    "population": _V("population", "", "Population", "Only in a scenario with `populations`."),
    "population_ssb": _V("year population", "t", "SSB",
        "A population's spawners, wherever they live, at the time of `ssb`."),
    "population_spawning_biomass": _V("time population", "t", "Spawning biomass",
        "The same at each instant."),
    "population_ssb_unfished": _V("population", "t", "Unfished SSB",
        "A population's part of `spawning_biomass_unfished`."),
    "population_depletion": _V("year population", "1", "Depletion",
        "A population's SSB over its unfished SSB."),
    "population_biomass": _V("time population region", "t", "Biomass",
        "The weight of a population's fish in each region."),
    "population_recruits": _V("step population", "count", "Recruits",
        "A population's fish that enter within the step."),
    "population_catch": _V("year population fleet region", "t", "Catch",
        "What was landed of a population within the year."),
    "population_fbar": _V("year population", "year-1", "Fbar", "That of a population's fish."),
}
POPULATION_STATUS: dict[str, Variable] = {
    "population_msy": _V("population", "t year-1", "MSY",
        "A population's largest yearly catch at equilibrium, as all fishing is scaled alike."),
    "population_ssb_msy": _V("population", "t", "SSB_MSY", "A population's SSB at its own MSY."),
    "population_fbar_msy": _V("population", "year-1", "Fbar at MSY",
        "A population's Fbar at its own MSY."),
    "population_ssb_over_msy": _V("year population", "1", "SSB/SSB_MSY", "Of each population."),
    "population_f_over_f_msy": _V("year population", "1", "F/F_MSY", "Of each population."),
}
# fmt: on
AT_AGE = ("numbers_at_age", "f_at_age", "catch_at_age")


def ssb_basis(stock: StockInputs | StockModel) -> SsbBasis:
    """When the stock's SSB is counted, and in what unit."""
    time = stock.recruitment.spawning_time
    unit = TONNES if stock.fecundity is None else SPAWNING_OUTPUT
    return SsbBasis(0.0 if time is None else time.share_of_year, unit)


def age_dimension(grid: Grid) -> str:
    """The name of the dimension of whole years of age."""
    return "age" if grid.age_step == 1 else "whole_age"


def for_grid(variables: Mapping[str, Variable], grid: Grid) -> dict[str, Variable]:
    """Declarations with the dimensions that they have on this grid."""
    declared = dict(variables)
    for name, variable in variables.items():
        if name.removesuffix("_se") in AT_AGE:
            dimensions = variable.dimensions.removesuffix("age") + age_dimension(grid)
            declared[name] = replace(variable, dimensions=dimensions)
    if grid.size == "none":
        numbers = VARIABLES["numbers"]
        declared["numbers"] = replace(
            numbers, dimensions=numbers.dimensions.removesuffix(" length")
        )
    return declared
