"""From a scenario's recruitment to its arrays."""

from dataclasses import dataclass, fields, replace
from operator import add, mul
from typing import Any

import numpy as np

from fasst.errors import dotted
from fasst.models.stock.equations.equilibrium import (
    PerRecruit,
    with_steepness,
)
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.populations import in_groups, joined
from fasst.models.stock.equations.recruitment import Recruitment, SpawningTime, spread_over_lengths
from fasst.models.stock.inputs.deviations import by_time_and_region, place_axis, read_deviations
from fasst.models.stock.schema.biology import RecruitmentSpec
from fasst.parameters.quantities import Combined, Constant, Points, Quantity
from fasst.parameters.value_slots import POOL
from fasst.parameters.values import TIME_AND_REGION, ValueReader
from fasst.processes.arrays import Array, namespace
from fasst.processes.calendar import Calendar
from fasst.processes.recruitment import LAWS
from fasst.processes.recruitment.law import RecruitmentLaw
from fasst.processes.schedule import Schedule, shared_periods
from fasst.scenario.bounds import ANY, FRACTION, NOT_NEGATIVE, POSITIVE, Bounds
from fasst.scenario.regions import GriddedSpec
from fasst.scenario.values import FormulaSpec

KEY = ("stock", "recruitment")
_ROUNDED_SHARES = 0.0101
_YOUNG_PER_UNIT = 1000.0  # of the SSB, as a tonne is 1,000 kg
_SHARE_AXES = TIME_AND_REGION | {"population"}
_NOWHERE = Points({}, {})


@dataclass(frozen=True)
class RecruitmentInputs:
    """Recruitment as it was read; the fields are the scenario's keys."""

    law: type[RecruitmentLaw]
    shortest: Quantity
    longest: Quantity
    max_recruits: Quantity | None
    scale: Quantity | None
    steepness: Quantity | None
    unfished_spawning_biomass: Quantity | None
    unfished_recruits: Quantity | None
    share: Quantity
    season: Quantity
    female_share: Quantity
    deviations: Quantity
    """The log of the factor on recruitment, by time and by region or population."""
    pooled: bool
    lag: int
    usual_share: Quantity | None
    """`share` without its deviations, if it has any."""
    spawning_time: SpawningTime | None
    regime: Quantity | None = None
    z_fraction: Quantity | None = None
    added_ssb: float = 0.0

    def quantities(self) -> list[Quantity]:
        """Everything that recruitment is made of."""
        values = (getattr(self, field.name) for field in fields(self))
        return [value for value in values if isinstance(value, Quantity)]


