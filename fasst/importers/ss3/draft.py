"""A scenario while it is being put together: its tables, and the notes on what differs."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from fasst.errors import InputError, Problem
from fasst.importers.conversion import safe_names
from fasst.importers.ss3.control_biology import SEXES
from fasst.importers.ss3.folder import Model
from fasst.importers.ss3.formulas import identity
from fasst.importers.ss3.parameters import Parameter
from fasst.importers.ss3.timeline import Timeline
from fasst.importers.ss3.tokens import Row
from fasst.io.decoding import shown_path


class Settlement(NamedTuple):
    """When recruits enter, counted from the start of the model year in which their age is 0."""

    step: int
    time: float
    """In model years."""
    delay: int
    """The model years from that of their spawning to that of their entry."""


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
    """Parameters whose changes through time are in the scenario."""
    selectivities: dict[tuple[str, int], Any] = field(default_factory=dict)
    """By axis and fleet, for the fleets that mirror them."""
    thousands: float = 1000.0
    """The scenario's recruits for each that Stock Synthesis reports."""
    constants: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    """What each of Stock Synthesis's likelihood components has and a fit's lacks, by its name."""
    lag: int = 0
    """The model years by which `by_year` dates each value later."""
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
        """The value of the only sex, or a map of the two if they differ."""
        differ = len(set(map(identity, values))) > 1
        return dict(zip(SEXES, values, strict=True)) if differ else values[0]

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
            if row[2] < 0 and row.pooled_with:
                continue
            if row[2] < 0 or not self.timeline.covers(row[0]):
                self.drop(f"{what} that are switched off by a sign, or lie outside the years")
            elif row[0] > self.model.data.last_year - self.model.settings.years_peeled:
                self.drop(f"{what} after the starter file's retrospective year")
            else:
                kept.append(row)
        return kept

    def period(self, row: list[float]) -> dict[str, int]:
        """The period of an observation."""
        return self.timeline.period(row[0], self.timeline.step_of_month(row[1]))

    def timing(self, row: list[float]) -> float | None:
        """The share of its time step at which an observation is made, unless it is of all of it."""
        timeline, month = self.timeline, abs(row[1])
        if self.model.data.fleets[int(row[2]) - 1].whole_season and month < 1000:
            return None
        if timeline.unit < 1 and sum(self.model.data.months) < 11.9:
            return 0.5
        within = (month % 1000 - 1) / 12 * timeline.steps - timeline.step_of_month(month)
        return round(min(max(within, 0.0), 1.0), 6)

    def weight(self, component: int, fleet: int = 0) -> float:
        """The lambda of a fleet's observations, or of a penalty."""
        return self.model.control.lambdas.get((component, fleet), 1.0)

    @cached_property
    def settlement(self) -> Settlement:
        """That of the first recruits."""
        data, timeline = self.model.data, self.timeline
        age, month = min((int(row[3]), row[1]) for row in self.model.control.biology.settlements)
        within = (month - 1) / min(sum(data.months), 12)
        step = int((age + within) * timeline.steps + 1e-6)
        delay = max(step // timeline.steps, int(month < data.spawning_month))
        return Settlement(step, age + within, delay)

    def by_step(self, values: list[Any]) -> Any:
        """A value from one for each step of a model year."""
        return _in_seasons(values * round(1 / self.timeline.unit))

    def by_year(self, values: Mapping[int, Any]) -> Any:
        """A value from one for each model year: a map by first year, if they differ."""
        timeline, first, last = self.timeline, min(values), max(values)
        series = [values[min(max(y - self.lag, first), last)] for y in timeline.all_model_years]
        count = round(1 / timeline.unit)
        years = (_in_seasons(series[i : i + count]) for i in range(0, len(series), count))
        changes = _changes(enumerate(years, timeline.start))
        return changes if len(changes) > 1 else changes.popitem()[1]

    def by_age(self, values: list[Any], youngest: int = 0) -> Any:
        """A value from one for each whole age."""
        ages = ((f"{age * self.timeline.unit:g}", value) for age, value in enumerate(values))
        changes = _changes(list(ages)[youngest:])
        return {"ages": changes} if len(changes) > 1 else changes.popitem()[1]


def _in_seasons(values: list[Any]) -> Any:
    return {"seasons": values} if len(set(map(identity, values))) > 1 else values[0]


def _changes(series: Iterable[tuple[object, Any]]) -> dict[str, Any]:
    """Each value that differs from the one before it."""
    runs = (next(run) for _, run in groupby(series, lambda item: identity(item[1])))
    return {str(name): value for name, value in runs}
