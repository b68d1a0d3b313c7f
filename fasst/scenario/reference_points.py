"""Reference points by name: given numbers, or proxies that the model works out."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from fasst.io.fields import Name, NotNegative, Number, Positive, Section

_NAME = re.compile(r"[fb][\w.]{0,40}")


class ProxySpec(Section):
    """A reference point that the model works out: the Fbar, or the SSB, of an equilibrium."""

    msy: Positive | None = None
    """A multiple of `f_msy` or of `b_msy`."""
    unfished: Number | None = Field(default=None, gt=0, le=1)
    """Where the SSB is this share of its unfished level."""
    spr: Number | None = Field(default=None, gt=0, le=1)
    """Where the SSB per recruit is this share of its unfished level: 0.4 gives F40% or B40%."""
    slope: Number | None = Field(default=None, gt=0, lt=1)
    """Where the yield per recruit has this share of its first slope: 0.1 gives F0.1."""

    @model_validator(mode="after")
    def _is_given_once(self) -> Self:
        if sum(value is not None for _, value in self) != 1:
            raise ValueError("give exactly one of msy, unfished, spr and slope, as in {spr: 0.4}.")
        return self

    def __str__(self) -> str:
        if self.msy is not None:
            return "MSY" if self.msy == 1 else f"{self.msy:g} times that at MSY"
        if self.unfished is not None:
            return f"{100 * self.unfished:g}% of the unfished SSB"
        if self.spr is not None:
            return f"a spawning potential ratio of {100 * self.spr:g}%"
        return f"{self.slope:g} of the first slope of the yield per recruit"


def is_f(name: str) -> bool:
    """Whether the reference point of this name is an Fbar, rather than an SSB."""
    return name.startswith("f")


def _check_names(points: dict[str, Any]) -> dict[str, Any]:
    for name in points:
        if not _NAME.fullmatch(name):
            raise ValueError(
                f'"{name}" must be one word that begins with f, for an Fbar such as f_msy, or '
                "with b, for an SSB such as b_lim. Rename it."
            )
    return points


def _number_or_proxy(value: Any) -> str:
    return "<proxy>" if isinstance(value, Mapping | ProxySpec) else "<number>"


def _number_or_name(value: Any) -> str:
    return "<name>" if isinstance(value, str) and value[:1].isalpha() else "<number>"


StatedPoints = Annotated[
    dict[
        Name,
        Annotated[
            Annotated[Positive, Tag("<number>")] | Annotated[ProxySpec, Tag("<proxy>")],
            Discriminator(_number_or_proxy),
        ],
    ],
    AfterValidator(_check_names),
]
"""Each reference point's number or proxy, by its name."""

Level = Annotated[
    Annotated[NotNegative, Tag("<number>")] | Annotated[str, Tag("<name>")],
    Discriminator(_number_or_name),
]
"""An Fbar or an SSB: a number, or the name of a reference point."""

DEFAULT_POINTS: dict[str, ProxySpec] = {
    "f_msy": ProxySpec.model_construct(msy=1.0),
    "b_msy": ProxySpec.model_construct(msy=1.0),
    "f_40": ProxySpec.model_construct(spr=0.4),
    "b_40": ProxySpec.model_construct(spr=0.4),
    "f_0.1": ProxySpec.model_construct(slope=0.1),
    "b_0": ProxySpec.model_construct(unfished=1.0),
}
"""The names that can be used without being stated."""
