"""A scenario of the multi-species size spectrum."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from fasst.io.fields import Fraction, Name, NotNegative, Number, OneOrMore, Positive, Section
from fasst.io.tables.spec import TableSpec
from fasst.models.community.species_schema import (
    Interaction,
    Species,
    TraitsSpec,
    Weight,
    WeightRange,
)
from fasst.processes.calendar import Calendar
from fasst.scenario.fleets import FleetSpec, Selectivity
from fasst.scenario.header import OutputSpec, ScenarioSpec, TimeSpec
from fasst.scenario.movement import MovementSpec
from fasst.scenario.ranges import ListOrRange
from fasst.scenario.regions import RegionsSpec
from fasst.scenario.values import Value

_STEPS_PER_YEAR = {"mizer": 10, "pedersen": 20}


class LawsSpec(Section):
    """The law of each process. One that is left out is the preset's."""

    encounter: Literal["lognormal", "lognormal_smaller_prey", "box"] | None = None
    """The preference for prey by weight."""
    satiation: Literal["holling", "none"] | None = None
    """Whether intake levels off at `h` x w^`n`."""
    metabolism: Literal["power", "none"] | None = None
    """The cost of staying alive."""
    maturity: Literal["logistic_in_log_weight", "logistic_in_weight", "step"] | None = None
    """The shape of the maturity curve."""
    allocation: Literal["share_of_surplus", "fixed_cost"] | None = None
    """How the surplus is split between growth and reproduction."""
    predation: Literal["from_feeding", "none"] | None = None
    """Whether what is eaten dies. With `none`, species affect each other only as food."""
    background_mortality: Literal["by_asymptotic_weight", "constant", "none"] | None = None
    """The default of `z0`, or no such mortality."""
    starvation: Literal["proportional", "none"] | None = None
    """Whether fish that cannot pay for their metabolism die faster."""
    reproduction: Literal["beverton_holt", "proportional"] | None = None
    """Whether recruitment has the ceiling `R_max`."""
    resource: Literal["semichemostat", "logistic", "parabolic", "constant"] | None = None
    """How the resource grows back."""
    switching: Literal["none", "best_prey"] | None = None
    """With `best_prey`, a fish eats only the resource and the species that offers it most."""
    scheme: Literal["upwind", "upwind_centred", "quick"] | None = None
    """How growth is discretised. `quick` is several times as accurate."""


class CommunityTimeSpec(TimeSpec):
    """The years that are simulated."""

    start: int = 0
    """The first year; the run starts on its first day."""
    steps_per_year: int | None = Field(default=None, gt=0)  # type: ignore[assignment]
    """Time steps in a year: by default 10 under `mizer` and 20 under `pedersen`."""


class WeightGridSpec(Section):
    """The weights that fish and resource can have."""

    bins: int | None = Field(None, ge=10, le=5000)
    """Fish bins, even in log weight: by default 100 under `mizer` and 200 under `pedersen`."""
    max_weight: Weight | None = None
    """The last bin's weight in g: by default the largest `w_max`, and 20 kg at least under
    `pedersen`."""
    min_resource_weight: Weight | None = None
    """Where the resource begins, in g: by default 1e-12 under `mizer`, and a tenth of the
    recruits' preferred prey under `pedersen`."""


def _number_or_word(value: Any) -> str:
    return "<word>" if isinstance(value, str) else "<number>"


class ResourceSpec(Section):
    """The plankton and benthos. A value that is left out is the preset's."""

    kappa: Value | None = None
    """Capacity is kappa x w^-lambda individuals per gram, in a unit of `volume`."""
    exponent: Number | None = Field(None, alias="lambda", ge=0, le=4)
    """How steeply capacity falls with weight."""
    r_pp: Value | None = None
    """The resource grows back at the rate r_pp x w^(n-1) a year."""
    n: Number | None = Field(None, ge=0, le=2)
    """The exponent of that rate."""
    w_pp_cutoff: (
        Annotated[
            Annotated[Positive, Tag("<number>")] | Annotated[Literal["none"], Tag("<word>")],
            Discriminator(_number_or_word),
        ]
        | None
    ) = None
    """The weight in g at which the resource ends, or `none`."""


