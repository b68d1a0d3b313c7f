"""From a scenario's `movement` and its polygons to rates between regions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from operator import add
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Key, Problem, Problems, unknown_name, warn
from fasst.geography.region_map import RegionMap
from fasst.io.tables.reading import read_table
from fasst.io.tables.spec import TableSpec
from fasst.parameters.preferences import Preference, read_preferences
from fasst.parameters.quantities import ByName, Combined, Constant, Points, Quantity
from fasst.parameters.values import EVERY_AXIS, ValueReader
from fasst.processes.arrays import Array, add_up, namespace
from fasst.processes.movement import Links, Movement, diffusion_rate, drift_rate, plan_movement
from fasst.processes.schedule import Schedule
from fasst.scenario.bounds import ANY, FRACTION, NOT_NEGATIVE
from fasst.scenario.movement import MovementSpec, RateSpec, ShareSpec, StockMovementSpec
from fasst.scenario.values import Value

Pair = tuple[int, int]

_MAX_RATE = 1e30  # a year; the matrix exponential of the rates fails not far beyond
_MAX_USUAL_PREFERENCE = 30.0
_HABITAT_CURE = (
    "Habitat is the log of the preferred density, so a difference of 5 is already 150-fold. "
    "Use the log of your values, or a smaller scale."
)


class LinkRates(NamedTuple):
    """Movement as a result shows it: one rate a year for each link."""

    links: Links
    rates: NDArray[np.float64]


@dataclass(frozen=True)
class MovementInputs:
    """Movement as it was read. The links are the `borders` first, then the `explicit` pairs."""

    regions: RegionMap
    links: Links
    borders: NDArray[np.int64]
    """Which of the map's borders get a computed rate."""
    diffusivity: Quantity
    habitat: Quantity
    """With the preferences added."""
    currents: tuple[Quantity, Quantity] | None
    explicit: ByName | None
    """With one pair in the place of each region."""
    time: float | Literal["each_step"] | None = None
    """If `explicit` holds yearly shares rather than rates: when in the year they move."""
    odds: bool = False
    """Whether the shares are given as odds against staying."""
    shifts: ByName | None = None
    """Random effects and covariates on the log of the shares' odds against staying."""

    def quantities(self) -> list[Quantity]:
        """Everything that the rates are made of."""
        explicit = filter(None, (self.explicit, self.shifts))
        return [self.diffusivity, self.habitat, *(self.currents or ()), *explicit]

    @property
    def preferences(self) -> list[Preference]:
        """The curves of covariates within the habitat."""
        return [part for part in self.habitat.walk() if isinstance(part, Preference)]


def read_movement(
    spec: MovementSpec | None, reader: ValueReader, along: frozenset[str] = EVERY_AXIS
) -> MovementInputs | None:
    """The scenario's movement, or None if no fish can move."""
    if spec is None:
        return None
    regions = reader.regions

    def read(value: Value | None, *key: str, **options: Any) -> Quantity:
        if value is None:
            return Constant(0.0)
        return reader.read(value, ("movement", *key), along=along, **options)

    diffusivity = read(spec.diffusivity, "diffusivity")
    habitat: Quantity = Constant(0.0)
    if spec.habitat is not None:
        habitat = read(spec.habitat, "habitat", bounds=ANY)
    elif spec.diffusivity is not None:
        habitat = reader.with_shifts(habitat, ("movement", "habitat"), bounds=ANY, along=along)
    for preference in read_preferences(spec.preferences, reader, along):
        habitat = Combined(add, (habitat, preference))
    currents = None
    if spec.currents is not None:
        currents = (
            read(spec.currents.east, "currents", "east", bounds=ANY, direction="east"),
            read(spec.currents.north, "currents", "north", bounds=ANY, direction="north"),
        )
    time = spec.time if isinstance(spec, StockMovementSpec) and spec.shares else None
    odds = getattr(spec, "odds", False)
    on_odds: dict[Pair, Quantity] = {}
    if time is not None and not odds:
        reader, on_odds = _shifts_of_shares(reader)
    explicit = _explicit(spec, "rates" if time is None else "shares", reader, along - {"region"})
    if (
        isinstance(time, int | float)
        and abs((edge := time * reader.calendar.steps_per_year) - round(edge)) > 0.02
    ):
        nearest = round(edge) / reader.calendar.steps_per_year
        message = f"lies within a time step. Make it {nearest:.4g}, or change time.steps_per_year."
        reader.problems.add(message, ("movement", "time"))

    pairs: list[Pair] = []
    for key in ("diffusivity", "currents"):
        if getattr(spec, key) is None:
            continue
        if regions.borders is None:
            message = "needs polygons. Give regions.file, or list movement.rates instead."
            reader.problems.add(message, ("movement", key))
        else:
            pairs = list(
                zip(regions.borders.source.tolist(), regions.borders.target.tolist(), strict=True)
            )
    borders = np.array([i for i, pair in enumerate(pairs) if pair not in explicit], dtype=np.int64)
    if pairs and not borders.size:
        warn("movement.rates covers every border, so the rest of movement has no effect.")
    pairs = [pairs[index] for index in borders] + list(explicit)
    if not pairs:
        return None
    source, target = np.array(pairs, dtype=np.int64).T
    by_pair = tuple((rate, (index,)) for index, rate in enumerate(explicit.values()))
    links = Links(len(regions.names), source, target)
    listed = ByName("region", by_pair) if by_pair else None
    shifts = tuple((on_odds.get(pair, Constant(0.0)), (i,)) for i, pair in enumerate(explicit))
    timing = time, odds, ByName("region", shifts) if on_odds else None
    return MovementInputs(regions, links, borders, diffusivity, habitat, currents, listed, *timing)


