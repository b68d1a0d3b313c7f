"""An option fitted to a fishery, with every check that needs no run."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from fasst.errors import Problem, Problems, listing, warn
from fasst.management.ecosystem.options import split
from fasst.management.measures.measure import Measure, MeasureContext, month_name
from fasst.management.operating import Baseline, Fishery
from fasst.management.options import Option
from fasst.management.plan import Rule, Scope, YearPlan
from fasst.processes.arrays import Array


@dataclass(frozen=True)
class Policy:
    """What a projection needs of an option. It can be pickled."""

    measures: tuple[Measure, ...]
    scopes: tuple[Scope, ...]
    rules: tuple[Rule, ...]
    areas: Array
    max_fishing_mortality: float
    ecosystem: "Policy | None" = None
    """The measures that name the fleets of a stock's ecosystem."""

    def plan(self, year: int, usual_effort: Array) -> YearPlan:
        """What the measures ask for in a year of the projection."""
        plan = YearPlan(year, usual_effort, self.areas)
        for rule in self.rules:
            rule(plan)
        return plan

    def varies_with_age(self, fishery: Fishery) -> bool:
        """Whether any gear that it brings in does."""
        changes = [change for _, change in self.plan(0, fishery.fished[None]).gears]
        curves = [curve for change in changes for curve in vars(change).values()]
        return any(np.ndim(curve) > 1 and curve.shape[-2] > 1 for curve in curves)

    def faults_after_history(self, baseline: Baseline) -> Iterator[Problem]:
        """What only the reference points can show to be wrong."""
        for measure, scope in zip(self.measures, self.scopes, strict=True):
            yield from measure.faults_after_history(scope, baseline)
        if self.ecosystem is not None and baseline.ecosystem is not None:
            yield from self.ecosystem.faults_after_history(baseline.ecosystem)


def policy_of(option: Option, fishery: Fishery, years: int) -> Policy:
    """Fit an option to a fishery, or raise an InputError with all that is wrong with it."""
    if fishery.ecosystem is None:
        return _fitted(option, fishery, years)
    problems, policies = Problems(), []
    parts = split(option, fishery, problems)
    for part, fished in zip(parts, (fishery, fishery.ecosystem), strict=True):
        with problems.gather():
            policies.append(_fitted(part, fished, years))
    problems.raise_if_any()
    return replace(policies[0], ecosystem=policies[1])


def _fitted(option: Option, fishery: Fishery, years: int) -> Policy:
    setting = MeasureContext(fishery, years, Problems())
    measures = tuple(measure.fitted_to(setting) for measure in option.measures)
    scopes = tuple(measure.scope(setting) for measure in measures)
    scopes_are_sound = not setting.problems.found
    rules = tuple(m.rule(scope, setting) for m, scope in zip(measures, scopes, strict=True))
    areas = fishery.regions.areas
    areas = np.ones(len(fishery.regions.names)) if areas is None else areas
    policy = Policy(measures, scopes, rules, areas, fishery.max_fishing_mortality)
    if scopes_are_sound:
        check_pairs(measures, scopes, setting.problems)
    if not setting.problems.found:
        _check_years(policy, setting)
    setting.problems.raise_if_any()
    _warn_of_idle_measures(policy, fishery)
    return policy


def check_pairs(measures: Sequence[Measure], scopes: Sequence[Scope], problems: Problems) -> None:
    """Add a problem for each measure of an option that contradicts another."""
    for (measure, scope), (other, other_scope) in permutations(
        zip(measures, scopes, strict=True), 2
    ):
        if scope.meets(other_scope) and (why := measure.objection(scope, other, other_scope)):
            problems.add(
                f"contradicts this option's {other.measure} (measure {other.key[-1]}, counting "
                f"from 0): {why}. Remove one, or give them different fleets, regions or times.",
                measure.key,
            )


def _check_years(policy: Policy, setting: MeasureContext) -> None:
    """Plan each kind of year for the fleets that fish, until one shows a fault."""
    if not policy.scopes:
        return
    fishery = setting.fishery
    key_of = {scope: m.key for scope, m in zip(policy.scopes, policy.measures, strict=True)}
    kinds = np.hstack([scope.when for scope in policy.scopes])
    for year in sorted(np.unique(kinds, axis=0, return_index=True)[1]):
        plan, named = policy.plan(year, fishery.fished[None]), setting.first_year + year
        for measure, scope in zip(policy.measures, policy.scopes, strict=True):
            stranded = plan.stranded & (plan.cells(scope) & plan.displaced).any(axis=1)
            if stranded.any() and getattr(measure, "displace", False):
                month = month_name(plan.slices.month[stranded.any(axis=1).argmax()] + 1)
                setting.problems.add(
                    "leaves displaced effort nowhere to go: "
                    f"{listing(np.array(fishery.fleets)[stranded.any(axis=0)])} fishes in no open "
                    f"region in {month} {named}. Leave that fleet out with `fleets` and close it "
                    "in a measure of its own, or remove displace.",
                    measure.key,
                )
        for quota in (quota for quota in plan.quotas if plan.during(quota.scope).any()):
            shut = quota.needs_fishing & ~plan.open_slices(quota).any(axis=(0, 1))
            if shut.any():
                whose = listing(np.array(quota.names)[shut])
                setting.problems.add(
                    f"cannot be taken{f' by {whose}' if whose else ''} in {named}: there is no "
                    "effort to scale, as it is all closed or was zero in the reference years. "
                    "Change the quota's fleets, regions, shares or dates, or the closure.",
                    key_of[quota.scope],
                )
        if setting.problems.found:
            return


def _warn_of_idle_measures(policy: Policy, fishery: Fishery) -> None:
    slices = policy.plan(0, fishery.fished[None]).slices
    for measure, scope in zip(policy.measures, policy.scopes, strict=True):
        seasons = slices.season[scope.when.any(axis=0)[slices.month]]
        if not (fishery.fished[seasons] & scope.where).any():
            warn(
                f"The {measure.measure} of option {measure.key[1]} has no effect: its fleets do "
                "not fish in its regions and months in the reference years."
            )
