"""F_MSY, its range and Fp.05 from long runs with random recruits and errors in F, as ICES has them.

The steps are those of ICES's eqsim: F_MSY gives the highest median landings at a constant F, and
its range 95% of those. Fp.05 leaves the SSB below Blim in 5% of years under the advice rule, and
caps both.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fasst.errors import InputError, Problem, Problems
from fasst.models.reference_years import Years
from fasst.models.stock.equations import at_age
from fasst.models.stock.equations.equilibrium import equilibrium
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.run import run
from fasst.models.stock.equations.step import Outcome, State
from fasst.models.stock.inputs.deviations import deviations_in
from fasst.models.stock.inputs.prepared import Prepared
from fasst.models.stock.reference_points.msy import ReferencePoints
from fasst.models.stock.reference_points.proxies import msy_is_meaningless
from fasst.models.stock.reference_points.reference_year import scaled
from fasst.models.stock.reference_points.yields import YieldCurve
from fasst.parameters.quantities import Points
from fasst.processes.arrays import Array
from fasst.processes.noise import autocorrelated, stream
from fasst.processes.recruitment.hockey_stick import HockeyStick
from fasst.processes.schedule import constant
from fasst.progress import report_progress
from fasst.results.findings import rows_of
from fasst.results.rounding import years_in_words

F_ERROR, F_ERROR_AUTOCORRELATION = 0.212, 0.423
"""ICES's defaults: the spread of each year's new error in log F, and the share that lasts."""
YEARS, KEPT_YEARS = 200, 50
_RISK, _RANGE = 0.05, 0.95
_TRIM = 3.0  # standard deviations of recruitment
_LEVELS = 25
_REPLICATES = 20, 400  # the fewest and the most
_NUMBERS_IN_A_YEAR = 500_000  # cells times steps times runs, which sets the replicates
_MIN_YEARS, _MIN_SD = 10, 0.01


@dataclass(frozen=True)
class Variability:
    """Lognormal factors on recruitment, of mean 1."""

    sd: float
    autocorrelation: float


def stochastic_msy(
    prepared: Prepared,
    history: Mapping[str, Array],
    points: ReferencePoints,
    recruitment_years: Years | None,
    notes: list[str | None],
) -> tuple[dict[str, Any], str]:
    """The findings by name, and the method in words. What is missing is added to `notes`."""
    named, problems = points.named, Problems()
    assert named is not None
    if "b_lim" not in named.stated:
        problems.add("needs b_lim for the stochastic F_MSY. Add it.", ("reference_points",))
    if points.unfished is None or not (points.unfished.biomass.any() and points.curve.usual_f):
        problems.add(f"There is no stochastic F_MSY. {points.note or ''}".strip())
    problems.raise_if_any()
    limit, trigger = named("b_lim"), named("b_trigger") if "b_trigger" in named.stated else 0.0
    year, curve_used = points.curve.year, "the scenario's stock-recruit curve"
    if msy_is_meaningless(points.curve):
        calendar = prepared.model.calendar
        first, last = years = recruitment_years or (calendar.start, calendar.last_year)
        fitted = slice(first - calendar.start, last + 1 - calendar.start)
        year, noise = _hockey_stick(points.curve, history, limit, fitted)
        curve_used = f"a hockey stick that breaks at b_lim, fitted to {years_in_words(years)}"
    else:
        noise = _variability(prepared)
    multipliers = _levels(YieldCurve(year), limit)
    runs = LongRuns(year, multipliers, noise, prepared.inputs.spec.seed)
    landings, ssb = runs.kept(trigger=0.0)
    ruled = runs.kept(trigger)[1] if trigger else ssb
    median = np.median(landings, axis=1)
    found = _points(multipliers, median, np.quantile(ruled, _RISK, axis=1) - limit, notes)
    facts: dict[str, Any] = {
        f"stochastic_f_{name}": None if at is None else named.fbar(at) for name, at in found.items()
    }
    facts["stochastic_curve"] = rows_of(
        {
            "fbar": [named.fbar(multiplier) for multiplier in multipliers],
            "median_landings": median,
            "median_ssb": np.median(ssb, axis=1),
            "risk": (ruled < limit).mean(axis=1),
        }
    )
    rule = "under the ICES advice rule" if trigger else "at a constant F, as there is no b_trigger"
    return facts, (
        f"The stochastic F_MSY is from the last {KEPT_YEARS} of {YEARS} years of "
        f"{runs.replicates} replicates. Recruits vary around {curve_used}, with a log standard "
        f"deviation of {noise.sd:.2f} and an autocorrelation of {noise.autocorrelation:.2f}. The "
        f"risk is {rule}."
    )


class LongRuns:
    """Replicates at each of some multipliers, which all meet the same random numbers."""

    def __init__(self, year: StockModel, multipliers: Array, noise: Variability, seed: int):
        self._year, self._multipliers = year, multipliers
        work = math.prod(year.grid.shape) * year.calendar.steps * len(multipliers)
        self.replicates = int(np.clip(_NUMBERS_IN_A_YEAR // work, *_REPLICATES))

        def series(purpose: str, autocorrelation: float) -> Array:
            normals = stream(seed, "stochastic MSY", purpose).standard_normal(
                (YEARS, self.replicates)
            )
            return np.tile(autocorrelated(normals, autocorrelation), len(multipliers))

        logs = noise.sd * np.clip(series("recruits", noise.autocorrelation), -_TRIM, _TRIM)
        self._recruits = np.exp(logs - noise.sd**2 / 2)
        spread = F_ERROR / math.sqrt(1 - F_ERROR_AUTOCORRELATION**2)
        self._errors = np.exp(spread * series("F", F_ERROR_AUTOCORRELATION))
        # From light fishing, so that no replicate begins without fish.
        start = equilibrium(scaled(year, multipliers[len(multipliers) // 4]))
        self._start = State(*(np.broadcast_to(a, (self._errors.shape[1], *a.shape)) for a in start))

    def kept(self, trigger: float) -> tuple[Array, Array]:
        """Landings and SSB, (multiplier, replicate and year), with F cut below `trigger`."""
        year, state, kept = self._year, self._start, []
        usual, spawning = year.fleets.fishing_mortality, at_age.spawning_season(year)

        def record(outcome: Outcome) -> tuple[Array, Array]:
            return outcome.catch.landed.sum(axis=(1, 2)), at_age.ssb(outcome).sum(axis=1)

        for index in range(YEARS):
            factor = np.repeat(self._multipliers, self.replicates) * self._errors[index]
            if trigger:
                factor *= np.minimum(at_age.status_ssb(year, state).sum(axis=1) / trigger, 1.0)
            rates = replace(usual, values=usual.values[:, None] * factor[:, None, None])
            deviation = constant(self._recruits[index][:, None], year.calendar.steps)
            recruitment = replace(year.recruitment, deviation=deviation)
            done = run(replace(year.driven_by(rates), recruitment=recruitment), state, record)
            state, (landed, ssb) = done.last, done.records
            kept.append((landed.sum(axis=0), ssb[spawning]))
            report_progress("Years under the advice rule" if trigger else "Years", index + 1, YEARS)
        both = np.transpose(kept[-KEPT_YEARS:], (1, 2, 0)).reshape(2, len(self._multipliers), -1)
        return both[0], both[1]


def _variability(prepared: Prepared) -> Variability:
    """That which the scenario states, or else that of its own years' deviations."""
    own = deviations_in(prepared.inputs.recruitment.quantities()).get("deviations")
    if own is not None and own.spec.sd is not None and own.spec.per_year == 1:
        return Variability(float(Points({}, {}, {}).value(own.sd).mean()), own.spec.autocorrelation)
    recruitment, calendar = prepared.model.recruitment, prepared.model.calendar
    steps = np.arange(calendar.steps)
    usual = recruitment.allocation.at(steps) * np.ones((calendar.steps, 1))
    realised, expected = (
        each.reshape(calendar.years, -1).sum(axis=1)
        for each in (usual * recruitment.deviation.at(steps), usual)
    )
    return _of_residuals(np.log(realised / expected))


