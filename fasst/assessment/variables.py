"""The variables that a fit adds to those of a simulation, and those that follow from its run."""

from collections.abc import Mapping
from dataclasses import replace

from fasst.assessment.areas import AREA_STATUS, area_status
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.variables import AT_AGE, POPULATION_STATUS, STOCK_VARIABLES, ssb_basis
from fasst.processes.arrays import Array
from fasst.results.summary import harvest_rate, ratio
from fasst.results.variables import VARIABLES, Variable

DEVIATION = "deviations.given."
"""In the path of each estimated deviation of recruitment."""

_V = Variable
# fmt: off
_DERIVED = {
    "total_spawning_biomass": _V("time", "t", "SSB",
        "Spawning stock biomass, of all regions together."),
    "total_spawning_biomass_unfished": _V("", "t", "Unfished SSB",
        "Of all regions together."),
    "total_ssb": _V("year", "t", "SSB", "At the spawning time, of all regions together."),
    "total_recruits": _V("step", "count", "Recruits", "Of all regions together."),
    "yearly_recruits": _V("year", "count", "Recruits", "Of the whole stock, within the year."),
    "yearly_catch": _V("year", "t", "Catch", "What all fleets landed within the year."),
    "depletion": _V("time region", "1", "Depletion",
        "SSB over unfished SSB. Where the fish spawn later than 1 January, this and the other "
        "ratios of SSB are by year, as `ssb` is."),
    "total_depletion": _V("time", "1", "Depletion", "Of all regions together."),
    "harvest_rate": _V("year region", "year-1", "Harvest rate",
        "The year's catch over its mean biomass: the fishing mortality of the average tonne."),
    "total_harvest_rate": _V("year", "year-1", "Harvest rate", "Of all regions together."),
    "msy": _V("", "t year-1", "MSY",
        "The largest sustained yield of the last year's fishing pattern."),
    "f_msy": _V("", "year-1", "F_MSY", "The stock-wide fishing mortality that gives MSY."),
    "fbar_msy": _V("", "year-1", "Fbar at MSY", "Fbar at the equilibrium that gives MSY."),
    "f_multiplier_msy": _V("", "1", "F multiplier at MSY",
        "The factor on the last year's fishing that gives MSY."),
    "spawning_biomass_msy": _V("region", "t", "SSB_MSY",
        "At the spawning time or else at New Year."),
    "total_spawning_biomass_msy": _V("", "t", "SSB_MSY",
        "Of all regions together."),
    "stock_fishing_mortality": _V("year", "year-1", "Fishing mortality",
        "The stock-wide rate that is measured against `f_msy`."),
    "f_over_f_msy": _V("year", "1", "F/F_MSY", "Above 1, there is overfishing."),
    "spawning_biomass_over_msy": _V("time", "1", "SSB/SSB_MSY",
        "Of all regions together."),
    "catchability": _V("index region", "1", "Catchability",
        "The best one of each index whose catchability is `shared` or `by_region`."),
    **POPULATION_STATUS,
    **AREA_STATUS,
}
_OF_THE_RUN = {
    name: (VARIABLES | STOCK_VARIABLES)[name]
    for name in ("spawning_biomass", "spawning_biomass_unfished", "ssb", "biomass", "recruits",
        "fishing_mortality", "fbar", *AT_AGE, "population_ssb", "population_ssb_unfished",
        "population_depletion", "population_recruits", "population_fbar")
}
FIT_VARIABLES: dict[str, Variable] = {
    "parameter": _V("parameter", "", "Parameter", "The path of an estimated number."),
    "other_parameter": _V("other_parameter", "", "Parameter", "The same, for a second axis."),
    "component": _V("component", "", "Component", "A set of observations, a prior or a penalty."),
    "index": _V("index", "", "Index", "The name of an index of abundance."),
    "area_name": _V("area_name", "", "Area", "One of `regions.areas`."),
    "estimate": _V("parameter", "1", "Estimate", "The best value, in the parameter's own unit."),
    "standard_error": _V("parameter", "1", "Standard error",
        "From the Hessian; missing at a bound, and where the data do not determine the value."),
    "effect": _V("effect", "", "Effect", "The path of a random effect."),
    "random_effect": _V("effect", "1", "Random effect", "Its mode, given the estimates."),
    "random_effect_se": _V("effect", "1", "Random effect, standard error",
        "With the uncertainty of the estimates."),
    "preference": _V("preference", "", "Preference",
        "Its name, and the first time, sex, age or length to which this curve applies."),
    "preference_point": _V("preference_point", "", "Point", "Counts a curve's points."),
    "preference_covariate": _V("preference preference_point", "1", "Covariate",
        "From its least to its most, in its own unit."),
    "log_preference": _V("preference preference_point", "1", "Log preference",
        "The log of the preferred density, less its mean over the points."),
    "log_preference_se": _V("preference preference_point", "1", "Log preference, standard error",
        "That of `log_preference`."),
    "posterior_median": _V("parameter", "1", "Posterior median", "With `--mcmc`."),
    "posterior_lower": _V("parameter", "1", "Posterior, 2.5%", "With `--mcmc`."),
    "posterior_upper": _V("parameter", "1", "Posterior, 97.5%", "With `--mcmc`."),
    "r_hat": _V("parameter", "1", "R-hat", "Rank-normalised, of split chains; 1 if they agree."),
    "ess_bulk": _V("parameter", "1", "Bulk ESS", "The effective sample size of the median."),
    "ess_tail": _V("parameter", "1", "Tail ESS", "That of the 5% and 95% quantiles."),
    "gradient": _V("parameter", "1", "Gradient",
        "Of the negative log likelihood, on the optimiser's scale."),
    "correlation": _V("parameter other_parameter", "1", "Correlation", "Between the estimates."),
    "misfit": _V("component", "1", "Negative log likelihood",
        "Of each component, with its weight and up to a constant."),
    "quadrant": _V("quadrant", "", "Quadrant", "Of the Kobe plot, by its colour."),
    "kobe_probability": _V("quadrant", "1", "Probability",
        "That the stock is in each quadrant of the Kobe plot in the last year."),
    **_DERIVED,
    **{
        f"{name}_se": replace(
            variable, label=f"{variable.label}, standard error", meaning=f"That of `{name}`."
        )
        for name, variable in (_OF_THE_RUN | _DERIVED).items()
    },
}
# fmt: on


