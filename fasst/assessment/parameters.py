"""The estimated numbers, with the transform and the limits that suit each."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fasst.assessment.selection import Chosen
from fasst.assessment.shares import Row, relative_groups
from fasst.errors import Problems
from fasst.parameters.quantities import Constant, Curve, Quantity, constants
from fasst.parameters.transforms import ASINH, LINEAR, LOG, MAX_LOG, Transform, scaled
from fasst.processes.arrays import Array
from fasst.processes.recruitment import LAWS
from fasst.scenario.estimate import ParameterSpec

Vector = NDArray[np.float64]

SIZE_KEYS = {"max_recruits", "unfished_recruits", "unfished_spawning_biomass", "numbers"}
SCALE_KEYS = {law.scale_key[0] for law in LAWS.values() if law.scale_key is not None}
# These act as factors and are never 0, so their logarithm is the natural scale.
_FACTORS = {*SIZE_KEYS, *SCALE_KEYS, "catchability", "k", "dispersion", "cv", "share", "season"}
_WIDEST_SHARE = 6.0
_WIDEST_ODDS = 10.0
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
    soft: NDArray[np.bool_]
    """Which have soft bounds."""
    followers: tuple[tuple[Constant, int], ...] = ()
    """Further numbers of the scenario, each with the position of the parameter that it equals."""

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def names(self) -> list[str]:
        """The dotted path of each."""
        return [str(number.name) for number in self.numbers]

    @property
    def places(self) -> list[tuple[Constant, int]]:
        """Every number of the scenario that a parameter gives, with that parameter's position."""
        return [*zip(self.numbers, range(len(self)), strict=True), *self.followers]

    @property
    def positions(self) -> dict[str, int]:
        """The same by dotted path."""
        return {str(number.name): position for number, position in self.places}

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
    is_factor = number.key[0] != "movement" and not _FACTORS.isdisjoint(number.key)
    if own.minimum is None:
        return LINEAR, _DEFAULT_CURRENT if number.key[:2] == ("movement", "currents") else 1.0
    if own.minimum == 0 and value > 0 and (own.above or walks or is_factor):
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


def build_parameters(
    chosen: Chosen,
    numbers: Mapping[str, Constant],
    quantities: Sequence[Quantity],
    *,
    walking: set[str],
    leaders: Mapping[str, str],
    rows: Sequence[Row],
    problems: Problems,
) -> Parameters:
    """The parameters for the `chosen` numbers, of which those `walking` are in random walks.

    `leaders` gives the chosen number whose value each of some others takes.
    """
    names, count = list(chosen), len(chosen)
    index, beneath = {name: i for i, name in enumerate(names)}, _beneath(quantities)
    followers = tuple((numbers[name], index[leader]) for name, leader in leaders.items())
    index |= {name: index[leader] for name, leader in leaders.items()}
    bounds = np.array([limits(numbers[name], entry) for name, (_, entry) in chosen.items()])
    for number, i in followers:
        low, high = limits(number, chosen[names[i]][1])
        bounds[i] = max(bounds[i, 0], low), min(bounds[i, 1], high)
    form, above = np.zeros(count, dtype=np.intp), np.full(count, -1)
    unit, base, start, lower, upper = np.zeros((5, count))
    for i, (name, (key, entry)) in enumerate(chosen.items()):
        number = numbers[name]
        (low, high), value = bounds[i], number.value
        if not low <= value <= high:
            message = f"{name} starts at {value:g}, outside {low:g} to {high:g}. Start it inside"
            cure = ", or widen the bounds." if entry.bounds else ": another key is the same as it."
            problems.add(message + cure, (*key, "bounds") if entry.bounds else key)
        form[i], unit[i] = _form(number, name in walking)
        if name in beneath and entry.bounds is None:
            # The width of the curve is estimated, so that it cannot turn over.
            form[i], above[i] = LOG, index.get(str(beneath[name].name), -1)
            floor = beneath[name] if above[i] < 0 else numbers[names[above[i]]]
            value = unit[i] = value - floor.value
            base[i] = floor.value * (above[i] < 0)
            if value <= 0:
                problems.add(f"{name} must start above {floor.name}. Raise it.", key)
                continue
        if number.bounds.above and low == number.bounds.minimum and form[i] != LOG:
            low += 1e-3 * unit[i]
        start[i], lower[i], upper[i] = scaled(form[i], np.array([value, low, high]) / unit[i])
    upper = np.where(form == LINEAR, upper, np.minimum(upper, MAX_LOG))

    for path, members in relative_groups(names, numbers).items():
        values = [numbers[names[i]].value for i in members]
        held = members[int(np.argmax(values))]
        if not path.endswith("habitat"):  # so that one which vanishes comes to rest on a bound
            lower[members] = np.maximum(lower[members], -_WIDEST_SHARE)
            upper[members] = np.minimum(upper[members], _WIDEST_SHARE)
        lower[held] = upper[held] = start[held]
    in_row = np.zeros((len(rows), count), dtype=bool)
    for row, own in zip(rows, in_row, strict=True):
        own[members := [index[name] for name in row.names]] = True
        if row.has_rest:  # the coordinates are the log odds of moving, against staying
            shares = np.array([numbers[name].value for name in row.names])
            form[own], unit[own], lower[own], upper[own] = LOG, 1.0, -_WIDEST_ODDS, _WIDEST_ODDS
            start[members] = np.log(shares / (row.total - shares.sum()))
    transform = Transform(
        form=form,
        unit=unit,
        base=base,
        above=above,
        rows=in_row,
        row_total=np.array([row.total for row in rows], dtype=float),
        row_rest=np.array([row.has_rest for row in rows], dtype=float),
        is_free=lower < upper,
    )
    return Parameters(
        numbers=tuple(numbers[name] for name in names),
        start=np.clip(start, lower, upper),
        lower=lower,
        upper=upper,
        transform=transform,
        bounds=bounds.reshape(-1, 2).T,
        soft=np.array([entry.soft_bounds for _, entry in chosen.values()], dtype=bool),
        followers=followers,
    )
