"""Growth and the grid: Stock Synthesis's own curve, with its fixed spread of length at age."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fasst.importers.ss3.control_biology import AS_L_INF
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import at_start, exp_of, product, times
from fasst.importers.ss3.parameters import Parameter
from fasst.importers.ss3.time_varying import value_of
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.mean_length import Cessation, MeanLength, spread_between
from fasst.processes.arrays import Array

_RICHARDS, _CESSATION = 2, 8
_AS_IN_3_24 = -999
_MAX_FINE_BINS = 1000


def own_values(draft: Draft, sex: int, group: str) -> list[Any]:
    """One sex's parameters of a group as values, with their offsets resolved."""
    biology = draft.model.control.biology
    parameters: list[Parameter] = getattr(biology.sexes[sex], group)
    values = [value_of(draft, parameter) for parameter in parameters]
    form = 0 if group == "weight" else biology.offset_form
    if not (form and values):
        return values
    female = own_values(draft, 0, group) if sex else values
    if form == 3 and group != "growth":
        chain = [product(female[0], exp_of(values[0])) if sex else values[0]]
        for value in values[1:]:
            chain.append(product(chain[-1], exp_of(value)))
        return chain
    for index, parameter in enumerate(parameters if sex else ()):
        unset = parameter.value == 0 and (parameter.phase < 0 or group == "spread")
        if form == 1 and (unset or (parameter.value < 0 and group != "growth")):
            values[index] = female[index]
        elif form > 1 and not (group == "growth" and biology.k_ages and index > 2):
            values[index] = product(female[index], exp_of(values[index]))
    return values


def _k_factors(draft: Draft, multipliers: list[Any]) -> list[Any]:
    """The factor on k at each age."""
    biology = draft.model.control.biology
    acts = {3: np.greater_equal, 4: np.less_equal, 5: np.equal}[biology.growth_form]
    pairs = list(zip(biology.k_ages, multipliers, strict=True))
    return [
        product(*(factor for at, factor in pairs if acts(age, at)))
        for age in range(draft.model.data.oldest_age + 1)
    ]


def _frame(draft: Draft) -> dict[str, Any]:
    """The keys of the curve that hold for both sexes."""
    biology, unit = draft.model.control.biology, draft.timeline.unit
    young, old = ((age + draft.settlement.time) * unit for age in biology.growth_ages)
    decay = biology.plus_group_decay
    return {
        "first_age": draft.settlement.time * unit,
        "young_age": young,
        "old_age": None if biology.growth_ages[1] == AS_L_INF else old,
        "plus_group": decay / unit
        if decay > 1e-4
        else "linear"
        if decay == _AS_IN_3_24
        else "none",
    }


def _one_sex(draft: Draft, sex: int) -> dict[str, Any]:
    form, timeline = draft.model.control.biology.growth_form, draft.timeline
    young, old, k, *others = own_values(draft, sex, "growth")
    values, k = {"young_length": young, "old_length": old}, times(k, timeline.per_year)
    if form == _CESSATION:
        return values | {"max_rate": k, "slope": times(others[0], 1 / timeline.unit)}
    if form == _RICHARDS:
        return values | {"k": k, "shape": others[0] or 1e-3}
    return values | {"k": product(k, draft.by_age(_k_factors(draft, others))) if others else k}


