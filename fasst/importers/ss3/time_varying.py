"""A parameter through the years: its blocks or trend, then its environmental link and deviations.

Where the scenario can say it with the parameters themselves, it does, so that a fit can estimate
them. The other forms become a number for each year.
"""

import math
from collections.abc import Callable
from statistics import NormalDist, fmean
from typing import Any

from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import at_start, exp_of, product, times, total
from fasst.importers.ss3.links import Link, exp, logistic
from fasst.importers.ss3.parameters import MULTIPLY, REPLACE, WALK, Parameter

ByYear = dict[int, Any]
_HELD = "These changes through time keep their yearly values in a fit"
_GOES_ON = 20  # added to the deviations' link, it makes the last year's value hold


def own(parameter: Parameter, convert: Callable[[float], float] = float) -> Any:
    """A parameter without its changes: a link if it is estimated, and otherwise a number."""
    return Link(parameter, convert) if parameter.estimated else convert(parameter.value)


def _years(draft: Draft) -> range:
    """The model's years, after that of its first equilibrium."""
    return range(draft.model.data.first_year - 1, draft.model.data.last_year + 1)


def _in_blocks(draft: Draft, base: Parameter, convert: Callable[[float], float] = float) -> ByYear:
    value, use = own(base, convert), base.variation[6]
    by_year, previous = dict.fromkeys(_years(draft), value), value
    for first, last, block in base.blocks:
        if use == REPLACE:
            previous = own(block, convert)
        elif use == MULTIPLY:
            previous = product(value, exp_of(own(block)))
        else:
            previous = total(previous if use == WALK else value, own(block))
        by_year |= {year: previous for year in by_year if first <= year <= last}
    return by_year


def _shifted(base: Parameter, value: float, shift: float) -> float:
    """A value moved on the logit scale between the parameter's bounds."""
    odds = max(value - base.low + 1e-7, 1e-300) / max(base.high - value + 1e-7, 1e-300)
    return base.low + (base.high - base.low) * logistic(math.log(odds) + shift)


def _trend(draft: Draft, base: Parameter) -> ByYear:
    first, last = draft.model.data.first_year, draft.model.data.last_year
    final, middle, width = (parameter.value for parameter in base.trend)
    if base.variation[5] == -1:
        final = _shifted(base, base.value, 2 * final)
        middle = first + (last - first) * logistic(2 * middle + math.log(2))
    elif base.variation[5] == -3:
        final, middle = base.low + (base.high - base.low) * final, first + (last - first) * middle
    share = NormalDist(middle, abs(width) or 1e-9).cdf
    slope = (final - base.value) / (share(last) - share(first) or 1)
    return {y: base.value + slope * (share(max(y, first)) - share(first)) for y in _years(draft)}


def _environment(draft: Draft, variable: int) -> dict[int, float]:
    """A series in the years that have it. A row of the year -2 centres it, and -1 standardises."""
    rows = [row for row in draft.model.data.environment if row[1] == variable]
    series = {int(row[0]): row[2] for row in rows if row[0] >= _years(draft).start}
    marks = {row[0] for row in rows if row[0] < 0}
    if not (marks and series):
        return series
    mean, sd = fmean(series.values()), 1.0
    if -1 in marks and len(series) > 1:
        squares = sum(value**2 for value in series.values()) / (len(series) - 1)
        sd = math.sqrt(max(squares - mean**2, 0)) or 1.0
    return {year: (value - mean) / sd for year, value in series.items()}


def _with_environment(draft: Draft, base: Parameter, tree: Any, values: ByYear) -> Any:
    link, variable = divmod(int(base.variation[0]), 100)
    series, slope = _environment(draft, variable), base.environment[-1]
    for year, value in values.items():
        effect = slope.value * (series.get(year, 0.0) - (link == 4) * base.environment[0].value)
        bounded = _shifted(base, value, effect) if year in series else value
        forms = value * exp(effect), value + effect, bounded, value * 2 * logistic(effect)
        values[year] = forms[link - 1]
    if link > 2:
        draft.approximate(_HELD, base.label)
        return draft.by_year(values)
    term = product(own(slope), draft.by_year({year: series.get(year, 0.0) for year in values}))
    return product(tree, exp_of(term)) if link == 1 else total(tree, term)


def _with_deviations(draft: Draft, base: Parameter, tree: Any, values: ByYear) -> Any:
    found = base.deviations
    assert found is not None
    link, sd, state = found.link % 10, found.sd.value, 0.0
    memory = {1: 0.0, 2: 0.0, 3: 1.0}.get(link, found.autocorrelation.value)
    terms: ByYear = dict.fromkeys(values, 0.0)
    for year, deviation in enumerate(found.values, found.first_year):
        state, value = memory * state + sd * deviation.value, values[year]
        forms = {1: value * exp(state), 5: _shifted(base, value, state)}
        values[year], terms[year] = forms.get(link, value + state), times(own(deviation), sd)
    if found.link > _GOES_ON and found.values:
        last = found.first_year + len(found.values) - 1
        for series in (values, terms):
            series.update({year: series[last] for year in series if year > last})
    if link > 2:
        draft.approximate(_HELD, base.label)
        return draft.by_year(values)
    term = draft.by_year(terms)
    return product(tree, exp_of(term)) if link == 1 else total(tree, term)


def _history(draft: Draft, base: Parameter) -> tuple[Any, dict[int, float]]:
    by_year = _in_blocks(draft, base)
    if base.trend:
        by_year = _trend(draft, base)
        draft.approximate(_HELD, base.label)
    tree, values = draft.by_year(by_year), {y: at_start(value) for y, value in by_year.items()}
    if base.environment and base.variation[0] < 0:
        draft.leave_out("Density dependence, without which SSB may differ much", base.label)
    elif base.environment:
        tree = _with_environment(draft, base, tree, values)
    if base.deviations:
        tree = _with_deviations(draft, base, tree, values)
    return tree, values


def yearly(draft: Draft, parameter: Parameter) -> dict[int, float]:
    """The parameter in each of the model's years, and in the one before."""
    draft.changing.add(parameter)
    return _history(draft, parameter)[1]


def value_of(
    draft: Draft, parameter: Parameter, convert: Callable[[float], float] | None = None
) -> Any:
    """The parameter as a value of the scenario, on its own scale or `convert`ed."""
    draft.changing.add(parameter)
    if convert is None:
        return _history(draft, parameter)[0]
    others = parameter.trend or parameter.environment or parameter.deviations
    if not others and (not parameter.blocks or parameter.variation[6] == REPLACE):
        return draft.by_year(_in_blocks(draft, parameter, convert))
    draft.approximate(_HELD, parameter.label)
    return draft.by_year({year: convert(value) for year, value in yearly(draft, parameter).items()})
