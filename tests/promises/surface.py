"""The public names, arguments, flags, keys, variables and findings, one to a line.

At a release, `python tests/promises/surface.py` adds the new ones to `public.txt`. No line is ever
taken out of that file.
"""

import inspect
import re
import runpy
import warnings
from pathlib import Path

import pytest
import typer.main
from fasst.cli.main import build_app

import fasst
from fasst.management.forecast.schema import ForecastSpec
from fasst.management.optimise.schema import OptimiseSpec
from fasst.management.study import StudySpec
from fasst.models.loading import model_kind
from fasst.scenario.registry import MODELS

PROMISED = Path(__file__).with_name("public.txt")
STORED = Path(__file__).with_name("format-1")


def python_names():
    for name in fasst.__all__:
        thing = getattr(fasst, name)
        yield f"python {name}"
        if inspect.isfunction(thing):
            for place, argument in enumerate(inspect.signature(thing).parameters.values()):
                yield f"python {name}({argument.name}=)"
                if argument.kind is argument.POSITIONAL_OR_KEYWORD:
                    yield f"python {name}({argument.name} at {place})"
    with pytest.raises(fasst.InputError) as refusal:
        fasst.load_scenario("starter", {"time.years": 0})
    for label, thing, members in (
        ("Scenario", fasst.load_scenario("starter"), "change name spec to_yaml"),
        ("InputError", refusal.value, "problems"),
        ("InputError.problems[]", refusal.value.problems[0], "file key message place"),
        ("check()", fasst.check("starter"), "facts memory size tables"),
        ("examples()[]", fasst.examples()[0], "command description name path"),
    ):
        yield from (f"python {label}.{name}" for name in members.split() if hasattr(thing, name))


def r_names():
    """Each exported function, and its arguments."""
    for path in (Path(__file__).parents[2] / "r" / "R").glob("*.R"):
        for name, given in re.findall(
            r"^(fasst_\w+) <- function\((.*)\) {", path.read_text(), re.M
        ):
            yield f"r {name}"
            arguments = re.findall(r"(?:^|, )([\w.]+)", given)
            yield from (f"r {name}({each} at {place})" for place, each in enumerate(arguments))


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
    specs = {name: model_kind(name).spec for name in MODELS}
    specs |= {"study": StudySpec, "forecast": ForecastSpec, "optimise": OptimiseSpec}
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
            declared = " ".join(line.replace("`", "").split("|")[1:4]).strip()
            yield f"variable {heading}: {declared}"
            # What holds without populations is a promise too.
            yield f"variable {heading}: {declared.replace('[population], ', '')}"


def findings():
    """The keys that `--json` gives for each stored scenario, and the columns of its tables."""
    asked = [(fasst.refpoints, name) for name in ("stock", "community")]
    asked += [
        (fasst.analyse, name) for name in ("community", "benoit-rochet", "jump-growth", "arino")
    ]
    for command, name in asked:
        with warnings.catch_warnings(action="ignore", category=fasst.FasstWarning):
            found = command(STORED / f"{name}.yaml")
        for key, value in found.items():
            yield (line := f"finding {command.__name__} {found['model']} {key}")
            row = value[0] if isinstance(value, list) and value else value
            yield from (f"{line}.{column}" for column in (row if isinstance(row, dict) else ()))


def surface():
    return {
        " ".join(line.split())
        for part in (python_names, r_names, flags, file_keys, variables, findings)
        for line in part()
    }


def promised():
    return set(PROMISED.read_text(encoding="utf-8").splitlines()) if PROMISED.exists() else set()


if __name__ == "__main__":
    PROMISED.write_text("\n".join(sorted(surface() | promised())) + "\n", encoding="utf-8")
