"""Growth: a k and a dispersion at each age that keep the mean and spread of length at age."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fasst.importers.ss3.control_biology import SEXES
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.links import Link, exp, scaled, table_scale
from fasst.importers.ss3.parameters import Parameter

Values = NDArray[np.float64]
_RICHARDS, _CESSATION = 2, 8
_AS_L_INF = 999
_MAX_BINS = 100


@dataclass(frozen=True)
class LengthAtAge:
    """One sex's lengths at the start of each step of its life, and one step beyond."""

    ages: Values
    """In years since the New Year before its birth, as Stock Synthesis counts them."""
    mean: Values
    sd: Values
    l_inf: float
    k: float | None
    """Per year, if the whole curve is von Bertalanffy's."""


def settlement(draft: Draft) -> tuple[int, float]:
    """The step of life in which the first recruits enter, and their time of settling in it."""
    timeline = draft.timeline
    age, month = min((row[3], row[1]) for row in draft.model.control.biology.settlements)
    return int(age) * timeline.steps + timeline.step_of_month(month), age + (month - 1) / 12


def own_values(draft: Draft, sex: int, group: str) -> list[float]:
    """One sex's parameters of a group, with their offsets resolved."""
    biology = draft.model.control.biology
    female, own = ([p.value for p in getattr(biology.sexes[i], group)] for i in (0, sex))
    form = 1 if group == "weight" else biology.offset_form
    if sex and form == 1:
        return [value or same for value, same in zip(own, female, strict=True)]
    if form == 3 and group != "growth" and own:
        first = female[0] * exp(own[0]) if sex else own[0]
        return (first * np.exp(np.cumsum([0.0, *own[1:]]))).tolist()
    return [base * exp(x) for base, x in zip(female, own, strict=True)] if sex else own


def own_link(draft: Draft, sex: int, group: str, index: int, value: float) -> Link:
    """A number that is `value` at the start, and in proportion to a sex's parameter."""
    biology = draft.model.control.biology
    own, female = (getattr(biology.sexes[i], group)[index] for i in (sex, 0))
    if sex and (biology.offset_form > 1 or not own.value) and group != "weight":
        if not own.estimated and female.estimated and female.value:
            draft.approximate("Males' values that follow the females' are estimated apart", group)
            return scaled(female, value / female.value)
        return Link(own, lambda offset: value * exp(offset - own.value), by_log=True)
    return scaled(own, value / own.value) if own.value else Link(own, start=value)


def _k_at_age(draft: Draft, k: float, multipliers: list[float]) -> Values:
    biology = draft.model.control.biology
    at_age = np.full(draft.model.data.oldest_age + 1, k)
    for age, multiplier in zip(map(int, biology.k_ages), multipliers, strict=False):
        age = min(max(age, 0), len(at_age) - 1)
        ages = slice(age, None) if biology.growth_form == 3 else slice(age + 1)
        at_age[age if biology.growth_form == 5 else ages] *= multiplier
    return at_age


def _curve(draft: Draft, sex: int, ages: Values) -> tuple[Values, float]:
    """Mean lengths at ages in model years since settlement, and the asymptote."""
    biology, timeline = draft.model.control.biology, draft.timeline
    first, last, k, *others = own_values(draft, sex, "growth")
    if not (last > first and k > 0):
        message = "the second length must exceed the first, and k must be above 0. Correct them."
        raise draft.refuse(biology.sexes[sex].growth[1], message)
    k *= timeline.per_year * timeline.unit
    young, old = biology.growth_ages
    since = np.maximum(ages - young, 0)
    if biology.growth_form == _CESSATION:
        steepness = others[0]
        half = math.log(math.expm1(min((last - first) * steepness / k, 700))) / steepness
        slowing = np.logaddexp(0, -steepness * half) - np.logaddexp(0, steepness * (since - half))
        return first + k * (since + slowing / steepness), last
    shape = (others[0] or 1e-6) if biology.growth_form == _RICHARDS else 1.0
    rates = _k_at_age(draft, k, others)
    reached = 1.0 if old == _AS_L_INF else -math.expm1(-rates[-1] * (old - young))
    top = first**shape + (last**shape - first**shape) / reached
    whole = np.arange(len(rates) + 3)
    summed = np.concatenate([[0], np.cumsum([*rates, rates[-1], rates[-1]])])
    decay = np.exp(np.interp(young, whole, summed) - np.interp(young + since, whole, summed))
    return (top + (first**shape - top) * decay) ** (1 / shape), top ** (1 / shape)


