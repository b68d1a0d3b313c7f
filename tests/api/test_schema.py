import json
import re

import pytest
from jsonschema import Draft202012Validator
from ruamel.yaml import YAML

import fasst


@pytest.fixture(scope="module")
def editor():
    return Draft202012Validator(fasst.schema())


def as_an_editor_reads(path):
    return json.loads(json.dumps(YAML(typ="safe").load(path)))


def test_the_schema_of_one_model_is_valid_json_schema():
    Draft202012Validator.check_schema(fasst.schema("age_size"))


def test_an_editor_accepts_every_bundled_scenario(editor):
    for example in fasst.examples():
        if example.command not in ("compare", "optimise", "forecast"):
            editor.validate(as_an_editor_reads(example.path))


@pytest.mark.parametrize("change", [{"stok": {}}, {"time": {"start": 2000}}, {"model": "other"}])
def test_an_editor_marks_an_unknown_or_missing_key(editor, change):
    assert not editor.is_valid(as_an_editor_reads(fasst.examples()[0].path) | change)


def test_over_a_base_keys_may_be_left_out_or_removed_but_not_misspelt(editor):
    over = {"format": 1, "base": "starter"}
    editor.validate(over | {"stock": {"growth": {"k": 0.3}}, "fleets": {"trawl": None}})
    assert not editor.is_valid(over | {"stock": {"growth": {"kk": 0.3}}})


@pytest.mark.parametrize(
    ("file", "command"), [("study", "compare"), ("optimise", "optimise"), ("forecast", "forecast")]
)
def test_an_editor_accepts_every_bundled_study_or_forecast_and_marks_a_misspelt_key(file, command):
    editor = Draft202012Validator(fasst.schema(file))
    for example in fasst.examples():
        if example.command == command:
            editor.validate(study := as_an_editor_reads(example.path))
            assert not editor.is_valid(study | {"replicats": 3})


def test_an_editor_marks_a_number_outside_its_limits(editor):
    over = {"format": 1, "base": "starter"}
    editor.validate(over | {"stock": {"recruitment": {"deviations": {"sd": 0.5}}}})
    assert not editor.is_valid(over | {"stock": {"recruitment": {"deviations": {"sd": -0.5}}}})
    assert not re.search(r'"[gl][te]":', json.dumps([fasst.schema(), fasst.schema("study")]))
