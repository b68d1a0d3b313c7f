"""Fleets in a community: their mortality, their catch, and the mortality that takes a catch.

Fish grow and die together in the implicit step, so the Baranov equation would not count the
fish that the step removes. The catch here is exactly those.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fasst.models.community.equations.model import Community
from fasst.models.community.equations.rates import Rates
from fasst.models.community.equations.transport import advance_fish
from fasst.processes.arrays import Array
from fasst.processes.catch_solver import Targets, solve_fishing_mortality


@dataclass(frozen=True, eq=False)
class Fishing:
    """The fishing of one step. Gears are (region, fleet, species, weight); region may be 1."""

    mortality: Array
    """(..., region, fleet): a year, on fish that the gear selects fully."""
    landed: Array
    """The gear: catchability x selectivity x retention."""
    killed: Array
    """`landed`, and the discards that die."""

    @cached_property
    def on_fish(self) -> Array:
        """The mortality from all fleets, (..., region, species, weight)."""
        return self._over_fleets(self.killed)

    @cached_property
    def landing(self) -> Array:
        """The part of `on_fish` that is landed."""
        return self.on_fish if self.landed is self.killed else self._over_fleets(self.landed)

    def _over_fleets(self, gear: Array) -> Array:
        *gears, species, bins = gear.shape
        total = self.mortality[..., None, :] @ gear.reshape(*gears, species * bins)
        return total.reshape(*total.shape[:-2], species, bins)

    def yield_rate(self, fish: Array, per_fish: Array | float) -> Array:
        """What is landed a year from these fish, (..., region, fleet, species).

        `per_fish` is each bin's weight, or 1 to count fish. A step's catch is the step's length
        times the rate from the fish at its end, before they move.
        """
        return self._taken(self.landed, fish * per_fish)

    def discard_rate(self, fish: Array, per_fish: Array | float) -> Array:
        """As `yield_rate`, for the fish that are thrown back and die."""
        return self._taken(self.killed - self.landed, fish * per_fish)

    def _taken(self, gear: Array, amount: Array) -> Array:
        return self.mortality[..., None] * np.vecdot(gear, amount[..., None, :, :])


@dataclass(frozen=True, eq=False)
class Quota:
    """The catches that some fleets are told to take."""

    targets: Targets
    per_fish: Array
    """What one fish adds to each fleet's amount; it broadcasts against a gear."""


def take_quota(
    community: Community, fish: Array, rates: Rates, fishing: Fishing, quota: Quota, dt: float
) -> Fishing:
    """`fishing` with the mortalities that land the quota, all fleets together."""
    supply = _ImplicitSupply(community, fish, rates, fishing, fishing.landed * quota.per_fish, dt)
    mortality = solve_fishing_mortality(supply, quota.targets, fishing.mortality)
    return replace(fishing, mortality=mortality)


@dataclass(frozen=True, eq=False)
class _ImplicitSupply:
    """The catch solver's `Supply` for the implicit step."""

    community: Community
    fish: Array
    rates: Rates
    fishing: Fishing
    counted: Array
    dt: float

    exact_slopes = False  # they are those that the catch would have if no fish changed its bin

    def _on_offer(self, fishing_mortality: Array) -> tuple[Array, Array]:
        on_fish = replace(self.fishing, mortality=fishing_mortality).on_fish
        left = advance_fish(self.community, self.fish, self.rates, on_fish, self.dt)
        return self.counted * left[..., None, :, :], on_fish

    def unfished(self) -> Array:
        return self.available(np.zeros_like(self.fishing.mortality))

    def is_unfished(self, fishing_mortality: Array) -> bool:
        return False

    def available(self, fishing_mortality: Array) -> Array:
        return self._on_offer(fishing_mortality)[0].sum(axis=(-2, -1))

    def linearised(self, fishing_mortality: Array) -> tuple[Array, Array]:
        on_offer, on_fish = self._on_offer(fishing_mortality)
        losses = 1 / self.dt + self.rates.natural_mortality + on_fish
        thinning, killed = on_offer / losses[..., None, :, :], self.fishing.killed
        slopes = (
            thinning.reshape(*thinning.shape[:-2], -1) @ killed.reshape(*killed.shape[:-2], -1).mT
        )
        return on_offer.sum(axis=(-2, -1)), -slopes
