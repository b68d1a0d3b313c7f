"""Weight, maturity, fecundity and natural mortality."""

import math
from typing import Any

import numpy as np

from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import at_start, product, times, total
from fasst.importers.ss3.growth import length_at_age, own_values
from fasst.importers.ss3.time_varying import value_of
from fasst.importers.ss3.weight_file import FECUNDITY, START_OF_SEASON
from fasst.processes.arrays import Array

LOG_19 = math.log(19)
_PER_FISH = 1e-3  # Stock Synthesis counts thousands of fish


def measured(draft: Draft, file: str, column: str, values: Array, **labels: str) -> Any:
    """The value that reads a table of values (year, season, sex, age) from wtatage.ss."""
    timeline, tables = draft.timeline, []
    for sex in range(values.shape[2]):
        rows = [
            {**labels, **timeline.period(year, step), "age": age * timeline.unit, column: value}
            for year in timeline.all_model_years
            for step in range(timeline.steps)
            for age, value in enumerate(
                values[min(year - timeline.first_model_year, len(values) - 1)][
                    timeline.season_of_step(step) - 1, sex
                ]
            )
        ]
        tables.append(draft.sex_table(file, sex, rows, column))
    return draft.by_sex(tables)


def weight(draft: Draft) -> Any:
    """The scenario's `stock.weight`."""
    if weights := draft.model.weights:
        return measured(draft, "weight.csv", "weight", weights.of(START_OF_SEASON))
    sexes = [own_values(draft, sex, "weight") for sex in range(draft.model.data.sexes)]
    return {key: draft.by_sex([values[i] for values in sexes]) for i, key in enumerate("ab")}


def _by_age(draft: Draft, column: str, values: Array) -> Any:
    rows = ({"age": age * draft.timeline.unit, column: value} for age, value in enumerate(values))
    return draft.table(f"{column}.csv", rows, column)


def _female_maturity(draft: Draft) -> Any:
    data, biology, unit = draft.model.data, draft.model.control.biology, draft.timeline.unit
    form, values, first = biology.maturity_form, biology.maturity_values, biology.first_mature_age
    if draft.model.weights or form == 4:
        eggs = (
            draft.model.weights.of(FECUNDITY)[..., 0, 0].max() if draft.model.weights else values[0]
        )
        first = 0 if eggs > 0 else -1
    spawning_step = draft.timeline.step_of_month(data.spawning_month)
    if first == 0 and draft.settlement.step <= spawning_step and not draft.settlement.delay:
        first = 1
        draft.approximate(
            "Fish of age 0 never spawn. Stock Synthesis counts them only in its unfished and first "
            "SSB, which are higher by their share"
        )
    old_enough = {"model": "knife_edge", "age": first * unit} if first > 0 else 1
    if draft.model.weights or form == 4:
        return old_enough
    if form == 5:
        raise draft.refuse(biology.maturity[0], "the option 5 needs wtatage.ss. Switch that on.")
    if form == 3:
        return _by_age(draft, "maturity", np.array(values) * (np.arange(len(values)) >= first))
    if form == 6:
        edges = [0.0, *data.population_bins[1:]]
        rows = [{"length": x, "maturity": m} for x, m in zip(edges, values, strict=True)]
        return product(draft.table("maturity.csv", rows, "maturity"), old_enough)
    (middle, slope), scale = biology.maturity, 1.0 if form == 1 else unit
    return {
        "model": "sigmoid",
        "by": None if form == 1 else "age",
        "middle": times(value_of(draft, middle), scale),
        "width": value_of(draft, slope, lambda value: -scale * LOG_19 / (value or 1e-9)),
        "high": None if old_enough == 1 else old_enough,
    }


def maturity(draft: Draft) -> Any:
    """The scenario's `stock.maturity`: with two sexes, only females count."""
    data, female_share = draft.model.data, draft.model.control.biology.female_share
    assert female_share is not None
    share = value_of(draft, female_share) if data.sex_code < 0 else 1
    return draft.by_sex([product(share, _female_maturity(draft)), 0][: data.sexes])


def _power(a: Any, b: Any) -> Any:
    if isinstance(a, int | float) and a > 0:
        return {"model": "power", "a": a, "b": b}
    return product(a, {"model": "power", "a": 1, "b": b})


