"""Fleets that move their effort to where it pays."""

from typing import Literal

import numpy as np
from pydantic import PrivateAttr

from fasst.io.fields import Fraction
from fasst.management.measures.measure import Measure, MeasureContext
from fasst.management.mixed.economics import Economics
from fasst.management.plan import Response, YearPlan
from fasst.processes.arrays import Array


class FollowProfit(Measure):
    """Each year, a fleet moves some of its effort among its open regions, towards more profit."""

    sets = "behaviour"
    exclusive = "where effort goes"
    _economics: Economics = PrivateAttr()

    measure: Literal["follow_profit"]
    inertia: Fraction = 0.8
    """The share of effort that stays where it was the year before. With 1, none moves."""

    def prepare(self, context: MeasureContext) -> None:
        if context.economics is None:
            message = "needs prices for its fleets. Add `economics: {prices: ...}` to the study."
            context.problems.add(message, self.key)
            return
        self._economics = context.economics
        grounds = (context.fishery.fished & self.scope.where).sum(axis=1)
        if grounds.max() < 2:
            context.problems.add(
                "leaves effort nowhere to go: none of its fleets fishes in two of its regions in "
                "the reference years. Widen its regions or fleets, or remove it.",
                self.key,
            )

    def apply(self, plan: YearPlan) -> None:
        if plan.during(self.scope).any():
            plan.responses.append(Response(self.scope, self._gain))

    def _gain(self, share: Array, catch_rate: Array) -> Array:
        """The factor on each region's effort: a logit choice, from the shares that it has now.

        Profit is measured in the fleet's mean revenue, so the currency does not matter, and
        nothing moves once all its regions pay the same.
        """
        prices, costs = self._economics.prices, self._economics.costs
        revenue = (catch_rate * prices).sum(axis=-1)
        mean = (share * revenue).sum(axis=-2, keepdims=True)
        profit = revenue if costs is None else revenue - costs
        utility = np.where(share > 0, profit / np.where(mean > 0, mean, np.inf), -np.inf)
        best = utility.max(axis=-2, keepdims=True)
        appeal = np.exp(utility - np.where(np.isfinite(best), best, 0.0))
        average = (share * appeal).sum(axis=-2, keepdims=True)
        gain = self.inertia + (1 - self.inertia) * appeal / np.where(average > 0, average, 1.0)
        return np.where(share > 0, gain, 1.0)

    def action(self) -> str:
        return f"Effort follows profit (inertia {self.inertia:g})"