def length_at_age(draft: Draft, sex: int) -> LengthAtAge:
    """Stock Synthesis's own curve, with its straight start."""
    data, biology, timeline = draft.model.data, draft.model.control.biology, draft.timeline
    entry, settled = settlement(draft)
    ages = np.arange(entry, data.oldest_age * timeline.steps + 2) / timeline.steps
    real, (young, old) = np.maximum(ages - settled, 0), biology.growth_ages
    mean, l_inf = _curve(draft, sex, real)
    first, last, k = own_values(draft, sex, "growth")[:3]
    straight = young > 0 and first > data.population_bins[0]
    if straight:
        start = data.population_bins[0]
        mean = np.where(real < young, start + (first - start) * real / young, mean)
    form, ends = biology.spread_form, own_values(draft, sex, "spread")
    if form in (0, 2):
        spread = np.interp(mean, [first, last], ends)
    else:
        spread = np.interp(real, [young, min(old, data.oldest_age)], ends)
    sd = np.maximum(spread * (1 if form in (2, 3) else mean) + biology.added_sd, 0.01)
    plain = biology.growth_form == 1 and young == 0 and ages[0] == settled
    return LengthAtAge(
        ages * timeline.unit, mean, sd, l_inf, k * timeline.per_year if plain else None
    )


def grid(draft: Draft, curves: list[LengthAtAge]) -> dict[str, float]:
    """Even bins like those of the population, with room for the spread of the largest fish."""
    edges = draft.model.data.population_bins
    width = float(np.median(np.diff(edges)))
    top = max(
        max(edges + draft.model.data.length_bins) + width,
        *(c.mean[-1] + 4 * c.sd[-1] for c in curves),
    )
    wider = math.ceil(top / width / _MAX_BINS - 0.2)
    if wider > 1 or np.ptp(np.diff(edges)) > 1e-6:
        width *= max(wider, 1)
        draft.approximate(f"The population's length bins are all {width:g} cm wide")
    max_age = draft.model.data.oldest_age * draft.timeline.unit
    return {"max_age": max_age, "max_length": math.ceil(top / width) * width, "length_bin": width}


def recruit_lengths(curve: LengthAtAge, width: float) -> tuple[float, float]:
    """A range of whole bins, which keeps its mean on any grid, with about the right spread."""
    bins = max(1, min(round(math.sqrt(12) * curve.sd[0] / width), int(2 * curve.mean[0] / width)))
    low = max(float(curve.mean[0]) - bins * width / 2, 0.0)
    return low, low + bins * width


def _dispersion(curve: LengthAtAge, k: Values, width: float) -> tuple[Values, float]:
    """The dispersion in each step, and the largest excess of the spread that it gives, in cm."""
    step = curve.ages[1] - curve.ages[0]
    kept = np.exp(-2 * k * step)
    gain = np.where(k > 1e-9, (1 - kept) / np.maximum(k, 1e-9), 2 * step)
    low, high = recruit_lengths(curve, width)
    variance, added, excess = (high - low) ** 2 / 12, np.empty_like(k), 0.0
    for i, sd in enumerate(curve.sd[1:]):
        # Under a quarter of the bin squared, the grid would add spread of its own.
        added[i] = max(sd**2 - variance * kept[i], 0.251 * width**2)
        variance = variance * kept[i] + added[i]
        excess = max(excess, math.sqrt(variance) - sd)
    return added / gain, excess


def _one_sex(draft: Draft, sex: int, curve: LengthAtAge, width: float) -> dict[str, Any]:
    parameters = draft.model.control.biology.sexes[sex]
    step = curve.ages[1] - curve.ages[0]
    left = np.maximum(curve.l_inf - curve.mean, 1e-6 * curve.l_inf)
    k = np.maximum(np.log(left[:-1] / left[1:]) / step, 0)
    for i in np.flatnonzero(left[1:] <= 1e-6 * curve.l_inf):
        k[i] = k[i - 1]
    dispersion, excess = _dispersion(curve, k, width)
    if excess > 0.1:
        who = SEXES[sex] + "s" if draft.model.data.sexes > 1 else "fish"
        draft.approximate(
            "The length bins cannot hold a spread as narrow as the model's, so the sd of length at "
            "age is too large by up to",
            f"{excess:.1f} cm for {who}",
        )
    columns = {"age": curve.ages, "k": k, "dispersion": dispersion}
    columns |= {"mean_length": curve.mean, "sd_length": curve.sd}
    rows = [{name: column[i] for name, column in columns.items()} for i in range(len(k))]
    table = draft.sex_table("growth.csv", sex, rows, "k")
    speed: Any = own_link(draft, sex, "growth", 2, curve.k or 1.0)
    if curve.k is None:
        speed = table | ({"scale": speed} if speed.estimated else {})
    spread: list[Parameter] = parameters.spread
    return {
        "l_inf": own_link(draft, sex, "growth", 1, curve.l_inf),
        "k": speed,
        "dispersion": table | {"column": "dispersion"} | table_scale(spread, keeps_prior=False),
    }


def growth(draft: Draft, curves: list[LengthAtAge], width: float) -> dict[str, Any]:
    """The scenario's `stock.growth`."""
    draft.approximate(
        "Fish grow through length bins, with the model's mean and sd of length at age while "
        "unfished (growth.csv). Fishing that selects by length then changes both, as it does not "
        "in Stock Synthesis, and the plus group goes on growing"
    )
    if draft.model.control.biology.spread_form == 4:
        draft.approximate("Length at age is normal, and not lognormal")
    sexes = [_one_sex(draft, sex, curve, width) for sex, curve in enumerate(curves)]
    values = {key: draft.by_sex([sex[key] for sex in sexes]) for key in sexes[0]}
    return {"model": "von_bertalanffy", **values}