def ssb_of_status(stock: Mapping[str, Array], inputs: StockInputs) -> Array:
    """The SSB (time or year, region) that is set against SSB0 and SSB_MSY."""
    return stock["ssb" if ssb_basis(inputs).is_late else "spawning_biomass"]


def derived(stock: Mapping[str, Array], inputs: StockInputs) -> dict[str, Array]:
    """From `Evaluation.stock`, whose best catchabilities are passed on."""
    spawners, unfished = ssb_of_status(stock, inputs), stock["spawning_biomass_unfished"]
    catch, biomass, years = stock["catch"], stock["biomass"], inputs.calendar.years
    own = {name: values for name, values in stock.items() if name != "catch"}
    if inputs.populations:
        own["population_depletion"] = ratio(own["population_ssb"], own["population_ssb_unfished"])
    return own | {
        **area_status(stock, inputs.regions),
        "fishing_mortality": stock["fishing_mortality"].swapaxes(1, 2),
        "total_spawning_biomass": stock["spawning_biomass"].sum(axis=1),
        "total_spawning_biomass_unfished": unfished.sum(),
        "total_ssb": stock["ssb"].sum(axis=1),
        "total_recruits": stock["recruits"].sum(axis=1),
        "yearly_recruits": stock["recruits"].reshape(years, -1).sum(axis=1),
        "yearly_catch": catch.reshape(years, -1).sum(axis=1),
        "depletion": ratio(spawners, unfished),
        "total_depletion": ratio(spawners.sum(axis=1), unfished.sum()),
        "harvest_rate": harvest_rate(catch, biomass, years),
        "total_harvest_rate": harvest_rate(catch.sum(axis=1), biomass.sum(axis=1), years),
    }
