"""The estimated numbers, with the transform and the limits that suit each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.errors import Key, Problems
from fasst.parameters.quantities import Constant, Curve, Quantity, constants
from fasst.parameters.transforms import ASINH, LINEAR, LOG, MAX_LOG, Transform, scaled
from fasst.processes.arrays import Array
from fasst.scenario.estimate import ParameterSpec

Vector = NDArray[np.float64]

SIZE_KEYS = {"max_recruits", "unfished_recruits", "unfished_spawning_biomass"}
# These act as factors and are never 0, so their logarithm is the natural scale.
_FACTORS = {*SIZE_KEYS, "half_saturation", "catchability", "k", "dispersion", "share", "season"}
_SHARE = "stock.recruitment.share"
_WIDEST_SHARE = 6.0
_DEFAULT_CURRENT = 100.0  # km a year


@dataclass(frozen=True, eq=False)
class Parameters:
    """The estimated numbers. A coordinate whose limits are equal is held where it is."""

    numbers: tuple[Constant, ...]
    start: Vector
    lower: Vector
    upper: Vector
    transform: Transform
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
        return self.transform.values(point)

    def stated(self, point: Vector) -> Vector:
        """The `values` for a file, in which rounding must not carry one past its bound."""
        return np.clip(self.values(point), *self.bounds)

    def point(self, values: Vector) -> Vector:
        """The point with these values, or the nearest within the limits."""
        return np.clip(self.transform.point(values), self.lower, self.upper)

    def under(self, keys: set[str]) -> NDArray[np.bool_]:
        """Which parameters have one of these keys in their path."""
        return np.array([not keys.isdisjoint(number.key) for number in self.numbers], dtype=bool)


def limits(number: Constant, entry: ParameterSpec) -> tuple[float, float]:
    """The least and the most that a number may be, by its own nature and by its entry."""
    own, (low, high) = number.bounds, entry.bounds or (None, None)
    lows = [bound for bound in (own.minimum, low) if bound is not None]
    highs = [bound for bound in (own.maximum, high) if bound is not None]
    return max(lows, default=-np.inf), min(highs, default=np.inf)


def _form(number: Constant, walks: bool) -> tuple[int, float]:
    own, value = number.bounds, number.value
    if own.minimum is None:
        return LINEAR, _DEFAULT_CURRENT if "currents" in number.key else 1.0
    if own.minimum == 0 and value > 0 and (own.above or walks or _FACTORS & set(number.key)):
        return LOG, value
    if own.maximum is not None:
        return LINEAR, (own.maximum - own.minimum) / 4
    return ASINH, value / 10 if value else 0.01 if "extra_variance" in number.key else 0.1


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
            form[i], above[i] = LOG, index.get(str(beneath[name].name), -1)
            value = unit[i] = value - beneath[name].value
            base[i] = beneath[name].value * (above[i] < 0)
        if number.bounds.above and low == number.bounds.minimum and form[i] != LOG:
            low += 1e-3 * unit[i]
        start[i], lower[i], upper[i] = scaled(form[i], np.array([value, low, high]) / unit[i])
    upper = np.where(form == LINEAR, upper, np.minimum(upper, MAX_LOG))

    groups = _relative_groups(names, numbers)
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
        if path == _SHARE:
            for key, entry in (chosen[names[i]] for i in members):
                if entry.bounds is not None:
                    message = "cannot hold for shares that must add up to 1. Use a prior instead."
                    problems.add(message, (*key, "bounds"))
    estimated = tuple(numbers[name] for name in names)
    start = np.clip(start, lower, upper)
    bounds = np.array([limits(numbers[name], entry) for name, (_, entry) in chosen.items()])
    is_share = np.isin(np.arange(count), groups.get(_SHARE, []))
    total = np.float64(sum(numbers[names[i]].value for i in np.flatnonzero(is_share)))
    transform = Transform(form, unit, base, above, is_share, total, is_free=lower < upper)
    return Parameters(estimated, start, lower, upper, transform, bounds.reshape(-1, 2).T)
