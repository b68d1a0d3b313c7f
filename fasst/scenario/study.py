"""A study file: which scenarios are projected, how uncertain they are, and how they are judged.

The options and their measures are in `fasst.management`, each beside what it does.
"""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    model_validator,
)

from fasst.io.fields import (
    InputPath,
    Name,
    NotNegative,
    Number,
    Positive,
    ScenarioPath,
    Section,
)
from fasst.scenario.ranges import RangeSpec


def parse_years(value: object) -> tuple[int, int]:
    """A first and a last year from 2020, "2018-2022" or [2018, 2022]. Raises ValueError."""
    text = "-".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    found = re.fullmatch(r"\s*(\d{1,6})\s*(?:[-–:]\s*(\d{1,6})\s*)?", text)
    if found is None:
        raise ValueError("must be a year, or a first and a last year such as 2018-2022.")
    first, last = int(found[1]), int(found[2] or found[1])
    if first > last:
        raise ValueError(f"must give the earlier year first: {last}-{first}.")
    return first, last


Years = Annotated[
    tuple[int, int],
    BeforeValidator(parse_years),
    WithJsonSchema({"type": ["integer", "string", "array"]}),
]


class SearchableRangeSpec(RangeSpec):
    """Values of a measure's number: a sweep with `step` or `points`, or a search with `risk`."""

    low: NotNegative = Field(alias="from")
    """The smallest value."""
    risk: Number | None = Field(default=None, ge=0, lt=1)
    """Makes one option, with the largest value at which the risk is no more than this."""
    of: Literal["below_limit", "below_target", "not_green"] = "below_limit"
    """The risk: of ever falling below the limit, or of ending below the target or not in green."""

    def _ways(self) -> dict[str, Any]:
        return super()._ways() | {"risk": self.risk}

    @model_validator(mode="after")
    def _has_a_risk_to_name(self) -> Self:
        if self.risk is None and "of" in self.model_fields_set:
            raise ValueError("`of` has no effect without risk: add that, or remove it.")
        return self


class SweptValues(list[float]):
    """Numbers of which each makes an option, unlike the other lists of a measure."""


def _sweep_form(value: Any) -> str:
    if isinstance(value, Mapping | RangeSpec):
        return "<range>"
    return "<list>" if isinstance(value, list) else "<number>"


Sweep = Annotated[
    Annotated[NotNegative, Tag("<number>")]
    | Annotated[list[NotNegative], Field(min_length=1), AfterValidator(SweptValues), Tag("<list>")]
    | Annotated[SearchableRangeSpec, Tag("<range>")],
    Discriminator(_sweep_form),
]
"""A number, or a list or range of them that turns one option into several."""


