"""The derivatives of reference points, by the implicit function theorem.

A reference point is an equilibrium at the multiplier m on the last year's F that meets a condition
c(m, x) = 0, where x is the parameters and that F. At MSY, c is the slope of the yield in m. So

    dm = -(dc/dx) dx / (dc/dm),

and no search is repeated. Every slope here is (..., direction), along `Uncertainty.factor`.
"""

import math
from typing import NamedTuple

import numpy as np

from fasst.assessment.at_equilibrium import Variables, at_equilibrium
from fasst.assessment.fitting import Fit
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.reference_points.msy import ReferencePoints, mortality_per_f
from fasst.processes.arrays import Array
from fasst.progress import report_progress
from fasst.scenario.reference_points import DEFAULT_POINTS, ProxySpec

_SIDES = np.array([1 - 1e-3, 1 + 1e-3])  # of a multiplier, well beyond the error of its search
_LIGHT_FISHING = 1e-6  # per year
_CLIFF = 0.01  # a fall in yield from one side to the other that no peak or kink has
_DIFFERENCE_STEP = 2e-5  # to each side: the slopes of two near yields are subtracted again
_MAX_WORK_ON_NUMPY = 20_000  # steps of a cohort, beyond which compiling repays itself
_CELLS_IN_A_STEP = 300  # that cost NumPy as much as the calls of one do


class Partials(NamedTuple):
    """A quantity at the two `_SIDES` of a multiplier, and its derivatives there, (side, ...)."""

    value: Array
    in_multiplier: Array
    in_directions: Array

    def along(self, of_multiplier: Array) -> Array:
        """Its whole slope on each side, where the multiplier has this one."""
        return self.in_directions + self.in_multiplier[..., None] * of_multiplier

    def holding(self, slope: Array | float = 0.0) -> Array:
        """The slope of the multiplier that gives the quantity this one."""
        return (slope - self.in_directions.mean(axis=0)) / self.in_multiplier.mean(axis=0)


def _moving_directions(fit: Fit) -> Array:
    """Orthonormal columns that span all that moves an equilibrium, as deviations do not."""
    problem, covariance = fit.problem, fit.uncertainty
    assert covariance is not None
    positions = problem.parameters.positions.items()
    rows = {i for name, i in positions if not name.startswith("observations.")}
    rows -= {i for series in problem.deviations for i in series.members.ravel()}
    last = covariance.factors["fishing_mortality"][-problem.inputs.calendar.steps_per_year :]
    moves = np.vstack([covariance.value_factor[sorted(rows)], last.reshape(-1, last.shape[-1])])
    moves = moves[moves.any(axis=1)]
    return np.linalg.qr(moves.T)[0]


