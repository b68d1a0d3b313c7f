"""The scenario's `estimate`: an entry for each parameter, with its bounds and its prior."""

import math
from dataclasses import replace
from functools import reduce
from itertools import chain
from operator import getitem
from typing import Any

from fasst.errors import Key, dotted
from fasst.importers.ss3 import priors
from fasst.importers.ss3.control_file import Lambda
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import is_by_time, product
from fasst.importers.ss3.links import Link, links_in, rounded
from fasst.importers.ss3.parameters import Parameter
from fasst.parameters.priors import SOFT_POWER

_REGIME = ("initial", "regime")


def _at(scenario: dict[str, Any], key: Key) -> Any:
    return reduce(getitem, key, scenario)  # type: ignore[arg-type]


def _path(scenario: dict[str, Any], key: Key) -> str:
    if key[0] == "movement":  # a share goes by its regions, not by its place in the list
        move = _at(scenario, key[:3])
        key = (*key[:2], move["from"], move["to"], *key[4:])
    return dotted(key)


def _estimated(scenario: dict[str, Any]) -> list[tuple[Key, Link]]:
    """The links, of which the first of each parameter gets its settings."""
    links = [(key, link) for key, link in links_in(scenario) if link.estimated]
    return sorted(links, key=lambda found: found[0] != _REGIME)


def _in_one_unit(scenario: dict[str, Any]) -> None:
    """Write a parameter that stands in several units as multiples of one number."""
    factors = dict[Parameter, float]()
    for key, link in _estimated(scenario):
        if (factor := factors.setdefault(link.parameter, link.factor)) != link.factor:
            multiple = product(link.factor / factor, replace(link, factor=factor))
            _at(scenario, key[:-1])[key[-1]] = multiple


def _unshared(tree: Any) -> Any:
    """A copy in which no map or list stands in two places."""
    if isinstance(tree, dict):
        return {name: _unshared(item) for name, item in tree.items()}
    return list(map(_unshared, tree)) if isinstance(tree, list) else tree


def _settings(draft: Draft, link: Link) -> dict[str, Any]:
    """A parameter's bounds and prior."""
    own, control, weight = link.parameter, draft.model.control, draft.weight(Lambda.PRIORS)
    settings: dict[str, Any] = {"bounds": link.bounds()}
    if priors.has_prior(own) and weight > 0:
        if exact := priors.exact_prior(link, weight):
            draft.constants["Parm_priors"] += weight * priors.prior_constant(own)
        else:
            draft.approximate("These priors are normal or lognormal, of like spread", own.label)
        settings["prior"] = exact or priors.similar_prior(link, weight)
    selective = draft.model.settings.soft_bounds and own in control.vectors["selparm"]
    if selective and settings["bounds"] and link.line():
        settings["soft_bounds"] = True
        draft.constants["Parm_softbounds"] += 2 * SOFT_POWER * math.log(0.5)
    return {name: value for name, value in settings.items() if value}


def _numbers_in(tree: Any, key: Key) -> list[Key]:
    """The keys of the plain numbers in a map by time."""
    if not isinstance(tree, dict | list):
        return [] if isinstance(tree, Link) else [key]
    parts = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return [found for name, part in parts for found in _numbers_in(part, (*key, name))]


def _series(draft: Draft, scenario: dict[str, Any], key: Key, link: Link) -> list[dict[str, Any]]:
    """The entries for the map by time in which a parameter's first deviation stands."""
    assert link.series is not None
    while {"seasons", "ages"} & {*key[-2:]} or is_by_time(_at(scenario, key[:-1])):
        key = key[:-1]
    entry: dict[str, Any] = {"parameter": _path(scenario, key)}
    if (weight := draft.weight(Lambda.PARAMETER_DEVIATIONS)) > 0:
        sd = rounded(abs(link.factor) * link.series.sd / math.sqrt(weight))
        entry["prior"] = {"model": "normal", "mean": 0, "sd": sd}
        if memory := link.series.coefficients:
            entry["prior"] = {"model": "autoregressive", "coefficients": list(memory), "sd": sd}
    held = _numbers_in(_at(scenario, key), key)
    return [entry, *({"parameter": _path(scenario, own), "fixed": True} for own in held)]


def _note_what_is_held(draft: Draft, carried: set[Parameter]) -> None:
    control, weight = draft.model.control, draft.weight(Lambda.PRIORS)
    for parameter in chain(*control.vectors.values(), *control.deviations):
        if parameter.estimated and parameter not in carried:
            draft.approximate("Estimated in Stock Synthesis, but held fixed here", parameter.label)
        if parameter.varies and parameter not in draft.changing:
            note = "The changes through time of these, which have their base values throughout"
            draft.leave_out(note, parameter.label)
    for parameter in chain(*control.vectors.values()):
        counts = draft.model.settings.all_priors and not parameter.estimated
        if counts and priors.has_prior(parameter):
            draft.constants["Parm_priors"] += weight * priors.prior_nll(parameter)


def with_estimates(draft: Draft, scenario: dict[str, Any]) -> dict[str, Any]:
    """The scenario with the entries for all its links, and notes on parameters that have none."""
    scenario = _unshared(scenario)
    _in_one_unit(scenario)
    entries: list[Any] = []
    carried, first, begun = set(draft.carried), dict[tuple[Parameter, float], str](), set[object]()
    for key, link in _estimated(scenario):
        path = _path(scenario, key)
        if (leader := first.setdefault((link.parameter, link.value), path)) != path:
            entries.append({"parameter": path, "same_as": leader})
        elif link.series is None:
            settings = _settings(draft, link)
            if key == _REGIME and (weight := draft.weight(Lambda.REGIME)) != draft.timeline.unit:
                settings["weight"] = weight / draft.timeline.unit**2  # ages are in model years
            entries.append({"parameter": path, **settings} if settings else path)
        elif link.series not in begun:
            entries += _series(draft, scenario, key, link)
        begun.add(link.series)
        carried.update((link.parameter, *link.also))
        if key[-1] == "scale":
            draft.approximate("A table is estimated by one factor", ".".join(map(str, key[1:-1])))
    _note_what_is_held(draft, carried)
    return scenario | {"estimate": entries + draft.estimate}
