"""An option applied to a fishery, with every check that needs no run."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import permutations

import numpy as np

from fasst.errors import Problem, Problems, listing, unknown_name, warn
from fasst.management.measures import measures_that_set
from fasst.management.measures.by_stock import as_for_stock, check_against_stocks, is_for_each_stock
from fasst.management.measures.measure import Measure, MeasureContext
from fasst.management.measures.mixed_fishery import MixedFishery
from fasst.management.mixed.economics import Economics
from fasst.management.operating import Baseline, Fishery
from fasst.management.options import Option
from fasst.management.plan import Procedure, Scope, Slices, YearPlan
from fasst.processes.arrays import Array


@dataclass(frozen=True)
class Policy:
    """What a projection needs of an option. It can be pickled."""

    measures: tuple[Measure, ...]
    """Each with its scope, and prepared."""
    areas: Array
    max_fishing_mortality: float
    ecosystem: "Policy | None" = None
    """The measures that name the fleets of a stock's ecosystem."""
    procedure: Procedure | None = None
    """That of a rule which closes the loop. Replicates are then projected one at a time."""
    stocks: tuple["Policy", ...] = ()
    """In a study of `stocks`, the gear and the TACs of each, in that stock's own terms."""
    scopes: Mapping[Scope, Scope] = field(default_factory=dict)
    """For the scope of each of their measures, that among all fleets and stocks."""

    @property
    def closes_loop(self) -> bool:
        """Whether it, or that of any of its stocks, has a procedure."""
        return any(policy.procedure is not None for policy in (self, *self.stocks))

    def plan(
        self, year: int, usual_f: Array, reach: Sequence[tuple[Array, Array]] = ()
    ) -> YearPlan:
        """What the measures ask for in a year of the projection.

        `reach` has the fleets and the catchability of each of several stocks.
        """
        plan = YearPlan(year, usual_f, self.areas)
        for measure in self.measures:
            measure.apply(plan)
        for index, (policy, fleets) in enumerate(zip(self.stocks, reach, strict=True)):
            own = plan.add_stock(*fleets)
            for measure in policy.measures:
                measure.apply(own)
            for quota in own.quotas:
                plan.adopt(quota, index, self.scopes[quota.scope])
        return plan

    def varies_with_age(self, fishery: Fishery) -> bool:
        """Whether any gear that it brings in does, any data that it samples, or its rule's Fbar."""
        if self.stocks:
            return any(map(Policy.varies_with_age, self.stocks, fishery.stocks))
        if any(measure.needs_ages for measure in self.measures):
            return True
        if self.procedure is not None and self.procedure.needs_ages:
            return True
        changes = [change for _, change in self.plan(0, fishery.fished[None]).gears]
        curves = [curve for change in changes for curve in vars(change).values()]
        return any(np.ndim(curve) > 1 and curve.shape[-2] > 1 for curve in curves)

    def faults_after_history(self, baseline: Baseline) -> Iterator[Problem]:
        """What only the reference points can show to be wrong."""
        for measure in self.measures:
            yield from measure.faults_after_history(baseline)
        if self.ecosystem is not None and baseline.ecosystem is not None:
            yield from self.ecosystem.faults_after_history(baseline.ecosystem)
        for policy, stock in zip(self.stocks, baseline.stocks, strict=True):
            yield from _for_stock(stock.name, policy.faults_after_history(stock.baseline))


def _for_stock(name: str, problems: Iterable[Problem]) -> list[Problem]:
    return [replace(each, message=f"for {name}: {each.message}") for each in problems]


def policy_of(
    option: Option, fishery: Fishery, years: int, economics: Economics | None = None
) -> Policy:
    """Apply an option to a fishery, or raise an InputError with all that is wrong with it."""
    if fishery.ecosystem is None:
        context = MeasureContext(fishery, years, Problems(), economics=economics)
        return policy_in(option.measures, context)
    problems, policies = Problems(), []
    parts = _split(option.measures, fishery.fleets, fishery.ecosystem, problems)
    contexts = (
        MeasureContext(fishery, years, Problems(), economics=economics),
        MeasureContext(fishery.ecosystem, years, Problems()),
    )
    for measures, context in zip(parts, contexts, strict=True):
        with problems.gather():
            policies.append(policy_in(measures, context))
    problems.raise_if_any()
    return replace(policies[0], ecosystem=policies[1])


def policy_in(written: Sequence[Measure], context: MeasureContext) -> Policy:
    """The same for some measures in one context."""
    fishery, problems = context.fishery, context.problems
    measures = tuple(measure.scoped(context) for measure in written)
    if fishery.stocks:
        problems.raise_if_any()
        check_against_stocks(measures, fishery, problems)
        problems.raise_if_any()
    scopes_are_sound = not problems.found
    within = [m for m in measures if fishery.stocks and is_for_each_stock(m)]
    above = tuple(m for m in measures if not (fishery.stocks and is_for_each_stock(m)))
    for measure in above:
        measure.prepare(context)
    policy = Policy(above, fishery.areas, fishery.max_fishing_mortality)
    if fishery.stocks:
        policy = _with_stocks(policy, within, context)
    if scopes_are_sound:
        _check_together(measures, problems)
    problems.raise_if_any()
    _check_years(policy, measures, context)
    _warn_of_idle_measures(measures, fishery)
    return policy


