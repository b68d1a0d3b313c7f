import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st
from small_schema import HEAD, Small, document_from_text, load

from fasst.errors import InputError, Problem
from fasst.io.document import document_from_mapping
from fasst.scenario.scenario import Scenario

NAMES = ["07", "88.10", "NO", "true", "TRUE", "1e3", "Île", "null"]


def again(scenario):
    return Scenario.from_document(document_from_text(scenario.to_yaml()), Small)


def test_names_stay_names_when_read_written_and_pickled(tmp_path):
    scenario = load(tmp_path, HEAD + "names: [07, 88.10, NO, true, TRUE, 1e3, Île, 'null']")
    for copy in (
        scenario,
        again(scenario),
        pickle.loads(pickle.dumps(scenario)).change({"seed": 1}),
    ):
        assert copy.spec.names == NAMES


@given(st.text(), st.floats(allow_nan=False, allow_infinity=False))
def test_any_text_and_number_survive_being_written(text, number):
    keys = {"time": {"start": 0, "years": 1}, "name": "a", "description": text, "mortality": number}
    scenario = Scenario.from_document(document_from_mapping(keys), Small)
    assert again(scenario).spec == scenario.spec


def test_paths_start_from_the_file_that_names_them(tmp_path, monkeypatch):
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "b.yaml").write_text(HEAD + r"mortality: {table: data\m.csv}")
    scenario = load(tmp_path, "base: old/b.yaml\nmap: areas.shp")
    (tmp_path / "areas.dbf").touch()
    files = ["a.yaml", "old/b.yaml", "old/data/m.csv", "areas.shp", "areas.dbf"]
    assert scenario.input_files() == [tmp_path / name for name in files]
    monkeypatch.chdir(tmp_path / "old")
    changed = scenario.change({"map": "new.shp"})
    assert (changed.spec.map, scenario.spec.map) == (
        tmp_path / "old/new.shp",
        tmp_path / "areas.shp",
    )
    assert again(scenario).spec == scenario.spec.model_copy(update={"name": "a"})
    assert "table: old/data/m.csv" in scenario.to_yaml(tmp_path)


def test_a_later_problem_gets_the_line_of_its_nearest_key(tmp_path):
    scenario = load(tmp_path, HEAD + "mortality:\n  west: 1")
    with (
        pytest.raises(InputError, match=r"a.yaml has 1 problem:\n  line 4, mortality.west.x: no"),
        scenario.locating(),
    ):
        raise InputError(Problem("no", ("mortality", "west", "x")))
