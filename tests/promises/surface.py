"""The public names, arguments, flags, keys and variables, one to a line.

At a release, `python tests/promises/surface.py` adds the new ones to `public.txt`. No line is ever
taken out of that file.
"""

import inspect
import runpy
from pathlib import Path

import typer.main
from fasst.cli.main import build_app

import fasst
from fasst.management.study import StudySpec
from fasst.models import MODELS
from fasst.simulation.models import model_kind

PROMISED = Path(__file__).with_name("public.txt")


def python_names():
    for name in fasst.__all__:
        thing = getattr(fasst, name)
        yield f"python {name}"
        if inspect.isfunction(thing):
            for place, argument in enumerate(inspect.signature(thing).parameters.values()):
                yield f"python {name}({argument.name}=)"
                if argument.kind is argument.POSITIONAL_OR_KEYWORD:
                    yield f"python {name}({argument.name} at {place})"
    for member in ("change", "name", "to_yaml"):
        if hasattr(fasst.Scenario, member):
            yield f"python Scenario.{member}"


def flags():
    for name, command in typer.main.get_command(build_app()).commands.items():
        yield f"command {name}"
        for item in command.params:
            if item.param_type_name == "option":
                yield from (f"command {name} {flag}" for flag in item.opts + item.secondary_opts)


def keys(prefix, schema, definitions):
    """Each key, and each word that it may be. The forms of a value are listed only once."""
    queue = [(prefix, schema)]
    for path, part in queue:
        if "$ref" in part:
            name = part["$ref"].rpartition("/")[2]
            if name == "Value":
                yield f"{path} takes a value"
            else:
                queue.append((path, definitions[name]))
            continue
        for word in part.get("enum", [part["const"]] if "const" in part else []):
            yield f"{path} = {word}"
        for key, inner in part.get("properties", {}).items():
            yield f"{path}.{key}"
            queue.append((f"{path}.{key}", inner))
        queue += [(path, form) for form in part.get("anyOf", []) + part.get("oneOf", [])]
        inners = [part.get("items"), part.get("additionalProperties"), *part.get("prefixItems", [])]
        queue += [(f"{path}.*", inner) for inner in inners if isinstance(inner, dict)]


def file_keys():
    specs = {name: model_kind(name).spec for name in MODELS} | {"study": StudySpec}
    for name, spec in specs.items():
        schema = spec.model_json_schema()
        yield from (f"key {key}" for key in keys(name, schema, schema["$defs"]))
    definitions = specs["age_size"].model_json_schema()["$defs"]
    yield from (f"key {key}" for key in keys("value", definitions["Value"], definitions))


def variables():
    """From the generated reference: the name, dimensions and unit in each table of variables."""
    page = runpy.run_path(str(Path(__file__).parents[2] / "docs/generate.py"))["pages"]()
    heading = ""
    for line in page["variables.md"].splitlines():
        if line.startswith("#"):
            heading = line.strip("# ")
        elif line.startswith("| `"):
            yield f"variable {heading}: " + " ".join(line.replace("`", "").split("|")[1:4]).strip()


def surface():
    return {
        " ".join(line.split())
        for part in (python_names, flags, file_keys, variables)
        for line in part()
    }


def promised():
    return set(PROMISED.read_text(encoding="utf-8").splitlines()) if PROMISED.exists() else set()


if __name__ == "__main__":
    PROMISED.write_text("\n".join(sorted(surface() | promised())) + "\n", encoding="utf-8")
