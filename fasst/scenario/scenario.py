"""A scenario that has been read and validated."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic

from pydantic import ValidationError

from fasst.errors import (
    InputError,
    Key,
    Problem,
    Problems,
    RunError,
    without_warnings,
)
from fasst.io.document import Document
from fasst.io.document_yaml import write_yaml
from fasst.io.tables.reading import read_table
from fasst.io.tables.spec import TableSpec
from fasst.scenario.paths import paths_in, with_paths
from fasst.scenario.validation import Spec, examine

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".cst")


@dataclass(frozen=True, eq=False, repr=False)
class Scenario(Generic[Spec]):
    """A valid scenario. It never changes: `change` gives a new one."""

    spec: Spec
    """The settings, as attributes: `scenario.spec.time.years`."""
    document: Document
    """The settings as they were written, and where."""

    @classmethod
    def from_document(
        cls,
        document: Document,
        spec_class: type[Spec],
        check: Callable[[Spec], object] | None = None,
    ) -> "Scenario[Spec]":
        """Validate a document, or raise an InputError with every problem.

        `check` runs only if there are problems, on what could be salvaged, to add its own.
        """
        outcome = examine(document, spec_class)
        if outcome.spec is not None and not outcome.problems:
            return cls(outcome.spec, replace(document, data=outcome.data, leftovers=frozenset()))
        problems = outcome.problems
        if outcome.spec is not None and check is not None:
            try:
                check(outcome.spec)
            except InputError as error:
                more = [p for p in error.problems if not outcome.may_follow_from_repair(p)]
                problems += map(document.place, more)
            except RunError:
                pass  # nobody asked for this scenario to run
        elif check is not None:
            problems += map(document.place, _table_problems(document.data))
        raise InputError(problems, document.source)

    @property
    def name(self) -> str:
        """The scenario's `name`, or else that of its file."""
        files = self.document.files
        return getattr(self.spec, "name", None) or (files[0].stem if files else "scenario")

    def __repr__(self) -> str:
        return f"<Scenario {self.name}>"

    def change(self, changes: Mapping[str, object]) -> "Scenario[Spec]":
        """A copy with values set by dotted key: `scenario.change({"stock.growth.k": 0.2})`.

        Maps merge key by key, lists are replaced, and None removes a key.
        """
        return self.from_document(self.document.change(changes), type(self.spec))

    def to_yaml(self, folder: str | os.PathLike[str] | None = None) -> str:
        """The scenario as one text, with its bases and changes worked in.

        Paths are absolute, so the text loads from anywhere, or relative to `folder` if given.
        Data frames are then named as a run stores them in its output folder.
        """
        data = self.document.data
        if "name" in type(self.spec).model_fields:
            data = {"format": data.get("format"), "name": None} | data | {"name": self.name}
        return write_yaml(with_paths(data, set(paths_in(self.spec)), folder))

    def input_files(self) -> list[Path]:
        """Every file that the scenario is read from: its own, its bases and those it names."""
        files = list(self.document.files)
        for path in paths_in(self.spec):
            files.append(path)
            if path.suffix.lower() == ".shp":
                endings = (case(end) for end in _SIDECARS for case in (str.lower, str.upper))
                files += filter(Path.is_file, map(path.with_suffix, endings))
        if (ecosystem := getattr(self.spec, "ecosystem", None)) is not None:
            with suppress(InputError):  # the run tells these, with all its other problems
                files += ecosystem.load().input_files()
        return list(dict.fromkeys(files))

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Add the file and the line to the problems of any InputError raised within."""
        try:
            yield
        except InputError as error:
            problems = map(self.document.place, error.problems)
            raise InputError(problems, error.source or self.document.source) from None


def _table_problems(value: Any, key: Key = ()) -> list[Problem]:
    """What can be told of the tables with no spec at all: their files, columns and `where`."""
    problems = Problems()
    if isinstance(value, dict) and "table" in value:
        # A misspelt key could have been the sheet or the encoding, and others extend the spec.
        if value.keys() <= TableSpec.model_fields.keys():
            with suppress(ValidationError), problems.gather(key), without_warnings():
                read_table(TableSpec.model_validate(value))
    elif isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value):
            problems.found += _table_problems(item, (*key, name))
    return problems.found