def read_recruitment(
    spec: RecruitmentSpec,
    reader: ValueReader,
    seed: int,
    spawning_time: float | None,
    homes: Quantity | None = None,
) -> RecruitmentInputs:
    """The scenario's recruitment. `homes` is the default `share` of a stock with populations."""
    pooled = spec.pooling == "global" or homes is not None
    pools = {POOL} if reader.populations else set() if pooled else {"region"}

    def read(key: str, **options: Any) -> Quantity | None:
        value, stated = getattr(spec, key), key in spec.model_fields_set
        return None if value is None else reader.read(value, (*KEY, key), stated=stated, **options)

    if "female_share" in spec.model_fields_set and not reader.sexes:
        reader.problems.add("needs two sexes. Set stock.sexes: 2.", (*KEY, "female_share"))
    shortest, longest = (
        reader.read(value, (*KEY, "length", end), along={"region", "sex"})
        if spec.length
        else Constant(0.0)
        for end, value in enumerate(spec.length or (0.0, 0.0))
    )
    seasons = reader.calendar.steps_per_year
    lag = round(spec.age_at_recruitment * seasons)
    time = None if spawning_time is None else SpawningTime(spawning_time, seasons, lag)
    season = read("season", along=TIME_AND_REGION, measure="effort") or Constant(1.0)
    if time is not None and spec.season is None and seasons > 1:
        enters = np.arange(reader.calendar.steps) % seasons == lag % seasons
        season = by_time_and_region(np.arange(2.0)[:, None], enters.astype(np.int64))
    if (_yearly_sums(_NOWHERE.schedule(season, reader.calendar.steps), reader.calendar) <= 0).any():
        message = "is zero all year in some year or region. Give each a season with recruits."
        reader.problems.add(message, (*KEY, "season"))
    share = homes if homes is not None and spec.share is None else _read_share(spec, reader)
    shifts = read_deviations(spec, "share_deviations", reader, seed)
    law = LAWS[spec.model]
    scales = NOT_NEGATIVE if law.max_steepness else POSITIVE
    return RecruitmentInputs(
        law,
        shortest,
        longest,
        read("max_recruits", along=pools | {"time"}, measure="amount"),
        read(law.scale_key[0], along=pools | {"time"}, measure="amount", bounds=scales)
        if law.scale_key
        else None,
        read("steepness", along=pools, bounds=Bounds(0.2, law.max_steepness, above=True))
        if law.scale_key and spec.z_fraction is None
        else Constant(1.0),
        read("unfished_spawning_biomass", along=pools, measure="amount", bounds=POSITIVE),
        read("unfished_recruits", along=pools, measure="amount"),
        share if shifts is None else Combined(_times_exp, (share, shifts)),
        season,
        read("female_share", along={"region", "population"}, bounds=FRACTION) or Constant(0.5),
        read_deviations(spec, "deviations", reader, seed) or Constant(0.0),
        pooled,
        lag,
        None if shifts is None else share,
        time,
        regime=read("regime", along={"time", place_axis(reader)}, bounds=ANY),
        z_fraction=read("z_fraction", along=pools, bounds=Bounds(0.0, 1.0, above=True)),
        added_ssb=spec.added_ssb,
    )


def pool_names(pooled: bool, regions: tuple[str, ...]) -> tuple[str, ...]:
    """The names of the pools of spawners, each of which has a stock-recruit curve."""
    return ("all",) if pooled else regions


def _read_share(spec: RecruitmentSpec, reader: ValueReader) -> Quantity:
    key, regions, steps = (*KEY, "share"), reader.regions, reader.calendar.steps
    if spec.share is None:
        if spec.pooling == "global" and len(regions.names) > 1:
            message = "pools the recruits but does not split them. Add share, by region or `area`."
            reader.problems.add(message, (*KEY, "pooling"))
        return Constant(1.0)
    known = len(reader.problems.found)
    share: Quantity = Constant(1.0)
    if not isinstance(spec.share, str):
        # Random effects on the whole map come after the check, as the shares are then rescaled.
        others = tuple(shift for shift in reader.shifts if shift[0] != dotted(key))
        share = replace(reader, shifts=others).read(spec.share, key, along=_SHARE_AXES)
    by_area = isinstance(spec.share, str | GriddedSpec)
    if by_area and regions.areas is not None:
        areas = by_time_and_region(regions.areas[None], np.zeros(steps, dtype=np.int64))
        share = Combined(mul, (share, areas))
    elif isinstance(spec.share, str):
        reader.problems.add("needs polygons. Give regions.file, or a share for each region.", key)
    values = _NOWHERE.schedule(share, steps).values
    sums = (values * np.ones((1, len(regions.names), 1, 1, 1))).sum(axis=1).ravel()
    any_scale = by_area or isinstance(spec.share, FormulaSpec)
    wrong = sums[sums <= 0 if any_scale else abs(sums - 1) > _ROUNDED_SHARES]
    if wrong.size and len(reader.problems.found) == known:
        reader.problems.add(f"adds up to {wrong[0]:.4g} over the regions. Make that 1.", key)
    return reader.with_shifts(share, key, bounds=NOT_NEGATIVE, along=TIME_AND_REGION)


def _times_exp(share: Array, deviations: Array) -> Array:
    return share * namespace(deviations).exp(deviations)


