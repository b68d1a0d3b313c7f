"""The variables that diagnostics add to a fit's result."""

from fasst.assessment.variables import FIT_VARIABLES
from fasst.results.variables import Variable

SAME_NLL = 0.01
"""Negative log likelihoods closer than this belong to the same optimum."""

_V = Variable
_CONVERGED = "1 if its gradient became small enough, and 0 if not."
# fmt: off
DIAGNOSTIC_VARIABLES: dict[str, Variable] = {
    "component": FIT_VARIABLES["component"],
    "series": _V("series", "", "Series", "A set of observations, and its fleet, region and sex."),
    "periods": _V("series", "1", "Periods", "The periods in which it was observed."),
    "residual_size": _V("series", "1", "RMS of residuals",
        "The root mean square of the standardised residuals; near 1 if the weights are right."),
    "runs": _V("series", "1", "Runs", "Stretches of residuals with the same sign."),
    "runs_p": _V("series", "1", "p-value of the runs test",
        "The probability of so few runs. Missing with under five residuals."),
    "peel": _V("peel", "year", "Peel", "The years of observations that were taken off."),
    "peel_converged": _V("peel", "1", "Converged", _CONVERGED),
    "peel_last_year": _V("peel", "year", "Last year", "The last whose observations a peel keeps."),
    "peel_last_recruits_year": _V("peel", "year", "Last year of recruits seen",
        "The last year whose recruits the peel's observations have seen."),
    "peel_spawning_biomass": _V("peel time", "t", "SSB",
        "Of all regions. In the years that were taken off, it is a forecast."),
    "peel_ssb": _V("peel year", "t", "SSB", "The same at the spawning time, if there is one."),
    "peel_fbar": _V("peel year", "year-1", "Fbar", "The mean F over `fbar_ages`."),
    "peel_harvest_rate": _V("peel year", "year-1", "Harvest rate", "Of all regions."),
    "peel_recruits": _V("peel year", "count", "Recruits", "Of all regions."),
    "mohns_rho_spawning_biomass": _V("", "1", "SSB",
        "Mohn's rho: the mean relative error of the peels at the end of their last year or, if "
        "the stock has a spawning time, at that year's."),
    "mohns_rho_fbar": _V("", "1", "Fbar", "The same, in their last year."),
    "mohns_rho_harvest_rate": _V("", "1", "Harvest rate", "The same, in their last year."),
    "mohns_rho_recruits": _V("", "1", "Recruits",
        "The same, for the last year class that each peel saw."),
    "hindcast": _V("hindcast", "", "Series", "An index, or the mean length or age of samples."),
    "mase": _V("hindcast", "1", "MASE",
        "The mean absolute error of forecasts a year ahead, over that of expecting no change."),
    "forecasts": _V("hindcast", "1", "Forecasts", "The number on which `mase` rests."),
    "profile": _V("profile", "", "Parameter", "The path of a profiled number."),
    "profile_value": _V("profile point", "1", "Value", "At which the parameter was held."),
    "profile_misfit": _V("profile point component", "1", "Change in negative log likelihood",
        "From the fit's. Missing where the value could not be reached."),
    "profile_converged": _V("profile point", "1", "Converged", _CONVERGED),
    "profile_spawning_biomass": _V("profile point", "t", "Final SSB",
        "Of all regions: at the end of the run or, with a spawning time, at the last spawning."),
    "profile_lower": _V("profile", "1", "Lower end",
        "Of the 95% interval, where the log likelihood is down by 1.92; missing if it is not."),
    "profile_upper": _V("profile", "1", "Upper end", "The same, above the estimate."),
    "jitter": _V("jitter", "1", "Start", "The number of a jittered start."),
    "jitter_misfit": _V("jitter", "1", "Change in negative log likelihood",
        "Where it ended, less the fit's."),
    "jitter_converged": _V("jitter", "1", "Converged", _CONVERGED),
    "jitter_spawning_biomass": _V("jitter time", "t", "SSB", "Of all regions."),
}
# fmt: on
