"""The species of a community scenario, and who eats whom. Parameter names are mizer's."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from fasst.io.fields import Fraction, Name, NotNegative, Number, Positive, Section
from fasst.io.tables.spec import TableSpec

Exponent = Annotated[Number, Field(ge=0, le=3)]
Weight = Annotated[Number, Field(ge=1e-15, le=1e10)]


class TraitsSpec(Section):
    """A species' parameters. `fasst check` shows the default or formula of each one left out."""

    w_inf: Weight | None = None
    """Asymptotic weight, in g. The one parameter that every species needs."""
    w_mat: Weight | None = None
    """Weight at which half are mature, in g."""
    w_mat25: Weight | None = None
    """Weight at which a quarter are mature, in g."""
    maturity_width: Positive | None = None
    """Width of the maturity curve, as a share of `w_mat`."""
    w_min: Weight | None = None
    """Weight of a recruit, in g."""
    w_max: Weight | None = None
    """Largest weight that the grid must hold, in g."""
    w_repro_max: Weight | None = None
    """Weight from which all surplus goes into reproduction, in g."""
    l_inf: Positive | None = None
    """`w_inf` as a length, in cm."""
    l_mat: Positive | None = None
    """`w_mat` as a length, in cm."""
    l_mat25: Positive | None = None
    """`w_mat25` as a length, in cm."""
    l_min: Positive | None = None
    """`w_min` as a length, in cm."""
    l_max: Positive | None = None
    """`w_max` as a length, in cm."""
    a: Positive | None = None
    """Weight in g is a x length^b, with length in cm."""
    b: Annotated[Number, Field(ge=1, le=5)] | None = None
    """The exponent of weight at length."""
    k_vb: Positive | None = None
    """Von Bertalanffy's K, a year. Sets `age_mat`."""
    t0: Number | None = None
    """Von Bertalanffy's age at length 0."""
    age_mat: Positive | None = None
    """Age at maturity, in years. Sets `h`."""
    beta: Positive | None = None
    """Preferred weight of the predator over that of its prey."""
    sigma: Annotated[Number, Field(gt=0, le=20)] | None = None
    """Width of that preference, in natural logarithms."""
    ppmr_min: Positive | None = None
    """Least ratio of predator to prey weight in a box preference."""
    ppmr_max: Positive | None = None
    """Greatest ratio of predator to prey weight in a box preference."""
    interaction_resource: NotNegative | None = None
    """Preference for the resource."""
    gamma: Positive | None = None
    """A fish searches the volume gamma x w^q a year."""
    q: Exponent | None = None
    """The exponent of search volume."""
    f0: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """Feeding level on the ungrazed, uncut resource. Sets `gamma`."""
    h: Positive | None = None
    """A fish eats at most h x w^n g a year."""
    n: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """The exponent of intake."""
    alpha: Annotated[Number, Field(gt=0, le=1)] | None = None
    """The share of the intake that is assimilated."""
    ks: NotNegative | None = None
    """Metabolism costs ks x w^p + k x w g a year."""
    p: Exponent | None = None
    """The exponent of standard metabolism."""
    k: NotNegative | None = None
    """The cost of activity, a year."""
    fc: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """Feeding level that just pays for metabolism at maturity. Sets `ks`."""
    m: Exponent | None = None
    """Reproduction takes the share maturity x (w / w_repro_max)^(m - n) of the surplus."""
    repro_cost: Positive | None = None
    """Reproduction costs maturity x repro_cost x w g a year."""
    egg_share: Fraction | None = None
    """The share of that investment that becomes eggs."""
    erepro: NotNegative | None = None
    """The share of the egg mass that becomes recruits."""
    R_max: Positive | None = None
    """The most recruits a year, over all regions."""
    z0: NotNegative | None = None
    """Background mortality, a year."""
    z0pre: NotNegative | None = None
    """Background mortality of a species with `w_inf` of 1 g."""
    starvation: NotNegative | None = None
    """Mortality for each body weight a year by which intake falls short of metabolism."""


class WeightRange(Section):
    """Asymptotic weights spread evenly in their logarithm."""

    smallest: Weight
    """The least `w_inf`, in g."""
    largest: Weight
    """The greatest `w_inf`, in g."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.smallest >= self.largest:
            raise ValueError("smallest must be below largest. Swap them.")
        return self


class SpeciesSeries(WeightRange):
    """Species that differ only in size, named s1, s2 and so on."""

    count: int = Field(ge=2, le=1000)
    """How many."""


def _species_form(value: Any) -> str:
    if isinstance(value, TableSpec) or (isinstance(value, Mapping) and "table" in value):
        return "<table>"
    series = isinstance(value, Mapping) and value.keys() & SpeciesSeries.model_fields
    named = series and all(isinstance(item, Mapping) for item in value.values())
    return "<series>" if isinstance(value, SpeciesSeries) or (series and not named) else "<map>"


Species = Annotated[
    Annotated[TableSpec, Tag("<table>")]
    | Annotated[SpeciesSeries, Tag("<series>")]
    | Annotated[dict[Name, TraitsSpec], Field(min_length=1), Tag("<map>")],
    Discriminator(_species_form),
]


class WebSpec(Section):
    """A food web drawn with the scenario's `seed`."""

    model: Literal["random", "niche"]
    """Preferences uniform from 0 to 1, or links by the niche model of Williams and Martinez."""
    connectance: Number | None = Field(None, gt=0, lt=0.5)
    """The expected share of the possible links in a niche web."""

    @model_validator(mode="after")
    def _has_what_it_needs(self) -> Self:
        if (self.model == "niche") != (self.connectance is not None):
            raise ValueError("connectance goes with model: niche, and with no other.")
        return self


def _interaction_form(value: Any) -> str:
    if isinstance(value, WebSpec) or (isinstance(value, Mapping) and "model" in value):
        return "<web>"
    if isinstance(value, Mapping | TableSpec):
        return "<table>"
    return "<list>" if isinstance(value, list | tuple) else "<number>"


Interaction = Annotated[
    Annotated[NotNegative, Tag("<number>")]
    | Annotated[list[list[NotNegative]], Tag("<list>")]
    | Annotated[TableSpec, Tag("<table>")]
    | Annotated[WebSpec, Tag("<web>")],
    Discriminator(_interaction_form),
]
