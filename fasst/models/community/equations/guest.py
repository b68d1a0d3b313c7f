"""A stock that is modelled elsewhere, and eats and is eaten as the community's species are."""

from dataclasses import dataclass

import numpy as np

from fasst.models.community.equations.feeding import predation_mortality
from fasst.models.community.equations.model import Community, State
from fasst.models.community.equations.rates import Outsider, Rates, vital_rates
from fasst.processes.weight_grid import Array


@dataclass(frozen=True, eq=False)
class CoupledStock:
    """The fish of such a stock."""

    likeness: Array
    """The share of them that feeds and is fed on as each species, (species,)."""
    mass: Array
    """Grams, (..., region, weight) on the fish's grid."""

    def rates(self, community: Community, state: State) -> Rates:
        """The community's rates with these fish among its prey and its predators."""
        bins = community.grid.bins
        mass = np.zeros((*self.mass.shape[:-1], community.full_grid.bins))
        mass[..., -bins:] = self.mass
        liking = community.interaction[0, :, :-1] @ self.likeness
        rates = vital_rates(community, state, Outsider(mass, liking, np.zeros(())))
        # What the guests take depends on how hungry they are, which only `rates` can tell.
        numbers = self.likeness[:, None] * (self.mass / community.grid.weight)[..., None, :]
        eaten = predation_mortality(community, rates.hunger * community.search_rate * numbers, None)
        return rates._replace(
            predation_mortality=rates.predation_mortality + eaten[..., :-1, -bins:],
            natural_mortality=rates.natural_mortality + eaten[..., :-1, -bins:],
            resource_mortality=rates.resource_mortality + eaten[..., -1, :],
        )