def fecundity(draft: Draft) -> Any:
    """The scenario's `stock.fecundity`, in the model's own unit; None if that is the weight."""
    biology = draft.model.control.biology
    if weights := draft.model.weights:
        eggs = _PER_FISH * weights.of(FECUNDITY)[:, :, :1]
        return measured(draft, "fecundity.csv", "fecundity", eggs)
    if biology.maturity_form == 4:
        return _by_age(draft, "fecundity", _PER_FISH * np.array(biology.maturity_values))
    form, (a, b) = biology.fecundity_form, own_values(draft, 0, "weight")
    first, second = (value_of(draft, parameter) for parameter in biology.fecundity)
    if [first, second] == {1: [1, 0], 2: [a, b], 3: [1, 1], 5: [0, 1]}.get(form):
        return None
    if form == 1:
        return product(_power(times(a, _PER_FISH), b), total(first, _power(product(second, a), b)))
    if form == 2:
        return _power(times(first, _PER_FISH), second)
    if form == 3:
        return _power(times(first, _PER_FISH * at_start(a) ** at_start(second)), product(b, second))
    slope, power = (second, 1) if form == 4 else (product(second, a), b)
    line = total(times(first, _PER_FISH), _power(times(slope, _PER_FISH), power))
    if not at_start(first) < 0 < at_start(slope):
        return line
    zero = (-at_start(first) / at_start(slope)) ** (1 / at_start(power))
    return product(line, {"model": "knife_edge", "length": zero * (1 + 1e-6)})


def _by_size(draft: Draft, sex: int, values: list[Any]) -> tuple[Any, Array]:
    """A level, and the factor on it in each step of life, for the forms that follow length."""
    biology, timeline = draft.model.control.biology, draft.timeline
    curve = length_at_age(draft, sex, share=0.5)
    draft.approximate("Natural mortality by size is a table by age, from the first year's growth")
    if biology.mortality_form == 5:
        young, power, length, mature, *own = map(at_start, values)
        middle, slope = own or [parameter.value for parameter in biology.maturity]
        grown = curve.ages >= biology.first_mature_age * timeline.unit
        share = grown / (1 + np.exp(np.minimum(slope * (curve.mean - middle), 200)))
        return 1, (1 - share) * young * (curve.mean / length) ** power + share * mature
    k = at_start(own_values(draft, sex, "growth")[2]) * timeline.per_year * timeline.unit
    gain = curve.l_inf * math.expm1(k if biology.mortality_form == 2 else -k)
    relative = np.log(np.maximum(1 + gain / curve.mean, 1e-9)).reshape(-1, timeline.steps)
    ages = np.arange(int(biology.mortality_ages[0]), int(biology.mortality_ages[-1]) + 1)
    reference = relative[np.minimum(ages, len(relative) - 1)].mean(axis=0)
    return values[0], (relative / (reference[0] if biology.mortality_form == 2 else reference))


def _mortality(draft: Draft, sex: int) -> tuple[Any, Array | None]:
    """A value, and any factors (age, step) on it."""
    biology, timeline = draft.model.control.biology, draft.timeline
    form, values = biology.mortality_form, own_values(draft, sex, "mortality")
    whole, since = np.arange(draft.model.data.oldest_age + 1), draft.settlement.time
    if form == 0 or (form == 1 and len(values) == 1):
        return values[0], None
    if form == 1:
        shifts = np.arange(timeline.steps) / timeline.steps - since % 1
        knots = np.maximum.accumulate(biology.mortality_ages) + 1e-4 * np.arange(len(values))
        lines = [
            {"model": "linear", "by": "age", "values": values}
            | {"knots": ((knots - shift) * timeline.unit).tolist()}
            for shift in shifts
        ]
        return draft.by_step(lines), None
    if form in (3, 4):
        shifts = (np.arange(timeline.steps) / timeline.steps - since % 1) % 1 * (form == 4)
        return 1, np.interp(whole[:, None] + shifts, whole, biology.mortality_at_age[sex])
    level, factors = _by_size(draft, sex, values)
    return level, factors.reshape(len(whole), -1)


def natural_mortality(draft: Draft) -> Any:
    """The scenario's `stock.natural_mortality`."""
    timeline, values = draft.timeline, []
    for sex in range(draft.model.data.sexes):
        level, factors = _mortality(draft, sex)
        if factors is None:
            values.append(times(level, timeline.per_year))
            continue
        steps = timeline.steps if np.ptp(factors, axis=1).any() else 0
        rows = [
            {**(timeline.part(step) if steps else {}), "age": age * timeline.unit, "rate": rate}
            for age, rates in enumerate(factors * timeline.per_year)
            for step, rate in enumerate(rates[: steps or 1])
        ]
        values.append(product(level, draft.sex_table("mortality.csv", sex, rows, "rate")))
    return draft.by_sex(values)


def mortality_of_settlers(draft: Draft) -> float:
    """The females' natural mortality in the step in which they settle, per year of the files."""
    level, factors = _mortality(draft, 0)
    if isinstance(level, dict) and ("knots" in level or "knots" in level.get("seasons", [{}])[0]):
        level = own_values(draft, 0, "mortality")[0]
    return at_start(level) * (1 if factors is None else float(factors.flat[draft.settlement.step]))
