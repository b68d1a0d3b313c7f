"""The fishing that an option's measures decide for one step, for any model to carry out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fasst.processes.arrays import Array, Numeric
from fasst.processes.fishing import Gear
from fasst.processes.fleets import Fleets
from fasst.processes.quotas import Quotas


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
    return np.asarray(landed), np.asarray(discarded)


Gears = tuple[tuple[Numeric, tuple[GearChange, ...]], ...]
"""Each set of changes in force, with the share of a step's effort that fishes under it."""


@dataclass(frozen=True)
class Fishing:
    """One step's F, gear and quotas."""

    fishing_mortality: Array
    """Fishing mortality per year, (replicate or 1, region, fleet), before any quota scales it."""
    quotas: Quotas | None = None
    gears: Gears = ()
    owed: Array | None = None
    """Tonnes a year (replicate, quota) against which a shortfall is counted."""
    stocks: tuple[Gears, ...] = ()
    """In place of `gears`, those for each of several stocks."""

    def gear(self, fleets: Fleets, season: int, weight: Array) -> Gear:
        """The gear of `fleets` in a season, as the measures have changed it."""
        if not self.gears:
            return fleets.gear(season, weight)
        landed = discarded = np.zeros(())
        for share, changes in self.gears:
            lands, discards = changed_gear(fleets, season, changes)
            landed, discarded = landed + share * lands, discarded + share * discards
        return replace(fleets.gear(season, weight), landed=landed, discarded=discarded)


def at_rates(steps: Sequence[Fishing], fishing_mortality: Array) -> list[Fishing]:
    """The steps of a year with another F, (replicate, season, region, fleet)."""
    return [
        replace(step, fishing_mortality=fishing_mortality[:, season])
        for season, step in enumerate(steps)
    ]
