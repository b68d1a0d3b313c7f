"""The fleets through a run."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fasst.processes.arrays import Array, Index
from fasst.processes.catch_solver import Catches
from fasst.processes.fishing import Gear
from fasst.processes.schedule import Schedule


@dataclass(frozen=True)
class Fleets:
    """Curves are (period, region, fleet, kind, age, size); see `cells`."""

    selectivity: Schedule
    retention: Schedule | None
    """None if every fleet keeps all that it catches."""
    discard_mortality: Schedule
    fishing_mortality: Schedule
    """Per year, (period, region, fleet); 0 for a fleet that is given a catch."""
    catch: Schedule | None
    """Tonnes or fish a year, (period, region, fleet); None if no fleet is given a catch."""
    given_catch: NDArray[np.bool_]
    in_numbers: NDArray[np.bool_]
    max_fishing_mortality: float
    landed_weight: Schedule | None = None
    """Tonnes for one landed fish; None if that is the stock's weight for every fleet."""
    discard_weight: Schedule | None = None
    fished: NDArray[np.bool_] | None = None
    """Where a `catch` that is JAX's can be above 0, (region, fleet); None for anywhere."""

    def curves(self) -> list[Schedule]:
        """The schedules that `gear` reads."""
        shares = self.selectivity, self.retention, self.discard_mortality
        return [s for s in (*shares, self.landed_weight, self.discard_weight) if s is not None]

    def gear(self, step: Index, weight: Array) -> Gear:
        """What the fleets do to each cell in a step."""
        selected = self.selectivity.at(step)
        each = [own.at(step) if own else None for own in (self.landed_weight, self.discard_weight)]
        if self.retention is None:
            return Gear(selected, None, weight, *each)
        kept = self.retention.at(step)
        discarded = selected * (1 - kept) * self.discard_mortality.at(step)
        return Gear(selected * kept, discarded, weight, *each)

    def catches(self, step: Index) -> Catches | None:
        """The catches that are to be taken in a step."""
        if self.catch is None:
            return None
        # A fleet without a catch takes the others' unit. Mixed units need a table by age and length
        # for each fleet, so a survey beside catches in fish would slow a run several times.
        in_numbers = self.in_numbers | self.in_numbers[self.given_catch].all()
        most = self.max_fishing_mortality
        return Catches(self.catch.at(step), self.given_catch, in_numbers, most, self.fished)

    def driven_by(self, fishing_mortality: Schedule) -> "Fleets":
        """The same gear, fishing at the given rates rather than for any catch."""
        none = np.zeros_like(self.given_catch)
        return replace(self, fishing_mortality=fishing_mortality, catch=None, given_catch=none)
