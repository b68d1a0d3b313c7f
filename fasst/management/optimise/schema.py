"""The keys of a study that `fasst optimise` runs."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from fasst.io.fields import Fraction, Name, Number, OneOrMore, Positive, Section, as_list
from fasst.management.measures import AnyMeasure
from fasst.management.measures.measure import Months
from fasst.scenario.study import LevelSpec, StudyKeys


class ClosureSearchSpec(Section):
    """A closure whose regions are to be chosen. It holds in every year of the projection."""

    regions: OneOrMore | None = None
    """Those that may be closed; by default, all."""
    fleets: OneOrMore | None = None
    """Those that it is closed to; by default, all."""
    seasons: Annotated[list[Months], Field(min_length=1)] | None = None
    """Lists of months, each with a closure of its own, as in [[1, 2, 3], [10, 11, 12]]. By default
    there is one closure, all year."""
    displace: bool = True
    """Whether a fleet's closed effort moves to its open regions. If not, it is lost."""
    compactness: Number = Field(default=0.0, ge=0, le=100)
    """The cost of the closure's edge. With 0.1, an edge along a tenth of all borders between
    regions costs 1% of the SSB or catch that is maximised."""

    @model_validator(mode="after")
    def _has_each_month_once(self) -> Self:
        months = [month for season in self.seasons or () for month in season]
        if repeated := [month for month in months if months.count(month) > 1]:
            raise ValueError(f"seasons has month {repeated[0]} twice. Put it in one season.")
        return self


class QuotaSearchSpec(Section):
    """A constant TAC whose split is to be chosen."""

    by: Annotated[list[Literal["region", "fleet"]], BeforeValidator(as_list), Field(min_length=1)]
    """What it is split among: `region`, `fleet` or both."""
    tonnes: Positive | None = None
    """The TAC of a year. By default that is chosen too."""
    regions: OneOrMore | None = None
    """Where it holds; by default, everywhere."""
    fleets: OneOrMore | None = None
    """For whom it holds; by default, for all."""


class LimitsSpec(Section):
    """What the answer must keep to. A loss is one of mean catch, against no new measures."""

    min_ssb: LevelSpec | None = None
    """The level that the SSB must stay above in every year."""
    min_ssb_from: int | None = None
    """The first year in which `min_ssb` holds; by default, the projection's first."""
    max_catch_loss: Fraction | None = None
    """The largest share of the catch that all fleets together may lose."""
    max_fleet_loss: Fraction | None = None
    """The largest share of its catch that any one fleet may lose."""
    min_area: Fraction | None = None
    """The least share of the area that is closed. A season counts by its share of the year."""
    max_area: Fraction | None = None
    """The largest share of the area that is closed, likewise."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_ssb_from is not None and self.min_ssb is None:
            raise ValueError("min_ssb_from has no effect without min_ssb: add that, or remove it.")
        if self.max_area is not None and (self.min_area or 0.0) > self.max_area:
            raise ValueError("min_area is above max_area. Swap them.")
        return self


class OptimiseSpec(Section):
    """The aim, its limits, and what is to be chosen: a `closure` or a `quota`."""

    maximise: Literal["ssb", "catch"]
    """The SSB in the last year of the projection, or the mean yearly catch."""
    limits: LimitsSpec = LimitsSpec()
    """What the answer must keep to."""
    closure: ClosureSearchSpec | None = None
    """Choose a closure; `{}` takes the defaults."""
    quota: QuotaSearchSpec | None = None
    """Choose the split of a TAC."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.closure is None) == (self.quota is None):
            raise ValueError(
                "give one thing to choose, as in `closure: {}` or `quota: {by: fleet}`."
            )
        if self.quota is None:
            return self
        if self.limits.min_area is not None or self.limits.max_area is not None:
            raise ValueError("a quota closes no area. Remove min_area and max_area.")
        everyone = self.quota.fleets is None and self.quota.regions is None
        if self.maximise == "catch" and self.quota.tonnes is not None and everyone:
            raise ValueError("quota.tonnes fixes the catch. Remove it, or maximise ssb.")
        return self


class OptimisationSpec(StudyKeys):
    """A study whose best option is to be found."""

    optimise: OptimiseSpec
    """What is to be found."""
    options: dict[Name, list[AnyMeasure]] = {}
    """Options of your own, to set beside the answer."""
