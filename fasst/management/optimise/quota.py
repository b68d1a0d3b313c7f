"""The search for the split of a TAC among regions and fleets."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from fasst.errors import Problems
from fasst.management.fishing import Fishing
from fasst.management.measures.measure import MeasureContext
from fasst.management.measures.quota import FixedQuota
from fasst.management.optimise.aim import Aim
from fasst.management.optimise.outcome import CentralRun
from fasst.management.optimise.schema import QuotaSearchSpec
from fasst.management.optimise.search import best_amounts
from fasst.management.options import expand
from fasst.management.plan import ProcedureData
from fasst.management.policy import policy_of
from fasst.management.quotas import fishing_of_year
from fasst.management.replicates import Replicates
from fasst.processes.arrays import Array

if TYPE_CHECKING:
    from fasst.management.optimise.projection import Projection

_KEY = ("optimise", "quota")
_DIGITS = 8


class QuotaSearch:
    """The splits that a study allows. A part is a region, a fleet, or a fleet in a region."""

    name = "split of the TAC"
    tries_all = False

    def __init__(self, spec: QuotaSearchSpec, context: MeasureContext):
        self._spec, self._fishery = spec, context.fishery
        regions = context.chosen("region", spec.regions, (*_KEY, "regions"))
        fleets = context.chosen("fleet", spec.fleets, (*_KEY, "fleets"))
        fished = regions[:, None] & fleets & self._fishery.fished.any(axis=0)
        if not context.problems.found and not fished.any():
            context.problems.add(
                "cannot be taken: its fleets do not fish there. Name others.", _KEY
            )
        region, fleet = np.nonzero(fished)
        keys = np.c_[fleet if "fleet" in spec.by else 0 * fleet - 1]
        keys = np.c_[keys, region if "region" in spec.by else 0 * region - 1]
        parts, part = np.unique(keys, axis=0, return_inverse=True)
        self._part = np.full(fished.shape, -1)
        self._part[region, fleet] = part
        self.fleets = np.array([*self._fishery.fleets, ""])[parts[:, 0]]
        """That of each part; empty where it is for all."""
        self.regions = np.array([*self._fishery.regions.names, ""])[parts[:, 1]]

    def _by_part(self, amounts: Array) -> Array:
        """Amounts (region, fleet) added up by part."""
        inside = self._part >= 0
        return np.bincount(self._part[inside], amounts[inside], len(self.fleets))

    def _year_of_one_tonne(self, run: CentralRun) -> list[Fishing]:
        """Each season's fishing, as `compare` plans it if every part is given a tonne."""
        measures = map(FixedQuota.model_validate, self.measures(np.ones(len(self.fleets))))
        (option,) = expand({"optimised": list(measures)}, Problems())
        policy, baseline = policy_of(option, self._fishery, run.years), run.model.baseline
        data = ProcedureData(
            baseline, Replicates(0, range(1)), run.years, list(baseline.past), baseline.last_catch
        )
        plan = policy.plan(0, baseline.fishing_mortality)
        return fishing_of_year(plan, data, policy.max_fishing_mortality, lambda _: [])[0]

    def projection(self, runs: Sequence[CentralRun], unit: float = 1.0) -> "Projection":
        """The outcome of any TACs (part,), in units of so many tonnes."""
        from fasst.management.optimise.projection import Projection

        def scaled(fishing: Fishing, tonnes: Array) -> Fishing:
            quotas = fishing.quotas
            assert quotas is not None
            part, inside = np.zeros(quotas.rate.shape[1], dtype=int), self._part >= 0
            part[quotas.group[inside]] = self._part[inside]
            return replace(fishing, quotas=replace(quotas, rate=tonnes[part] * quotas.rate))

        def year(x: Array, run: CentralRun) -> list[Fishing]:
            return [scaled(fishing, unit * x) for fishing in self._year_of_one_tonne(run)]

        return Projection(runs, year, (len(self.fleets),))

    def search(self, runs: Sequence[CentralRun], aim: Aim) -> tuple[dict[str, Array], Array]:
        """The best tonnes and simple splits of as many, by option; and the outcome of the best."""
        catch = sum(run.weight * run.model.baseline.last_catch.sum(axis=(0, 1, -1)) for run in runs)
        last = self._by_part(np.asarray(catch))
        total = self._spec.tonnes or last.sum() or 1.0
        splits = {"last_year": _shares(last)}
        if "region" in self._spec.by:  # within a region, the fleets keep their shares
            spawners = np.asarray(sum(run.weight * run.spawners for run in runs))
            within = _shares(np.where(self._part >= 0, catch, 0.0))
            splits["by_spawners"] = _shares(self._by_part(spawners[:, None] * within))
        projection = self.projection(runs, total)
        programme = aim.programme(projection, area=0 * last)
        start, *others = map(programme.at, splits.values())
        start = next((other for other in others if other.beats(start)), start)
        best = best_amounts(programme, start.x, fixed_sum=self._spec.tonnes is not None).x
        simple = {name: total * best.sum() * shares for name, shares in splits.items()}
        return {"optimised": total * best, **simple}, projection(best)

    def measures(self, tonnes: Array) -> list[dict[str, Any]]:
        """A split as the measures of a study."""
        scope = {"regions": self._spec.regions, "fleets": self._spec.fleets}
        scope = {key: names for key, names in scope.items() if names}
        if "region" not in self._spec.by:
            return [_quota(tonnes, scope, "fleet_shares", self.fleets)]
        return [
            _quota(
                tonnes[self.fleets == fleet],
                scope | ({"fleets": (fleet,)} if fleet else {}),
                "region_shares",
                self.regions[self.fleets == fleet],
            )
            for fleet in dict.fromkeys(self.fleets.tolist())
        ]


def _shares(amounts: Array) -> Array:
    """Those along the last axis; equal where there is nothing."""
    amounts = np.where(amounts.any(axis=-1, keepdims=True), amounts, 1.0)
    return amounts / amounts.sum(axis=-1, keepdims=True)


def _quota(tonnes: Array, scope: dict[str, Any], key: str, names: Array) -> dict[str, Any]:
    shares = dict(zip(names.tolist(), _shares(tonnes).round(_DIGITS).tolist(), strict=True))
    return {
        "measure": "quota",
        "tonnes": float(f"{tonnes.sum():.{_DIGITS}g}"),
        **scope,
        key: shares,
    }
