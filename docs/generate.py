"""Writes the pages of docs/reference from the code. Run it as `python docs/generate.py`."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import typer.main
from fasst.cli.main import build_app
from pydantic.json_schema import models_json_schema

from fasst.assessment.diagnostics.variables import DIAGNOSTIC_VARIABLES
from fasst.assessment.variables import FIT_VARIABLES
from fasst.management.community.refpoints import COMMUNITY_REFPOINTS_VARIABLES
from fasst.management.ensemble.variables import ENSEMBLE_VARIABLES
from fasst.management.forecast.dataset import FORECAST_VARIABLES
from fasst.management.forecast.schema import ForecastSpec
from fasst.management.optimise.dataset import OPTIMISE_VARIABLES
from fasst.management.optimise.schema import OptimiseSpec
from fasst.management.report.variables import STUDY_VARIABLES
from fasst.management.spectra.kind import study_variables
from fasst.management.study import StudySpec
from fasst.models.loading import model_kind
from fasst.models.stock.reference_points.status import REFPOINTS_VARIABLES
from fasst.results.variables import VARIABLES, Variable
from fasst.scenario.registry import DEFAULT_MODEL, MODELS

FOLDER = Path(__file__).with_name("reference")
_NOTICE = "<!-- Written by `python docs/generate.py`. Edit the code, not this page. -->"
_TYPES = {"string": "text", "integer": "whole number", "boolean": "true or false"}
_BOUNDS = {"minimum": "≥", "exclusiveMinimum": ">", "maximum": "≤", "exclusiveMaximum": "<"}
_MODELS = sorted(MODELS, key=lambda name: (name != DEFAULT_MODEL, name))
_VALUE = "Value"
_MANY = 5
Schema = dict[str, Any]


def pages() -> dict[str, str]:
    """The text of each page, by its file name."""
    made = {"keys.md": _keys(), "variables.md": _variables(), "options.md": _options()}
    made["study-keys.md"] = _file_keys(StudySpec, "Study")
    made["optimise-keys.md"] = _file_keys(OptimiseSpec, "Optimise")
    made["forecast-keys.md"] = _file_keys(ForecastSpec, "Forecast")
    return {name: "\n\n".join([_NOTICE, *parts]) + "\n" for name, parts in made.items()}


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    header = list(header)
    lines = [header, ["---"] * len(header), *rows]
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _keys() -> Iterator[str]:
    specs = {name: model_kind(name).spec for name in _MODELS}
    roots, found = models_json_schema([(spec, "validation") for spec in specs.values()])
    yield "# Scenario keys"
    yield (
        "Every key of every model. A part that several keys share is listed once, where it first "
        "occurs. Any scenario may also have `base`, the scenario that it starts from."
    )
    yield " · ".join(f"[`{name}`](#{name})" for name in specs) + " · [values](#values)"
    seen: list[str] = []
    values = list(_parts(_VALUE, "", found["$defs"], seen))
    for name, spec in specs.items():
        yield f"## {name}"
        yield from _parts(_target(roots[spec, "validation"]), "", found["$defs"], seen)
    yield from (f'## <a id="{_VALUE}"></a>Values', "What a key that takes a value may be.", *values)


def _file_keys(spec: Any, what: str) -> Iterator[str]:
    schema = spec.model_json_schema()
    definitions = schema["$defs"] | {spec.__name__: schema}
    seen: list[str] = []
    if _VALUE in definitions:
        list(_parts(_VALUE, "", definitions, seen))  # these are on the scenarios' page
    yield f"# {what} keys"
    for part in _parts(spec.__name__, "", definitions, seen):
        yield part.replace(f"(#{_VALUE})", f"(keys.md#{_VALUE})")


def _parts(
    name: str, path: str, definitions: Mapping[str, Schema], seen: list[str]
) -> Iterator[str]:
    """The table of one definition, then those of the definitions that it leads to."""
    if name in seen:
        return
    seen.append(name)
    part = definitions[name]
    properties = part.get("properties", {})
    if path:
        label = _label(name, definitions)
        where = "" if path == label or path.startswith(_VALUE) else f" (as in `{path}`)"
        yield f'### <a id="{name}"></a>{label}{where}'
    if "description" in part:
        yield part["description"]
    if properties:
        shared, source = _already_listed(properties, definitions, seen[: seen.index(name)])
        rows = (
            (f"`{key}`", _form(item, definitions), _default(item, key in part.get("required", ())),
             item.get("description") or _described(item, definitions))
            for key, item in properties.items() if key not in shared
        )  # fmt: skip
        if len(shared) < len(properties):
            yield _table(("Key", "Takes", "Default", "Meaning"), rows)
        if shared:
            keys = ", ".join(f"`{key}`" for key in shared)
            yield f"As in [{_label(source, definitions)}](#{source}): {keys}."
    else:
        yield f"One of: {_form(part, definitions)}."
    for key, item in properties.items() or [(name, part)]:
        for inner in re.findall(r'"\$ref": "#/\$defs/([^"]+)"', json.dumps(item)):
            yield from _parts(inner, f"{path}.{key}".strip("."), definitions, seen)


def _already_listed(
    properties: Schema, definitions: Mapping[str, Schema], earlier: Iterable[str]
) -> tuple[list[str], str]:
    """The many keys, if any, that are just as in an earlier part; and that part."""

    def alike(name: str) -> list[str]:
        theirs = definitions[name].get("properties", {})
        return [key for key, item in properties.items() if theirs.get(key) == item]

    parts = [name for name in earlier if "format" not in definitions[name].get("properties", {})]
    source = max(parts, key=lambda name: len(alike(name)), default="")
    return (alike(source), source) if source and len(alike(source)) >= _MANY else ([], "")


def _described(schema: Schema, definitions: Mapping[str, Schema]) -> str:
    """For a key without a description, the first line of that of the part which it takes."""
    part = definitions[_target(schema)] if "$ref" in schema else {}
    return part.get("description", "").partition("\n\n")[0]


def _target(schema: Schema) -> str:
    return schema["$ref"].rpartition("/")[2]


def _label(name: str, definitions: Mapping[str, Schema]) -> str:
    """What users call a definition: its `model`, or else its class's name in words."""
    for key in ("model", "measure"):
        if "const" in (form := definitions[name].get("properties", {}).get(key, {})):
            return f"{key}: {form['const']}"
    words = re.findall(r"[A-Z][a-z0-9]*", name.rpartition("__")[2].removesuffix("Spec"))
    return " ".join(words).lower() or name


