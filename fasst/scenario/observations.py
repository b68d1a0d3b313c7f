"""The `observations` of a scenario: the data that a fit is compared with.

Every table gives its periods as any other does, by `year` with `quarter` or `month`, or by `date`.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, TypeAlias, TypeVar

from pydantic import Discriminator, Field, Tag, model_validator

from fasst.scenario.fields import Name, Number, Section
from fasst.scenario.fleets import Selectivity
from fasst.scenario.tables.spec import TableSpec
from fasst.scenario.values import Value

_Weight = Annotated[Number, Field(ge=0)]
_Positive = Annotated[Number, Field(gt=0)]


def _map_or_number(value: Any) -> str:
    return "<map>" if isinstance(value, Mapping) else "<number>"


class WeightedSpec(Section):
    """What every set of observations may state."""

    weight: Annotated[
        Annotated[_Weight, Tag("<number>")] | Annotated[dict[Name, _Weight], Tag("<map>")],
        Discriminator(_map_or_number),
    ] = 1.0
    """Multiplies the log-likelihood; 0 shows the data without fitting them. A map gives it by
    fleet or, for an index, by region."""
    reweight: Literal["francis"] | None = None
    """Tunes each `weight` until the residuals vary as much as the likelihood expects."""


class IndexSpec(WeightedSpec, TableSpec):
    """An index of abundance, lognormal around catchability times the mean over its period.

    Columns: the period, `region` (without it, all regions together), the value and `se_log`.
    """

    of: Literal["biomass", "numbers", "spawning_biomass"] = "biomass"
    """What is measured."""
    selectivity: Selectivity = 1.0
    """Which fish the index sees: a value, or the fleet whose selectivity it shares."""
    catchability: Annotated[
        Annotated[Literal["shared", "by_region"], Tag("<word>")] | Annotated[Value, Tag("<value>")],
        Discriminator(lambda value: "<word>" if isinstance(value, str) else "<value>"),
    ] = "shared"
    """`shared` and `by_region` take the catchability that fits best, one for all regions or one
    for each. A value, by region and time, stays as given unless it is under `estimate`."""
    density: bool = False
    """True if the index is per unit of area, like a raw catch rate; false if it has been scaled to
    the whole region."""
    se_log: _Positive | None = None
    """The standard error of the log, for a table without that column."""
    extra_variance: Value = 0.0
    """Added to the square of `se_log`."""


class CatchesSpec(WeightedSpec, TableSpec):
    """Catches of fleets that are driven by effort, lognormal around the model's.

    Columns: the period, `fleet`, `region` (without it, all regions together), the value, `se_log`.
    """

    fleet: Name | None = None
    """The fleet, for a table without that column."""
    unit: Literal["tonnes", "fish"] = "tonnes"
    """What the values count."""
    part: Literal["landed", "discarded", "caught"] = "landed"
    """The fish that are kept, those thrown back (dead or alive), or both."""
    se_log: _Positive | None = None
    """The standard error of the log, for a table without that column."""
    extra_variance: Value = 0.0
    """Added to the square of `se_log`."""


class SamplesSpec(WeightedSpec, TableSpec):
    """Fish sampled from a fleet's catch. A survey is a fleet with no fishing mortality."""

    fleet: Name | None = None
    """The fleet, for a table without that column."""
    part: Literal["landed", "discarded", "caught"] = "landed"
    """The fish that are kept, those thrown back (dead or alive), or both."""
    sample_size: _Positive | None = None
    """The number of independent fish that each sample is worth. By default it is the column
    `sample_size` or, without one, the sum of the sample's values."""
    likelihood: Literal["multinomial", "dirichlet_multinomial"] = "multinomial"
    """The Dirichlet-multinomial lets the fit find how much a sample is worth."""
    theta: Value | None = None
    """For the Dirichlet-multinomial, a number or a map by fleet: a sample of n fish is worth
    (1 + theta n) / (1 + theta). By default 1."""
    floor: Number = Field(default=1e-8, gt=0, lt=0.1)
    """Added to every expected proportion, so that one stray fish cannot steer the fit."""

    @model_validator(mode="after")
    def _is_weighted_one_way(self) -> Self:
        if self.theta is not None and self.likelihood == "multinomial":
            raise ValueError("theta needs `likelihood: dirichlet_multinomial`. Add that.")
        if self.reweight is not None and self.likelihood != "multinomial":
            raise ValueError("theta and reweight both set what a sample is worth. Keep one.")
        return self


class _LengthBins(Section):
    length_bin: _Positive | None = None
    """The width of the table's length bins, in cm. `length` is a bin's lower edge."""
    length_bins: list[Annotated[Number, Field(ge=0)]] | None = Field(default=None, min_length=2)
    """Instead, the lower edge of every bin. The first and last take in all fish beyond them, and
    rows that fall in one bin are added up."""

    @model_validator(mode="after")
    def _has_bins(self) -> Self:
        if (self.length_bin is None) == (self.length_bins is None):
            raise ValueError("give exactly one of length_bin and length_bins.")
        if any(low >= high for low, high in pairwise(self.length_bins or ())):
            raise ValueError("each of length_bins must be larger than the one before it.")
        return self


