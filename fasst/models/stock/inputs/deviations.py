"""Recruitment deviations of a scenario: those that are given, and the random ones."""

import numpy as np

from fasst.io.tables.series import Series
from fasst.models.stock.schema.biology import DeviationsSpec, RecruitmentSpec
from fasst.parameters.quantities import Combined, Constant, Quantity, Tabulated
from fasst.parameters.values import TIME_AND_REGION, ValueReader
from fasst.processes.arrays import Array
from fasst.processes.noise import autocorrelated, stream
from fasst.scenario.bounds import ANY

KEY = ("stock", "recruitment")


def by_time_and_region(values: Array, period: Array) -> Quantity:
    """The quantity with `values` (period, region), where each step has its `period`."""
    return Tabulated(Series(period, values[:, :, None, None, None], None, None))


def _with_random(given: Array, sd: Array, standard: Array, random: Array) -> Array:
    return given + sd * standard - random * sd**2 / 2


def read_deviations(
    spec: RecruitmentSpec, name: str, reader: ValueReader, seed: int
) -> Quantity | None:
    """The log deviations under the key `name`, by time and region."""
    deviations: DeviationsSpec | None = getattr(spec, name)
    if deviations is None:
        return None
    key, calendar = (*KEY, name), reader.calendar
    given: Quantity = Constant(0.0)
    if deviations.given is not None:
        given = reader.read(deviations.given, (*key, "given"), bounds=ANY, along=TIME_AND_REGION)
    if deviations.sd is None:
        return given
    per_year, in_shares = deviations.per_year, name == "share_deviations"
    if calendar.steps_per_year % per_year:
        message = f"must divide time.steps_per_year, {calendar.steps_per_year}. Change either."
        reader.problems.add(message, (*key, "per_year"))
        return given
    if in_shares and "by_region" in deviations.model_fields_set:
        reader.problems.add("is always so for shares. Remove it.", (*key, "by_region"))
    places = reader.regions.names if deviations.by_region or in_shares else ("",)
    purpose, count = "share" if in_shares else "recruitment", calendar.years * per_year
    draws = [stream(seed, purpose, place).standard_normal(count) for place in places]
    series = autocorrelated(np.stack(draws, axis=1), deviations.autocorrelation)
    years = calendar.start + np.arange(count) // per_year
    first = calendar.start if deviations.random_from is None else deviations.random_from
    random = (years >= first)[:, None].astype(float)
    period = np.arange(calendar.steps) * per_year // calendar.steps_per_year
    parts = (by_time_and_region(values, period) for values in (series * random, random))
    return Combined(_with_random, (given, reader.read(deviations.sd, (*key, "sd")), *parts))
