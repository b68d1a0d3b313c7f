import hashlib
import json
import tempfile
import warnings
from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr
from made_up_results import stock_result
from xarray.backends import CachingFileManager

import fasst
from fasst.errors import InputError
from fasst.io.netcdf import ascii_path, open_result, provenance, write_result


def attributes(inputs=(), seed=0):
    return provenance(
        content="simulation",
        title="Île",
        description=None,
        model="age_size",
        scenario="format: 1\n",
        inputs=inputs,
        seed=seed,
        warnings=["too big"],
    )


@pytest.mark.parametrize("fleets", [[], ["NA", "07", "Île"]])
def test_a_result_is_read_back_as_it_was_written(tmp_path, fleets):
    result = stock_result(["NO", "88.1"], fleets, sexes=True).assign_attrs(attributes(seed=2**70))
    write_result(result, tmp_path / "result.nc")
    xr.testing.assert_identical(open_result(tmp_path), result)


def test_every_number_has_a_unit_and_every_variable_a_name():
    for variable in stock_result().variables.values():
        assert variable.attrs["long_name"]
        assert ("units" in variable.attrs) == (variable.dtype.kind != "U")


def test_inputs_are_recorded_by_their_sha256(tmp_path):
    path = tmp_path / "catch.csv"
    path.write_bytes(b"year,catch\n")
    hashes = json.loads(attributes([path])["input_hashes"])
    assert hashes == {str(path): hashlib.sha256(b"year,catch\n").hexdigest()}


@pytest.mark.parametrize(
    ("attrs", "message"),
    [
        ({"format_version": 2, "fasst_version": "9.0"}, "format 2, from fasst 9.0.*Upgrade"),
        ({"format_version": 1}, "fasst did not write it"),
        ({}, "fasst did not write it"),
    ],
)
def test_a_newer_or_foreign_file_is_refused(tmp_path, attrs, message):
    xr.Dataset(attrs=attrs).to_netcdf(tmp_path / "other.nc")
    with pytest.raises(InputError, match=message):
        open_result(tmp_path / "other.nc")


def test_a_missing_or_truncated_file_is_refused(tmp_path):
    path = tmp_path / "result.nc"
    with pytest.raises(InputError, match="no such file"):
        open_result(tmp_path)
    write_result(stock_result().assign_attrs(attributes()), path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        open_result(path)


def test_a_result_holds_no_integer_too_wide_for_r_and_no_coordinate_that_cf_forbids(tmp_path):
    changes = {"time.years": 2, "seed": 2**40}
    result = fasst.simulate("atlantic-bigeye", changes=changes).assign_attrs(iterations=8)
    write_result(result, tmp_path / "result.nc")
    with warnings.catch_warnings(action="error"):
        xr.testing.assert_identical(xr.load_dataset(tmp_path / "result.nc"), result)
    with netCDF4.Dataset(tmp_path / "result.nc") as file:
        assert not any(isinstance(value, np.int64) for value in file.__dict__.values())
        assert int(file.seed) == 2**40
        assert set(file["catch"].coordinates.split()) == {"longitude", "latitude"}
        for name, variable in file.variables.items():
            assert variable.dtype != np.int64
            if name in file.dimensions and variable.dtype != "S1":
                assert "_FillValue" not in variable.ncattrs()
                assert (np.diff(variable[:]) > 0).all()


@pytest.mark.parametrize("denied", [[], ["symlink_to"], ["symlink_to", "hardlink_to"]])
def test_the_library_is_given_only_ascii_paths(tmp_path, monkeypatch, denied):
    home, public = tmp_path / "José 渔", tmp_path / "Public"
    home.mkdir()
    public.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(home))
    monkeypatch.setenv("PUBLIC", str(public))

    def deny(*_):
        raise PermissionError

    def as_on_windows(manager, opener, name, *args, library=CachingFileManager.__init__, **options):
        assert str(name).isascii()
        opened.append(name)
        library(manager, opener, name, *args, **options)

    opened = []
    for link in denied:
        monkeypatch.setattr(Path, link, deny)
    monkeypatch.setattr(CachingFileManager, "__init__", as_on_windows)
    result = stock_result().assign_attrs(attributes())
    write_result(result, home / "result.nc")
    xr.testing.assert_identical(open_result(home), result)
    assert len(opened) == 2
    assert [path.name for path in (*home.iterdir(), *public.iterdir())] == ["result.nc"]
    with open_result(home, lazy=True) as lazy:
        lazy.close()
        xr.testing.assert_identical(lazy.load(), result)
    monkeypatch.delenv("PUBLIC")
    monkeypatch.delenv("PROGRAMDATA", raising=False)
    with pytest.raises(OSError, match="set TMPDIR"), ascii_path(home / "result.nc"):
        pass


def test_names_are_stored_as_the_labels_that_cf_checkers_take(tmp_path):
    fasst.simulate("starter", tmp_path, changes={"time.years": 1})
    with netCDF4.Dataset(tmp_path / "result.nc") as file:
        assert (file.Conventions, file.history[:6]) == ("CF-1.8", "fasst ")
        assert file["region"].dtype == "S1"
        assert not any(variable.dtype is str for variable in file.variables.values())
    assert open_result(tmp_path)["region"].dtype.kind == "U"
