"""The building blocks of every schema: the frozen section, names, paths and numbers."""

import ast
import inspect
import os
import re
import sys
import unicodedata
from collections.abc import Iterable
from functools import cache
from itertools import pairwise
from numbers import Real
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    WithJsonSchema,
    model_validator,
)

from fasst.bundled import find_example
from fasst.io.scalars import source_text

_ADDRESS = re.compile(r"[a-z][a-z0-9+.-]+:[/\\]|[/\\]+vsi\w+[/\\?]", re.IGNORECASE)
_LONGEST_PATH = 4000
_LONGEST_FILE_NAME = 255
_LIMITS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


class SectionsSeen(list[tuple[dict[str, Any], type[BaseModel]]]):
    """A validation context that learns which section each map was taken for."""

    def __init__(self) -> None:
        self.value_maps: list[dict[str, Any]] = []
        """The values that are maps by region, sex or first year."""


def _spell_out_limits(schema: Any) -> None:
    """pydantic keeps its own word, such as `gt`, for a limit on a type that has a validator."""
    if isinstance(schema, dict):
        for short in _LIMITS.keys() & schema.keys():
            schema[_LIMITS[short]] = schema.pop(short)
        schema = list(schema.values())
    for part in schema if isinstance(schema, list) else ():
        _spell_out_limits(part)


@cache
def _field_docstrings(module: str) -> dict[tuple[str, str], str]:
    """The docstrings under a module's fields, by class and field.

    pydantic's `use_attribute_docstrings` searches for each class's source anew, which would add a
    third of a second to every command.
    """
    try:
        statements = ast.parse(inspect.getsource(sys.modules[module])).body
    except (KeyError, OSError, TypeError):
        return {}
    found = {}
    for section in (statement for statement in statements if isinstance(statement, ast.ClassDef)):
        for pair in pairwise(section.body):
            match pair:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found[section.name, name] = inspect.cleandoc(text)
    return found


class Section(BaseModel):
    """A part of a scenario or study file. Docstrings under fields become the reference."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
        json_schema_extra=_spell_out_limits,
    )

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        docstrings = _field_docstrings(cls.__module__)
        for name, field in cls.model_fields.items():
            field.description = docstrings.get((cls.__name__, name), field.description)

    @model_validator(mode="before")
    @classmethod
    def _introduce(cls, data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict):
            return data
        if isinstance(info.context, SectionsSeen):
            info.context.append((data, cls))
        # pydantic would take true for 1.
        flags = {
            key: source_text(value)
            for key, value in data.items()
            if isinstance(value, bool)
            and key in cls.model_fields
            and cls.model_fields[key].annotation in (int, float, int | None, float | None)
        }
        return data | flags if flags else data


def _as_name(value: object) -> object:
    if not isinstance(value, str | Real):
        return value
    name = unicodedata.normalize("NFC", source_text(value)).strip()
    if not name:
        raise ValueError("a name cannot be empty. Write one.")
    return name


def _not_a_flag(value: object) -> object:
    return source_text(value) if isinstance(value, bool) else value


def as_list(value: object) -> object:
    """Lets one item stand for a list of one."""
    return value if isinstance(value, list | tuple) else [value]


def check_rising(key: str, numbers: Iterable[float] | None) -> None:
    """For a section's validator: raises ValueError unless the numbers under a key rise."""
    if any(low >= high for low, high in pairwise(numbers or ())):
        raise ValueError(f"each of {key} must be larger than the one before it.")


def resolve_path(value: object) -> Path:
    """The absolute path of a local file. Raises ValueError for anything else."""
    if not isinstance(value, str | os.PathLike) or not str(value).strip():
        raise ValueError("must be the path of a file, such as data/catch.csv.")
    text = str(value)
    too_long = len(text) > _LONGEST_PATH or any(
        len(part.encode(errors="replace")) > _LONGEST_FILE_NAME for part in re.split(r"[/\\]", text)
    )
    if too_long or any(unicodedata.category(letter) in ("Cc", "Cs") for letter in text):
        raise ValueError(
            "is not a possible path. Write folders with /, or put the path in single quotes."
        )
    if not _ADDRESS.match(text.strip()):
        folder = getattr(value, "folder", None) or Path.cwd()
        path = folder / os.path.expanduser(text)  # noqa: PTH111 (Path's raises on ~unknown)
        if "\\" in text and not os.path.lexists(path):
            path = folder / text.replace("\\", "/")
        path = Path(os.path.realpath(path.parent)) / path.name
        if not _ADDRESS.match(path.as_posix()):
            return path
    raise ValueError(
        f'"{text}" is an address, and fasst reads only local files. '
        "Download the file and give its path."
    )


def resolve_scenario_path(value: object) -> Path:
    """The path of a scenario file or, if there is no such file, of the bundled example so named."""
    path = resolve_path(value)
    if os.path.isfile(path):  # noqa: PTH113 (never raises)
        return path
    return find_example(str(value)) or path


Name = Annotated[
    str, BeforeValidator(_as_name), WithJsonSchema({"type": ["string", "number", "boolean"]})
]
"""A name as it was written: 07, 88.10, NO, true and 1e3 are all names."""

InputPath = Annotated[Path, BeforeValidator(resolve_path)]
"""A local file. Written relative to the file that names it, and absolute once validated."""

ScenarioPath = Annotated[Path, BeforeValidator(resolve_scenario_path)]
"""An `InputPath` of a scenario, or the name of a bundled example."""

Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_a_flag)]
"""A finite number."""

Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]

OneOrMore = Annotated[
    tuple[Name, ...],
    Field(min_length=1),
    BeforeValidator(as_list, json_schema_input_type=Name | list[Name]),
]
"""A name, or a list of names."""
