"""The one year that a community's reference points and projections repeat."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fasst.management.fishing import Fishing as PlannedFishing
from fasst.models.community.equations.fishing import Fishing
from fasst.models.community.equations.model import Community
from fasst.models.community.equations.step import Forcing
from fasst.models.community.run import CommunityRun
from fasst.models.community.setup import Setup
from fasst.models.reference_years import Years, mean_by_season
from fasst.processes.arrays import Array


@dataclass(frozen=True, eq=False)
class ReferenceYear:
    """The resource, gear and movement of the last year run, with the usual effort."""

    setup: Setup
    steps: range
    """Those of the scenario that are repeated."""
    fishing_mortality: Array
    """Fishing mortality, (season, region, fleet)."""

    @cached_property
    def communities(self) -> list[Community]:
        """One for each season."""
        return [self.setup.community_at(step) for step in self.steps]

    @cached_property
    def usual(self) -> list[Fishing]:
        """Each season's fishing if no measure is taken."""
        plans = map(PlannedFishing, self.fishing_mortality)
        return [self.fishing(season, plan) for season, plan in enumerate(plans)]

    def fishing(self, season: int, plan: PlannedFishing) -> Fishing:
        """The effort and the gear that measures have decided."""
        fleets = self.setup.fleets
        gear = plan.gear(fleets.arrays, self.steps[season], fleets.weight)
        return fleets.fishing_with(gear, plan.fishing_mortality)

    def forcing(self, season: int, fishing: Fishing) -> Forcing:
        """What drives a season under this fishing."""
        move = self.setup.move_at(self.steps[season])
        return Forcing(self.communities[season], fishing, 1 / len(self.steps), move)


def reference_year(run: CommunityRun, fishing_years: Years | None) -> ReferenceYear:
    """The last year of a run, with fishing at its mean over `fishing_years`."""
    setup, years = run.setup, len(run.new_years)
    calendar = replace(setup.calendar, years=years)
    usual = mean_by_season(np.array(run.fishing_mortality), calendar, fishing_years)
    return ReferenceYear(setup, setup.steps_of_year(years - 1), usual)
