"""The estimated numbers, and the scale on which the optimiser moves them.

A *point* holds one coordinate for each number. On this scale a change of 1 is large for every
parameter, which is why the fit needs no phases, and why one limit on the gradient serves all.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.errors import Key, Problems
from fasst.parameters.quantities import Constant, Curve, Quantity, constants
from fasst.processes.arrays import Array, namespace
from fasst.scenario.estimate import ParameterSpec

Vector = NDArray[np.float64]

SIZE_KEYS = {"max_recruits", "unfished_recruits", "unfished_spawning_biomass"}
# These act as factors and are never 0, so their logarithm is the natural scale.
_FACTORS = {*SIZE_KEYS, "half_saturation", "catchability", "k", "dispersion", "share", "season"}
_WIDEST_LOG = 25.0
_SHARE = "stock.recruitment.share"
_WIDEST_SHARE = 6.0
_DEFAULT_CURRENT = 100.0  # km a year
_LINEAR, _LOG, _LOG_ABOVE_ZERO = range(3)


@dataclass(frozen=True, eq=False)
class Parameters:
    """The estimated numbers. A coordinate whose limits are equal is held where it is."""

    numbers: tuple[Constant, ...]
    start: Vector
    lower: Vector
    upper: Vector
    form: NDArray[np.intp]
    unit: Vector
    """A value is this times its coordinate, or times the coordinate's exp or sinh."""
    base: Vector
    """Added to a value: the l50 under an l95, where that is not estimated."""
    above: NDArray[np.intp]
    """The parameter that is added to each, or -1: the l50 under an l95."""
    shares: tuple[tuple[NDArray[np.intp], float], ...]
    """Groups that are scaled to a total."""
    bounds: NDArray[np.float64]
    """The least and the most of each value, (2, parameter)."""

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def names(self) -> list[str]:
        """The dotted path of each."""
        return [str(number.name) for number in self.numbers]

    def values(self, point: Array) -> Array:
        """The numbers at a point, as the scenario has them."""
        xp, log, sinh = namespace(point), self.form == _LOG, self.form == _LOG_ABOVE_ZERO
        scaled = xp.where(log, xp.exp(point * log), xp.where(sinh, xp.sinh(point * sinh), point))
        values = scaled * self.unit + self.base
        if (self.above >= 0).any():
            values = values + values[self.above] * (self.above >= 0)
        for members, total in self.shares:
            inside = np.isin(np.arange(len(self)), members)
            values = xp.where(inside, values * total / values[members].sum(), values)
        return values

    def stated(self, point: Vector) -> Vector:
        """The `values` for a file, in which rounding must not carry one past its bound."""
        return np.clip(self.values(point), *self.bounds)

    def point(self, values: Vector) -> Vector:
        """The point with these values, or the nearest within the limits."""
        return np.clip(_coordinates(self, values), self.lower, self.upper)

    def under(self, keys: set[str]) -> NDArray[np.bool_]:
        """Which parameters have one of these keys in their path."""
        return np.array([not keys.isdisjoint(number.key) for number in self.numbers], dtype=bool)


def _coordinates(parameters: Parameters, values: Vector) -> Vector:
    beneath = parameters.base + values[parameters.above] * (parameters.above >= 0)
    return _scaled(parameters.form, (values - beneath) / parameters.unit)


def _scaled(form: Array, ratio: Array) -> Array:
    log = np.log(np.maximum(ratio, np.exp(-_WIDEST_LOG)))
    return np.where(form == _LOG, log, np.where(form == _LOG_ABOVE_ZERO, np.arcsinh(ratio), ratio))


def limits(number: Constant, entry: ParameterSpec) -> tuple[float, float]:
    """The least and the most that a number may be, by its own nature and by its entry."""
    own, (low, high) = number.bounds, entry.bounds or (None, None)
    lows = [bound for bound in (own.minimum, low) if bound is not None]
    highs = [bound for bound in (own.maximum, high) if bound is not None]
    return max(lows, default=-np.inf), min(highs, default=np.inf)


def _form(number: Constant, walks: bool) -> tuple[int, float]:
    own, value = number.bounds, number.value
    if own.minimum is None:
        return _LINEAR, _DEFAULT_CURRENT if "currents" in number.key else 1.0
    if own.minimum == 0 and value > 0 and (own.above or walks or _FACTORS & set(number.key)):
        return _LOG, value
    if own.maximum is not None:
        return _LINEAR, (own.maximum - own.minimum) / 4
    # Like a logarithm around its start, but it can reach 0 and come back.
    return _LOG_ABOVE_ZERO, value / 10 if value else 0.01 if "extra_variance" in number.key else 0.1


def _rising_curves(quantities: Sequence[Quantity]) -> list[Curve]:
    parts = dict.fromkeys(part for quantity in quantities for part in quantity.walk())
    return [part for part in parts if isinstance(part, Curve) and part.rising]


