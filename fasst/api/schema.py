"""The JSON Schema of scenario, study and forecast files, for editors."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from fasst.models.loading import model_kind
from fasst.scenario.registry import DEFAULT_MODEL, MODELS

_DEFINITIONS = "#/$defs/"
_DIALECT = "https://json-schema.org/draft/2020-12/schema"
_PARTIAL = "Partial"
_BASE = {"type": "string", "description": "A scenario file or bundled example to start from."}


def schema(model: str | None = None) -> dict[str, Any]:
    """The JSON Schema of one model's scenarios (by default, all), or of a study's or forecast's.

    Those are named "study", "optimise" and "forecast".
    """
    if model == "study":
        from fasst.management.study import StudySpec

        return _file_schema(StudySpec, "study")
    if model == "optimise":
        from fasst.management.optimise.schema import OptimisationSpec

        return _file_schema(OptimisationSpec, "study to optimise")
    if model == "forecast":
        from fasst.management.forecast.schema import ForecastSpec

        return _file_schema(ForecastSpec, "forecast")
    specs = {name: model_kind(name).spec for name in ([model] if model else MODELS)}
    references, found = models_json_schema([(spec, "validation") for spec in specs.values()])
    roots = {name: references[spec, "validation"] for name, spec in specs.items()}
    definitions = _with_any_of(found["$defs"])
    for root in roots.values():
        definitions[root["$ref"].removeprefix(_DEFINITIONS)]["properties"]["base"] = _BASE
    partial = {_PARTIAL + name: _partial(part) for name, part in definitions.items()}
    return {
        "$schema": _DIALECT,
        "title": "A fasst scenario",
        "type": "object",
        "properties": {"model": {"enum": list(specs)}, "base": _BASE},
        "if": {"required": ["base"]},
        "then": {"anyOf": [_partial(root) for root in roots.values()]},
        "else": {"allOf": [{"if": _is_model(name), "then": root} for name, root in roots.items()]},
        "$defs": definitions | partial,
    }


def _file_schema(spec: type[BaseModel], what: str) -> dict[str, Any]:
    root = _with_any_of(spec.model_json_schema())
    definitions = root.pop("$defs")
    root["properties"]["base"] = _BASE | {"description": f"A {what} to start from."}
    return {
        "$schema": _DIALECT,
        "title": f"A fasst {what}",
        "type": "object",
        "if": {"required": ["base"]},
        "then": _partial(root),
        "else": root,
        "$defs": definitions | {_PARTIAL + name: _partial(d) for name, d in definitions.items()},
    }


def _is_model(name: str) -> dict[str, Any]:
    stated = {} if name == DEFAULT_MODEL else {"required": ["model"]}
    return {"properties": {"model": {"const": name}}, **stated}


def _with_any_of(schema: Any) -> Any:
    """Forms may overlap (a section is also a map by region), which `oneOf` would call an error."""
    if isinstance(schema, list):
        return [_with_any_of(item) for item in schema]
    if not isinstance(schema, dict):
        return schema
    return {"anyOf" if key == "oneOf" else key: _with_any_of(part) for key, part in schema.items()}


def _partial(schema: Any) -> Any:
    """The schema as it holds over a base: no key is required, and null removes one."""
    if isinstance(schema, list):
        return [_partial(item) for item in schema]
    if not isinstance(schema, dict):
        return schema

    def removable(part: dict[str, Any]) -> dict[str, Any]:
        return {"anyOf": [_partial(part), {"type": "null"}]}

    relaxed: dict[str, Any] = {}
    for keyword, value in schema.items():
        if keyword == "$ref":
            relaxed[keyword] = value.replace(_DEFINITIONS, _DEFINITIONS + _PARTIAL)
        elif keyword == "properties":
            relaxed[keyword] = {name: removable(part) for name, part in value.items()}
        elif keyword == "additionalProperties" and isinstance(value, dict):
            relaxed[keyword] = removable(value)
        elif keyword in ("default", "const", "enum", "items"):  # a list is replaced, so is whole
            relaxed[keyword] = value
        elif keyword not in ("required", "discriminator"):
            relaxed[keyword] = _partial(value)
    return relaxed