class StatusSlopes:
    """For the reference `points` of the `populations` that are True, of a fit and its model."""

    def __init__(self, fit: Fit, model: StockModel, points: ReferencePoints, populations: Array):
        assert points.msy is not None and points.named is not None and fit.uncertainty is not None
        self._fit, self._model, self._points, self._populations = fit, model, points, populations
        self._msy, self._named, self._covariance = points.msy, points.named, fit.uncertainty
        self._directions = _moving_directions(fit)
        self._known: dict[tuple[float, bool], dict[str, Partials]] = {}

    def slopes(self) -> dict[str, Array]:
        """Of the whole stock's variables that do not take the run's SSB."""
        multiplier, stated = self._msy.multiplier, self._named.stated
        of_multiplier = self._of_multiplier("f_msy")
        here = self._at(multiplier)
        sides = slice(1 if self._is_cliff(multiplier) else 2)
        value = {name: own.value[sides].mean(axis=0) for name, own in here.items()}
        slope = {name: own.along(of_multiplier)[sides].mean(axis=0) for name, own in here.items()}

        ssb = self._msy.spawning_biomass.sum()
        of_ssb = self._of_stated_ssb(slope["ssb"]) if "b_msy" in stated else slope["ssb"]
        assert self._points.weights is not None
        per_f = mortality_per_f(self._model, self._points.weights)
        by_step = np.einsum("srf,sfrd->sd", per_f, self._covariance.factors["fishing_mortality"])
        yearly = value["yearly"]
        of_yearly = slope["yearly"] + by_step.reshape(len(yearly), -1, len(of_ssb)).sum(axis=1)
        f_msy = multiplier * yearly[-1]
        of_f_msy = multiplier * of_yearly[-1] + yearly[-1] * of_multiplier
        return {
            "msy": slope["yield"],
            "f_msy": of_f_msy,
            "fbar_msy": slope["fbar"],
            "f_multiplier_msy": of_multiplier,
            "spawning_biomass_msy": np.outer(value["shares"], of_ssb) + ssb * slope["shares"],
            "total_spawning_biomass_msy": of_ssb,
            "stock_fishing_mortality": of_yearly,
            "f_over_f_msy": ratio_slope(yearly, of_yearly, f_msy, of_f_msy),
        }

    def _is_cliff(self, multiplier: float) -> bool:
        below, above = self._at(multiplier)["yield"].value
        return bool(above < (1 - _CLIFF) * below)

    def _of_multiplier(self, name: str) -> Array:
        """As `NamedPoints.multiplier`."""
        written = self._named.stated.get(name, DEFAULT_POINTS[name])
        if written == DEFAULT_POINTS[name]:
            return self._of_peak(self._msy.multiplier)
        if isinstance(written, ProxySpec) and written.msy is None:
            return self._of_proxy(written, self._msy.multiplier)
        of_fbar: Array | float = 0.0
        if isinstance(written, ProxySpec):
            peak = self._named.curve.search().peak
            assert peak is not None and written.msy is not None
            of_fbar = written.msy * self._at(peak)["fbar"].along(self._of_peak(peak))[0]
        return self._at(self._msy.multiplier)["fbar"].holding(of_fbar)

    def _of_peak(self, multiplier: float) -> Array:
        """The yields on its two sides stay equal, which holds for a kink too.

        A cliff is where a hockey stick's SSB comes down to the breakpoint, and stays there.
        """
        here = self._at(multiplier)
        if self._is_cliff(multiplier):
            ratio = here["over_scale"]
            pool = abs(ratio.value[0] - 1).argmin()
            return -ratio.in_directions[0, pool] / ratio.in_multiplier[0, pool]
        return Partials(*(np.diff(part, axis=0) for part in here["yield"])).holding()

    def _of_proxy(self, proxy: ProxySpec, multiplier: float) -> Array:
        """The multiplier at which an SSB, or the yield's slope, is a share of that at F = 0."""
        if not multiplier:
            return np.zeros(len(self._directions))
        if share := proxy.unfished or proxy.spr:
            unfished, fished = (self._at(at, bool(proxy.spr))["ssb"] for at in (0.0, multiplier))
            return fished.holding(share * unfished.in_directions[0])
        light = _LIGHT_FISHING / self._points.curve.usual_f
        first, here = (self._at(at, per_recruit=True)["yield"] for at in (light, multiplier))
        width = multiplier * np.ptp(_SIDES)
        rise = Partials(*(np.diff(part, axis=0) / width for part in here))
        assert proxy.slope is not None
        return rise.holding(proxy.slope * first.in_directions.mean(axis=0) / light)

    def _of_stated_ssb(self, at_f_msy: Array) -> Array:
        written = self._named.stated["b_msy"]
        if not isinstance(written, ProxySpec):
            return 0 * at_f_msy
        if written.msy is not None:
            return written.msy * at_f_msy
        if written.unfished is not None:
            return written.unfished * self._at(0.0)["ssb"].in_directions[0]
        multiplier = self._named.multiplier("b_msy")
        return self._at(multiplier)["ssb"].along(self._of_proxy(written, multiplier)).mean(axis=0)

    def _at(self, multiplier: float, per_recruit: bool = False) -> dict[str, Partials]:
        if (multiplier, per_recruit) not in self._known:
            self._known[multiplier, per_recruit] = self._partials(multiplier, per_recruit)
        return self._known[multiplier, per_recruit]

    def _partials(self, multiplier: float, per_recruit: bool) -> dict[str, Partials]:
        """By autodiff or, where compiling that would take longer, by differences on NumPy."""
        fit, covariance, directions = self._fit, self._covariance, self._directions
        problem, fishing = fit.problem, fit.evaluation.stock["fishing_mortality"]
        grid, seasons = problem.inputs.grid, problem.inputs.calendar.steps_per_year
        values = problem.parameters.values(fit.optimum.point)
        here = Variables(values, fishing[-seasons:], multiplier * _SIDES)
        given = fishing, self._populations, fit.data
        of_fishing = covariance.factors["fishing_mortality"][-seasons:].swapaxes(1, 2)
        of_fishing = of_fishing.astype(float)
        unit = multiplier or 1.0
        tangents = [Variables(0 * values, 0 * here.last_fishing, np.full(2, unit))] + [
            Variables(covariance.value_factor @ column, of_fishing @ column, np.zeros(2))
            for column in directions.T
        ]
        value = at_equilibrium(problem, per_recruit, here, *given)
        cohorts = len(tangents) * grid.ages * seasons
        work = cohorts * (1 + math.prod(grid.shape) / grid.ages / _CELLS_IN_A_STEP)

        def derivative(tangent: Variables) -> dict[str, Array]:
            if work > _MAX_WORK_ON_NUMPY:
                return fit.objective.equilibrium_slopes(per_recruit, here, tangent, *given)

            def moved(step: float) -> dict[str, Array]:
                there = Variables(*(x + step * d for x, d in zip(here, tangent, strict=True)))
                return at_equilibrium(problem, per_recruit, there, *given)

            ahead, back = moved(_DIFFERENCE_STEP), moved(-_DIFFERENCE_STEP)
            return {name: (ahead[name] - back[name]) / (2 * _DIFFERENCE_STEP) for name in value}

        found = []
        for own in fit.objective.each(derivative, tangents):
            found.append(own)
            report_progress("Reference points", len(found), len(tangents))
        columns = {name: np.stack([own[name] for own in found], axis=-1) for name in value}
        return {
            name: Partials(value[name], own[..., 0] / unit, own[..., 1:] @ directions.T)
            for name, own in columns.items()
        }


def ratio_slope(top: Array, of_top: Array, bottom: float, of_bottom: Array) -> Array:
    """The slope of a series over a number."""
    return (of_top - np.outer(top / bottom, of_bottom)) / bottom
