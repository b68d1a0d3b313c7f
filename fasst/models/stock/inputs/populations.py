"""The populations of a scenario: their names, their homes, and which of their fish spawn."""

from operator import mul

import numpy as np

from fasst.errors import Problems, unknown_name
from fasst.geography.region_map import RegionMap
from fasst.io.tables.layout import SEXES
from fasst.io.tables.series import Series
from fasst.models.stock.schema.scenario import AgeSizeSpec
from fasst.parameters.quantities import ByName, Combined, Quantity, Tabulated
from fasst.parameters.values import ValueReader
from fasst.processes.arrays import Array
from fasst.scenario.bounds import FRACTION

_KEY = "populations"
_MAP_WORDS = ("default", "immature", "mature")
_RECRUITMENT = ("stock", "recruitment")


def check_populations(spec: AgeSizeSpec, regions: RegionMap, problems: Problems) -> bool:
    """Whether values can be read by population. Also notes the keys that cannot stand beside."""
    known = len(problems.found)
    if len(spec.populations) == 1:
        problems.add("has only one. Add another, or remove the key.", (_KEY,))
    for name, population in spec.populations.items():
        if name in (*regions.names, *spec.fleets, *SEXES, *_MAP_WORDS) or name.isdecimal():
            message = "could be taken for a region, a fleet or another key of a map. Rename it."
            problems.add(message, (_KEY, name))
        for home in (home for home in population.home if home not in regions.names):
            problems.add(unknown_name("region", home, regions.names), (_KEY, name, "home"))
    readable = len(problems.found) == known
    if spec.populations:
        _refuse_what_does_not_apply(spec, problems)
    return readable


def _refuse_what_does_not_apply(spec: AgeSizeSpec, problems: Problems) -> None:
    recruitment = spec.stock.recruitment
    if "pooling" in recruitment.model_fields_set and recruitment.pooling == "regional":
        message = "cannot be regional, as each population has one stock-recruit curve. Remove it."
        problems.add(message, (*_RECRUITMENT, "pooling"))
    if recruitment.deviations is not None and recruitment.deviations.by_region:
        message = "does not apply, as each population has its own deviations. Remove it."
        problems.add(message, (*_RECRUITMENT, "deviations", "by_region"))
    if recruitment.share_deviations is not None:
        message = "cannot be used with populations. Give `share` by year instead."
        problems.add(message, (*_RECRUITMENT, "share_deviations"))
    if spec.ecosystem is not None:
        problems.add("cannot be used with populations. Remove one of the two.", ("ecosystem",))


def _fixed(by_region_and_kind: Array, steps: int) -> Quantity:
    values = by_region_and_kind[None, :, :, None, None]
    dimensions = "region", "population", "age", "length"
    return Tabulated(Series(np.zeros(steps, dtype=np.int64), values, None, None, dimensions))


def _at_home(spec: AgeSizeSpec, regions: RegionMap) -> Array:
    """1 where a kind of fish is at home and otherwise 0, (region, kind)."""
    homes = [np.isin(regions.names, own.home) for own in spec.populations.values()]
    return np.repeat(np.array(homes, dtype=float).T, spec.stock.sexes, axis=1)


def home_shares(spec: AgeSizeSpec, reader: ValueReader) -> Quantity | None:
    """Each region's share of a population's recruits: its homes, by area if they have any."""
    if not spec.populations:
        return None
    shares, areas = _at_home(spec, reader.regions), reader.regions.areas
    if areas is not None:
        shares = shares * areas[:, None]
    return _fixed(shares / shares.sum(axis=0), reader.calendar.steps)


def _spawning_share(at_home: Array, homing: Array) -> Array:
    return at_home + (1 - at_home) * homing


def with_homing(maturity: Quantity, spec: AgeSizeSpec, reader: ValueReader) -> Quantity:
    """The share of the fish that spawn: the mature ones that are at home, or return there."""
    if not any("homing" in own.model_fields_set for own in spec.populations.values()):
        return maturity
    options = []
    for index, (name, own) in enumerate(spec.populations.items()):
        homing = reader.read(
            own.homing,
            (_KEY, name, "homing"),
            bounds=FRACTION,
            stated="homing" in own.model_fields_set,
        )
        options.append((homing, reader.kinds_of("population", (index,))))
    at_home = _fixed(_at_home(spec, reader.regions), reader.calendar.steps)
    spawning = Combined(_spawning_share, (at_home, ByName("population", tuple(options))))
    return Combined(mul, (maturity, spawning))
