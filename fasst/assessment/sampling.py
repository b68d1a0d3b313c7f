"""Draws observations from a scenario, where and when its own tables have them. Needs no JAX."""

import calendar
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from fasst.assessment.expansion import with_values
from fasst.assessment.problem import run_for
from fasst.errors import InputError, Key, Problem, Problems
from fasst.io.document_keys import value_at
from fasst.io.scalars import text_in
from fasst.io.tables.spec import TableSpec
from fasst.models.stock.inputs.prepare import prepare
from fasst.models.stock.inputs.reading import StockInputs, read_inputs
from fasst.models.stock.observations.kinds import ObservedStockSpec, read_observations
from fasst.models.stock.observations.observation_set import ObservationSet, SetData
from fasst.parameters.random_effects.effects import KEY as EFFECTS
from fasst.processes.arrays import Array
from fasst.processes.noise import stream
from fasst.scenario.scenario import Scenario

_ROUNDING = 1e-6
_DIGITS = 6
# These say how to read the design's table, and would misread the one that is written.
_READING_KEYS = {*TableSpec.model_fields, "fleet"}
_COLUMN_KEYS = ("se_log", "se", "sample_size")  # each may stand in place of a column
_NOT_WRITTEN = ["unit", "time", "duration", "released"]


@dataclass(frozen=True)
class SamplingDesign:
    """A scenario whose observations say only where, when and how much is sampled."""

    scenario: Scenario
    inputs: StockInputs
    sets: dict[ObservationSet, SetData]

    @property
    def files(self) -> list[str]:
        """A file name for each set, which is safe on any system and unlike the others."""
        names: list[str] = []
        for found in self.sets:
            stem = re.sub(r"[^\w-]+", "-", found.name.casefold(), flags=re.ASCII)[:80].strip("-")
            while f"{stem}.csv" in names:
                stem += "_"
            names.append(f"{stem}.csv")
        return names


def with_drawn_effects(scenario: Scenario) -> Scenario:
    """The scenario with its random effects drawn anew, each entry's from numbers of its own."""
    spec = scenario.spec
    if not (isinstance(spec, ObservedStockSpec) and spec.random_effects):
        return scenario
    drawn: dict[Key, Any] = {}
    for entry in read_inputs(spec).random_effects:
        if entry.given is not None:
            values = entry.drawn(stream(spec.seed, "random effects", entry.name))
            drawn[EFFECTS, entry.name, "given"] = entry.written(values)
    return with_values(scenario, drawn)


def read_design(scenario: Scenario) -> SamplingDesign:
    """Read the observations that are to be drawn anew."""
    if not isinstance(scenario.spec, ObservedStockSpec):
        message = f"is {scenario.spec.model}, and only age_size has observations to sample."
        raise InputError(Problem(message, ("model",)))
    inputs, problems = prepare(scenario.spec, lumped=True).inputs, Problems()
    sets = read_observations(inputs, problems, plan=True)
    if not sets and not problems.found:
        message = "is missing. Add tables that say where and when to sample, and how many fish."
        problems.add(message, ("observations",))
    problems.raise_if_any()
    return SamplingDesign(scenario, inputs, sets)


def draw_observations(design: SamplingDesign) -> dict[ObservationSet, Array]:
    """New values (unit, bin) for each set. Each set has random numbers of its own."""
    history, _ = run_for(design.inputs, tuple(design.sets), {})
    seed = design.scenario.spec.seed
    return {
        found: found.predict(history, data).draw(data.observed, stream(seed, "sample", found.name))
        for found, data in design.sets.items()
    }


def _period(start: float, duration: float) -> dict[str, Any]:
    """A year, quarter or month as tables write it; for any other period, its middle day."""
    year, months = divmod(start + duration / 2, 1)
    months *= 12
    for column, length in (("year", 12), ("quarter", 3), ("month", 1)):
        if abs(12 * duration - length) < _ROUNDING:
            return {column: int(months // length) + 1, "year": int(year)}
    year, month = int(year), int(months + _ROUNDING) + 1
    day = int(max(months - month + 1, 0) * calendar.monthrange(year or 2000, month)[1]) + 1
    return {"date": f"{year:04}-{month:02}-{day:02}"}


def _periods(units: pd.DataFrame) -> pd.DataFrame:
    frame = pd.DataFrame(map(_period, units["time"], units["duration"]), dtype=object)
    frame = frame[[name for name in ("year", "quarter", "month", "date") if name in frame]]
    return frame.convert_dtypes()


def sampled_table(found: ObservationSet, drawn: Array) -> pd.DataFrame:
    """The table that is read back as these values."""
    rows = found.drawn_rows(drawn).copy()
    for name in {"age", "length", "body_weight"} & set(rows):
        rows[name] = rows[name].round(_DIGITS)
    stated = [name for name in _COLUMN_KEYS if getattr(found.spec, name, None) is not None]
    rows = rows.drop(columns=stated, errors="ignore")
    periods = _periods(found.units).iloc[rows["unit"]].set_axis(rows.index)
    unnamed = [name for name in rows if (rows[name] == "").all()]
    return pd.concat([periods, rows.drop(columns=_NOT_WRITTEN + unnamed, errors="ignore")], axis=1)


def sampled_scenario(design: SamplingDesign, folder: Path) -> Scenario:
    """The scenario with its observations taken from the design's `files` in a folder."""
    values: dict[Key, Any] = {}
    for found, file in zip(design.sets, design.files, strict=True):
        key = found.key + found.table_key
        stated = value_at(design.scenario.document.data, key)
        table: dict[str, Any] = {"table": text_in(file, folder), "column": found.value_column}
        table["scale"] = None if found.drawn_scale == 1 else found.drawn_scale
        values[key] = {name: value for name, value in table.items() if value} | {
            name: value for name, value in stated.items() if name not in _READING_KEYS
        }
    return with_values(design.scenario, values)
