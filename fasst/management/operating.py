"""What a study needs of a model. Measures and the projection see nothing else of it.

Arrays begin with a replicate axis, of length 1 where all replicates are alike, and end with a
species axis, of length 1 for a single stock.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from fasst.geography.region_map import RegionMap
from fasst.management.fishing import Fishing
from fasst.management.replicates import Replicates
from fasst.models.stock.reference_points.proxies import NamedPoints, Stated
from fasst.parameters.quantities import Constant, Points
from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar
from fasst.results.ssb_basis import SsbBasis


@dataclass(frozen=True)
class Fishery:
    """What is known of a scenario before it runs, against which a study is checked."""

    calendar: Calendar
    """Of the history. The projection begins where it ends."""
    regions: RegionMap
    fleets: tuple[str, ...]
    species: tuple[str, ...]
    """Empty for a single stock."""
    fished: Array
    """Where the fleets fish in the reference years, as booleans (season, region, fleet)."""
    points: Points
    """The ages and sizes at which a measure's curves are evaluated."""
    sexes: tuple[str, ...]
    """Empty unless it is a stock with two."""
    numbers: Mapping[str, Constant]
    """The parameters that can be drawn, by dotted path."""
    max_fishing_mortality: float
    cells: int
    """How many numbers one replicate holds, which sets the size of a batch."""
    ecosystem: "Fishery | None" = None
    """That of a stock's ecosystem, whose fleets measures can name too."""
    lowest: Mapping[str, float] = field(default_factory=dict)
    """The age and size of its recruits, from which a measure's table must begin."""
    populations: tuple[str, ...] = ()
    """Empty unless it is a stock with several."""
    ssb_basis: SsbBasis = field(default_factory=SsbBasis)
    caveat: str = ""
    """What the report must say of its reference points."""
    reference_points: Stated | None = None
    """Those that a stock's scenario states; None unless it is a stock."""
    stocks: tuple["Fishery", ...] = ()
    """In a study of `stocks`, that of each. They are its `species`."""

    @cached_property
    def fleets_of_stocks(self) -> list[Array]:
        """For each of its `stocks`, the places of that one's fleets among all."""
        return [np.array([self.fleets.index(name) for name in own.fleets]) for own in self.stocks]

    @cached_property
    def catches(self) -> Array:
        """Which fleets fish on which species in the reference years, (fleet, species)."""
        catches = np.zeros((len(self.fleets), len(self.species)), dtype=bool)
        if not self.stocks:
            catches.T[:] = self.fished.any(axis=(0, 1))
        for index, (own, fleets) in enumerate(zip(self.stocks, self.fleets_of_stocks, strict=True)):
            catches[fleets, index] = own.fished.any(axis=(0, 1))
        return catches

    @property
    def areas(self) -> Array:
        """Those by which F is multiplied to give effort; equal for regions without polygons."""
        areas = self.regions.areas
        return np.ones(len(self.regions.names)) if areas is None else areas


class StockStatus(NamedTuple):
    """Tonnes at an instant."""

    spawning_biomass: Array
    """(replicate, region, species)."""
    biomass: Array
    """(replicate, region, species)."""
    selected: Array | None = None
    """What each fleet's usual gear selects, (replicate, region, fleet, species)."""
    population_ssb: Array | None = None
    """Of a stock with populations: their SSB now or when they last spawned, (replicate, name)."""
    latest_ssb: Array | None = None
    """Where the fish spawn later than 1 January: the SSB when they last did. NaN for those of
    several stocks that spawn at New Year."""

    def as_known_after(self, next_year: "StockStatus") -> "StockStatus":
        """This New Year's status with its year's SSB, which may be known only at the next."""
        if (ssb := next_year.latest_ssb) is None:
            return self
        return self._replace(spawning_biomass=np.where(np.isnan(ssb), self.spawning_biomass, ssb))


class StepCatch(NamedTuple):
    """What happened within a step."""

    catch: Array
    """Tonnes landed, (replicate, region, fleet, species)."""
    discards: Array
    """Tonnes that died as discards, likewise."""
    fishing_mortality: Array
    """Per year, (replicate, region, fleet)."""
    recruits: Array
    """Fish, (replicate, region, species)."""
    f_over_f_msy: Array
    """This step's part of the year's F / F_MSY, (replicate, species); NaN without an MSY."""


@dataclass(frozen=True)
class Baseline:
    """Where the history left the fishery. Reference points that do not exist are NaN."""

    fishing_mortality: Array
    """The fishing mortality if no measure is taken, (replicate, season, region, fleet)."""
    past: Sequence[StockStatus]
    """At each New Year before the projection's first; a control rule with a lag looks here.
    Each has the SSB of its year."""
    last_catch: Array
    """Tonnes in the last year, (replicate, season, region, fleet, species)."""
    spawning_biomass_unfished: Array
    """(replicate, region, species)."""
    spawning_biomass_msy: Array
    """(replicate, region, species)."""
    msy: Array
    """Tonnes in a year at MSY, (replicate, season, region, fleet, species)."""
    notes: tuple[str, ...] = ()
    """What the user should be warned of."""
    population_ssb_unfished: Array | None = None
    """Of a stock with populations, (replicate, population)."""
    half_steps: bool = False
    """Whether each half of a step lands half of its quota, as under Strang splitting."""
    ecosystem: "Baseline | None" = None
    """That of a stock's ecosystem. The model's states then have one called `ecosystem`."""
    points: Sequence[NamedPoints] = ()
    """A stock's reference points by name, for each replicate or for all, if its ages are kept."""
    stocks: tuple["StockBaseline", ...] = ()
    """In a study of `stocks`, that of each. The model's states then have `stocks` too."""


class StockBaseline(NamedTuple):
    """One of several stocks, and how the fleets reach it."""

    name: str
    baseline: Baseline
    fleets: Array
    """The places of its own fleets among all."""
    catchability: Array
    """Its F for each unit of the fleets' F, (replicate, season, region, own fleet)."""


class OperatingState(Protocol):
    """A batch of replicates under way. Steps count from the start of the projection."""

    def status(self, step: int) -> StockStatus:
        """The fish now, when `step` is about to begin. `selected` is needed only at New Year."""

    def advance(self, step: int, fishing: Fishing) -> StepCatch:
        """Take one step, with the gear of `fishing.gear` and the rates of `fishing.mortality`."""

    def trial(self) -> "OperatingState":
        """A copy that can be stepped without changing this one."""


class OperatingModel(Protocol):
    """A model at the end of its history. It can be pickled, and it never changes."""

    @property
    def baseline(self) -> Baseline:
        """Where the history left the fishery."""

    def begin(self, replicates: Replicates, years: int) -> OperatingState:
        """A fresh projection, whose every random number comes from `replicates`."""


class OperatingModelSpec(Protocol):
    """A scenario with its files read. It can be pickled."""

    @property
    def fishery(self) -> Fishery:
        """Its names and sizes."""

    def after_history(self, draws: Sequence[Mapping[str, float]], by_age: bool) -> OperatingModel:
        """Run the history: once if there are no `draws`, and else once for each, as a batch.

        `by_age` says that some measure's gear varies with age, so ages must be kept apart.
        """
