"""Fleets in a community: their mortality, their catch, and the mortality that takes a catch.

Fish grow and die together in the implicit step, so the Baranov equation would not count the
fish that the step removes. The catch here is exactly those.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fasst.models.community.equations.indicators import ratio
from fasst.models.community.equations.model import Community
from fasst.models.community.equations.rates import Rates
from fasst.models.community.equations.transport import advance_fish
from fasst.processes.weight_grid import Array

_MAX_ROUNDS = 200
_TOLERANCE = 1e-12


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

    rate: Array
    """(..., region, fleet): the amount a year."""
    given: NDArray[np.bool_]
    """Where `rate` decides the fishing mortality."""
    per_fish: Array
    """(fleet, 1, weight): what one fish adds to each fleet's amount."""
    max_fishing_mortality: float


def take_quota(
    community: Community, fish: Array, rates: Rates, fishing: Fishing, quota: Quota, dt: float
) -> Fishing:
    """`fishing` with the mortalities that land the quota, all fleets of a region together.

    A fleet that cannot land its catch gets `max_fishing_mortality`.
    """
    counted = fishing.landed * quota.per_fish
    cells = counted.shape[-2] * counted.shape[-1]
    killed = fishing.killed.reshape(*fishing.killed.shape[:-2], cells)
    other_losses = 1 / dt + rates.natural_mortality
    most = quota.max_fishing_mortality
    fishing = replace(fishing, mortality=np.where(quota.given, 0.0, fishing.mortality))
    for _ in range(_MAX_ROUNDS):
        left = advance_fish(community, fish, rates, fishing.on_fish, dt)
        on_offer = counted * left[..., None, :, :]
        available = on_offer.sum(axis=(-2, -1))
        within_reach = quota.given & (quota.rate < most * available)
        needed = np.where(within_reach, ratio(quota.rate, available), most * (quota.rate > 0))
        needed = np.where(quota.given, needed, fishing.mortality)
        if np.allclose(needed, fishing.mortality, rtol=_TOLERANCE, atol=0):
            break
        # Newton's step, with the slope that the catch would have if no fish changed its bin.
        thinning = on_offer / (other_losses + fishing.on_fish)[..., None, :, :]
        rivalry = thinning.reshape(*available.shape, cells) @ killed.mT
        rivalry *= (within_reach * ratio(needed, available))[..., None]
        jacobian = np.eye(needed.shape[-1]) - rivalry
        trusted = (within_reach[..., None, :] * rivalry).sum(axis=-1).max(axis=-1) < 0.99
        jacobian[~trusted] = np.eye(needed.shape[-1])
        change = np.linalg.solve(jacobian, (needed - fishing.mortality)[..., None])[..., 0]
        stepped = np.where(within_reach, np.clip(fishing.mortality + change, 0, most), needed)
        fishing = replace(fishing, mortality=stepped)
    return fishing
