"""The result variables of the three single-spectrum models, and the rows of summary.csv."""

import pandas as pd
import xarray as xr

from fasst.results.summary import at_year_starts, yearly_totals
from fasst.results.variables import Variable

_V = Variable
# fmt: off
_SHAPE = {
    "slope": _V("time", "1", "Slope",
        "Of a straight line through ln(density) against ln(size), over size_range."),
    "curvature": _V("time", "1", "Curvature",
        "The second derivative of a parabola through the same points."),
}
_BY_WEIGHT = _SHAPE | {
    "weight": _V("weight", "g", "Weight", "The middle of a bin, on a logarithmic scale."),
    "density": _V("time weight", "m-3", "Density", "Fish per m3 per unit of ln(weight)."),
    "steady_density": _V("weight", "m-3", "Density", "The same on the unfished power law."),
    "growth": _V("time weight", "g year-1", "Growth", "The weight that a fish is gaining."),
    "predation_mortality": _V("time weight", "year-1", "Predation mortality",
        "The rate at which fish are eaten."),
    "fishing_mortality": _V("time weight", "year-1", "Fishing mortality",
        "The rate at which fish are caught; 0 where there are none."),
    "biomass": _V("time", "g m-3", "Biomass", "The weight of the fish within size_range."),
    "catch": _V("step", "g m-3", "Catch", "What was caught within the step."),
    "catch_at_size": _V("year weight", "g m-3", "Catch", "What was caught in a year and a bin."),
    "yield_rate": _V("time", "g m-3 year-1", "Yield", "The rate of catching at that instant."),
}
BENOIT_ROCHET = _BY_WEIGHT | {
    "log_ratio": _V("log_ratio", "1", "ln(predator weight / prey weight)", "The paper's q."),
    "preference": _V("log_ratio", "1", "Preference", "The chance that a meeting ends in a meal."),
    "age_at_weight": _V("weight", "year", "Age", "Time to grow from plankton.fish_weight."),
    "steady_growth": _V("weight", "g year-1", "Growth", "Growth on the unfished power law."),
    "ration": _V("weight", "g year-1", "Ration", "What a fish eats on the unfished power law."),
    "steady_mortality": _V("weight", "year-1", "Predation mortality",
        "The rate on the unfished power law."),
    "life_expectancy": _V("weight", "year", "Life expectancy",
        "The mean time left to a fish on the unfished power law."),
}
JUMP_GROWTH = _BY_WEIGHT | {
    "wavenumber": _V("wavenumber", "1", "Wavenumber", "Radians per unit of ln(weight)."),
    "equation": _V("equation", "", "Equation", "The jump equation or an approximation to it."),
    "eigenvalue_real": _V("equation wavenumber", "year-1", "Growth of a wave",
        "The real part of the eigenvalue: a small wave grows if it is positive."),
    "eigenvalue_imaginary": _V("equation wavenumber", "year-1", "Imaginary part",
        "Minus the wavenumber times the speed of the wave's crests."),
    "sweep_parameter": _V("sweep", "", "Parameter", "The parameter that a case changes."),
    "sweep_value": _V("sweep", "1", "Value", "Its value in that case."),
    "sweep_eigenvalue_real": _V("sweep wavenumber", "year-1", "Growth of a wave",
        "The real part of the eigenvalue in each case."),
    "noise_covariance": _V("weight", "1", "Covariance",
        "Of relative density with that in the middle bin, times volume * abundance (equation 22)."),
    "sampled_covariance": _V("weight", "1", "Covariance",
        "The same over the last nine tenths of an unfished stochastic run."),
}
ARINO = _SHAPE | {
    "size": _V("size", "1", "Size", "The middle of a bin, in the scenario's own unit."),
    "density": _V("time size", "1", "Density", "The paper's N: the amount per unit of size."),
    "total": _V("time", "1", "Total", "The amount of all sizes."),
    "total_past_grid": _V("time", "1", "Past the grid", "The part of it above grid.max_size."),
    "growth": _V("time size", "year-1", "Growth", "Size gained in a year."),
    "predation_mortality": _V("time size", "year-1", "Cannibalism", "The rate of being eaten."),
    "fishing_mortality": _V("time size", "year-1", "Fishing mortality", "The rate of capture."),
    "catch": _V("step", "1", "Catch", "The amount that was caught within the step."),
    "catch_at_size": _V("year size", "1", "Catch", "What was caught in a year and a closed bin."),
    "yield_rate": _V("time", "year-1", "Yield", "The rate of catching at that instant."),
    "stable_distribution": _V("size", "1", "Share per unit of size",
        "The shape that a sparse population tends to (equation 10)."),
    "steady_density": _V("size", "1", "Density", "The steady state with cannibalism."),
    "fecundity_multiplier": _V("branch", "1", "Multiple of the fecundity",
        "The paper's q, at a point of the branch of steady states."),
    "branch_total": _V("branch", "1", "Steady total", "The total at that point."),
}
# fmt: on


def amount_of(dataset: xr.Dataset) -> xr.DataArray:
    """How much there is through time: the biomass in size_range, or Arino's total."""
    return dataset["biomass" if "biomass" in dataset else "total"]


def spectrum_summary(dataset: xr.Dataset) -> pd.DataFrame:
    """The amount, slope and curvature at the start of each year, and each year's catch."""
    starts = [amount_of(dataset), dataset["slope"], dataset["curvature"]]
    parts = [
        pd.DataFrame(
            {
                "quantity": series.name,
                "year": series["year"].values,
                "value": series.values,
                "unit": series.attrs["units"],
            }
        )
        for series in (*map(at_year_starts, starts), yearly_totals(dataset["catch"]))
    ]
    return pd.concat(parts).sort_values("year", kind="stable", ignore_index=True)