def _shifts_of_shares(reader: ValueReader) -> tuple[ValueReader, dict[Pair, Quantity]]:
    """The reader without its shifts of whole shares, and those by pair.

    Taken one by one on the logit, the shares that leave a region could add up to more than 1.
    """
    ends = permutations(enumerate(reader.regions.names), 2) if reader.shifts else ()
    pairs = {f"movement.shares.{a}.{b}": (i, j) for (i, a), (j, b) in ends}
    found: dict[Pair, Quantity] = {}
    for path, shift in reader.shifts:
        if (pair := pairs.get(path)) is not None:
            if "region" in shift.along:
                message = f"{path} cannot vary with region. Take that out of its random_effects."
                reader.problems.add(message, ("movement", "shares"))
            else:
                found[pair] = Combined(add, (found[pair], shift)) if pair in found else shift
    others = tuple(entry for entry in reader.shifts if entry[0] not in pairs)
    return replace(reader, shifts=others), found


def _explicit(
    spec: MovementSpec, kind: str, reader: ValueReader, along: frozenset[str]
) -> dict[Pair, Quantity]:
    index = {name: position for position, name in enumerate(reader.regions.names)}
    rates: dict[Pair, Quantity] = {}
    for source, target, value, key in _listed_pairs(getattr(spec, kind), kind, reader):
        name, bounds = (
            ("movement", kind, source, target),
            NOT_NEGATIVE if kind == "rates" or getattr(spec, "odds", False) else FRACTION,
        )
        rate = reader.read(value, key, along=along, name=name, bounds=bounds)
        for end, region in (("from", source), ("to", target)):
            if region not in index:
                reader.problems.add(unknown_name("region", region, index), (*key[:3], end))
        if source not in index or target not in index:
            continue
        if source == target:
            message = f"leads from {source} to itself. Remove it: fish that do not leave stay."
            reader.problems.add(message, key[:3])
        elif (index[source], index[target]) in rates:
            reader.problems.add(
                f"gives {source} to {target} a second {kind[:-1]}. Keep one.", key[:3]
            )
        else:
            rates[index[source], index[target]] = rate
    return rates


def _listed_pairs(
    given: Sequence[RateSpec | ShareSpec] | TableSpec, kind: str, reader: ValueReader
) -> list[tuple[str, str, Value, Key]]:
    key, one = ("movement", kind), kind.removesuffix("s")
    if not isinstance(given, TableSpec):
        return [(r.source, r.target, getattr(r, one), (*key, i, one)) for i, r in enumerate(given)]
    with reader.problems.gather(key):
        table, names = read_table(given), reader.regions.names
        ends = [table.names(end, names, what="region").tolist() for end in ("from", "to")]
        texts = zip(table.texts("from"), table.texts("to"), strict=True)
        pairs = dict(zip(zip(*ends, strict=True), texts, strict=True))
        listed: list[tuple[str, str, Value, Key]] = []
        for (source, target), (leaving, entering) in pairs.items():
            where = {**given.where, "from": (leaving,), "to": (entering,)}
            rows = given.model_copy(update={"where": where})
            listed.append((names[source], names[target], rows, key))
        return listed
    return []