class LevelSpec(Section):
    """A level of spawning biomass, in exactly one of three ways."""

    msy: NotNegative | None = None
    """As a multiple of SSB_MSY."""
    unfished: NotNegative | None = None
    """As a share of the unfished spawning biomass."""
    tonnes: NotNegative | None = None
    """In tonnes."""

    @model_validator(mode="after")
    def _is_given_once(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError("give exactly one of msy, unfished and tonnes, as in {msy: 0.4}.")
        return self

    def in_tonnes(self, at_msy: Any, unfished: Any) -> Any:
        """The level, given arrays of the two reference biomasses."""
        if self.msy is not None:
            return self.msy * at_msy
        if self.unfished is not None:
            return self.unfished * unfished
        return np.full(np.shape(unfished), self.tonnes)

    def __str__(self) -> str:
        if self.msy is not None:
            times = "" if self.msy == 1 else f"{self.msy:g} times "
            return f"{times}SSB_MSY"
        if self.unfished is not None:
            return f"{100 * self.unfished:g}% of the unfished SSB"
        return f"{self.tonnes:,g} tonnes of SSB"


class ProjectionSpec(Section):
    """The years that follow the scenario's last."""

    years: int = Field(gt=0, le=10_000)
    """How many years to project."""
    fishing_years: Years | None = None
    """The years whose mean fishing mortality goes on, such as 2020-2022; by default, the last."""
    recruitment_years: Years | None = None
    """The years whose mean recruitment deviation goes on; by default, none does."""


class RecruitmentNoiseSpec(Section):
    """Recruitment deviations in the projection: lognormal factors on recruitment, of mean 1."""

    sd: Number = Field(ge=0, le=5)
    """The standard deviation of the log of a year's factor."""
    autocorrelation: Number = Field(default=0.0, gt=-1, lt=1)
    """The correlation of that log between one year and the next."""
    by_region: bool = False
    """Whether each region has deviations of its own."""


class DistributionSpec(Section):
    """The uncertainty of one parameter, in the keys of a fit's priors."""

    bounds: tuple[Number | None, Number | None] = (None, None)
    """The least and the most that is drawn; `null` leaves an end at the parameter's own limit."""

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        low, high = self.bounds
        if low is not None and high is not None and low >= high:
            raise ValueError("bounds must give the least value, and then a larger one.")
        return self


class NormalDrawSpec(DistributionSpec):
    """A normal distribution, cut off at the bounds."""

    model: Literal["normal"]
    mean: Number | None = None
    """Its mean before the cut; by default, the scenario's value."""
    sd: Positive
    """Its standard deviation."""


class LognormalDrawSpec(DistributionSpec):
    """A normal distribution of the logarithm, cut off at the bounds."""

    model: Literal["lognormal"]
    median: Positive | None = None
    """Its median before the cut; by default, the scenario's value."""
    sd_log: Positive
    """The standard deviation of the logarithm."""


class BetaDrawSpec(DistributionSpec):
    """A beta distribution between the bounds, such as 0.2 and 1 for steepness."""

    model: Literal["beta"]
    mean: Number | None = None
    """Its mean; by default, the scenario's value."""
    sd: Positive
    """Its standard deviation."""


class UniformDrawSpec(DistributionSpec):
    """Every value between the bounds is as likely as any other."""

    model: Literal["uniform"]
    bounds: tuple[Number, Number]
    """The least and the most that is drawn."""


AnyDistribution = Annotated[
    NormalDrawSpec | LognormalDrawSpec | BetaDrawSpec | UniformDrawSpec,
    Field(discriminator="model"),
]


class StockChangesSpec(Section):
    """How one of the study's `stocks` differs in a state of nature."""

    scenario: ScenarioPath | None = None
    """Its file or bundled name, in place of the stock's own."""
    set: dict[str, Any] = {}
    """Changes to it by dotted key, after all others."""
    draws: InputPath | None = None
    """Its table of parameter draws, in place of the stock's own."""


class StockSpec(Section):
    """One of several stocks that the same fleets catch."""

    scenario: ScenarioPath
    """Its file or bundled name, such as the fitted.yaml of a fit."""
    set: dict[str, Any] = {}
    """Changes to it by dotted key, after those of the study's own `set`."""
    draws: InputPath | None = None
    """Its table of parameter draws, as a fit writes."""
    parameters: dict[str, AnyDistribution] = {}
    """Its parameters that each replicate draws anew, by dotted key."""
    recruitment: RecruitmentNoiseSpec | None = None
    """Its recruitment deviations; by default, as the study's."""
    limit: LevelSpec | None = None
    """Its limit; by default, the study's."""
    target: LevelSpec | None = None
    """Its target; by default, the study's."""


def _map_or(other: str) -> Discriminator:
    return Discriminator(lambda value: "<map>" if isinstance(value, Mapping | Section) else other)


_Stock = Annotated[
    Annotated[ScenarioPath, Tag("<word>")] | Annotated[StockSpec, Tag("<map>")], _map_or("<word>")
]
_Amount = Annotated[NotNegative, Tag("<number>")]
_ByName = Annotated[_Amount | Annotated[dict[Name, NotNegative], Tag("<map>")], _map_or("<number>")]
_ByTwoNames = Annotated[_Amount | Annotated[dict[Name, _ByName], Tag("<map>")], _map_or("<number>")]


class EconomicsSpec(Section):
    """What fish fetch and what fishing costs, in any one currency. A map may have a `default`."""

    prices: _ByTwoNames
    """Of a tonne landed: a number, or a map by stock or species of numbers or of maps by fleet.
    For a single stock, a map is by fleet."""
    costs: _ByTwoNames | None = None
    """Of a year of the usual effort: a number, or a map by fleet. A fleet's map by region gives
    what that effort would cost if all of it were spent there."""


class StateOfNatureSpec(Section):
    """One of several scenarios that could be the truth."""

    scenario: ScenarioPath | None = None
    """Its file or bundled name; by default, the study's `scenario`."""
    set: dict[str, Any] = {}
    """Changes to it by dotted key, after those of the study's own `set`."""
    weight: Number = Field(default=1.0, gt=0)
    """How plausible it is, against the others."""
    draws: InputPath | None = None
    """Its own table of parameter draws, in place of the study's."""
    stocks: dict[Name, StockChangesSpec] = {}
    """In a study of `stocks`, how each differs."""


_DataLag = Annotated[int, Field(ge=-20, le=20)]


class AssessmentSpec(Section):
    """The assessment on which a control rule acts, refitted to sampled data for each TAC."""

    scenario: ScenarioPath
    """The scenario to fit: its file, or the name of a bundled example."""
    set: dict[str, Any] = {}
    """Changes to it by dotted key, such as a wrong natural mortality."""
    history: Literal["observed", "sampled"] = "observed"
    """Whether the years before the projection keep the values of its tables, or are sampled from
    the operating model too."""
    data_lag: Annotated[
        Annotated[_DataLag, Tag("<number>")] | Annotated[dict[Name, _DataLag], Tag("<map>")],
        Discriminator(lambda value: "<map>" if isinstance(value, Mapping) else "<number>"),
    ] = 0
    """Years by which observations are late, besides the rule's `lag`; or a map of that by set, with
    a `default`. `{indices.survey: -1}` gives that survey in the year of the assessment itself."""
    fallback: NotNegative = 1.0
    """The TAC after a failed fit, over the one before: 1 rolls it over, and 0.8 cuts it by 20%."""

    def lag_of(self, name: str) -> int:
        """The data lag of a set of observations."""
        lags = self.data_lag
        return lags.get(name, lags.get("default", 0)) if isinstance(lags, dict) else lags


class StudyKeys(Section):
    """All of a study but its options."""

    format: Literal[1]
    """The version of the file format."""
    name: Name | None = None
    """The title of the results; by default, the file's name."""
    description: str | None = None
    """A few sentences for the top of the report."""
    scenario: ScenarioPath | None = None
    """The scenario to continue: its file, or the name of a bundled example."""
    stocks: dict[Name, _Stock] = {}
    """In place of `scenario`: several stocks by name, each a scenario's file or a map. They share
    their regions, steps and last year, and fleets of one name are one fleet."""
    set: dict[str, Any] = {}
    """Changes to the scenario, or to every stock, by dotted key, as `--set` makes them."""
    scenarios: dict[Name, StateOfNatureSpec] = {}
    """Alternative states of nature, by name. Each runs every option and replicate."""
    projection: ProjectionSpec
    """The years that follow the scenario's last."""
    replicates: int | None = Field(default=None, gt=0, le=1_000_000)
    """How often each option is projected. By default, one for each row of `draws`; or else 100 if
    the study states `recruitment`, `parameters` or an error of a measure; or else 1."""
    seed: int = Field(default=0, ge=0)
    """Fixes every random number of the projection."""
    recruitment: RecruitmentNoiseSpec | None = None
    """Recruitment deviations; by default, the scenario's own random ones go on."""
    parameters: dict[str, AnyDistribution] = {}
    """Parameters that each replicate draws anew, by dotted key."""
    draws: InputPath | None = None
    """A table with a column for each dotted key and a row for each replicate, as a fit writes."""
    limit: LevelSpec = LevelSpec(unfished=0.2)
    """The spawning biomass that the stock should not fall below."""
    target: LevelSpec = LevelSpec(msy=1.0)
    """The spawning biomass at which the stock counts as rebuilt."""
    economics: EconomicsSpec | None = None
    """Prices and costs, which add revenue and profit to the results."""

    @property
    def stock_specs(self) -> dict[str, StockSpec]:
        """The `stocks`, each as a map."""
        return {
            name: own if isinstance(own, StockSpec) else StockSpec.model_construct(scenario=own)
            for name, own in self.stocks.items()
        }

    @model_validator(mode="after")
    def _names_a_scenario(self) -> Self:
        if self.stocks:
            return self
        own = [state.scenario for state in self.scenarios.values()]
        if self.scenario is None and not (own and all(own)):
            raise ValueError("name the scenario to continue, as in `scenario: stock.yaml`.")
        if self.scenario is not None and own and all(own):
            raise ValueError(
                "`scenario` is not used, as all `scenarios` name their own. Remove it."
            )
        return self
