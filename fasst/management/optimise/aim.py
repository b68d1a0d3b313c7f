"""The aim and the limits of a search, each a linear function of a projection's outcome."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from fasst.errors import InputError, Problem
from fasst.management.operating import Fishery
from fasst.management.optimise.outcome import Outcome
from fasst.management.optimise.schema import OptimiseSpec
from fasst.management.optimise.search import TOLERANCE, Edges, Programme
from fasst.processes.arrays import Array, Numeric

_COST_OF_AREA = 1e-7  # so that water whose closure changes nothing stays open
_FIRM = 30.0  # where not all limits can be met, those on area give way last
_YEARS_FOLLOWED = 3  # only the lowest SSBs get a gradient, which costs a projection each


class Limit(NamedTuple):
    """Shares, `weights @ outcome + per_area * area`, that must all keep to one side of a bound."""

    label: str
    weights: Array
    """(share, outcome)."""
    bound: float
    is_upper: bool = False
    per_area: float = 0.0

    def margins(self, outcome: Array, area: float) -> Array:
        """How far each share is within the bound; negative if it is outside."""
        return self.sign * (self.weights @ outcome + self.per_area * area - self.bound)

    def worst(self, outcome: Array, area: float) -> float:
        """The share that is nearest to the bound, or farthest past it."""
        return self.bound + self.sign * float(self.margins(outcome, area).min())

    def is_met(self, outcome: Array, area: float) -> bool:
        """Whether all are within the bound."""
        return bool(self.margins(outcome, area).min() >= -TOLERANCE)

    @property
    def sign(self) -> int:
        """1 if the shares must be at least the bound, and -1 if at most."""
        return -1 if self.is_upper else 1

    @property
    def requirement(self) -> str:
        """The bound in words."""
        return f"at {'most' if self.is_upper else 'least'} {100 * self.bound:.4g}%"


class Differentiable(Protocol):
    """The outcome of x, and the gradient in x of a weighted sum of it."""

    def __call__(self, x: Array, /) -> Array: ...

    def gradient(self, x: Array, weights: Array, /) -> Array: ...


@dataclass(frozen=True)
class Aim:
    """What is maximised, as a share of its value without new measures, and the limits."""

    weights: Array
    limits: tuple[Limit, ...]

    def missed(self, outcome: Array, area: float) -> list[Limit]:
        """The limits that an outcome does not keep to."""
        return [limit for limit in self.limits if not limit.is_met(outcome, area)]

    def programme(
        self,
        projection: Differentiable,
        area: Array,
        *,
        edges: Edges | None = None,
        costs: Numeric = 0.0,
        rules: tuple[Array, Array] | None = None,
    ) -> Programme:
        """The search for an x that closes the area `area @ x`.

        Each entry has its `costs` against the aim. x must have `rules[0] @ x <= rules[1]`.
        """
        matrix, bounds = rules or (np.zeros((0, len(area))), np.zeros(0))
        cost = costs + _COST_OF_AREA * area
        scales = [_FIRM if limit.per_area else 1.0 for limit in self.limits]
        signed = [(self.weights[None], 0.0)]
        for scale, limit in zip(scales, self.limits, strict=True):
            signed.append((scale * limit.sign * limit.weights, scale * limit.sign * limit.per_area))
        on_outcome = np.vstack([weights for weights, _ in signed])
        on_area = np.concatenate([np.full(len(weights), each) for weights, each in signed])
        ends = np.cumsum([len(weights) for weights, _ in signed])

        def values(x: Array) -> Array:
            outcome, closed = projection(x), float(area @ x)
            aim = self.weights @ outcome - cost @ x
            margins = [
                scale * limit.margins(outcome, closed)
                for scale, limit in zip(scales, self.limits, strict=True)
            ]
            return np.concatenate([[aim], *margins, _FIRM**2 * (bounds - matrix @ x)])

        def slopes(x: Array, values: Array) -> Array:
            found = np.outer(on_area, area)
            found[0] = -cost
            for rows in np.split(np.arange(ends[-1]), ends[:-1]):
                for row in rows[np.argsort(values[rows])[:_YEARS_FOLLOWED]]:
                    if on_outcome[row].any():
                        found[row] += projection.gradient(x, on_outcome[row])
            return np.vstack([np.nan_to_num(found), -(_FIRM**2) * matrix])

        return Programme(len(area), values, slopes, edges or Edges())


def aim_of(spec: OptimiseSpec, fishery: Fishery, usual: Outcome, min_ssb: float) -> Aim:
    """The aim of a study, given the outcome without new measures and its `min_ssb` in tonnes."""
    unit = Outcome.of(np.eye(usual.flat().size), len(fishery.fleets))
    weights, scale = unit.ssb[:, -1], usual.ssb[-1]
    if spec.maximise == "catch":
        weights, scale = unit.catch.sum(axis=1), usual.catch.sum()
    return Aim(weights / (scale or 1.0), tuple(_limits(spec, fishery, usual, unit, min_ssb)))


def _limits(
    spec: OptimiseSpec, fishery: Fishery, usual: Outcome, unit: Outcome, min_ssb: float
) -> Iterator[Limit]:
    limits, nothing = spec.limits, 0 * unit.strain[None]
    if np.isnan(min_ssb):
        message = "the stock lacks this reference point. State the level in `tonnes`."
        raise InputError(Problem(message, ("optimise", "limits", "min_ssb")))
    if min_ssb:
        first = fishery.calendar.last_year + 1
        start = limits.min_ssb_from or first
        level = fishery.ssb_basis.in_its_unit(str(limits.min_ssb))
        yield Limit(
            f"Lowest SSB from {start}, as a share of {level}",
            unit.ssb.T[start - first :] / min_ssb,
            1,
        )
    if limits.max_catch_loss is not None and usual.catch.any():
        weights = unit.catch.sum(axis=1)[None] / usual.catch.sum()
        yield Limit("Catch, as a share of the status quo's", weights, 1 - limits.max_catch_loss)
    for name, weights, catch in zip(fishery.fleets, unit.catch.T, usual.catch, strict=True):
        if limits.max_fleet_loss is not None and catch > 0:
            label = f"Catch of {name}, as a share of the status quo's"
            yield Limit(label, weights[None] / catch, 1 - limits.max_fleet_loss)
    for bound, is_upper in ((limits.min_area, False), (limits.max_area, True)):
        if bound is not None:
            yield Limit("Area closed", nothing, bound, is_upper, per_area=1.0)
    if spec.quota is not None:
        label = "Highest F that the TAC needs, as a share of solver.max_fishing_mortality"
        yield Limit(label, unit.strain[None], 1, is_upper=True)