def growth(draft: Draft) -> dict[str, Any]:
    """The scenario's `stock.growth`."""
    data, biology = draft.model.data, draft.model.control.biology
    sexes = [_one_sex(draft, sex) for sex in range(data.sexes)]
    spreads = [own_values(draft, sex, "spread") for sex in range(data.sexes)]
    if any(p.varies for sex in biology.sexes for p in sex.growth):
        draft.approximate(
            "Growth changes with time, and the plus group's mean length follows without regard to "
            "its numbers. SSB differs a little where many fish are that old"
        )
    if biology.spread_form == 4:
        draft.approximate("Length at age is normal, with the lognormal's sd as its CV")
    spread = {
        "of": "sd" if biology.spread_form in (2, 3) else "cv",
        "by": "length" if biology.spread_form in (0, 2) else "age",
        "young": draft.by_sex([ends[0] for ends in spreads]),
        "old": draft.by_sex([ends[1] for ends in spreads]),
        "added_sd": biology.added_sd or None,
    }
    return {
        "model": "cessation" if biology.growth_form == _CESSATION else "schnute",
        "first_length": data.population_bins[0] if biology.growth_ages[0] > 0 else None,
        **_frame(draft),
        **{key: draft.by_sex([sex[key] for sex in sexes]) for key in sexes[0]},
        "spread": spread,
        "subseasons": data.subseasons if data.spawning_month != 1 or data.subseasons > 2 else None,
    }


def grid(draft: Draft, with_lengths: bool) -> dict[str, Any]:
    """The scenario's `grid`: the widest even bins of which the population's are made."""
    data, unit = draft.model.data, draft.timeline.unit
    ages = {"max_age": data.oldest_age * unit, "age_class": unit}
    if not with_lengths:
        return ages
    edges = data.population_bins
    top = 2 * edges[-1] - edges[-2]
    width = math.gcd(*(round(1000 * edge) for edge in edges[1:])) / 1000
    if top / width > _MAX_FINE_BINS:
        width = float(f"{top / _MAX_FINE_BINS:.0e}")
        edges = sorted({round(edge / width) * width for edge in edges})
        draft.approximate(f"The population's length bins are rounded to {width:g} cm")
    top = math.ceil(top / width - 1e-9) * width
    return ages | {"max_length": top, "length_bin": width, "length_classes": edges}


@dataclass(frozen=True)
class LengthAtAge:
    """One sex's lengths in the first year, for each step of life from a model year's start."""

    ages: Array
    mean: Array
    sd: Array
    l_inf: float


def length_at_age(draft: Draft, sex: int, share: float = 0.0, plus: bool = True) -> LengthAtAge:
    """The lengths once a `share` of each step has passed, to the end of the oldest age."""
    data, biology, timeline = draft.model.data, draft.model.control.biology, draft.timeline
    young, old, k, *others = map(at_start, own_values(draft, sex, "growth"))
    if not (old > young and k > 0):
        message = "the second length must exceed the first, and k must be above 0. Correct them."
        raise draft.refuse(biology.sexes[sex].growth[1], message)
    shape, steps, classes = 1.0, np.arange(timeline.steps), data.oldest_age * timeline.steps + 1
    rates = np.full(classes, k * timeline.per_year)
    if biology.k_ages:
        rates *= np.repeat(_k_factors(draft, others), timeline.steps)[:classes]
    elif others:
        shape = others[0] / timeline.unit if biology.growth_form == _CESSATION else others[0]
    given: dict[str, Any] = _frame(draft) | ({} if plus else {"plus_group": "none"})
    given |= {"first": data.population_bins[0], "old": old, "shape": shape or 1e-3}
    curve = (Cessation if biology.growth_form == _CESSATION else MeanLength)(
        grid=Grid(1, 1, classes, 0.0, 1 / timeline.steps_per_year, 0, 1.0, age_class=timeline.unit),
        young=np.full((1,) * 5, young),
        k=rates.reshape(1, 1, 1, -1, 1),
        **given,
    )
    ages = curve.ages_at(steps, share)
    mean = curve.later(curve.at_whole_ages(), ages)
    ends, form = list(map(at_start, own_values(draft, sex, "spread"))), biology.spread_form
    spread = ends[0] + (ends[1] - ends[0]) * spread_between(curve, mean, ages, form not in (0, 2))
    sd = np.maximum(spread * (1 if form in (2, 3) else mean) + biology.added_sd, 0.01)
    ages, mean, sd = (np.append(v[0].ravel(), v[1:, ..., -1, :]) for v in (ages, mean, sd))
    return LengthAtAge(ages, mean, sd, float(np.max(curve.asymptote)))
