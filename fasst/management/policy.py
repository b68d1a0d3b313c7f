"""An option applied to a fishery, with every check that needs no run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from fasst.errors import Problem, Problems, listing, unknown_name, warn
from fasst.management.measures import measures_that_set
from fasst.management.measures.measure import Measure, MeasureContext
from fasst.management.operating import Baseline, Fishery
from fasst.management.options import Option
from fasst.management.plan import Procedure, Slices, YearPlan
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

    def plan(self, year: int, usual_f: Array) -> YearPlan:
        """What the measures ask for in a year of the projection."""
        plan = YearPlan(year, usual_f, self.areas)
        for measure in self.measures:
            measure.apply(plan)
        return plan

    def varies_with_age(self, fishery: Fishery) -> bool:
        """Whether any gear that it brings in does, any data that it samples, or its rule's Fbar."""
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


def policy_of(option: Option, fishery: Fishery, years: int) -> Policy:
    """Apply an option to a fishery, or raise an InputError with all that is wrong with it."""
    if fishery.ecosystem is None:
        return policy_in(option.measures, MeasureContext(fishery, years, Problems()))
    problems, policies = Problems(), []
    parts = _split(option.measures, fishery.fleets, fishery.ecosystem, problems)
    for measures, fished in zip(parts, (fishery, fishery.ecosystem), strict=True):
        with problems.gather():
            policies.append(policy_in(measures, MeasureContext(fished, years, Problems())))
    problems.raise_if_any()
    return replace(policies[0], ecosystem=policies[1])


def policy_in(written: Sequence[Measure], context: MeasureContext) -> Policy:
    """The same for some measures in one context."""
    fishery, problems = context.fishery, context.problems
    measures = tuple(measure.scoped(context) for measure in written)
    scopes_are_sound = not problems.found
    for measure in measures:
        measure.prepare(context)
    areas = fishery.regions.areas
    areas = np.ones(len(fishery.regions.names)) if areas is None else areas
    policy = Policy(measures, areas, fishery.max_fishing_mortality)
    if scopes_are_sound:
        _check_pairs(measures, problems)
    problems.raise_if_any()
    _check_years(policy, context)
    _warn_of_idle_measures(measures, fishery)
    return policy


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


def _check_pairs(measures: Sequence[Measure], problems: Problems) -> None:
    """Add a problem for each measure of an option that contradicts another."""
    for measure, other in permutations(measures, 2):
        if measure.scope.meets(other.scope) and (why := measure.objection(other)):
            problems.add(
                f"contradicts this option's {other.measure} (measure {other.key[-1]}, counting "
                f"from 0): {why}. Remove one, or give them different fleets, regions or times.",
                measure.key,
            )


def _check_years(policy: Policy, context: MeasureContext) -> None:
    """Plan each kind of year for the fleets that fish, and raise the first faulty year's faults."""
    if not policy.measures:
        return
    kinds = np.hstack([measure.scope.when for measure in policy.measures])
    for year in sorted(np.unique(kinds, axis=0, return_index=True)[1]):
        plan = policy.plan(year, context.fishery.fished[None])
        for measure in policy.measures:
            measure.check_plan(plan, context)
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
