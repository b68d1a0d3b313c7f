"""Values that are given in parts: by region, sex, population, maturity, year, season or age."""

from collections.abc import Mapping

import numpy as np

from fasst.errors import dotted, listing, nearest, unknown_name
from fasst.io.tables.layout import SEXES
from fasst.parameters.areas import area_groups
from fasst.parameters.quantities import ByAge, ByTime, Combined, Constant, Quantity
from fasst.parameters.value_slots import POOL, Slot, ValueContext, in_words, stretch
from fasst.processes.bins import part_weights
from fasst.scenario.values import CURVES, AgesSpec, SeasonsSpec, Value

_DEFAULT = "default"
_STAGES = ("immature", "mature")
_FIRST_CALENDAR_YEAR = 1000
_CURVE_KEYS = {"file", *(key for curve in CURVES for key in curve.model_fields)}


def read_map(context: ValueContext, values: Mapping[str, Value], slot: Slot) -> Quantity:
    """A map, whose names say what it is by."""
    names = set(values) - {_DEFAULT}
    kind, kinds = ("species", context.species) if context.species else ("sex", context.sexes)
    population = POOL if POOL in slot.along else "population"
    if not names.isdisjoint(context.regions.area_shares):
        return _by_name(context, values, "region", context.regions.names, slot)
    named = ("region", context.regions.names), (kind, kinds), (population, context.populations)
    for axis, known in named:
        if not names.isdisjoint(known):
            return _by_name(context, values, axis, known, slot)
    if not names.isdisjoint(_STAGES):
        return _by_maturity(context, values, slot)
    least = _FIRST_CALENDAR_YEAR if context.calendar.start >= _FIRST_CALENDAR_YEAR else -np.inf
    if values and all(name.removeprefix("-").isdecimal() and int(name) >= least for name in values):
        return _blocks(context, values, slot)
    if not values:
        return context.refuse("is empty. Give a number, or one for each region.", slot.key)
    if names & set(SEXES) and not context.species:
        return context.refuse("names a sex, but there is one. Set stock.sexes: 2.", slot.key)
    misspelt = POOL in slot.along or any(nearest(name, context.populations) for name in names)
    if (misspelt or not names) and population in slot.along and not names & _CURVE_KEYS:
        return _by_name(context, values, population, context.populations, slot)
    if (names and "region" not in slot.along) or names & _CURVE_KEYS:
        maps = {"region": "region", kind: kind, "time": "first year"}
        by = " or ".join(words for axis, words in maps.items() if axis in slot.along)
        forms = "a number, a curve (with `model`), a table (with `table`)"
        message = f"is none of these: {forms}{f', a map by {by}' if by else ''}. Write one."
        return context.refuse(message, slot.key)
    # No name is known. Tell the user of the kind that they most likely meant.
    misspelt_kind = any(nearest(name, kinds) for name in names)
    if (
        names
        and kinds
        and kind in slot.along
        and (misspelt_kind or len(context.regions.names) == 1)
    ):
        return _by_name(context, values, kind, kinds, slot)
    return _by_name(context, values, "region", context.regions.names, slot)


def _by_name(
    context: ValueContext,
    values: Mapping[str, Value],
    axis: str,
    known: tuple[str, ...],
    slot: Slot,
) -> Quantity:
    if axis not in slot.along:
        return context.refuse(context.cannot_vary(axis, slot), slot.key)
    index = {name: position for position, name in enumerate(known)}
    groups: dict[str, tuple[int, ...]] = {name: (index[name],) for name in values if name in index}
    if axis == "region":
        with context.problems.gather(slot.key):
            groups = (
                area_groups(context.regions, values, slot.measure in ("amount", "catch")) | groups
            )
    covered = {member for members in groups.values() for member in members}
    rest = [name for name in known if index[name] not in covered]
    options, misspelt = [], False
    for name, value in values.items():
        if name in groups or name == _DEFAULT:
            members = groups.get(name, tuple(index[n] for n in rest))
            part = context.read_at(value, slot.inside(name, without={axis}))
            options += [(part, members)] if members else []
        else:
            misspelt = True
            if name not in context.regions.area_shares:
                context.problems.add(unknown_name(in_words(axis), name, known), (*slot.key, name))
    if rest and (_DEFAULT not in values or _DEFAULT in index):
        if not slot.zero_by_default and not misspelt:
            message = f"has no value for {listing(rest)}. Add each, or add `default`."
            context.problems.add(message, slot.key)
        options.append((Constant(0.0), tuple(index[name] for name in rest)))
    return context.by_member(axis, options)


def _by_maturity(context: ValueContext, values: Mapping[str, Value], slot: Slot) -> Quantity:
    """The mean of the two stages' values, weighted by the share that is mature."""
    if context.maturity is None or not context.maturity.along <= slot.along:
        message = "cannot vary with maturity here. Give a number, or give it by age or size."
        return context.refuse(message, slot.key)
    if set(values) != set(_STAGES):
        return context.refuse("must give immature and mature, and nothing else.", slot.key)
    stages = (context.read_at(values[stage], slot.inside(stage)) for stage in _STAGES)
    return Combined(stretch, (context.maturity, *stages))


def _blocks(context: ValueContext, values: Mapping[str, Value], slot: Slot) -> Quantity:
    if "time" not in slot.along:
        return context.refuse(context.cannot_vary("time", slot), slot.key)
    names = sorted(values, key=int)
    options = [context.read_at(values[name], slot.inside(name)) for name in names]
    years, start = [int(name) for name in names], context.calendar.start
    if years[0] > start:
        if not slot.zero_by_default:
            message = f"begins in {years[0]}, after the run does. Add a value for {start}."
            return context.refuse(message, slot.key)
        years, options = [start, *years], [Constant(0.0), *options]
    block = np.searchsorted(years, context.calendar.year_of_step, side="right") - 1
    used, period = np.unique(block, return_inverse=True)
    return ByTime(tuple(options[index] for index in used), np.eye(len(used)), period)


def read_seasons(context: ValueContext, spec: SeasonsSpec, slot: Slot) -> Quantity:
    """Values that repeat every year."""
    if "time" not in slot.along:
        return context.refuse(context.cannot_vary("time", slot), slot.key)
    inner, count = slot.inside("seasons"), len(spec.seasons)
    options = tuple(context.read_at(v, inner.inside(i)) for i, v in enumerate(spec.seasons))
    mix = part_weights(context.calendar.steps_per_year, count)
    weights, period = np.unique(mix, axis=0, return_inverse=True)
    weights = weights * (count if slot.measure == "catch" else 1)
    return ByTime(options, weights, np.tile(period.ravel(), context.calendar.years))


def read_ages(context: ValueContext, spec: AgesSpec, slot: Slot) -> Quantity:
    """A value for each group of ages."""
    if "age" not in slot.along:
        return context.refuse(context.cannot_vary("age", slot), slot.key)
    names, inner = sorted(spec.ages, key=float), slot.inside("ages", without={"age"})
    edges = tuple(map(float, names))
    if edges[0] > (lowest := context.lowest.get("age", np.inf)) + 1e-3:
        message = f"begins at age {names[0]}, but there are fish from age {lowest:g}. Add that."
        context.problems.add(message, inner.key)
    if edges[-1] > context.oldest + 1e-3:
        message = f"is beyond the plus group, {context.oldest:g}. Remove it, or raise grid.max_age."
        context.problems.add(message, (*inner.key, names[-1]))
    values = tuple(context.read_at(spec.ages[name], inner.inside(name)) for name in names)
    return ByAge(values, tuple(names), dotted(slot.name), slot.key)