def _yearly_sums(schedule: Schedule, calendar: Calendar) -> Array:
    """The sum over each year's steps, (year, region)."""
    counts = np.zeros((calendar.years, len(schedule.values)))
    if len(schedule.values) == 1:
        counts += calendar.steps_per_year
    else:
        np.add.at(counts, (calendar.year_of_step - calendar.start, schedule.period), 1)
    return counts @ schedule.values[..., 0, 0, 0]


def _allocation(
    inputs: RecruitmentInputs, points: Points, calendar: Calendar, grid: Grid
) -> Schedule:
    """The part of its pool's yearly recruits that each group gets in each step."""
    season = points.schedule(inputs.season, calendar.steps)
    share = points.schedule(inputs.share, calendar.steps)
    _, pattern = np.unique(season.period.reshape(calendar.years, -1), axis=0, return_inverse=True)
    year = calendar.year_of_step - calendar.start
    periods = season.period, share.period, pattern.ravel()[year]
    first, period = shared_periods(periods, calendar.steps)
    in_step = season.at(first)[..., 0, 0, 0] / _yearly_sums(season, calendar)[year[first]]
    shares = share.at(first)[..., :: grid.sexes, 0, 0] * np.ones((grid.regions, grid.populations))
    if inputs.pooled:
        shares = shares / shares.sum(axis=-2, keepdims=True)
    return Schedule(joined(in_step[..., None] * shares), period)


def build_recruitment(
    inputs: RecruitmentInputs, grid: Grid, points: Points, calendar: Calendar
) -> Recruitment:
    """Recruitment's arrays. A curve that is given by steepness is left for `calibrated`."""

    def timed(quantity: Quantity | None) -> Schedule:
        schedule = points.schedule(quantity or Constant(0.0), calendar.steps)
        return schedule.map(lambda values: values[..., 0, 0, 0])

    sizes = np.ones((1, 1, 1, 1))
    if grid.size == "joint":
        shortest, longest = points.value(inputs.shortest)[0], points.value(inputs.longest)[0]
        sizes = spread_over_lengths(shortest, longest, grid)
    if grid.sexes == 2:
        female = points.value(inputs.female_share)[0]
        is_female = (grid.sex_of_kind == 0)[:, None, None]
        sizes = sizes * namespace(female).where(is_female, female, 1 - female)
    elif grid.populations > 1:
        sizes = sizes * np.ones((grid.kinds, 1, 1))
    usual = None
    if inputs.usual_share is not None:
        usual = _allocation(replace(inputs, share=inputs.usual_share), points, calendar, grid)
    logs = inputs.deviations
    if inputs.regime is not None:
        logs = Combined(add, (logs, inputs.regime))
    factors = timed(logs).map(lambda values: namespace(values).exp(values))
    return Recruitment(
        inputs.law,
        timed(inputs.max_recruits),
        timed(inputs.scale),
        _allocation(inputs, points, calendar, grid),
        factors.map(lambda values: in_groups(values, grid.populations, grid.regions)),
        sizes,
        inputs.pooled,
        inputs.lag,
        usual_allocation=usual,
        spawning_time=inputs.spawning_time,
        added_ssb=inputs.added_ssb,
        populations=grid.populations,
    )


def calibrated(
    model: StockModel, inputs: RecruitmentInputs, points: Points, earlier: PerRecruit | None
) -> StockModel:
    """The model with its curve worked out from steepness, if it was given so."""
    size = inputs.unfished_recruits or inputs.unfished_spawning_biomass
    if inputs.steepness is None or size is None:
        return model
    pools = np.ones(model.recruitment.pools(model.grid.regions))
    amount = points.value(size).ravel() * pools
    steepness = points.value(inputs.steepness).ravel()
    if inputs.z_fraction is not None:
        parents = with_steepness(
            model, steepness, amount, in_recruits=True, per_recruit=earlier
        ).recruitment.unfished_parents
        assert parents is not None
        young = _YOUNG_PER_UNIT * parents[0] / amount
        steepness = 0.2 * young ** (0.8 * points.value(inputs.z_fraction).ravel())
    return with_steepness(
        model,
        steepness,
        amount,
        in_recruits=inputs.unfished_recruits is not None,
        per_recruit=earlier,
    )
