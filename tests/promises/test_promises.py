"""What was released keeps working, and what users stored with it still opens.

The files in `format-1` were written by version 0.1.0, and the further kinds in `format-1-0.2.0` by
version 0.2.0. Never change them: a new format gets a new
folder, and these stay as its test of migration.
"""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fasst
from fasst.parallel import checkpoint

HERE = Path(__file__).parent
STORED = HERE / "format-1"
SCENARIOS = sorted(path.stem for path in STORED.glob("*.yaml") if path.stem != "study")
RESULTS = sorted(path.parent.name for path in STORED.glob("*/result.nc"))


LATER = HERE / "format-1-0.2.0"
LATER_FILES = [path.relative_to(HERE).as_posix() for path in sorted(LATER.rglob("*.*"))]


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """A copy of the stored files, as the working directory."""
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))


def test_no_public_name_flag_key_or_variable_is_lost():
    names = runpy.run_path(str(HERE / "surface.py"))
    assert len(names["promised"]()) > 1000
    assert sorted(names["promised"]() - names["surface"]()) == []


def test_every_model_and_every_kind_of_result_has_a_sample():
    models = {fasst.load_scenario(STORED / f"{name}.yaml").spec.model for name in SCENARIOS}
    assert models == {"age_size", "community", "benoit_rochet", "jump_growth", "arino"}
    assert {"simulation", "study", "fit", "refpoints", "analysis"} <= set(RESULTS)


@pytest.mark.parametrize("name", [*SCENARIOS, "fit/fitted", "study"])
@pytest.mark.filterwarnings("ignore::fasst.FasstWarning")
def test_a_stored_scenario_or_study_is_understood(name):
    assert fasst.check(STORED / f"{name}.yaml").facts


@pytest.mark.parametrize("name", RESULTS)
def test_a_stored_result_opens_whole(name):
    result = fasst.open_result(STORED / name)
    with xr.open_dataset(STORED / name / "result.nc") as plain:
        assert len(plain.data_vars) > 3
        for variable in plain.variables:
            xr.testing.assert_identical(result[variable], plain[variable])
        assert set(plain.attrs) <= set(result.attrs)
    assert result.attrs["content"] == {"refpoints": "reference points"}.get(name, name)


@pytest.mark.parametrize("name", [name for name in LATER_FILES if name.endswith(".yaml")])
@pytest.mark.filterwarnings("ignore::fasst.FasstWarning")
def test_a_later_kind_of_stored_file_is_understood(name):
    assert fasst.check(HERE / name).facts


@pytest.mark.parametrize("name", [name for name in LATER_FILES if name.endswith(".nc")])
def test_a_later_kind_of_stored_result_opens_whole(name):
    with xr.open_datatree(HERE / name) as plain:
        assert plain.attrs["format_version"] == 1
        if name.endswith("posterior.nc"):
            assert plain["posterior"].sizes["chain"] == 2
        else:
            xr.testing.assert_identical(fasst.open_result(HERE / name), plain.to_dataset())


def test_a_stored_fit_is_exported_and_joins_an_ensemble():
    fit = fasst.open_result(LATER / "fit")
    table = fasst.export(LATER / "fit", to="flr")
    np.testing.assert_allclose(table[table["slot"] == "landings"]["data"], fit["yearly_catch"])
    both = fasst.ensemble({"a": LATER / "fit", "b": LATER / "fit"})
    np.testing.assert_allclose(both["ssb"].sel(quantile=0.5), fit["total_ssb"])


def test_a_stored_result_starts_a_new_run(stored):
    later = {"initial": {"result": "simulation/result.nc"}, "time": {"start": 2024, "years": 1}}
    keys = {"base": "stock.yaml", "observations": None, "estimate": None, "fleets": None, **later}
    first = fasst.simulate(keys).spawning_biomass[0]
    np.testing.assert_allclose(first, fasst.open_result("simulation").spawning_biomass[-1])


@pytest.mark.parametrize(
    ("command", "file", "folder"),
    [("simulate", "stock", "simulation"), ("fit", "stock", "fit"), ("compare", "study", "study")],
)
def test_a_stored_file_runs_again_and_gives_all_that_it_gave(stored, command, file, folder):
    result, earlier = getattr(fasst, command)(f"{file}.yaml", "again"), fasst.open_result(folder)
    assert set(earlier.variables) <= set(result.variables)
    assert set(earlier.attrs) <= set(result.attrs)
    for table in Path(folder).glob("*.csv"):
        then, now = pd.read_csv(table), pd.read_csv(Path("again", table.name))
        assert set(then.columns) <= set(now.columns)
        assert len(then) == len(now)


@pytest.mark.parametrize("name", ["stock", "study", "fit/fitted"])
@pytest.mark.parametrize("newer", ["99", "99\nnovel: 1", "99\nnovel: !include a", '"99.1.0"'])
def test_a_file_of_a_newer_format_says_to_upgrade(stored, name, newer):
    file = Path(f"{name}.yaml")
    file.write_text(file.read_text().replace("format: 1", f"format: {newer}"))
    with pytest.raises(fasst.InputError, match=r"(?i)99.*upgrade"):
        fasst.check(file)


@pytest.mark.parametrize("name", RESULTS)
@pytest.mark.parametrize("newer", [99, "99.1"])
def test_a_result_of_a_newer_format_says_to_upgrade(stored, name, newer):
    fasst.open_result(name).assign(novel=1).assign_attrs(format_version=newer).to_netcdf("newer.nc")
    with pytest.raises(fasst.InputError, match=r"format 99.*Upgrade"):
        fasst.open_result("newer.nc")


def test_draws_of_a_newer_format_say_to_upgrade(stored):
    draws = pd.read_csv("fit/draws.csv")
    draws.assign(format=1).to_csv("fit/draws.csv")
    assert fasst.check("study.yaml").facts
    draws.assign(format=99, novel=1).to_csv("fit/draws.csv")
    with pytest.raises(fasst.InputError, match=r"draws\.csv is in format 99.*Upgrade"):
        fasst.check("study.yaml")


def test_a_stored_checkpoint_is_resumed_only_by_the_version_that_began_it(stored, monkeypatch):
    (folder := Path(checkpoint.FOLDER)).mkdir()
    shutil.copy(HERE / "checkpoint-1.json", folder / "manifest.json")
    monkeypatch.setattr(checkpoint, "VERSION", "99.0")
    with pytest.raises(fasst.InputError, match=r"begun by fasst 0\.1\.0.*without --resume"):
        fasst.compare("study.yaml", ".", resume=True)
    (folder / "manifest.json").write_text('{"format": 99, "version": "100.0", "novel": 1}')
    with pytest.raises(fasst.InputError, match=r"begun by fasst 100\.0.*Use that version"):
        fasst.compare("study.yaml", ".", resume=True)
