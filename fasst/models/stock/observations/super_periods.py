"""Rows that stand for several years, as when sparse samples or discards are pooled."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from fasst.errors import InputError, Problem
from fasst.io.fields import Section
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.places import ROUNDING, Indices, Places, StepWeights, spans
from fasst.parameters.random_effects.spec import SURVIVAL


class SuperPeriodsSpec(Section):
    """The key of every set whose rows can be of several years."""

    pools_years: ClassVar[bool] = True
    """False in a kind that inherits the key but cannot use it."""

    super_periods: list[tuple[int, int]] | None = Field(default=None, min_length=1)
    """Pairs of a first and a last year. A row within them is of all those years together: an index
    or a catch is their mean for a period as long as the row's."""

    @model_validator(mode="after")
    def _has_periods_in_order(self) -> Self:
        pairs = self.super_periods or []
        if pairs and not self.pools_years:
            raise ValueError(
                "super_periods is not for this kind of data. Give a row for each year."
            )
        if any(a > b for a, b in pairs) or any(a[1] >= b[0] for a, b in pairwise(pairs)):
            raise ValueError("super_periods must follow one another, each as [first, last year].")
        return self

    def spanned(self, time: NDArray[np.float64], duration: Any) -> tuple[Any, Any]:
        """When the observations of these periods begin and end."""
        start, end = time, time + duration
        for first, last in self.super_periods or ():
            within = (first <= time + ROUNDING) & (time + ROUNDING < last + 1)
            start, end = np.where(within, first, start), np.where(within, last + 1, end)
        return start, end

    def periods_in(self, places: Places) -> Indices:
        """How many periods each row stands for."""
        start, end = self.spanned(places.time, places.duration)
        return np.maximum(np.rint((end - start) / places.duration.clip(ROUNDING)), 1).astype(int)

    def footprint(self, places: Places, timing: Any, setting: ObservationContext) -> StepWeights:
        """The entries of units, with one `timing` for all or one for each."""
        if self.super_periods is None:
            return setting.footprint(places, timing)
        self._check(places, setting)
        counts = self.periods_in(places)
        position, unit = spans(0 * counts, counts)
        start = self.spanned(places.time, places.duration)[0][unit]
        each = replace(places.take(unit), time=start + position * places.duration[unit])
        entries = setting.footprint(each, timing[unit] if np.ndim(timing) else timing)
        return replace(entries, units=len(places), unit=unit[entries.unit])

    def _check(self, places: Places, setting: ObservationContext) -> None:
        calendar, message = setting.calendar, None
        for first, last in self.super_periods or ():
            if first < calendar.start or last > calendar.last_year:
                years = f"{calendar.start}-{calendar.last_year}"
                message = f"{first}-{last} is not within the run's years, {years}. Shorten it."
            elif not ((first <= places.time + ROUNDING) & (places.time < last + 1)).any():
                message = f"{first}-{last} has no row in the table. Add one, or remove it."
        if any(effects.path == SURVIVAL for effects in setting.inputs.random_effects):
            message = "needs a stock without process error. Give a row for each year instead."
        if message:
            raise InputError(Problem(message, ("super_periods",)))