def _of_residuals(logs: Array) -> Variability:
    logs = logs[np.isfinite(logs)]
    if len(logs) < _MIN_YEARS or logs.std() < _MIN_SD:
        message = (
            f"needs recruits that vary for the stochastic F_MSY, over at least {_MIN_YEARS} years. "
            "Add `deviations: {sd: ...}`."
        )
        raise InputError(Problem(message, ("stock", "recruitment")))
    centred = logs - logs.mean()
    return Variability(logs.std(ddof=1), centred[1:] @ centred[:-1] / (centred @ centred))


def _hockey_stick(
    curve: YieldCurve, history: Mapping[str, Array], limit: float, years: slice
) -> tuple[StockModel, Variability]:
    """The year with that curve, by least squares on the logs, and what the curve leaves over."""
    year, unfished, ssb = curve.year, curve.at(0.0), history["ssb"].sum(axis=1)
    recruits, lag = history["recruits"].reshape(len(ssb), -1).sum(axis=1), int(year.grid.first_age)
    with np.errstate(all="ignore"):
        logs = np.log(recruits[lag:] / np.minimum(ssb[: len(ssb) - lag] / limit, 1.0))
    logs = np.concatenate([np.full(lag, np.nan), logs])[years]
    noise = _of_residuals(logs)
    factor = np.exp(logs[np.isfinite(logs)].mean() + noise.sd**2 / 2) / unfished.recruits.sum()
    by_pool = year.recruitment.pool(unfished.spawning_biomass)
    recruitment = replace(
        year.recruitment,
        law=HockeyStick,
        max_recruits=year.recruitment.max_recruits.map(lambda most: most * factor),
        scale=constant(limit * by_pool / by_pool.sum(), year.calendar.steps),
    )
    return replace(year, recruitment=recruitment), noise


