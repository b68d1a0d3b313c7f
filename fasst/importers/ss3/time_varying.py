"""A parameter through the years: its blocks or trend, then its environmental link and deviations.

Where the scenario can say it with the parameters themselves, it does, so that a fit can estimate
them. The other forms become a number for each year.
"""

import math
from collections.abc import Callable
from functools import partial
from statistics import NormalDist, fmean
from typing import Any

from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import at_start, exp_of, logistic_of, product, times, total
from fasst.importers.ss3.links import Link, Series, exp, logistic
from fasst.importers.ss3.parameters import MULTIPLY, REPLACE, WALK, Deviations, Parameter

ByYear = dict[int, Any]
_HELD = "These changes through time keep their yearly values in a fit"
_WALKS = 3  # the link of deviations that add up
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


def _logit(base: Parameter, value: float) -> float:
    """Of a value's place between the parameter's bounds."""
    return math.log(max(value - base.low + 1e-7, 1e-300) / max(base.high - value + 1e-7, 1e-300))


def _shifted(base: Parameter, value: float, shift: float) -> float:
    """A value moved on the logit scale between the parameter's bounds."""
    return base.low + (base.high - base.low) * logistic(_logit(base, value) + shift)


def _within_bounds(draft: Draft, base: Parameter, values: ByYear, shift: Any, plain: bool) -> Any:
    """`_shifted` as a value of the scenario. `plain` says that only blocks have acted so far."""
    if not (plain and (not base.blocks or base.variation[6] == REPLACE)):
        draft.approximate(_HELD, base.label)
        return draft.by_year(values)
    logits = draft.by_year(_in_blocks(draft, base, partial(_logit, base)))
    return total(base.low, product(base.high - base.low, logistic_of(total(logits, shift))))


def _trend(draft: Draft, base: Parameter) -> tuple[Any, ByYear]:
    """From the base to a final value. The year and the width of the turn stay as they are."""
    first, last = draft.model.data.first_year, draft.model.data.last_year
    (_, middle, width), end = (parameter.value for parameter in base.trend), base.trend[0]
    final = own(end)
    if base.variation[5] == -1:
        final = own(end, lambda offset: _shifted(base, base.value, 2 * offset))
        middle = first + (last - first) * logistic(2 * middle + math.log(2))
    elif base.variation[5] == -3:
        final = own(end, lambda share: base.low + (base.high - base.low) * share)
        middle = first + (last - first) * middle
    curve = NormalDist(middle, abs(width) or 1e-9).cdf
    rise = curve(last) - curve(first) or 1
    shares = {year: (curve(max(year, first)) - curve(first)) / rise for year in _years(draft)}
    change = total(final, times(own(base), -1))
    values = {year: base.value + share * at_start(change) for year, share in shares.items()}
    return total(own(base), product(change, draft.by_year(shares))), values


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
    covariate = draft.by_year({year: series.get(year, 0.0) for year in values})
    if link == 4:
        centred = total(covariate, times(own(base.environment[0]), -1))
        return product(tree, 2, logistic_of(product(own(slope), centred)))
    term = product(own(slope), covariate)
    if link == 3:
        return _within_bounds(draft, base, values, term, not (base.trend or base.deviations))
    return product(tree, exp_of(term)) if link == 1 else total(tree, term)


def _series(found: Deviations, sd: float) -> Series:
    """The prior of the deviations as they act, once each has been added to its share of the last.

    The forms that revert to the mean have their autocorrelation in the penalty as well.
    """
    link, rho = found.link % 10, min(max(found.autocorrelation.value, -0.9999), 0.9999)
    if link <= _WALKS or not rho:
        return Series((1.0,) if link == _WALKS else (), sd)
    return Series((2 * rho, -(rho**2)), sd * math.sqrt(1 - rho**2))


def _with_deviations(draft: Draft, base: Parameter, tree: Any, values: ByYear) -> Any:
    found = base.deviations
    assert found is not None
    link, sd, state = found.link % 10, found.sd.value, 0.0
    memory = {1: 0.0, 2: 0.0, _WALKS: 1.0}.get(link, found.autocorrelation.value)
    # An estimated sd multiplies deviations that are in its own unit.
    scale, unit = (own(found.sd), 1.0) if found.sd.estimated else (1, sd)
    series = _series(found, abs(unit))
    terms: ByYear = dict.fromkeys(values, 0.0)
    for year, deviation in enumerate(found.values, found.first_year):
        state, value = memory * state + deviation.value, values[year]
        forms = {1: value * exp(sd * state), 5: _shifted(base, value, sd * state)}
        values[year], terms[year] = forms.get(link, value + sd * state), unit * state
        if deviation.estimated and unit:
            terms[year] = Link(deviation, start=unit * state, series=series)
    if found.link > _GOES_ON and found.values:
        last = found.first_year + len(found.values) - 1
        for by_year in (values, terms):
            by_year.update({year: by_year[last] for year in by_year if year > last})
    term = product(scale, draft.by_year(terms))
    if link == 5:
        return _within_bounds(draft, base, values, term, not (base.trend or base.environment))
    return product(tree, exp_of(term)) if link == 1 else total(tree, term)


def _history(draft: Draft, base: Parameter) -> tuple[Any, dict[int, float]]:
    by_year = _in_blocks(draft, base)
    tree, values = draft.by_year(by_year), {y: at_start(value) for y, value in by_year.items()}
    if base.trend:
        tree, values = _trend(draft, base)
    if base.environment and base.variation[0] < 0:
        draft.leave_out("Density dependence, without which SSB may differ much", base.label)
    elif base.environment:
        tree = _with_environment(draft, base, tree, values)
    if base.deviations:
        tree = _with_deviations(draft, base, tree, values)
    return tree, values


def before_the_start(draft: Draft, parameter: Parameter) -> Any:
    """The parameter in the year of the first equilibrium: a link, if a block gives it alone."""
    year = draft.model.data.first_year - 1
    value, number = _in_blocks(draft, parameter)[year], yearly(draft, parameter)[year]
    return value if isinstance(value, Link) and value.value == number else number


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
