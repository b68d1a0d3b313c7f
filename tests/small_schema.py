"""A schema with one of each thing that real scenarios have."""

import tempfile
from pathlib import Path

from pydantic import Field

from fasst.io.document import read_document
from fasst.io.fields import InputPath, Name, Number, Section
from fasst.scenario.header import ScenarioSpec, TimeSpec
from fasst.scenario.scenario import Scenario
from fasst.scenario.values import Value

HEAD = "format: 1\ntime: {start: 2000, years: 2}\n"


class Gear(Section):
    selectivity: Value
    """What it catches."""
    price: Number = Field(default=1.0, gt=0)


class Small(ScenarioSpec):
    time: TimeSpec
    names: list[Name] = Field(default_factory=list)
    mortality: Value = 0.2
    fleets: dict[Name, Gear] = Field(default_factory=dict)
    map: InputPath | None = None


def load(folder, text, changes=None, check=None, name="a.yaml"):
    (folder / name).write_text(text, encoding="utf-8")
    return Scenario.from_document(read_document(folder / name, changes), Small, check)


def document_from_text(text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "scenario.yaml")
        path.write_text(text, encoding="utf-8")
        return read_document(path)
