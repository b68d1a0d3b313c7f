"""The lengths or the ages along which one fleet's curves are given."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from fasst.importers.ss3.control_file import Selectivity
from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import product, times
from fasst.importers.ss3.parameters import Parameter
from fasst.importers.ss3.time_varying import value_of
from fasst.processes.bins import bin_middles


@dataclass(frozen=True)
class Axis:
    """Positions are in the files' own units, unless they are said to be the scenario's."""

    draft: Draft
    name: str
    fleet: int

    @property
    def form(self) -> Selectivity:
        """The fleet's settings and parameters."""
        control = self.draft.model.control
        return (control.by_length if self.name == "length" else control.by_age)[self.fleet]

    @property
    def edges(self) -> list[float]:
        """The lower edge of each bin or age."""
        data = self.draft.model.data
        if self.name == "length":
            return data.population_bins
        return list(map(float, range(data.oldest_age + 1)))

    @property
    def points(self) -> list[float]:
        """Where Stock Synthesis evaluates a curve."""
        return self.edges if self.name == "age" else bin_middles(np.array(self.edges)).tolist()

    @property
    def unit(self) -> float:
        """The cm or years in one of the file's units."""
        return self.draft.timeline.unit if self.name == "age" else 1.0

    def index(self, number: float) -> int:
        """The place of an age, or of a bin that counts from 1, among the points."""
        return min(max(int(number) - (self.name == "length"), 0), len(self.edges) - 1)

    def value(self, parameter: Parameter) -> Any:
        """A parameter through time."""
        return value_of(self.draft, parameter)

    def curve(self, model: str, **keys: Any) -> dict[str, Any]:
        """A curve along this axis, with `knots` and `at` in the scenario's units."""
        scaled: dict[str, Any] = {
            key: [self.unit * x for x in keys[key]] for key in ("knots", "at") if key in keys
        }
        return {"model": model, "by": "age" if self.name == "age" else None, **keys, **scaled}

    def sigmoid(self, middle: Any, width: Any, **keys: Any) -> dict[str, Any]:
        """A logistic curve."""
        ends = {"middle": times(middle, self.unit), "width": times(width, self.unit)}
        return self.curve("sigmoid", **ends, **keys)

    def rescaled(self, curve: Any, first: int = 0, last: int | None = None, **keys: Any) -> Any:
        """The curve over its maximum among some points, both included."""
        at = self.points[first : None if last is None else max(first, last) + 1]
        return self.curve("rescaled", of=curve, at=at, **keys)

    def between(self, first: int, last: float = math.inf) -> Any:
        """1 from one point to another, both included, and 0 outside."""
        edges, factors = [self.unit * edge for edge in self.edges], []
        if first > 0:
            factors.append({"model": "knife_edge", self.name: edges[min(first, len(edges) - 1)]})
        if last + 1 < len(edges):
            edge = edges[int(last) + 1]
            factors.append({"model": "knife_edge", self.name: edge, "low": 1, "high": 0})
        return product(*factors)
