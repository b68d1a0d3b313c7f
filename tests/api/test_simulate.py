import json
import warnings

import pytest
import xarray as xr

import fasst

SHORT = {"time.years": 2}
GREEDY = SHORT | {"fleets.trawl.catch.offshore": 1e7}


def test_a_result_can_be_run_again_from_its_attributes(tmp_path):
    result = fasst.simulate(fasst.load_scenario("starter", SHORT | {"seed": 5}))
    (tmp_path / "again.yaml").write_text(result.attrs["scenario"])
    xr.testing.assert_equal(fasst.simulate(tmp_path / "again.yaml"), result)
    assert (result.attrs["seed"], result.attrs["model"]) == (5, "age_size")


def test_the_file_holds_what_python_is_given(tmp_path):
    result = fasst.simulate({"base": "atlantic-bigeye", "time": {"years": 1}}, tmp_path)
    xr.testing.assert_identical(fasst.open_result(tmp_path), result)
    assert any(name.endswith(".geojson") for name in json.loads(result.attrs["input_hashes"]))


def test_changing_a_scenario_leaves_the_original():
    original = fasst.load_scenario("starter")
    changed = fasst.load_scenario(original, SHORT)
    assert (original.spec.time.years, changed.spec.time.years) == (25, 2)


def test_a_warning_reaches_the_caller_and_the_result():
    with pytest.warns(fasst.FasstWarning) as heard:
        result = fasst.simulate(fasst.load_scenario("starter", GREEDY))
    assert json.loads(result.attrs["warnings"]) == [str(warning.message) for warning in heard]


def test_a_silenced_warning_is_still_kept_with_the_result():
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("ignore", fasst.FasstWarning)
        result = fasst.simulate(fasst.load_scenario("starter", GREEDY))
    assert not heard
    assert "trawl" in result.attrs["warnings"]


def test_a_table_in_the_output_folder_is_not_replaced_by_the_summary(tmp_path):
    table = tmp_path / "summary.csv"
    table.write_text("year,region,tonnes\n2000,offshore,5\n")
    changes = {"fleets.line": {"selectivity": 1, "catch": {"table": table, "column": "tonnes"}}}
    with pytest.raises(fasst.InputError, match="is an input of this run"):
        fasst.simulate(fasst.load_scenario("starter", changes), tmp_path)
    assert list(tmp_path.iterdir()) == [table]


@pytest.mark.parametrize(
    ("source", "message"),
    [(7, "not int"), ({"scenario": "starter", "options": {}}, "is a study")],
)
def test_what_is_not_a_scenario_is_refused(source, message):
    with pytest.raises(fasst.InputError, match=message):
        fasst.load_scenario(source)


@pytest.mark.parametrize("name", ["simulate", "check", "regions", "refpoints", "analyse", "fit"])
def test_every_function_of_a_scenario_takes_changes(name):
    with pytest.raises(fasst.InputError, match="Did you mean years"):
        getattr(fasst, name)("starter", changes={"time.yeers": 5})
