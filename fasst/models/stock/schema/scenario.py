"""A scenario of the age-size model."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from fasst.io.fields import InputPath, Name, Number, OneOrMore, Section
from fasst.io.tables.spec import TableSpec
from fasst.models.ecosystem.schema import EcosystemSpec
from fasst.models.stock.schema.biology import StockSpec
from fasst.parameters.random_effects.spec import RandomEffectsSpec
from fasst.scenario.fleets import StockFleetSpec
from fasst.scenario.header import OutputSpec, ScenarioSpec
from fasst.scenario.movement import StockMovementSpec
from fasst.scenario.reference_points import StatedPoints
from fasst.scenario.regions import RegionsSpec
from fasst.scenario.values import Value


class GridSpec(Section):
    """The ages and lengths that fish can have."""

    max_age: Number = Field(gt=0)
    """The age of the plus group, in years."""
    max_length: Number | None = Field(default=None, gt=0)
    """With growth: the top of the last length bin, in cm. Leave room above `l_inf`."""
    length_bin: Number | None = Field(default=None, gt=0)
    """With growth: the width of a length bin, in cm."""
    size: Literal["joint", "fixed_spread"] = "joint"
    """With growth: `joint` follows fish by age and length, so that fishing changes length at age.
    `fixed_spread` follows them by age, each with a spread of lengths that fishing cannot change."""
    age_class: Number | None = Field(default=None, gt=0)
    """Takes every value by age at the start of classes of so many years: with 1, at whole ages. By
    default a rate is taken at the ages that the fish have during a step."""
    length_classes: list[Annotated[Number, Field(ge=0)]] | None = Field(default=None, min_length=2)
    """With a fixed spread: the lower edges in cm of classes of whole bins, at whose middles every
    value by length is taken. The first and the last class also hold all fish beyond them."""


class SolverSpec(Section):
    """How the equations are solved."""

    splitting: Literal["lie", "strang"] = "lie"
    """`lie` is of first order in the time step; `strang` is of second, at about twice the cost."""
    catch_equation: Literal["baranov", "pope", "smooth_pope"] = "baranov"
    """With `pope`, a step's catch is taken at once in its middle. F is then the share of the fully
    selected fish that is taken, divided by the length of the step. `smooth_pope` is for fits on
    many cells: a share above 0.6 bends smoothly towards 1, and the catch then falls short."""
    max_refinement: int = Field(default=4, ge=1, le=32)
    """The most parts into which a length bin is split to keep the spread of lengths right."""
    max_fishing_mortality: Number = Field(default=10.0, gt=0)
    """The most, per year, that a fleet may fish to take its catch. The rest is a shortfall."""


class PopulationSpec(Section):
    """A population with its own stock-recruit curve. Any value may be a map by population."""

    home: OneOrMore
    """The region, or regions, in which it spawns. Its recruits enter there, unless
    `stock.recruitment.share` puts them elsewhere."""
    homing: Value = 1.0
    """The share of its mature fish elsewhere that return home to spawn, and then go back to where
    they were. The rest do not spawn."""


class FishedStartSpec(Section):
    """Start at the equilibrium with this fishing."""

    fishing_mortality: dict[Name, Value] = {}
    """Per year, by fleet. A fleet that is left out did not fish."""
    deviations: Value | None = None
    """Log factors on that equilibrium by age: the good and bad year classes before the start."""
    regime: Number | None = None
    """The log of a factor on all the year classes before the start. If it is estimated, it has a
    normal prior around 0: its sd is that of the recruitment deviations over the mean age 1/M - 1/2,
    with M at half the oldest age."""
    recruits: Literal["curve", "unfished"] = "curve"
    """Whether that equilibrium has the stock-recruit curve's recruits, or the unfished ones."""
    move_before_ageing: bool = False
    """With `movement.time: each_step`: that equilibrium's fish move by the shares of their age at
    the start of a step, as in Stock Synthesis, and not by those of their age at its end."""


