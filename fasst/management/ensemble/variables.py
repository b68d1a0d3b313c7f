"""The variables of an ensemble's result."""

from fasst.assessment.variables import FIT_VARIABLES
from fasst.results.variables import Variable

_V = Variable
# fmt: off
SERIES: dict[str, Variable] = {
    "ssb": _V("year", "t", "SSB", "At the spawning time, or else on 1 January."),
    "fbar": _V("year", "year-1", "Fbar", "The mean F over `fbar_ages`."),
    "recruits": _V("year", "count", "Recruits", "Within the year."),
    "depletion": _V("year", "1", "SSB/SSB0",
        "At the end of the year or, where the fish spawn later than 1 January, at spawning."),
    "ssb_over_msy": _V("year", "1", "SSB/SSB_MSY", "At the same time as `depletion`."),
    "f_over_f_msy": _V("year", "1", "F/F_MSY", "Each fit's F against its own F_MSY."),
}
ENSEMBLE_VARIABLES: dict[str, Variable] = {
    "fit": _V("fit", "", "Fit", "The name of a fit."),
    "weight": _V("fit", "1", "Weight", "The weights add up to 1."),
    "quantile": _V("quantile", "1", "Quantile", "0.025, the median, and 0.975."),
    "quadrant": FIT_VARIABLES["quadrant"],
    "kobe_probability": FIT_VARIABLES["kobe_probability"],
    "fit_kobe_probability": _V("fit quadrant", "1", "Probability", "In each fit's last year."),
    **{name: _V("quantile year", v.unit, v.label, f"Of the ensemble. {v.meaning}")
        for name, v in SERIES.items()},
    **{f"fit_{name}": _V("fit quantile year", v.unit, v.label, f"Each fit's own `{name}`.")
        for name, v in SERIES.items()},
    "option": _V("option", "", "Option", "With a forecast, the name of an option."),
    "catch_advice": _V("option", "t", "Catch", "In the advice year: the fits' mean, by weight."),
    "fit_catch_advice": _V("fit option", "t", "Catch", "What each fit would advise alone."),
}
# fmt: on