def _border_rates(inputs: MovementInputs, points: Points) -> Array:
    regions, chosen = inputs.regions, inputs.borders
    assert regions.borders is not None and regions.areas is not None
    source, target = regions.borders.source[chosen], regions.borders.target[chosen]

    def sides(quantity: Quantity) -> tuple[Array, Array]:
        values = points.value(quantity)
        return (values, values) if values.shape[1] == 1 else (values[:, source], values[:, target])

    def of_border(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return values[chosen][:, None, None, None]

    area = regions.areas[source][:, None, None, None]
    conductance = of_border(regions.borders.length) / (area * of_border(regions.borders.distance))
    here, there = sides(inputs.habitat)
    _check_preference(there - here)
    rates = diffusion_rate(*sides(inputs.diffusivity), conductance, there - here)
    _refuse_too_fast(rates, "diffusivity")
    if inputs.currents is None:
        return rates
    east, north = (sum(sides(part)) / 2 for part in inputs.currents)
    outflow = east * of_border(regions.borders.east) + north * of_border(regions.borders.north)
    drift = drift_rate(outflow, area)
    _refuse_too_fast(drift, "currents")
    return rates + drift


def _check_preference(difference: Array) -> None:
    if namespace(difference) is not np or (most := difference.max()) <= _MAX_USUAL_PREFERENCE:
        return
    message = f"differs by {most:.4g} between neighbouring regions. {_HABITAT_CURE}"
    if most / 2 > np.log(_MAX_RATE) - 10:  # which leaves room for the rate without habitat
        raise InputError(Problem(message, ("movement", "habitat")))
    warn(f"movement.habitat {message}")


def _refuse_too_fast(rates: Array, key: str) -> None:
    if namespace(rates) is np and rates.max() > _MAX_RATE:
        message = f"moves fish at a rate of {rates.max():.3g} a year. Check its unit."
        raise InputError(Problem(message, ("movement", key)))


def _of_the_source(values: Array, links: Links) -> Array:
    """For each link (period, link, ...), the sum over all that leave the same region."""
    rivals = links.source[:, None] == links.source
    return namespace(values).einsum("ij,pj...->pi...", 1.0 * rivals, values)


def movement_rates(inputs: MovementInputs, points: Points, steps: int) -> Schedule:
    """The rates per year, (period, link, sex, age, length)."""
    points, period = points.over(inputs.quantities(), steps)
    parts = [_border_rates(inputs, points)] if inputs.borders.size else []
    if inputs.explicit is not None:
        parts.append(points.value(inputs.explicit))
        _refuse_too_fast(parts[-1], "rates")
    if inputs.odds:
        parts = [odds / (1 + _of_the_source(odds, inputs.links)) for odds in parts]
    if inputs.shifts is not None:
        shares, logs = parts[0], points.value(inputs.shifts)
        weights = shares * namespace(logs).exp(logs)
        parts = [weights / (1 + _of_the_source(weights - shares, inputs.links))]
    xp = namespace(*parts)
    periods, _, *cell = np.broadcast_shapes(*((p.shape[0], 1, *p.shape[2:]) for p in parts))
    parts = [xp.broadcast_to(part, (periods, part.shape[1], *cell)) for part in parts]
    return Schedule(xp.concatenate(parts, axis=1), period)


def check_shares(inputs: MovementInputs, points: Points, steps: int, problems: Problems) -> None:
    """Note a region whose yearly shares would move more fish than it has."""
    if inputs.time is None:
        return
    shares = movement_rates(inputs, points, steps).values.swapaxes(0, 1)
    leaving = add_up(shares, inputs.links.source, inputs.links.regions)
    for name, most in zip(
        inputs.regions.names, leaving.reshape(len(leaving), -1).max(1), strict=True
    ):
        if most > 1 + 1e-9:
            message = f"add up to {most:.4g} from {name}. Lower them: what is left of 1 stays."
            problems.add(message, ("movement", "shares"))


def build_movement(
    inputs: MovementInputs | None, points: Points, steps: int, duration: float
) -> Movement | None:
    """Movement over sub-steps of `duration` years: `movement.at(step)(numbers)` moves the fish."""
    if inputs is None:
        return None
    return plan_movement(inputs.links, movement_rates(inputs, points, steps), duration)
