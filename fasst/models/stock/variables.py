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
    "pool": _V("pool", "", "Pool", "The spawners of a region, or `all`, that have one curve."),
    "ssb": _V("year region", "t", "SSB",
        "The spawning biomass, or output, at the spawning time; without one, on 1 January."),
    "fbar": _V("year", "year-1", "Fbar",
        "The mean F over `fbar_ages`. Regions and sexes count by their numbers at each age."),
    "numbers_at_age": _V("year sex? region age", "count", "Numbers at age",
        "On 1 January, by whole years of age."),
    "f_at_age": _V("year sex? fleet region age", "year-1", "F at age",
        "The mortality from landings and dead discards, by whole years of age."),
    "catch_at_age": _V("year sex? fleet region age", "count", "Catch at age",
        "The fish that were landed within the year, by whole years of age."),
    "unfished_ssb_per_recruit": _V("pool", "t", "Unfished SSB per recruit",
        "Under the biology that steepness refers to. A run that continues this one keeps it."),
    "unfished_parents_per_recruit": _V("season pool", "t", "Unfished parents per recruit",
        "Likewise, the spawning biomass from which each season's recruits come."),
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
