"""A scenario while it is being put together: its tables, and the notes on what differs."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from fasst.errors import InputError, Problem
from fasst.importers.conversion import safe_names
from fasst.importers.ss3.control_biology import SEXES
from fasst.importers.ss3.folder import Model
from fasst.importers.ss3.links import by_first_year
from fasst.importers.ss3.parameters import Parameter
from fasst.importers.ss3.timeline import Timeline
from fasst.importers.ss3.tokens import Row
from fasst.io.decoding import shown_path


@dataclass
class Draft:
    """What each part of the conversion reads and adds to."""

    model: Model
    timeline: Timeline
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    estimate: list[Any] = field(default_factory=list)
    """Entries that do not come from a link."""
    carried: set[Parameter] = field(default_factory=set)
    """Estimated parameters that the scenario estimates without a link."""
    changing: set[Parameter] = field(default_factory=set)
    """Parameters whose blocks are in the scenario."""
    _notes: dict[tuple[bool, str], list[str]] = field(default_factory=dict)
    _dropped: Counter[str] = field(default_factory=Counter)

    def approximate(self, note: str, *subjects: str) -> None:
        """Note something that the scenario says in another way, and whom it concerns."""
        self._notes.setdefault((False, note), []).extend(subjects)

    def leave_out(self, note: str, *subjects: str) -> None:
        """Note something that the scenario does not say."""
        self._notes.setdefault((True, note), []).extend(subjects)

    def drop(self, what: str, count: int = 1) -> None:
        """Count rows that are left out."""
        self._dropped[what] += count

    def notes(self, left_out: bool) -> list[str]:
        """The notes of one kind, each with its subjects."""
        notes = [
            f"{note}: {', '.join(dict.fromkeys(subjects))}." if subjects else f"{note}."
            for (kind, note), subjects in self._notes.items()
            if kind == left_out
        ]
        rows = [f"{what[0].upper()}{what[1:]}: {n:,}." for what, n in self._dropped.items() if n]
        return rows + notes if left_out else notes

    def refuse(self, parameter: Parameter, message: str) -> InputError:
        """A parameter from which no scenario can be made."""
        file, text = shown_path(self.model.files[2]), f"{parameter.label}: {message}"
        return InputError(Problem(text, (), file, f"line {parameter.line}"))

    def table(self, file: str, rows: Iterable[dict[str, Any]], column: str) -> dict[str, Any]:
        """Add rows to a table, and give the value that reads one of its columns."""
        frames = [self.tables[file]] if file in self.tables else []
        self.tables[file] = pd.concat([*frames, pd.DataFrame(rows)], ignore_index=True)
        return {"table": file, "column": column}

    @cached_property
    def fleet_names(self) -> dict[int, str]:
        """Names that are safe in a path and distinct in a table, by the fleet's number."""
        given = [fleet.name for fleet in self.model.data.fleets]
        names = safe_names(given, "fleet")
        for original, name in zip(given, names, strict=True):
            if name != original:
                self.approximate("Fleets were renamed", f"{original} to {name}")
        return dict(enumerate(names, 1))

    @property
    def regions(self) -> list[str]:
        """The names of the areas."""
        return [f"R{area}" for area in range(1, self.model.data.areas + 1)]

    def region(self, area: float) -> dict[str, str]:
        """The region column of a row, if there are several."""
        return {"region": self.regions[int(area) - 1]} if len(self.regions) > 1 else {}

    def place(self, fleet: int) -> dict[str, str]:
        """The fleet and region columns of a row."""
        area = self.model.data.fleets[fleet - 1].area
        return {"fleet": self.fleet_names[fleet], **self.region(area)}

    def by_sex(self, values: list[Any]) -> Any:
        """The value of the only sex, or a map of the two."""
        return dict(zip(SEXES, values, strict=True)) if len(values) > 1 else values[0]

    def sex_table(self, file: str, sex: int, rows: list[dict[str, Any]], column: str) -> Any:
        """Add one sex's rows to a table, and give the value that reads them."""
        if self.model.data.sexes == 1:
            return self.table(file, rows, column)
        value = self.table(file, ({"sex": SEXES[sex], **row} for row in rows), column)
        return value | {"where": {"sex": SEXES[sex]}, "ignore": "sex"}

    def fitted(self, rows: Iterable[Row], what: str) -> list[Row]:
        """The observations (year, month, fleet, ...) that Stock Synthesis fits."""
        kept = []
        for row in rows:
            if row[1] < 0:
                self.approximate("Super-periods are fitted in the period of their own row", what)
            if row[2] < 0 or not self.timeline.covers(row[0]):
                self.drop(f"{what} that are switched off by a sign, or lie outside the years")
            else:
                kept.append(row)
        return kept

    def period(self, row: Row) -> dict[str, int]:
        """The period of an observation."""
        return self.timeline.period(row[0], self.timeline.step_of_month(row[1]))

    def weight(self, component: int, fleet: int) -> float:
        """The lambda of a fleet's observations."""
        return self.model.control.lambdas.get((component, fleet), 1.0)

    def through_time(
        self, parameters: list[Parameter], build: Callable[[list[Parameter]], Any]
    ) -> Any:
        """A value made from parameters, in blocks of years where they have blocks."""
        timeline, years = (
            self.timeline,
            {self.timeline.start: float(self.timeline.first_model_year)},
        )
        edges = {e for p in parameters for first, last, _ in p.blocks for e in (first, last + 1)}
        for edge in sorted(filter(timeline.covers, edges)):
            year = int(timeline.time(edge) + 0.5)
            if year != timeline.time(edge):
                self.approximate("Blocks that change within a year change at the nearest New Year")
            if year < timeline.start + timeline.years:
                years[year] = edge
        self.changing.update(parameters)
        return by_first_year(
            {year: build([p.in_year(edge) for p in parameters]) for year, edge in years.items()}
        )
