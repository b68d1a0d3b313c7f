"""Harvest control rules (HCRs) in F: the Fbar for an SSB, in studies and in forecasts alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Discriminator, Field, Tag

from fasst.errors import InputError, Key, Problems, warn
from fasst.io.fields import Number
from fasst.models.stock.reference_points.proxies import Stated, check_name
from fasst.processes.arrays import Array, Numeric
from fasst.scenario.reference_points import Level

MAX_POINTS = 20
_LOW_BUFFER = 0.5


def _name_or_points(value: Any) -> str:
    return "<word>" if isinstance(value, str) else "<points>"


RuleSpec = Annotated[
    Annotated[Literal["ices", "tier3", "40-10"], Tag("<word>")]
    | Annotated[
        list[tuple[Level, Level]], Field(min_length=2, max_length=MAX_POINTS), Tag("<points>")
    ],
    Discriminator(_name_or_points),
]
"""A rule's name, or the points [SSB, Fbar] of a broken line."""

Buffer = Annotated[Number, Field(gt=0, le=1)]

_Corner = tuple[float, float | str, float | str]
"""A share of an SSB, that SSB, and the Fbar there."""

_RULES: dict[str, tuple[str, list[_Corner]]] = {
    "ices": ("ICES advice rule", [(0, "b_trigger", 0), (1, "b_trigger", "f_msy")]),
    "tier3": ("North Pacific tier 3 rule", [(0.05, "b_40", 0), (1, "b_40", "f_40")]),
    "40-10": ("40-10 rule", [(0.1, "b_0", 0), (0.4, "b_0", "f_msy")]),
}


@dataclass(frozen=True)
class Rule:
    """Fbar along straight lines between corners, and level beyond the first and the last."""

    corners: Sequence[tuple[Numeric, Numeric]]
    """SSB and Fbar, for each replicate or for all."""
    line_is_of_catch: bool = False
    """Whether it is Fbar times SSB that follows the line below its last corner, as in 40-10."""

    def __call__(self, ssb: Array) -> Array:
        """The Fbar for each SSB."""
        fbar = self.corners[0][1] + np.zeros(np.shape(ssb))
        for (low, below), (high, above) in pairwise(self.corners):
            ramp = np.maximum(ssb - low, 0.0) / np.where(high > low, high - low, np.inf)
            fbar = fbar + (above - below) * np.where(ssb >= high, 1.0, ramp)
        if self.line_is_of_catch:
            (cutoff, _), (trigger, _) = self.corners[0], self.corners[-1]
            fbar = fbar * trigger / np.clip(ssb, cutoff, trigger)
        return fbar


def _corners(spec: RuleSpec) -> list[_Corner]:
    return _RULES[spec][1] if isinstance(spec, str) else [(1, ssb, fbar) for ssb, fbar in spec]


def check_rule(spec: RuleSpec, stated: Stated, key: Key, problems: Problems) -> None:
    """Note each reference point that a rule names and that does not exist."""
    for _, ssb, fbar in _corners(spec):
        for level, of_f in ((ssb, False), (fbar, True)):
            if isinstance(level, str):
                with problems.gather(key):
                    check_name(level, stated, of_f=of_f)


def rule_of(spec: RuleSpec, value_of: Callable[[float | str], Numeric]) -> Rule:
    """The rule with the values of its reference points. Raises InputError if it cannot be had."""
    corners = [(share * value_of(ssb), value_of(fbar)) for share, ssb, fbar in _corners(spec)]
    if any(np.any(low > high) for (low, _), (high, _) in pairwise(corners)):
        raise InputError("must list its points as [SSB, Fbar], by rising SSB. Reorder them.")
    return Rule(corners, line_is_of_catch=spec == "40-10")


def describe_rule(spec: RuleSpec) -> str:
    """The rule in a few words."""
    if isinstance(spec, str):
        return _RULES[spec][0]
    points = (f"{in_words(fbar)} at an SSB of {in_words(ssb)}" for ssb, fbar in spec)
    return f"HCR (Fbar {', '.join(points)})"


def in_words(level: float | str) -> str:
    """A number or a name, for a sentence."""
    return level if isinstance(level, str) else f"{level:,.10g}"


def warn_of_low_buffer(buffer: float, where: str) -> None:
    """Some agencies call the cut the buffer, and others what is left."""
    if buffer < _LOW_BUFFER:
        warn(
            f"{where}: the buffer multiplies the catch, so {buffer:g} cuts it by {1 - buffer:.0%}. "
            f"For a cut of {buffer:.0%}, write {1 - buffer:g}."
        )