class LengthsSpec(_LengthBins, SamplesSpec):
    """Length samples, around the catch at length of their period.

    Columns: the period, `fleet`, `length` and the count or proportion; optionally `region`, `sex`,
    `sample_size` and `sample`, which tells apart samples that are otherwise alike.
    """

    length_range: tuple[Number, Number] | None = None
    """With `length_bin`, the lower edges of the first and the last bin, which take in all fish
    beyond them. By default the bins cover the grid."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.length_range is not None:
            if self.length_bin is None:
                raise ValueError("length_bins already gives the range. Remove length_range.")
            if not 0 <= self.length_range[0] < self.length_range[1]:
                raise ValueError("length_range must give a length, and then a larger one.")
        return self


class AgesSpec(SamplesSpec):
    """Age samples, around the catch at age of their period.

    Columns as for lengths, with `age` in years in place of `length`.
    """

    age_bin: _Positive = 1.0
    """The width of the table's age classes, in years. `age` is a class's lower edge."""
    age_range: tuple[Number, Number] | None = None
    """The lower edges of the first and the last class, which take in all fish beyond them. By
    default the classes cover the grid."""
    ageing_sd: Value | None = None
    """The standard deviation of a reading, in years. It may vary with the true age."""
    ageing_bias: Value | None = None
    """The years by which readings are too old, on average. It may vary with the true age."""

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.age_range is not None and not 0 <= self.age_range[0] < self.age_range[1]:
            raise ValueError("age_range must give an age, and then a larger one.")
        return self


class AgeAtLengthSpec(_LengthBins, AgesSpec):
    """Otoliths: the ages of the fish in each length bin, however those bins were chosen.

    Columns as for ages, and `length`. Each length bin is a sample of its own.
    """


class ReleasesSpec(TableSpec):
    """Tagged fish. Columns: `group`, the period, `region`, `length` or `age`, and the number."""

    length_bin: _Positive | None = None
    """The cm that a row covers, from its `length` up; by default, one bin of the grid."""
    age_bin: _Positive | None = None
    """The ages that a row covers, from its `age` up; by default, one time step."""
    age_unit: Literal["years", "quarters", "months"] = "years"
    """The unit of `age` and of `age_bin`."""


class TagsSpec(WeightedSpec):
    """Groups of tagged fish, and how many of each came back by period, fleet and region."""

    releases: ReleasesSpec
    """The rows of one group share a period. They are released in the middle of it or, if it is
    one time step or less, at the start of that step."""
    recaptures: TableSpec
    """Columns: `group`, the period, `fleet`, `region` and the number. A missing row is zero."""
    mixing_period: Number = Field(default=0.0, ge=0)
    """The years after release in which recaptures are not fitted."""
    followed_for: _Positive = 5.0
    """The years after release for which a group is followed. The cost of a fit grows with it."""
    initial_loss: Value = 0.0
    """The share of the fish that die of tagging, or shed their tag at once."""
    loss_rate: Value = 0.0
    """The shedding of tags from then on, per year."""
    reporting_rate: Value = 1.0
    """The share of the landed tags that is reported. In a map by fleet, a fleet that is left out
    reports none; each fleet's rate may vary with time and region."""
    overdispersion: Number | None = Field(default=None, gt=1)
    """The variance of a count over its mean, for a negative binomial. Without it, Poisson."""


class IncrementsSpec(WeightedSpec, TableSpec):
    """The growth of tagged fish, normal around that of the model's fish that are caught alike.

    One row for each fish. Columns: the period and `region` of release, `release_length`,
    `years_at_liberty` and `recapture_length`; optionally `fleet`, `recapture_region` and `sex`.
    """

    measurement_sd: Value = 1.0
    """The standard deviation of the error in a measured increment, in cm."""


def _one_or_named(value: Any) -> str:
    if isinstance(value, Mapping):
        named = value and all(isinstance(item, Mapping | Section) for item in value.values())
        return "<named>" if named and not {"releases", "recaptures"} & set(value) else "<one>"
    return "<one>"


if TYPE_CHECKING:
    _Spec = TypeVar("_Spec")
    OneOrNamed: TypeAlias = _Spec | dict[str, _Spec] | None
else:

    class OneOrNamed:
        """`OneOrNamed[Spec]` is one such section, or a map of them by name."""

        def __class_getitem__(cls, spec: type[Section]) -> Any:
            forms = Annotated[spec, Tag("<one>")] | Annotated[dict[Name, spec], Tag("<named>")]
            return Annotated[forms, Discriminator(_one_or_named)] | None


class ObservationsSpec(Section):
    """The data that `fasst fit` fits. Each kind is one set, or a map of sets by name."""

    indices: OneOrNamed[IndexSpec] = None
    """Indices of abundance."""
    catches: OneOrNamed[CatchesSpec] = None
    """Catches, given effort."""
    lengths: OneOrNamed[LengthsSpec] = None
    """Length samples."""
    ages: OneOrNamed[AgesSpec] = None
    """Age samples."""
    age_at_length: OneOrNamed[AgeAtLengthSpec] = None
    """Otoliths, by length bin."""
    tags: OneOrNamed[TagsSpec] = None
    """Releases and recaptures of tags."""
    growth_increments: OneOrNamed[IncrementsSpec] = None
    """Lengths of tagged fish at release and at recapture."""
