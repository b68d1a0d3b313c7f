"""The fishing that an option's measures decide for one step, for any model to carry out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from fasst.processes.arrays import Array
from fasst.processes.fishing import Gear
from fasst.processes.fleets import Fleets

_TOLERANCE = 1e-10
_ACCELERATED_ROUNDS = 30
_MAX_ROUNDS = 2000


@dataclass(frozen=True, eq=False)
class GearChange:
    """New curves for some fleets. All arrays broadcast to (region, fleet, kind, age, size)."""

    where: Array
    selectivity: Array | None = None
    retention: Array | None = None
    discard_mortality: Array | None = None
    legal: Array | None = None
    """The share that may be landed. Of the rest, `release_mortality` dies."""
    release_mortality: float = 1.0


def changed_gear(fleets: Fleets, season: int, changes: Sequence[GearChange]) -> tuple[Array, Array]:
    """What a fishing mortality of 1 lands, and what it kills as discards."""
    curves = {
        "selectivity": fleets.selectivity.at(season),
        "retention": 1.0 if fleets.retention is None else fleets.retention.at(season),
        "discard_mortality": fleets.discard_mortality.at(season),
    }
    for change in changes:
        for name, old in curves.items():
            if (new := getattr(change, name)) is not None:
                curves[name] = np.where(change.where, new, old)
    landed = curves["selectivity"] * curves["retention"]
    discarded = (curves["selectivity"] - landed) * curves["discard_mortality"]
    for change in changes:
        if change.legal is not None:
            released = landed * np.where(change.where, 1 - change.legal, 0.0)
            landed, discarded = landed - released, discarded + released * change.release_mortality
    return landed, discarded


@dataclass(frozen=True)
class Quotas:
    """The catches that groups of fleets are to land in a step, each by one factor on its effort."""

    group: Array
    """The quota that each (region, fleet) fishes for; -1 for none."""
    counted: Array
    """Which species count towards it, (region, fleet, species)."""
    rate: Array
    """Tonnes a year, (replicate, quota)."""
    largest_factor: Array
    """(replicate, quota)."""

    def totals(self, by_fleet: Array) -> Array:
        """Amounts (replicate, region, fleet) added up by quota."""
        replicates, quotas = self.rate.shape
        bins = np.arange(replicates)[:, None, None] * (quotas + 1) + self.group + 1
        weights = np.broadcast_to(by_fleet, bins.shape)
        sums = np.bincount(bins.ravel(), weights.ravel(), replicates * (quotas + 1))
        return sums.reshape(replicates, -1)[:, 1:]

    def landed(self, catch: Array) -> Array:
        """The part of a catch (replicate, region, fleet, species) that counts towards each."""
        return self.totals((catch * self.counted).sum(axis=-1))

    def spread(self, by_quota: Array, otherwise: float) -> Array:
        """Each quota's value for all its fleets, (replicate, region, fleet)."""
        return np.where(self.group >= 0, by_quota[:, self.group], otherwise)


@dataclass(frozen=True)
class Fishing:
    """One step's effort, gear and quotas."""

    fishing_mortality: Array
    """Fishing mortality per year, (replicate or 1, region, fleet), before any quota scales it."""
    quotas: Quotas | None = None
    gears: tuple[tuple[Array, tuple[GearChange, ...]], ...] = ()
    """Each set of changes in force, with the share of the step's effort that fishes under it."""

    def gear(self, fleets: Fleets, season: int, weight: Array) -> Gear:
        """The gear of `fleets` in a season, as the measures have changed it."""
        if not self.gears:
            return fleets.gear(season, weight)
        landed = discarded = np.zeros(())
        for share, changes in self.gears:
            lands, discards = changed_gear(fleets, season, changes)
            landed, discarded = landed + share * lands, discarded + share * discards
        return Gear(landed, discarded, weight)

    def mortality(self, landing_rate: Callable[[Array], Array]) -> Array:
        """The fishing mortality (replicate or 1, region, fleet) that lands the quotas.

        `landing_rate(F)` gives the tonnes a year (replicate, region, fleet, species) that F would
        land over the step or sub-step. It is called only if there is a quota.
        """
        quotas = self.quotas
        if quotas is None:
            return self.fishing_mortality

        def needed(factor: Array) -> Array:
            """The factor that would land the quota, if the fish lasted as they do at `factor`."""
            landed = quotas.landed(
                landing_rate(self.fishing_mortality * quotas.spread(factor, 1.0))
            )
            wanted = quotas.rate * factor
            within_reach = wanted < quotas.largest_factor * landed
            beyond = np.where(quotas.rate > 0, quotas.largest_factor, 0.0)
            return np.divide(wanted, landed, out=beyond, where=within_reach)

        start = np.minimum(quotas.largest_factor, 1.0)
        return self.fishing_mortality * quotas.spread(
            _fixed_point(needed, start, quotas.largest_factor), 1.0
        )


def _fixed_point(function: Callable[[Array], Array], start: Array, largest: Array) -> Array:
    """The x = function(x) of a rising function, by Wegstein's method: a secant for each element.

    The function is nearly straight, so three or four calls usually do. Plain repetition always
    converges, if slowly, and takes over should the secants of rival quotas disturb each other.
    """
    old, old_image = start, function(start)
    new = old_image
    for count in range(_MAX_ROUNDS):
        image = function(new)
        if (abs(image - new) <= _TOLERANCE * image).all():
            break
        slope = np.zeros_like(new)
        if count < _ACCELERATED_ROUNDS:
            np.divide(image - old_image, new - old, out=slope, where=new != old)
        leap = new + (image - new) / (1 - np.clip(slope, 0.0, 0.98))
        old, old_image, new = new, image, np.clip(leap, image / 4, largest)
    return image
