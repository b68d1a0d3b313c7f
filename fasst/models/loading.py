"""Loads a scenario for the model that it names."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fasst.bundled import list_examples
from fasst.errors import InputError, nearest, without_warnings
from fasst.io.document import Document, document_from_mapping, read_document
from fasst.models.kind import ModelKind
from fasst.scenario.registry import DEFAULT_MODEL, part_of
from fasst.scenario.scenario import Scenario

ScenarioLike = Scenario | str | os.PathLike[str] | Mapping[str, Any]
"""A scenario, its file, the name of a bundled example, or its keys as a dict."""


def model_kind(name: str) -> ModelKind:
    """The model of this name."""
    return part_of(name, "KIND")


def load_scenario(source: ScenarioLike, changes: Mapping[str, Any] | None = None) -> Scenario:
    """Read and validate a scenario: a file, the name of a bundled example, or a dict of its keys.

    `changes` sets values by dotted key, as `--set` does: `{"stock.growth.k": 0.2}`. Raises one
    InputError with every problem.
    """
    if isinstance(source, Scenario) and not changes:
        return source
    return scenario_of(document_of(source, changes))


def document_of(
    source: ScenarioLike, changes: Mapping[str, Any] | None, what: str = "scenario"
) -> Document:
    """The keys of a scenario or a study with these changes, not yet validated."""
    if isinstance(source, Scenario):
        return source.document.change(changes)
    if isinstance(source, Mapping):
        return document_from_mapping(source).change(changes)
    if isinstance(source, str | os.PathLike):
        _refuse_unknown_example(source)
        return read_document(source, changes)
    raise InputError(
        f"A {what} is a path, a bundled example's name or a dict, not {type(source).__name__}."
    )


def scenario_of(document: Document) -> Scenario:
    """Validate a document against the schema of the model that it names."""
    refuse_forecast(document)
    keys = document.data.keys()
    if keys & {"scenario", "scenarios"} and not keys & {"time", "model"}:
        raise InputError(f"{document.source} is a study. Run it with `fasst compare`.")
    try:
        kind = model_kind(str(document.data.get("model") or DEFAULT_MODEL))
    except InputError as error:
        raise InputError(map(document.place, error.problems), document.source) from None

    def find_more_problems(salvaged: Any) -> None:
        with without_warnings():
            kind.describe(Scenario(salvaged, document), False)

    return Scenario.from_document(document, kind.spec, find_more_problems)


def is_forecast(document: Document) -> bool:
    """Whether some keys are meant as a forecast, rather than a scenario or a study."""
    keys = document.data.keys()
    own = {"advice_year", "assessment", "intermediate", "previous_quota", "average"}
    return bool(keys & own) and not keys & {"time", "model", "projection"}


def refuse_forecast(document: Document) -> None:
    """Raise an InputError if a command that is not for a forecast was given one."""
    if is_forecast(document):
        raise InputError(f"{document.source} is a forecast. Run it with `fasst forecast`.")


def _refuse_unknown_example(source: object) -> None:
    """A bare word that names no file is most likely an example's name, misspelt."""
    if (
        not isinstance(source, str)
        or not re.fullmatch(r"[\w-]+", source)
        or any(Path().glob(f"{source}*"))
    ):
        return
    names = [example.name for example in list_examples()]
    if source not in names:
        hint = f" Did you mean {match}?" if (match := nearest(source, names)) else ""
        raise InputError(
            f'There is no file or bundled example "{source}".{hint} `fasst examples` lists them.'
        )
