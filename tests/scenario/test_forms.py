from itertools import permutations

import pytest

import fasst
from fasst.errors import FasstWarning, InputError
from fasst.io.document import document_from_mapping, read_document
from fasst.models.stock.schema.scenario import AgeSizeSpec
from fasst.scenario.scenario import Scenario

FORMS = {
    "number": 2.0,
    "coefficients": {"a": 1e-5, "b": 3.0},
    "curve": {"model": "logistic", "l50": 10, "l95": 20},
    "table": {"table": "w.csv", "column": "w"},
    "field": {"file": "w.nc", "variable": "w", "select": {"depth": 5}},
    "seasons": {"seasons": [1, 2]},
    "regions": {"R1": 1, "default": 2},
    "years": {"1950": 1, "2000": 2},
    "sexes": {"female": {"a": 1e-5, "b": 3.0}, "male": 2, "default": 2},
}


@pytest.fixture(scope="module")
def bigeye():
    return read_document("atlantic-bigeye")


def test_every_form_of_a_value_replaces_every_other(bigeye):
    for old, new in permutations(FORMS, 2):
        base = bigeye.change({"stock.weight": None}).change({"stock.weight": FORMS[old]})
        scenario = Scenario.from_document(base.change({"stock.weight": FORMS[new]}), AgeSizeSpec)
        assert scenario.document.data["stock"]["weight"] == FORMS[new], (old, new)


def test_a_table_in_a_file_replaces_the_weight_of_its_base(tmp_path):
    (tmp_path / "a.yaml").write_text(
        "format: 1\nbase: atlantic-bigeye\nstock:\n  weight: {table: w.csv}\n"
    )
    assert fasst.load_scenario(tmp_path / "a.yaml").spec.stock.weight.table == tmp_path / "w.csv"


def test_part_of_a_form_still_merges(bigeye):
    changed = bigeye.change({"stock.weight.b": 3.1})
    weight = Scenario.from_document(changed, AgeSizeSpec).spec.stock.weight
    assert (weight.a, weight.b) == (bigeye.data["stock"]["weight"]["a"], 3.1)


@pytest.mark.parametrize("key", ["model", "time"])
def test_a_key_whose_value_would_not_fit_further_out_is_not_blamed_on_indentation(key):
    document = document_from_mapping({"base": "atlantic-bigeye", "grid": {key: "ricker"}})
    with pytest.raises(InputError, match=r"unknown key. The keys here are") as caught:
        Scenario.from_document(document, AgeSizeSpec)
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"movement.habitat": {"R1": 400, "R2": 0, "R3": 0}}, "movement.habitat: differs by 400"),
        ({"movement.diffusivity": 1e40}, "movement.diffusivity: moves fish at a rate of"),
    ],
)
def test_movement_that_cannot_be_computed_is_blamed_on_its_own_key(changes, words):
    with pytest.raises(InputError, match=words):
        fasst.check("atlantic-bigeye", changes=changes)


def test_check_shows_the_column_and_the_total_of_each_table(tmp_path):
    (tmp_path / "c.csv").write_text(
        "year,region,kg,days\n1800,R1,7,1\n2000,R1,1500,1\n2001,R2,500,1"
    )
    catch = {"table": tmp_path / "c.csv", "column": "kg", "scale": 0.001}
    changes = {"fleets.new": {"selectivity": 1, "catch": catch}}
    (row,) = fasst.check("atlantic-bigeye", changes=changes).tables["Tables read"].values.tolist()
    assert row == ["c.csv", "kg", 2, "2", "rows that lie outside the run's years: 2"]


def test_a_deviation_of_minus_999_gets_a_warning():
    changes = {"stock.recruitment.deviations.given": {1900: 0, 2001: -999, 2002: 0}}
    with pytest.warns(FasstWarning, match=r"given\.2001: -999 looks like a code for a missing"):
        fasst.check("atlantic-bigeye", changes=changes)
