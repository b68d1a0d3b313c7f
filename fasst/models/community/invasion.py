"""Species that arrive during a run: at a stated year, or at random in place of extinct ones."""

import math
from dataclasses import replace

import numpy as np

from fasst.models.community.equations.model import State
from fasst.models.community.equations.traits import resized
from fasst.models.community.setup import Setup
from fasst.processes.noise import stream
from fasst.processes.units import GRAMS_PER_TONNE

_ARRIVING_SHARE = 1e-4


class Invasion:
    """The arrivals of one run."""

    def __init__(self, setup: Setup):
        self.spec = spec = setup.spec.invasion
        self.generator = stream(setup.spec.seed, "invasion")
        self.biomass = _ARRIVING_SHARE * setup.design.usual_biomass
        if spec.biomass is not None:
            self.biomass[:] = spec.biomass * GRAMS_PER_TONNE
        start = setup.calendar.start
        self.years = np.array(
            [spec.arrivals.get(name, -math.inf) - start for name in setup.species]
        )

    def at_year_start(self, setup: Setup, state: State, year: int) -> tuple[Setup, State]:
        """The community and its state once this year's species have arrived."""
        random = self.spec.random
        if not (random or self.spec.arrivals):
            return setup, state
        arriving = self.years == year
        if random and year and year % random.every == 0:
            biomass = state.fish.sum(axis=0) @ setup.design.grid.weight
            gone = (biomass < random.extinct_below * self.biomass) & (self.years < year)
            if gone.any():
                species = list(setup.design.species)
                for index in np.flatnonzero(gone):
                    size = self.generator.uniform(*np.log([random.smallest, random.largest]))
                    species[index] = resized(species[index], math.exp(size))
                setup = replace(setup, design=replace(setup.design, species=species))
                arriving |= gone
        if arriving.any():
            fish = np.where(arriving[:, None], setup.design.spread(self.biomass), state.fish)
            state = state._replace(fish=fish)
        return setup, state