class CommunityFleetSpec(FleetSpec):
    """A fleet as for the stock. Its curves are of length or weight, and may be maps by species."""

    selectivity: Selectivity | None = None  # type: ignore[assignment]
    """A curve, or a fleet to share it with; by default a knife edge at each species' `w_mat`."""
    species: OneOrMore | None = None
    """The species that it catches; by default, all."""


def _table_or_map(value: Any) -> str:
    table = isinstance(value, TableSpec) or (isinstance(value, Mapping) and "table" in value)
    return "<table>" if table else "<map>"


def _amount_form(value: Any) -> str:
    return _table_or_map(value) if isinstance(value, Mapping | TableSpec) else "<number>"


BySpecies = Annotated[
    Annotated[NotNegative, Tag("<number>")]
    | Annotated[dict[Name, NotNegative], Tag("<map>")]
    | Annotated[TableSpec, Tag("<table>")],
    Discriminator(_amount_form),
]
"""One number for every species, a map by species, or a table with a `species` column."""


class InitialSpec(Section):
    """The first state: the resource at capacity, and each species as a power law."""

    biomass: BySpecies | None = None
    """Tonnes over all regions. A species that is left out starts as the preset has it."""
    slope: Number | None = Field(None, ge=-5, le=2)
    """The exponent of the density."""
    spin_up: int = Field(0, ge=0, le=100_000)
    """Years to run before the start, under the first year's fishing and movement."""


class RandomInvasionSpec(WeightRange):
    """Species that die out are replaced by newcomers of a random asymptotic weight."""

    every: int = Field(5, ge=1)
    """Years between the checks."""
    extinct_below: Number = Field(1e-5, gt=0, lt=1)
    """The share of `invasion.biomass` below which a species is replaced."""


class InvasionSpec(Section):
    """Fish that come from outside, with a density that falls as weight^-2."""

    influx: BySpecies | None = None
    """Tonnes a year, all the time."""
    arrivals: dict[Name, int] = Field(default_factory=dict)
    """Species that are absent until the start of the year given."""
    random: RandomInvasionSpec | None = None
    """Replace extinct species with random ones."""
    biomass: Positive | None = None
    """Tonnes with which a species arrives; by default 1e-4 of the preset's starting biomass."""

    @model_validator(mode="after")
    def _something_arrives(self) -> Self:
        if self.biomass is not None and not (self.arrivals or self.random):
            raise ValueError("biomass has no effect without arrivals or random. Add one.")
        return self


class CalibrationSpec(Section):
    """Sets `R_max` so that the steady state under the first year's fishing is what was observed.

    The run then starts from that state.
    """

    biomass: BySpecies | None = None
    """Observed tonnes, over all regions."""
    catch: BySpecies | None = None
    """Observed tonnes a year, over all regions and fleets."""
    min_weight: Weight | None = None
    """The weight in g from which the observed biomass counts fish."""

    @model_validator(mode="after")
    def _has_observations(self) -> Self:
        if self.biomass is None and self.catch is None:
            raise ValueError("give the observed biomass or catch.")
        if self.biomass is None and self.min_weight is not None:
            raise ValueError("min_weight has no effect without biomass. Remove it.")
        return self


class IndicatorsSpec(Section):
    """Which fish the slope, the large fish indicator and the mean weight describe."""

    min_weight: Weight = 10.0
    """The least weight that counts, in g."""
    large_fish: Weight = 100.0
    """The weight from which a fish is large, in g."""

    @model_validator(mode="after")
    def _some_fish_are_small(self) -> Self:
        if self.large_fish <= self.min_weight:
            raise ValueError(
                "every fish that counts would be large. Put large_fish above min_weight."
            )
        return self