def _levels(curve: YieldCurve, limit: float) -> Array:
    """Multipliers from 0 to well past the peak and the limit, closer together where F is low."""
    unfished = curve.at(0.0).spawning_biomass.sum()
    at_limit = curve.at_depletion(limit / unfished) if unfished > limit else None
    top = max(filter(None, (curve.search().peak, at_limit)), default=curve.f_grid[-1])
    return min(2.5 * top, curve.f_grid[-1] * 1.6) * np.linspace(0, 1, _LEVELS) ** 1.5


def _points(
    multipliers: Array, landings: Array, margin: Array, notes: list[str | None]
) -> dict[str, float | None]:
    """The multipliers, from the median landings and the 5% quantile of the SSB less b_lim."""
    from scipy.interpolate import Akima1DInterpolator

    fine = np.linspace(0, multipliers[-1], 4000)
    landings, margin = (Akima1DInterpolator(multipliers, y)(fine) for y in (landings, margin))

    def last_before(fails: Array, start: int = 0) -> int | None:
        return start + int(fails[start:].argmax()) - 1 if fails[start:].any() else None

    peak: int | None = int(landings.argmax())
    safe = last_before(margin < 0)
    if peak == len(fine) - 1:
        notes.append("The median landings have no peak, so the stochastic F_MSY is at most Fp.05.")
        peak = None
    if safe is None:
        notes.append("No F that was tried puts b_lim at a risk of 5%, so there is no Fp.05.")
    elif safe < 0:
        notes.append("The risk to b_lim is above 5% even without fishing. No F is precautionary.")
    found = {"peak": peak, "p05": safe, "msy": None, "lower": None, "upper": None}
    best = min((at for at in (peak, safe) if at is not None), default=-1)
    if best >= 0:
        enough = landings >= _RANGE * landings[best]
        ends = [at for at in (last_before(~enough, best), safe) if at is not None]
        found |= {"msy": best, "lower": int(enough.argmax()), "upper": min(ends, default=None)}
    return {name: None if at is None or at < 0 else float(fine[at]) for name, at in found.items()}
