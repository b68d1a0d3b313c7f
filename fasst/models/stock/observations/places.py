"""When, where and by whom each row was observed, and which of the run's steps that is."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fasst.processes.calendar import Calendar

ALL = -1
"""In place of a region, fleet or sex: all of them together."""
ROUNDING = 1e-6
Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Places:
    """For each row or unit: its period in years, and the index of its region, fleet and sex.

    The region is one of `RegionMap.places`, and so may be a larger area.
    """

    time: NDArray[np.float64]
    duration: NDArray[np.float64]
    region: Indices
    fleet: Indices
    sex: Indices

    def __len__(self) -> int:
        return len(self.time)

    def columns(self) -> list[NDArray[Any]]:
        """The five arrays."""
        return [getattr(self, column.name) for column in fields(self)]

    def take(self, rows: NDArray[Any]) -> "Places":
        """The rows of a mask, or at these positions."""
        return Places(*(column[rows] for column in self.columns()))

    def instants(self, timing: float) -> "Places":
        """The same places at a share of each period."""
        return replace(self, time=self.time + timing * self.duration, duration=0 * self.duration)

    def step_range(self, calendar: Calendar) -> tuple[Indices, Indices]:
        """The first step that each period touches, and the step after its last."""
        start = (self.time - calendar.start) * calendar.steps_per_year
        end = start + self.duration * calendar.steps_per_year
        return np.floor(start + ROUNDING).astype(np.intp), np.ceil(end - ROUNDING).astype(np.intp)

    def middle_step(self, calendar: Calendar) -> Indices:
        """The step in which the middle of each period lies."""
        middle = (self.time + self.duration / 2 - calendar.start) * calendar.steps_per_year
        return np.floor(middle + ROUNDING).astype(np.intp)

    def release_times(self, calendar: Calendar) -> tuple[Indices, NDArray[np.float64]]:
        """The step in which tagged fish are released, and the share of it that has passed.

        That is the start of a period that is shorter than a step, and otherwise the start of the
        step that holds its middle.
        """
        first, _ = self.step_range(calendar)
        short = self.duration * calendar.steps_per_year < 1 - ROUNDING
        passed = _share_of_step(self.time, first, calendar)
        return np.where(short, first, self.middle_step(calendar)), passed * short


def _share_of_step(time: NDArray[np.float64], step: Indices, calendar: Calendar) -> Any:
    """How much of each step has passed at a decimal year; equal seasons get equal numbers."""
    share = np.clip((time - calendar.start) * calendar.steps_per_year - step, 0, 1)
    whole = np.round(share)
    return np.where(abs(share - whole) < ROUNDING, whole, share.round(10))


@dataclass(frozen=True)
class StepWeights:
    """The steps and regions that make up each unit: one entry for each."""

    units: int
    unit: Indices
    step: Indices
    region: Indices
    fleet: Indices
    start: NDArray[np.float64]
    """When the unit's period begins within the step, from 0 to 1."""
    end: NDArray[np.float64]

    @property
    def whole(self) -> NDArray[np.bool_]:
        """Which entries cover all of their step."""
        return self.end - self.start == 1

    def take(self, entries: NDArray[Any]) -> "StepWeights":
        """The entries of a mask, or at these positions."""
        columns = (getattr(self, column.name)[entries] for column in fields(self)[1:])
        return StepWeights(self.units, *columns)


def spans(first: Indices, end: Indices) -> tuple[Indices, Indices]:
    """Every whole number in each range, and the position of the range that it comes from."""
    counts = np.maximum(end - first, 0)
    owner = np.repeat(np.arange(len(first)), counts)
    return first[owner] + np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner], owner


def distinct(keys: Iterable[NDArray[Any]]) -> tuple[Indices, Indices]:
    """The first row of each group of rows with the same keys, in their order; each row's group."""
    columns = np.stack(list(keys))
    order = np.lexsort(columns[::-1])
    ordered = columns[:, order]
    is_first = np.ones(len(order), dtype=bool)
    is_first[1:] = (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)
    group = np.empty_like(order)
    group[order] = np.cumsum(is_first) - 1
    return order[is_first], group


def positions(rows: Iterable[Indices], among: Iterable[Indices]) -> Indices:
    """Where each row of some columns stands among the distinct rows of others, or -1."""
    others = list(among)
    first, group = distinct(map(np.concatenate, zip(others, rows, strict=True)))
    found = first[group[len(others[0]) :]]
    return np.where(found < len(others[0]), found, -1)
