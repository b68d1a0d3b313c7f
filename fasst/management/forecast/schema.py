"""A forecast file."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, WithJsonSchema, model_validator

from fasst.errors import listing
from fasst.io.fields import InputPath, Name, NotNegative, Number, Positive, ScenarioPath, Section
from fasst.io.tables.spec import TableSpec
from fasst.management.rules import Buffer, RuleSpec, describe_rule, in_words
from fasst.scenario.reference_points import Level, StatedPoints
from fasst.scenario.registry import DEFAULT_MODEL
from fasst.scenario.study import Years

MAX_YEARS = 100
MAX_OPTIONS = 200
MAX_REPLICATES = 100_000
_TARGETS = ("fbar", "f_multiplier", "catch", "landings", "ssb", "rule")
_Age = Annotated[int, Field(ge=0)]


class AssessmentSpec(TableSpec):
    """A stock that was assessed elsewhere: a table with a row for each year and age.

    Columns: `year`, `age`, `numbers` (fish on 1 January, after `scale`), `fishing_mortality`,
    `natural_mortality`, `maturity` and `stock_weight` (kg). It may also have `catch_weight`,
    `landed_fraction`, `landings_weight` and `discard_weight`; by default all is landed, at the
    stock's weight. With `catch_weight`, discards weigh what the landings leave of the whole catch.

    The oldest age is a plus group. The last year may have numbers alone, and its blanks then repeat
    the year before. The limits are 1,000 years and an age of 200.
    """

    fbar_ages: tuple[_Age, _Age]
    """The first and the last age of Fbar."""
    spawning_time: Number = Field(default=0.0, ge=0, lt=1)
    """The share of the year's F and M that comes before spawning."""

    @model_validator(mode="after")
    def _takes_its_own_columns(self) -> Self:
        if self.column is not None or self.across is not None:
            raise ValueError("column and across have no effect here. Rename with `columns`.")
        return self


class AverageSpec(Section):
    """The years whose means go on; by default, the one before the forecast's first."""

    biology: Years | None = None
    """Of M, maturity, weights, growth and the landed share."""
    selectivity: Years | None = None
    """Of F over Fbar, by age, fleet, region and season."""


class MeanRecruitmentSpec(Section):
    """Recruits at a mean of past years, in place of the stock-recruit curve."""

    geometric_mean: Years | None = None
    """The years whose geometric mean it is."""
    mean: Years | None = None
    """The years whose plain mean it is."""
    first_year: int | None = Field(default=None, alias="from")
    """The first year whose recruits are replaced; by default, the first after the assessment."""
    sd: Number | None = Field(default=None, ge=0, le=5)
    """With replicates, the standard deviation of the log; by default, that of those years."""

    @model_validator(mode="after")
    def _is_one_mean(self) -> Self:
        if (self.geometric_mean is None) == (self.mean is None):
            raise ValueError("give one of geometric_mean and mean, as in {mean: [2000, 2020]}.")
        return self

    @property
    def years(self) -> tuple[int, int]:
        """Those that are averaged."""
        return self.geometric_mean or self.mean or (0, 0)


class SurveySharesSpec(Section):
    """Shares in proportion to what a survey saw in each region."""

    survey: Name
    """The name of an index among the scenario's `observations.indices`."""
    years: Years | None = None
    """The years that are averaged; by default, each region's latest before the advice year."""


def _form_of_shares(value: Any) -> str:
    if isinstance(value, SurveySharesSpec):
        return "<survey>"
    if not isinstance(value, Mapping):
        return "<word>"
    return "<survey>" if isinstance(value.get("survey"), str) or "years" in value else "<map>"


_Given = Annotated[dict[Name, NotNegative], Tag("<map>")]
_LastYear = Annotated[Literal["last_year"], Tag("<word>")]


class SharesSpec(Section):
    """How the landings are allocated. By default, one factor scales all the fishing."""

    fleet_shares: (
        Annotated[
            _Given | _LastYear,
            Discriminator(lambda value: "<map>" if isinstance(value, Mapping) else "<word>"),
        ]
        | None
    ) = None
    """Each fleet's share of the landings, or `last_year` for that before the forecast's first."""
    region_shares: (
        Annotated[
            _Given | _LastYear | Annotated[SurveySharesSpec, Tag("<survey>")],
            Discriminator(_form_of_shares),
        ]
        | None
    ) = None
    """The same by region, or by a survey."""

    def shares_in_words(self) -> list[str]:
        """A few words for each of the two that is given."""
        said = []
        for what, shares in (("fleet", self.fleet_shares), ("region", self.region_shares)):
            if isinstance(shares, SurveySharesSpec):
                said.append(f"shared among regions by the index {shares.survey}")
            elif isinstance(shares, str):
                said.append(f"shared among {what}s as in the last year")
            elif shares is not None:
                said.append(f"shared as {listing(f'{k} {v:.0%}' for k, v in shares.items())}")
        return said


def _both_ways(value: object) -> object:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    limits = (max(-value, -1), value) if is_number else value  # type: ignore[operator]
    try:
        sound = -1 <= limits[0] <= 0 <= limits[1] and len(limits) == 2  # type: ignore[index, arg-type]
    except (TypeError, LookupError):
        sound = False
    if not sound:
        raise ValueError("must be a share, such as 0.2, or a fall and a rise, as in [-0.2, 0.25].")
    return limits


