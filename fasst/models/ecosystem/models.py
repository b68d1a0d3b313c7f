"""The two models that can be a stock's ecosystem, taken through the stock's years step by step."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fasst.models.community.equations.feeding import predation_mortality
from fasst.models.community.equations.model import Community, State
from fasst.models.community.equations.rates import Outsider, Rates, vital_rates
from fasst.models.community.equations.step import Outcome, RatesOf, integrate
from fasst.models.community.run import CommunityRun
from fasst.models.community.setup import Setup
from fasst.models.ecosystem.conditions import Conditions, mean
from fasst.models.spectra.benoit_rochet.dynamics import BenoitRochet
from fasst.models.spectra.runs import Setup as SpectrumSetup
from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar
from fasst.processes.units import GRAMS_PER_TONNE
from fasst.processes.weight_grid import WeightGrid
from fasst.progress import watch_progress


@dataclass(frozen=True, eq=False)
class CoupledStock:
    """A stock that is modelled elsewhere, and eats and is eaten as the community's species are."""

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
        # What the stock takes depends on its feeding level, which only `rates` can tell.
        numbers = self.likeness[:, None] * (self.mass / community.grid.weight)[..., None, :]
        eaten = predation_mortality(community, rates.hunger * community.search_rate * numbers, None)
        return rates._replace(
            predation_mortality=rates.predation_mortality + eaten[..., :-1, -bins:],
            natural_mortality=rates.natural_mortality + eaten[..., :-1, -bins:],
            resource_mortality=rates.resource_mortality + eaten[..., -1, :],
        )


@dataclass(frozen=True, eq=False)
class CommunityEcosystem:
    """A community. Its baseline is its own run with the stock's first year repeated."""

    setup: Setup
    likeness: Array
    """How much the stock is like each species; they add up to 1."""
    baseline_in_words: ClassVar = "its run with the fishing and resource of {year} repeated"
    usual_likeness: ClassVar = "the mean of its species"

    @property
    def calendar(self) -> Calendar:
        """Its own years and steps."""
        return self.setup.calendar

    @property
    def grid(self) -> WeightGrid:
        """The weights at which it gives conditions."""
        return self.setup.design.grid

    @property
    def regions(self) -> tuple[str, ...]:
        """The names of its regions."""
        return self.setup.regions.names

    def rates_with(self, stock_mass: Array | None) -> RatesOf:
        """How its rates are worked out with these grams (..., region, weight) of the stock."""
        return vital_rates if stock_mass is None else CoupledStock(self.likeness, stock_mass).rates

    def conditions(self, rates: Rates) -> Conditions:
        """What a step's rates mean for the stock."""
        eaten = rates.hunger * rates.encounter
        return Conditions(self.likeness @ rates.predation_mortality, self.likeness @ eaten)

    def begin(self, year: int, stock_mass: Array | None) -> "CommunityEcosystemRun":
        """The community at the start of a calendar year, having lived with this stock."""
        return CommunityEcosystemRun(self, year, stock_mass)


class CommunityEcosystemRun:
    """A community under way, and its baseline beside it."""

    def __init__(self, ecosystem: CommunityEcosystem, year: int, stock_mass: Array | None):
        self.ecosystem, self._usual_rates = ecosystem, ecosystem.rates_with(stock_mass)
        self.community = CommunityRun(ecosystem.setup, self._usual_rates)
        self._first_year = ecosystem.setup.steps_of_year(year - ecosystem.calendar.start)
        for _ in range(self._first_year.start):
            self.community.advance(self._usual_rates)
        self.community.begin_year()
        self._baseline_setup, self._baseline = self.community.setup, self.community.state
        self._baseline_steps = 0

    def advance(self, stock_mass: Array | None) -> Conditions:
        """Take one of the community's steps."""
        return self.ecosystem.conditions(
            self.community.advance(self.ecosystem.rates_with(stock_mass))
        )

    def advance_baseline(self) -> Conditions:
        """Take one step of the baseline."""
        step = self._first_year[self._baseline_steps % len(self._first_year)]
        self._baseline_steps += 1
        outcomes: list[Outcome] = []
        forcing = self._baseline_setup.forcing(step, self._usual_rates)
        self._baseline = integrate([forcing], self._baseline, outcomes.append)
        return self.ecosystem.conditions(outcomes[0].rates)

    def biomass(self, years: int) -> dict[str, Array]:
        """Each species' tonnes at the start of each of the last `years`."""
        fish = np.array(self.community.new_years[-years:]).sum(axis=1)
        tonnes = fish @ self.ecosystem.grid.weight / GRAMS_PER_TONNE
        return dict(zip(self.community.setup.species, tonnes.T, strict=True))


@dataclass(frozen=True, eq=False)
class SpectrumEcosystem:
    """A Benoît-Rochet spectrum. Its baseline is the unfished power law."""

    setup: SpectrumSetup
    dynamics: BenoitRochet
    regions: ClassVar[tuple[str, ...]] = ("all",)
    baseline_in_words: ClassVar = "the unfished power law"
    usual_likeness: ClassVar = "any fish of its weight"

    @property
    def calendar(self) -> Calendar:
        """Its own years and steps."""
        return self.setup.calendar

    @property
    def grid(self) -> WeightGrid:
        """The weights at which it gives conditions."""
        return self.dynamics.grid

    def begin(self, year: int, stock_mass: Array | None) -> "SpectrumRun":
        """The spectrum at the start of a calendar year."""
        run = SpectrumRun(self)
        for _ in range((year - self.calendar.start) * self.calendar.steps_per_year):
            run.advance(None)
        return run


class SpectrumRun:
    """A spectrum under way."""

    def __init__(self, ecosystem: SpectrumEcosystem):
        self.ecosystem, self.steps, self._state = ecosystem, 0, ecosystem.setup.state
        law, weight = ecosystem.dynamics.law, ecosystem.grid.weight
        self._baseline = Conditions(law.mortality(weight)[None], law.ration(weight)[None])

    def advance(self, stock_mass: Array | None, fishing: Array | None = None) -> Conditions:
        """Take one of the spectrum's steps, under its own fishing mortality or this."""
        setup, usual = self.ecosystem.setup, self._baseline
        if fishing is None:
            fishing = setup.fishing[min(self.steps, len(setup.fishing) - 1)]
        times = (self.steps + np.arange(2)) / setup.calendar.steps_per_year
        with watch_progress(None):  # one step is no task of its own
            states = setup.advance(self._state, times, fishing[None], 0).states
        self.steps, self._state = self.steps + 1, states[-1]
        ends = map(self.ecosystem.dynamics.encounters, times, states)
        return mean([Conditions(usual.predation * by, usual.food * food) for food, by in ends])

    def advance_baseline(self) -> Conditions:
        """The power law, which never changes."""
        return self._baseline

    def biomass(self, years: int) -> dict[str, Array]:
        """Nothing: a spectrum has no species and no tonnes."""
        return {}


Ecosystem = CommunityEcosystem | SpectrumEcosystem
EcosystemRun = CommunityEcosystemRun | SpectrumRun
