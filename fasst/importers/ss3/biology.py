"""Weight, maturity and natural mortality."""

import math
from typing import Any

import numpy as np

from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.growth import LengthAtAge, own_link, own_values
from fasst.importers.ss3.links import Link, table_scale

LOG_19 = math.log(19)
_MID_SEASON, _FECUNDITY = -1, -2


def _by_age(draft: Draft, values: Any, column: str) -> list[dict[str, Any]]:
    return [{"age": age * draft.timeline.unit, column: value} for age, value in enumerate(values)]


def _empirical(draft: Draft, sex: int, fleet: int) -> dict[int, Any]:
    """A series of wtatage.ss at each New Year. A negative year holds from then on."""
    timeline, ages = draft.timeline, draft.model.data.oldest_age + 1
    rows = [row for row in draft.model.weights if row[5] == fleet]
    rows = [row for row in rows if row[1:5] == [1, sex + 1, 1, 1]] or rows
    rows.sort(key=lambda row: abs(row[0]))
    series = {}
    for year in range(timeline.start, timeline.start + timeline.years):
        earlier = [row for row in rows if abs(row[0]) <= timeline.model_year(year)] or rows[:1]
        series[year] = np.array(earlier[-1][6 : 6 + ages])
    return series


def _yearly_table(draft: Draft, sex: int, series: dict[int, Any], column: str) -> Any:
    rows = [
        {"year": year, **row}
        for year, values in series.items()
        for row in _by_age(draft, values, column)
    ]
    return draft.sex_table(f"{column}.csv", sex, rows, column)


def _empirical_weights(draft: Draft, sex: int) -> dict[int, Any]:
    return {year: np.maximum(w, 1e-6) for year, w in _empirical(draft, sex, _MID_SEASON).items()}


def weight(draft: Draft) -> Any:
    """The scenario's `stock.weight`."""
    sexes = range(draft.model.data.sexes)
    if draft.model.weights:
        draft.approximate(
            "The mid-season weights of wtatage.ss, in the first season, serve the stock and every "
            "fleet, and maturity is the fecundity over them, up to 1"
        )
        return draft.by_sex(
            [_yearly_table(draft, s, _empirical_weights(draft, s), "weight") for s in sexes]
        )
    values = [own_values(draft, sex, "weight") for sex in sexes]
    return {
        key: draft.by_sex([own_link(draft, s, "weight", i, values[s][i]) for s in sexes])
        for i, key in enumerate("ab")
    }


def _female_maturity(draft: Draft, curve: LengthAtAge) -> Any:
    data, biology, unit = draft.model.data, draft.model.control.biology, draft.timeline.unit
    share = biology.female_share if data.sex_code < 0 else 1.0
    form, values = biology.maturity_form, np.array(biology.maturity_values)
    if draft.model.weights:
        weights = _empirical_weights(draft, 0)
        eggs = _empirical(draft, 0, _FECUNDITY)
        series = {year: share * np.clip(eggs[year] / weights[year], 0, 1) for year in eggs}
        return _yearly_table(draft, 0, series, "maturity")
    first = biology.first_mature_age
    if form == 4:
        a, b = own_values(draft, 0, "weight")
        values = values / (
            a * np.interp(np.arange(len(values)) * unit, curve.ages, curve.mean) ** b
        )
        draft.approximate(
            "Maturity is the fecundity at age over the weight at mean length, scaled to at most 1"
        )
        values = values / max(values.max(), 1.0)
    if form in (3, 4):
        return draft.table("maturity.csv", _by_age(draft, share * values, "maturity"), "maturity")
    top: Any = {"model": "knife_edge", "age": first * unit, "high": share} if first > 0 else share
    if form == 6:
        edges = [0.0, *data.population_bins[1:]]
        rows = [{"length": x, "maturity": m} for x, m in zip(edges, values, strict=True)]
        table = draft.table("maturity.csv", rows, "maturity") | {"scale": share}
        return top | {"high": table} if first > 0 else table
    middle, slope = (parameter.value for parameter in biology.maturity)
    if slope >= 0 or form == 5:
        raise draft.refuse(biology.maturity[1], "must be negative, for a rising curve. Correct it.")
    keys, scale = (("l50", "l95"), 1.0) if form == 1 else (("a50", "a95"), unit)
    points = dict(zip(keys, (middle * scale, (middle - LOG_19 / slope) * scale), strict=True))
    return {"model": "logistic", **points} | ({} if top == 1 else {"high": top})


def maturity(draft: Draft, curve: LengthAtAge) -> Any:
    """The scenario's `stock.maturity`: with two sexes, only females count."""
    biology = draft.model.control.biology
    by_weight = {1: [1, 0], 2: own_values(draft, 0, "weight"), 3: [1, 1], 5: [0, 1]}
    eggs = [parameter.value for parameter in biology.fecundity]
    given = draft.model.weights or biology.maturity_form == 4
    if not given and eggs != by_weight.get(biology.fecundity_form):
        draft.leave_out("Fecundity: spawning biomass is the weight of the mature fish, in tonnes")
    return draft.by_sex([_female_maturity(draft, curve), 0][: draft.model.data.sexes])


def _lorenzen(draft: Draft, sex: int, curve: LengthAtAge) -> Any:
    """The relative mortality in each step of life: the mean of 1 / length along the curve."""
    biology, timeline = draft.model.control.biology, draft.timeline
    k = own_values(draft, sex, "growth")[2] * timeline.per_year * timeline.unit
    ages = np.arange(draft.model.data.oldest_age + 1)
    middle = np.interp((ages + 0.5) * timeline.unit, curve.ages, curve.mean)
    relative = np.log1p(curve.l_inf * math.expm1(k) / middle)
    first, last = int(biology.mortality_ages[0]), int(biology.mortality_ages[-1])
    return relative / relative[min(first, ages[-1]) : last + 1].mean()


def _mortality(draft: Draft, sex: int, curve: LengthAtAge) -> Any:
    biology, timeline = draft.model.control.biology, draft.timeline
    form, knots = biology.mortality_form, biology.mortality_ages
    values = [timeline.per_year * value for value in own_values(draft, sex, "mortality")]
    level: Link | None = own_link(draft, sex, "mortality", 0, values[0]) if values else None
    if form == 0 or (form == 1 and len(knots) == 1):
        return level
    if form == 1:
        at_age = np.interp(np.arange(draft.model.data.oldest_age + 1), knots, values)
    elif form in (3, 4):
        at_age = timeline.per_year * np.array(biology.mortality_at_age[sex])
    else:
        at_age = values[0] * _lorenzen(draft, sex, curve)
        draft.approximate("Lorenzen mortality is a table by age, and does not follow fitted growth")
    if form in (1, 4) and timeline.steps > 1:
        draft.approximate("Natural mortality holds for a whole year of age, through the seasons")
    table = draft.sex_table("mortality.csv", sex, _by_age(draft, at_age, "rate"), "rate")
    parameters = biology.sexes[sex].mortality
    if len(parameters) == 1:
        scale = own_link(draft, sex, "mortality", 0, 1.0)
        return table | ({"scale": scale} if scale.estimated else {})
    return table | table_scale(parameters, keeps_prior=False)


def natural_mortality(draft: Draft, curves: list[LengthAtAge]) -> Any:
    """The scenario's `stock.natural_mortality`."""
    return draft.by_sex([_mortality(draft, sex, curve) for sex, curve in enumerate(curves)])