Change = Annotated[
    tuple[Number, Number],
    BeforeValidator(_both_ways),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "array", "items": {"type": "number"}}]}),
]


class TargetSpec(SharesSpec):
    """A year's fishing, by one of `fbar`, `f_multiplier`, `catch`, `landings`, `ssb` and `rule`."""

    fbar: Level | None = None
    """An Fbar, or the name of one."""
    f_multiplier: NotNegative | None = None
    """A multiple of the Fbar of the year before the forecast's first."""
    catch: NotNegative | None = None
    """Tonnes of landings and dead discards."""
    landings: NotNegative | None = None
    """Tonnes."""
    ssb: Level | None = None
    """The SSB of the year after, or the name of one."""
    rule: RuleSpec | None = None
    """A harvest control rule: `ices`, `tier3`, `40-10`, or the points [SSB, Fbar] of a line."""
    probability: Number | None = Field(default=None, ge=0.01, lt=1)
    """With replicates, the chance of an SSB at or above the target, or an Fbar at or below it."""
    buffer: Buffer = 1.0
    """Multiplies the catch: 0.95 is a cut of 5%."""
    max_change: Change | None = None
    """The most by which the catch differs from the quota before: 0.2, or [-0.2, 0.25]."""

    @model_validator(mode="after")
    def _has_one_target(self) -> Self:
        given = [key for key in _TARGETS if getattr(self, key) is not None]
        if len(given) != 1:
            extra = f", not {' and '.join(given)}" * bool(given)
            raise ValueError(f"give one of {', '.join(_TARGETS)}{extra}.")
        if self.probability is not None and given[0] in ("catch", "landings"):
            raise ValueError(f"probability has no effect on a given {given[0]}. Remove it.")
        return self

    @property
    def given(self) -> str:
        """The key that sets the target."""
        return next(key for key in _TARGETS if getattr(self, key) is not None)

    def describe(self) -> str:
        """The target in a few words."""
        forms = {
            "fbar": "Fbar = {}",
            "f_multiplier": "Fbar = {} × the last",
            "catch": "Catch of {} t",
            "landings": "Landings of {} t",
            "ssb": "Next year's SSB = {}",
        }
        if self.rule is None:
            parts = [forms[self.given].format(in_words(getattr(self, self.given)))]
        else:
            parts = [describe_rule(self.rule)]
        if self.probability is not None:
            parts.append(f"with a probability of {100 * self.probability:g}%")
        if self.buffer != 1:
            parts.append(f"buffer {self.buffer:g}")
        if self.max_change is not None:
            parts.append("change within {:+.0%} and {:+.0%}".format(*self.max_change))
        return ", ".join([*parts, *self.shares_in_words()])


Targets = Annotated[
    Annotated[TargetSpec, Tag("<one>")]
    | Annotated[list[TargetSpec], Field(min_length=1), Tag("<list>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<one>"),
]
"""One target for every year, or a list by year whose last goes on."""


class ForecastSpec(SharesSpec):
    """A forecast: the catch, Fbar and SSB that would follow an assessment under each option."""

    model: ClassVar[str] = DEFAULT_MODEL

    format: Literal[1]
    """The version of the file format."""
    name: Name | None = None
    """The title of the results; by default, the file's name."""
    description: str | None = None
    """A few sentences for the top of the report."""
    scenario: ScenarioPath | None = None
    """The assessment: a fit's `fitted.yaml`, or any scenario of a stock."""
    set: dict[str, Any] = {}
    """Changes to the scenario by dotted key, as `--set` makes them."""
    assessment: AssessmentSpec | None = None
    """In place of `scenario`, a table of numbers and F at age."""
    advice_year: int = Field(ge=-9999, le=99_999)
    """The year for which the catch is advised."""
    years: int = Field(default=1, ge=1, le=MAX_YEARS)
    """For how many years each option goes on, from the advice year."""
    average: AverageSpec = AverageSpec()
    """The years whose biology and selectivity go on."""
    recruitment: MeanRecruitmentSpec | None = None
    """A mean of past recruits; by default, they follow the stock-recruit curve."""
    intermediate: Targets | None = None
    """The fishing of the year before the advice year, and of any others after the assessment. By
    default it is the assessment's own if that has the year, and otherwise `f_multiplier: 1`."""
    reference_points: StatedPoints = {}
    """Numbers or proxies by name, besides the scenario's. An Fbar begins with f, an SSB with b."""
    previous_quota: Positive | None = None
    """The TAC of the year before the advice year, in tonnes of catch."""
    draws: InputPath | None = None
    """The fit's `draws.csv`, for medians and risks."""
    replicates: int | None = Field(default=None, ge=2, le=MAX_REPLICATES)
    """How many futures are run; by default, one for each draw. Without either, none is random."""
    seed: int = Field(default=0, ge=0)
    """Fixes the random recruits."""
    options: dict[Name, Targets] = Field(min_length=1, max_length=MAX_OPTIONS)
    """Each option's target, by its name. The first is the headline advice."""

    @model_validator(mode="after")
    def _has_one_start(self) -> Self:
        if (self.scenario is None) == (self.assessment is None):
            raise ValueError(
                "give one of `scenario`, such as fit/fitted.yaml, and `assessment`, a table of "
                "numbers and F at age."
            )
        return self