class NumbersStartSpec(Section):
    """Start from numbers at age that are written here, and that a fit can estimate."""

    numbers: Value
    """Fish of each whole year of age in each region, as `{ages: {1: 5e6, 2: 3e6, ...}}`. They are
    spread over sexes, steps of age and lengths as in the unfished stock, unless given by sex."""


class TableStartSpec(TableSpec):
    """Start from numbers of fish by region, sex, age and length.

    Whichever of sex, age and length the table lacks is filled in from the unfished stock.
    """

    age_bin: Number | None = Field(default=None, gt=0)
    """The years that a row covers, from its `age` up; by default, one time step."""
    length_bin: Number | None = Field(default=None, gt=0)
    """The cm that a row covers, from its `length` up; by default, one bin of the grid."""


class ResultStartSpec(Section):
    """Start from an earlier result: from its state at `time.start`, or else its last."""

    result: InputPath
    """The path of its `result.nc`."""
    keep_curve: bool = True
    """Whether steepness keeps referring to the unfished stock of that result, so that the
    stock-recruit curve goes on unchanged. If false, it refers to this run's first year."""


_STARTS = (
    ("result", ResultStartSpec, "<result>"),
    ("table", TableStartSpec, "<table>"),
    ("fishing_mortality", FishedStartSpec, "<fished>"),
    ("deviations", FishedStartSpec, "<fished>"),
    ("regime", FishedStartSpec, "<fished>"),
    ("move_before_ageing", FishedStartSpec, "<fished>"),
    ("numbers", NumbersStartSpec, "<numbers>"),
)


def _start_form(value: Any) -> str:
    for key, section, tag in _STARTS:
        if isinstance(value, section) or (isinstance(value, Mapping) and key in value):
            return tag
    return "<table>" if isinstance(value, Mapping) else "<word>"


class AgeSizeSpec(ScenarioSpec):
    """All that a run of the stock reads. `ObservedStockSpec` adds the keys of a fit."""

    model: Literal["age_size"] = "age_size"
    """Which model the scenario is for."""
    grid: GridSpec
    """The ages and lengths that fish can have."""
    fbar_ages: tuple[Annotated[int, Field(ge=0)], Annotated[int, Field(ge=0)]] | None = None
    """The first and the last age of Fbar, the mean F at age; by default, all ages."""
    reference_points: StatedPoints = {}
    """Numbers or proxies by name, for rules and forecasts. An Fbar begins with f, and an SSB with
    b. Status is judged by `f_msy` and `b_msy`, if they are stated."""
    solver: SolverSpec = SolverSpec()
    """How the equations are solved."""
    regions: RegionsSpec | None = None
    """The regions, by name or from polygons; by default there is one, `all`."""
    stock: StockSpec
    """The biology."""
    populations: dict[Name, PopulationSpec] = {}
    """Two or more populations, by name, that mix in the regions and are fished together."""
    movement: StockMovementSpec | None = None
    """How fish move between regions."""
    fleets: dict[Name, StockFleetSpec] = {}
    """The fleets, by name."""
    random_effects: dict[Name, RandomEffectsSpec] = {}
    """Process error and covariates, under names of your choice."""
    ecosystem: EcosystemSpec | None = None
    """A community or size spectrum whose predators and food the stock feels."""
    initial: Annotated[
        Annotated[Literal["unfished", "fished"], Tag("<word>")]
        | Annotated[FishedStartSpec, Tag("<fished>")]
        | Annotated[NumbersStartSpec, Tag("<numbers>")]
        | Annotated[TableStartSpec, Tag("<table>")]
        | Annotated[ResultStartSpec, Tag("<result>")],
        Discriminator(_start_form),
    ] = "unfished"
    """The first state. `fished` is the equilibrium with the first year's fishing mortality."""
    output: OutputSpec = OutputSpec()
    """What the result holds."""