class AnalysisSpec(Section):
    """What `fasst analyse` does."""

    years: int = Field(1000, ge=200, le=1_000_000)
    """The longest that a run may take to settle, rounded up to whole centuries."""
    low_start: Positive | None = None
    """Tonnes of each species at the low start; by default, the preset's starting biomass."""
    high_start: Positive | None = None
    """Tonnes of each species at the high start; by default, 10,000 times the low start."""
    sweep: dict[Name, ListOrRange] = Field({}, max_length=2)
    """One or two dotted keys of the scenario, each with the values to try."""

    @model_validator(mode="after")
    def _starts_differ(self) -> Self:
        if self.low_start and self.high_start and self.low_start >= self.high_start:
            raise ValueError("low_start must be below high_start. Swap them.")
        return self


class CommunitySolverSpec(Section):
    """How the equations are solved."""

    max_fishing_mortality: Number = Field(default=10.0, gt=0)
    """The most, per year, that a fleet may fish to take its catch. The rest is a shortfall."""


class CommunitySpec(ScenarioSpec):
    """Species that grow by eating each other and a resource, after Pedersen (2006) and mizer."""

    model: Literal["community"] = "community"
    """Which model the scenario is for."""
    preset: Literal["mizer", "pedersen"] = "mizer"
    """The set of laws and default parameters to start from."""
    laws: LawsSpec = LawsSpec()
    """Laws in place of the preset's."""
    time: CommunityTimeSpec
    """The years that are simulated."""
    grid: WeightGridSpec = WeightGridSpec()
    """The weights that fish and resource can have."""
    solver: CommunitySolverSpec = CommunitySolverSpec()
    """How the equations are solved."""
    regions: RegionsSpec | None = None
    """The regions, by name or from polygons; by default there is one, `all`."""
    volume: Positive | None = None
    """The size of all regions together, in the unit that `kappa` and `gamma` refer to: by
    default 1 under `mizer`, and 1e6 m3 under `pedersen`, so that tonnes read as g/m3."""
    species: Species
    """Species by name, a table with mizer's columns, or a series of sizes."""
    traits: dict[Name, TraitsSpec] = Field(default_factory=dict)
    """Parameters in place of those in `species`: for `all`, and over those for single species."""
    interaction: Interaction = 1.0
    """Each predator's (row's) preference for each prey (column): one number, rows of numbers,
    a table or a random web."""
    cannibalism: Fraction | None = None
    """Replaces the diagonal of `interaction`."""
    resource: ResourceSpec = ResourceSpec()
    """The plankton and benthos."""
    movement: MovementSpec | None = None
    """How fish move between regions, by species and size. The resource stays where it is."""
    fleets: Annotated[
        Annotated[TableSpec, Tag("<table>")]
        | Annotated[dict[Name, CommunityFleetSpec], Tag("<map>")],
        Discriminator(_table_or_map),
    ] = Field(default_factory=dict)
    """Fleets by name, or a table of gears with mizer's columns."""
    effort: (
        Annotated[
            Annotated[NotNegative, Tag("<number>")]
            | Annotated[TableSpec, Tag("<table>")]
            | Annotated[dict[Name, Value], Tag("<map>")],
            Discriminator(_amount_form),
        ]
        | None
    ) = None
    """For a table of gears: one effort for all, a value by gear, or a table of years by gears."""
    initial: InitialSpec = InitialSpec()
    """The first state."""
    invasion: InvasionSpec = InvasionSpec()
    """Fish that come from outside."""
    calibration: CalibrationSpec | None = None
    """Observations to match."""
    indicators: IndicatorsSpec = IndicatorsSpec()
    """Which fish the indicators describe."""
    analysis: AnalysisSpec = AnalysisSpec()
    """What `fasst analyse` does."""
    output: OutputSpec = OutputSpec()
    """What the result holds."""

    @property
    def calendar(self) -> Calendar:
        """The steps of the run, which by default are the preset's."""
        steps = self.time.steps_per_year or _STEPS_PER_YEAR[self.preset]
        return Calendar(self.time.start, self.time.years, steps)