def rising_pairs(quantities: Sequence[Quantity]) -> Iterator[tuple[Quantity, Quantity]]:
    """The l50 and the l95, or their like, of every curve that has such a pair."""
    for curve in _rising_curves(quantities):
        low, high = curve.rising.values()
        yield low, high


def _beneath(quantities: Sequence[Quantity]) -> dict[str, Constant]:
    """For each l95, the one number that is its l50, if there is just one."""
    found = {}
    for curve in _rising_curves(quantities):
        (lower, low), (upper, high) = curve.rising.items()
        lows = {
            tuple(upper if part == lower else part for part in number.key): number
            for number in constants([low]).values()
        }
        for name, number in constants([high]).items():
            twin = lows.get(number.key)
            if high.only_chooses and (twin := low if isinstance(low, Constant) else twin):
                found[name] = twin
    return found


def _relative_groups(names: list[str], numbers: Mapping[str, Constant]) -> dict[str, list[int]]:
    """Estimated numbers that matter only against each other, by the path that they share."""
    groups: dict[str, list[int]] = {}
    for path in (_SHARE, "stock.recruitment.season", "movement.habitat"):
        siblings = [n for n in numbers if n.startswith(f"{path}.") and numbers[n].stated]
        plain = len({numbers[name].key[:-1] for name in siblings}) == 1
        plain &= all(
            len(numbers[n].key) == path.count(".") + 2 + ("season" in path) for n in siblings
        )
        if (
            plain
            and len(siblings) > 1
            and all(n in names or not numbers[n].value for n in siblings)
        ):
            members = [names.index(name) for name in siblings if name in names]
            if members and ("habitat" not in path or len(members) == len(siblings)):
                groups[path] = members
    return groups


def build_parameters(
    chosen: Mapping[str, tuple[Key, ParameterSpec]],
    numbers: Mapping[str, Constant],
    quantities: Sequence[Quantity],
    walking: set[str],
    problems: Problems,
) -> Parameters:
    """The parameters for the `chosen` numbers, of which those `walking` are in random walks."""
    names, count = list(chosen), len(chosen)
    index, beneath = {name: i for i, name in enumerate(names)}, _beneath(quantities)
    form, above = np.zeros(count, dtype=np.intp), np.full(count, -1)
    unit, base, start, lower, upper = np.zeros((5, count))
    for i, (name, (key, entry)) in enumerate(chosen.items()):
        number = numbers[name]
        (low, high), value = limits(number, entry), number.value
        if not low <= value <= high:
            message = f"{name} starts at {value:g}, outside them. Start it inside, or widen them."
            problems.add(message, (*key, "bounds"))
        form[i], unit[i] = _form(number, name in walking)
        if name in beneath and entry.bounds is None:
            # The width of the curve is estimated, so that it cannot turn over.
            form[i], above[i] = _LOG, index.get(str(beneath[name].name), -1)
            value = unit[i] = value - beneath[name].value
            base[i] = beneath[name].value * (above[i] < 0)
        if number.bounds.above and low == number.bounds.minimum and form[i] != _LOG:
            low += 1e-3 * unit[i]
        start[i], lower[i], upper[i] = _scaled(form[i], np.array([value, low, high]) / unit[i])
    upper = np.where(form == _LINEAR, upper, np.minimum(upper, _WIDEST_LOG))

    shares, groups = [], _relative_groups(names, numbers)
    if _SHARE not in groups:
        for key in [chosen[name][0] for name in names if name.startswith(f"{_SHARE}.")]:
            problems.add(
                "would leave shares that no longer add up to 1. Estimate one share for every "
                "region that has recruits, and share_deviations for their changes in time.",
                key,
            )
    for path, members in groups.items():
        values = [numbers[names[i]].value for i in members]
        held = members[int(np.argmax(values))]
        if not path.endswith("habitat"):  # so that one which vanishes comes to rest on a bound
            lower[members] = np.maximum(lower[members], -_WIDEST_SHARE)
            upper[members] = np.minimum(upper[members], _WIDEST_SHARE)
        lower[held] = upper[held] = start[held]
        if path.endswith("share"):
            shares.append((np.array(members), sum(values)))
            for key, entry in (chosen[names[i]] for i in members):
                if entry.bounds is not None:
                    message = "cannot hold for shares that must add up to 1. Use a prior instead."
                    problems.add(message, (*key, "bounds"))
    estimated = tuple(numbers[name] for name in names)
    start = np.clip(start, lower, upper)
    bounds = np.array([limits(numbers[n], entry) for n, (_, entry) in chosen.items()]).reshape(
        -1, 2
    )
    return Parameters(
        estimated, start, lower, upper, form, unit, base, above, tuple(shares), bounds.T
    )
