"""The `stock` of an age-size scenario: growth, weight, maturity, mortality and recruitment."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, create_model, model_validator

from fasst.io.fields import Number, Section
from fasst.models.stock.schema.growth import GrowthSpec
from fasst.processes.recruitment import LAWS
from fasst.scenario.values import PowerSpec, Value, form_of


class DeviationsSpec(Section):
    """Recruitment above and below the curve: given, random, or both multiplied together."""

    given: Value | None = None
    """The natural log of the factor on recruitment; no bias correction is applied to it."""
    sd: Number | None = Field(default=None, ge=0)
    """The standard deviation of random log factors, whose factors have a mean of 1."""
    per_year: int = Field(default=1, ge=1)
    """How many random or estimated deviations a year has: 4 for one in each quarter."""
    random_from: int | None = None
    """The first year with random deviations. A fit sets it to the year after its last."""
    autocorrelation: Number = Field(default=0.0, gt=-1, lt=1)
    """The correlation of one random deviation with the next. The first random one goes on from the
    last given one that is not 0."""
    last_bias_adjustment: Value = 1.0
    """The share of sd²/2 that was taken off that last given deviation. A fit writes it."""
    by_region: bool = False
    """Whether each region draws its own random deviations."""

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        if self.sd is None and (self.given is None or self.model_fields_set - {"given", "sd"}):
            raise ValueError("add sd for random deviations, or give only `given` ones.")
        return self


Share = Annotated[
    Annotated[Literal["area"], Tag("<word>")] | Annotated[Value, Tag("<value>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) else "<value>"),
]


class _Recruitment(Section):
    model: str = "beverton_holt"
    length: tuple[Value, Value] | None = None
    """With a growth curve: recruits are spread evenly between these two lengths, in cm."""
    max_recruits: Value | None = None
    """The most fish a year that any spawning biomass gives."""
    steepness: Value | None = None
    """The share of unfished recruitment that a fifth of the unfished spawning biomass gives."""
    z_fraction: Value | None = None
    """For `ricker`, in place of steepness, where the SSB counts thousands of young: the share of
    their unfished mortality up to recruitment that is lost as the stock vanishes."""
    unfished_spawning_biomass: Value | None = None
    """The SSB in tonnes without fishing, under the first year's rates."""
    unfished_recruits: Value | None = None
    """Fish a year without fishing."""
    pooling: Literal["regional", "global"] = "regional"
    """Whether recruits come from their own region's spawning biomass, or from that of all."""
    share: Share | None = None
    """Under global pooling, each region's share of the recruits; the shares add up to 1. `area`
    shares them by area, and a gridded field by its value times the area. A formula, such as the
    `exp` of a log for each region, is scaled to add up to 1."""
    age_at_recruitment: Number = Field(default=0.0, ge=0)
    """The recruits' age in years, a whole number of steps. Spawning precedes them by as much."""
    season: Value | None = None
    """How a year's recruits are spread over it, such as `{seasons: [3, 1, 0, 0]}`; any scale. By
    default evenly, or with a spawning time all at once as they reach `age_at_recruitment`."""
    female_share: Value = 0.5
    """With two sexes, the share of the recruits that is female."""
    deviations: DeviationsSpec | None = None
    """Recruitment above and below the curve."""
    regime: Value | None = None
    """The log of a lasting factor on recruitment, beside the deviations. It leaves the unfished
    stock and the first state's older fish as they are, and does not go on into a projection."""
    added_ssb: Number = Field(default=0.0, ge=0)
    """Added to the SSB that the curve is given in a run, but not in an equilibrium."""
    share_deviations: DeviationsSpec | None = None
    """Log factors on each region's `share`, after which the shares are scaled to add up to 1."""

    @model_validator(mode="after")
    def _has_one_curve(self) -> Self:
        scale = LAWS[self.model].scale_key
        forms: list[tuple[str, ...]] = [("unfished_spawning_biomass",), ("unfished_recruits",)]
        if scale is not None:
            forms = [("max_recruits", scale[0]), *(("steepness", *form) for form in forms)]
        if self.model == "ricker":
            forms.append(("z_fraction", "unfished_recruits"))
        keys = {
            "max_recruits",
            "steepness",
            "z_fraction",
            *_SCALE_KEYS,
            *(key for f in forms for key in f),
        }
        given = {key for key in keys if getattr(self, key) is not None}
        if given not in map(set, forms):
            found = f"has {' and '.join(sorted(given))}; " if given else ""
            sizes = "one of unfished_spawning_biomass and unfished_recruits"
            cure = f"max_recruits with {scale[0]}, or steepness with" if scale else "only"
            raise ValueError(f"{found}for {self.model}, give {cure} {sizes}.")
        if self.share_deviations is not None and self.share is None:
            raise ValueError("share_deviations act on `share`: add that, or remove them.")
        if self.share is not None and self.pooling != "global":
            raise ValueError("share splits pooled recruits: add `pooling: global`, or remove it.")
        return self


_SCALE_KEYS: dict[str, Any] = {
    law.scale_key[0]: (Value | None, Field(None, description=f"For `{name}`. {law.scale_key[1]}"))
    for name, law in LAWS.items()
    if law.scale_key is not None
}
_FORMULAS = " ".join(f"`{name}`: {law.__doc__}" for name, law in LAWS.items())

if TYPE_CHECKING:
    RecruitmentSpec = _Recruitment
else:  # each law brings its own name and key
    RecruitmentSpec = create_model(
        "RecruitmentSpec",
        __base__=_Recruitment,
        __module__=__name__,
        __doc__="A stock-recruit curve, in its own terms or by steepness.",
        model=(
            Literal[tuple(LAWS)],
            Field("beverton_holt", description=f"Recruits a year from the SSB S. {_FORMULAS}"),
        ),
        **_SCALE_KEYS,
    )


def _power_or_value(value: Any) -> str:
    by_coefficients = isinstance(value, Mapping) and not {"a", "b"}.isdisjoint(value)
    by_coefficients = by_coefficients and form_of(value) == "<map>"
    return "<power>" if by_coefficients or isinstance(value, PowerSpec) else "<value>"


class BeforeSpawningSpec(Section):
    """The shares of a year's mortality that act before spawning: ICES's `pf` and `pm`."""

    fishing: Value
    """The share of F."""
    natural: Value
    """The share of M."""


class StockSpec(Section):
    """The biology of the stock."""

    sexes: Literal[1, 2] = 1
    """With 2, any value may be a map of `female` and `male`."""
    growth: GrowthSpec | None = None
    """How fast fish grow, and how they spread in length. Without it the stock has no lengths."""
    weight: Annotated[
        Annotated[PowerSpec, Tag("<power>")] | Annotated[Value, Tag("<value>")],
        Discriminator(_power_or_value),
    ]
    """The weight of one fish in kg: `{a: ..., b: ...}` for a l^b, or any value."""
    maturity: Value
    """The share of the fish that count as spawners. For females alone, give males 0."""
    fecundity: Value | None = None
    """What one mature fish adds to the SSB, in any unit, if not its weight: eggs, for example."""
    spawning_time: Number | None = Field(default=None, ge=0, lt=1)
    """The share of the year that has passed when the fish spawn, once a year. Without it a stock
    with lengths spawns in every step, and one without on 1 January."""
    before_spawning: BeforeSpawningSpec | None = None
    """In place of `spawning_time`, for yearly steps without lengths: shares of F and of M that
    differ, or that vary with age or year."""
    natural_mortality: Value
    """The instantaneous rate M, per year."""
    recruitment: RecruitmentSpec
    """How spawners turn into recruits."""