def _with_stocks(policy: Policy, measures: Sequence[Measure], context: MeasureContext) -> Policy:
    """The policy with one for each stock, of those of the measures that are for it."""
    fishery, policies, scopes = context.fishery, [], {}
    for index, (name, stock) in enumerate(zip(fishery.species, fishery.stocks, strict=True)):
        own, prepared = MeasureContext(stock, context.years, Problems()), []
        for measure in measures:
            if measure.scope.species[index] and (local := as_for_stock(measure, stock)):
                prepared.append(local.scoped(own))
                prepared[-1].prepare(own)
                scopes[prepared[-1].scope] = measure.scope
        context.problems.found += _for_stock(name, own.problems.found)
        policies.append(Policy(tuple(prepared), policy.areas, stock.max_fishing_mortality))
    return replace(policy, stocks=tuple(policies), scopes=scopes)


def _split(
    measures: Sequence[Measure], fleets: Sequence[str], ecosystem: Fishery, problems: Problems
) -> tuple[list[Measure], list[Measure]]:
    """The measures for a stock's fleets, and for its ecosystem's. Faulty ones go in neither."""
    own, others, known = [], [], (*fleets, *ecosystem.fleets)
    for measure in measures:
        names, key = set(measure.fleets or ()), (*measure.key, "fleets")
        if unknown := sorted(names.difference(known)):
            problems.add(unknown_name("fleet", unknown[0], known), key)
        elif names.isdisjoint(ecosystem.fleets):
            own.append(measure)
        elif not names.issubset(ecosystem.fleets):
            message = "names fleets of both the stock and its ecosystem. Write a measure for each."
            problems.add(message, key)
        elif not ecosystem.species and measure.sets != "effort":
            choices = listing(measures_that_set("effort"))
            message = f"cannot act on a benoit_rochet ecosystem. Choose from {choices}."
            problems.add(message, measure.key)
        elif needed := measure.keys_for_no_reference_points():
            problems.add(
                f"needs {needed}, for a fleet of the ecosystem. `fasst refpoints` on the "
                "community's scenario gives such values.",
                measure.key,
            )
        else:
            others.append(measure)
    return own, others


def _check_together(measures: Sequence[Measure], problems: Problems) -> None:
    """Add a problem for each measure of an option that contradicts another, or lacks one."""
    for measure in measures:
        measure.check_option(measures, problems)
    scoped = [(measure, measure.scope) for measure in measures]
    rules = [scope for measure, scope in scoped if isinstance(measure, MixedFishery)]
    ruled = {s for m, s in scoped if m.sets == "catch" and _are_ruled(s.where, s.when, rules)}
    for (measure, scope), (other, others) in permutations(scoped, 2):
        two_tacs = measure.sets == other.sets == "catch" and not scope.species @ others.species
        if (two_tacs and scope in ruled) or not scope.meets(others):
            continue
        if not (why := measure.objection(other)):
            continue
        cure = "Remove one, or give them different fleets, regions or times."
        if two_tacs:
            if _are_ruled(scope.where & others.where, scope.when & others.when, rules):
                continue
            cure = "Say where such fleets stop: add {measure: mixed_fishery, stop_at: first_quota}."
        problems.add(
            f"contradicts this option's {other.measure} (measure {other.key[-1]}, counting "
            f"from 0): {why}. {cure}",
            measure.key,
        )


def _are_ruled(where: Array, when: Array, rules: Sequence[Scope]) -> bool:
    """Whether some rule acts on each of these (region, fleet) in each of these months."""
    if not rules:
        return False
    months = np.array([rule.when[when] for rule in rules])
    places = np.unique([rule.where[where] for rule in rules], axis=1)
    return bool((places.T @ months).all())


def _check_years(policy: Policy, measures: Sequence[Measure], context: MeasureContext) -> None:
    """Plan each kind of year for the fleets that fish, and raise the first faulty year's faults."""
    if not measures:
        return
    fishery = context.fishery
    kinds = np.hstack([measure.scope.when for measure in measures])
    fished = [stock.fished[None] for stock in fishery.stocks]
    reach = list(zip(fishery.fleets_of_stocks, fished, strict=True))
    for year in sorted(np.unique(kinds, axis=0, return_index=True)[1]):
        plan = policy.plan(year, fishery.fished[None], reach)
        for measure in policy.measures:
            measure.check_plan(plan, context)
        for index, own in enumerate(policy.stocks):
            for measure in own.measures:
                measure.check_plan(
                    plan.stocks[index], replace(context, fishery=fishery.stocks[index])
                )
        context.problems.raise_if_any()


def _warn_of_idle_measures(measures: Sequence[Measure], fishery: Fishery) -> None:
    slices = Slices(len(fishery.fished))
    for measure in measures:
        seasons = slices.season[measure.scope.when[:, slices.month].any(axis=0)]
        if not (fishery.fished[seasons] & measure.scope.where).any():
            warn(
                f"The {measure.measure} of option {measure.key[1]} has no effect: its fleets do "
                "not fish in its regions and months in the reference years."
            )
