import netCDF4
import numpy as np
import pytest
import xarray as xr

from fasst.io.classic_netcdf import least_size


@pytest.mark.parametrize("layout", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
@pytest.mark.parametrize("times", [3, None])
@pytest.mark.parametrize("types", [["f8"], ["i2"], ["i1", "i2"], ["i2", "f4"]])
def test_the_size_reaches_the_last_byte_that_the_library_wrote(tmp_path, layout, times, types):
    path = tmp_path / "field.nc"
    with netCDF4.Dataset(path, "w", format=f"NETCDF3_{layout}") as dataset:
        dataset.setncatts({"title": "Température °C", "levels": np.int16([1, 2, 3])})
        dataset.source = b"\xb0\xb0\xb0\xb0\xb0"
        dataset.createDimension("time", times)
        dataset.createDimension("côte", 5)
        dataset.createVariable("crs", "i1")
        for kind in types:
            variable = dataset.createVariable(kind, kind, ("time", "côte"), fill_value=-1)
            variable[:] = np.full((3, 5), np.frombuffer(b"Z" * 8, kind)[0])
    with netCDF4.Dataset(path) as dataset:
        assert least_size(dataset) == path.read_bytes().rindex(b"Z") + 1


@pytest.mark.parametrize("unlimited", [[], ["time"]])
def test_the_size_is_that_of_a_file_from_another_writer(tmp_path, unlimited):
    path = tmp_path / "field.nc"
    field = xr.DataArray(np.ones((2, 3)), {"time": [0, 1], "lon": [0.0, 1, 2]}, name="h")
    field.to_netcdf(path, engine="scipy", unlimited_dims=unlimited)
    with netCDF4.Dataset(path) as dataset:
        assert least_size(dataset) == path.stat().st_size