def _form(schema: Schema, definitions: Mapping[str, Schema]) -> str:
    if "$ref" in schema:
        return f"[{_label(_target(schema), definitions)}](#{_target(schema)})"
    if options := schema.get("anyOf") or schema.get("oneOf"):
        forms = (_form(option, definitions) for option in options if option.get("type") != "null")
        return ", ".join(dict.fromkeys(forms))
    if "const" in schema or "enum" in schema:
        return ", ".join(f"`{word}`" for word in schema.get("enum") or [schema["const"]])
    if "prefixItems" in schema:
        return f"[{', '.join(_form(item, definitions) for item in schema['prefixItems'])}]"
    for keyword, container in (("items", "list"), ("additionalProperties", "map")):
        if isinstance(schema.get(keyword), dict):
            inner = _form(schema[keyword], definitions)
            return f"{container} of ({inner})" if ", " in inner else f"{container} of {inner}"
    if isinstance(schema.get("type"), list):  # a name or a date may look like a number
        return "name" if "boolean" in schema["type"] else "year or text"
    kind = "path" if "path" in schema.get("format", "") else str(schema.get("type", "anything"))
    bounds = [f"{sign} {schema[key]:g}" for key, sign in _BOUNDS.items() if key in schema]
    return f"{_TYPES.get(kind, kind)} {' and '.join(bounds)}".strip()


def _default(schema: Schema, required: bool) -> str:
    default = schema.get("default")
    if required:
        return "required"
    if default in (None, [], [None, None]) or isinstance(default, dict):
        return ""
    return f"`{default if isinstance(default, str) else json.dumps(default)}`"


def _variables() -> Iterator[str]:
    yield "# Result variables"
    yield (
        "The variables and coordinates of `result.nc`. A dimension in brackets is there only if "
        "the run has it. Units are written as in the file, by the CF conventions: `t` is tonnes, "
        "`count` a number of fish and `1` a pure number."
    )
    yield from ("## age_size, and shared by the other models", _variable_table(VARIABLES))
    for name in _MODELS:
        own = {k: v for k, v in model_kind(name).variables.items() if VARIABLES.get(k) != v}
        if own:
            yield from (f"## Added by {name}", _variable_table(own))
    yield from ("## Added by `fasst refpoints`", _variable_table(REFPOINTS_VARIABLES))
    yield "## From `fasst refpoints` for a community"
    yield _variable_table(COMMUNITY_REFPOINTS_VARIABLES)
    yield from ("## Added by `fasst fit`", _variable_table(FIT_VARIABLES))
    yield from ("## Added by a fit's diagnostics", _variable_table(DIAGNOSTIC_VARIABLES))
    yield from ("## In a forecast", _variable_table(FORECAST_VARIABLES))
    yield from ("## In an ensemble", _variable_table(ENSEMBLE_VARIABLES))
    yield from ("## In a study", _variable_table(STUDY_VARIABLES))
    yield from ("## From `fasst optimise`", _variable_table(OPTIMISE_VARIABLES))
    yield from ("## In a study of a single spectrum", _variable_table(study_variables("weight")))
    yield "For `arino`, the axis is `size`, and `biomass` is the `total` in its own unit."


def _variable_table(variables: Mapping[str, Variable]) -> str:
    rows = (
        (
            f"`{name}`",
            re.sub(r"(\w+)\?", r"[\1]", ", ".join(v.dimensions.split())),
            v.unit,
            v.meaning,
        )
        for name, v in variables.items()
    )
    return _table(("Name", "Dimensions", "Unit", "Meaning"), rows)


def _options() -> Iterator[str]:
    yield "# Command options"
    group: Any = typer.main.get_command(build_app())
    for name, command in group.commands.items():
        yield from (f"## fasst {name}", command.help.replace("\b\n", ""))
        rows = []
        for item in command.params:
            flags = ", ".join(item.opts) if item.param_type_name == "option" else ""
            usage = f"{flags} {item.metavar or ''}".strip() or item.name.upper()
            rows.append((f"`{usage}`", "yes" if item.required else "", item.help or ""))
        if rows:
            yield _table(("Argument or option", "Required", "Meaning"), rows)


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for file, text in pages().items():
        (FOLDER / file).write_text(text, encoding="utf-8", newline="\n")
