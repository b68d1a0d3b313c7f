"""Ageing error, as matrices from the true age to the age that is read."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.time_varying import yearly
from fasst.processes.arrays import special

_FILE = "ageing.csv"
_LEAST_SHARE = 1e-12


def _from_parameters(values: tuple[float, ...], ages: NDArray[Any]) -> tuple[Any, Any]:
    """The mean and sd of a reading, from their values at a first age and at the oldest."""
    first, young_bias, old_bias, bias_rate, young_sd, old_sd, sd_rate = values

    def rise(rate: float) -> Any:
        since = np.clip(ages - first, -1, None)
        curve = np.expm1(-np.clip(rate * since, -200, 200)) if rate else since
        return curve / (curve[-1] or 1)

    young = ages < int(first)
    bias = np.where(young, 0, young_bias + (old_bias - young_bias) * rise(bias_rate))
    below = young_sd * (ages + 0.5) / (abs(first) + 0.5)
    return ages + 0.5 + bias, np.where(young, below, young_sd + (old_sd - young_sd) * rise(sd_rate))


@dataclass
class AgeingErrors:
    """A matrix for each ageing method, and for each set of values that its parameters take."""

    draft: Draft
    _numbers: dict[tuple[int, tuple[float, ...]], int] = field(default_factory=dict)
    _written: set[int] = field(default_factory=set)

    @cached_property
    def _parameters(self) -> list[dict[int, float]]:
        return [yearly(self.draft, own) for own in self.draft.model.control.biology.ageing]

    def number(self, method: int, year: int) -> int:
        """That of the matrix for a method's samples of a year. Method 0 reads without error."""
        if not method:
            return 0
        parametric = self.draft.model.data.ageing[method - 1][1][0] < 0
        values = tuple(series[year] for series in self._parameters) if parametric else ()
        return self._numbers.setdefault((method, values), len(self._numbers) + 1)

    def keys(self, number: int, edges: list[float]) -> dict[str, Any]:
        """The keys of a set with this matrix, whose age classes begin at `edges`."""
        if not number:
            return {}
        if number not in self._written:
            self._written.add(number)
            self.draft.table(_FILE, self._rows(number, edges), "share")
        return {"ageing_error": {"table": _FILE, "column": "share", "where": {"matrix": number}}}

    def _rows(self, number: int, edges: list[float]) -> list[dict[str, Any]]:
        method, values = list(self._numbers)[number - 1]
        means, sds = map(np.array, self.draft.model.data.ageing[method - 1])
        ages, unit = np.arange(len(means)), self.draft.timeline.unit
        if values:
            means, sds = _from_parameters(values, ages)
        means = np.where(means <= -1, ages + 0.5, means)
        scores = (np.array(edges[1:]) - means[:, None]) / np.maximum(sds, 1e-6)[:, None]
        shares = np.diff(special(np).ndtr(scores), prepend=0.0, append=1.0)
        return [
            {"matrix": number, "true_age": i * unit, "age": edges[j] * unit, "share": shares[i, j]}
            for i, j in np.argwhere(shares > _LEAST_SHARE)
        ]
