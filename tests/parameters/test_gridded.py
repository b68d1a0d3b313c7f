from contextlib import suppress

import netCDF4
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from polygon_files import box_area, read, regions_of

from fasst.errors import FasstWarning, InputError
from fasst.io import gridded_files
from fasst.parameters.regions import read_gridded
from fasst.processes.calendar import Calendar
from fasst.scenario.regions import GriddedSpec

LATITUDES, LONGITUDES = np.arange(-85.0, 90, 10), np.arange(-175.0, 180, 10)
RANDOM = xr.DataArray(
    np.random.default_rng(0).random((18, 36)), {"lat": LATITUDES, "lon": LONGITUDES}, name="h"
)
ONES = xr.ones_like(RANDOM)
YEARS = Calendar(2000, 2, 4)


@pytest.fixture(scope="module")
def regions(tmp_path_factory):
    shapes = {"w": (163, -12, 184, 27), "e": (184, -12, 200, 27)}
    return regions_of(tmp_path_factory.mktemp("regions"), shapes)


@pytest.fixture(autouse=True)
def _spare_sound_files_their_trial(request, monkeypatch):
    if "damaged" not in request.node.name:
        monkeypatch.setattr(gridded_files, "_opens", lambda *_: True)


def means(folder, field, regions, calendar=YEARS, direction=None, **keys):
    """(step, region)"""
    (field if isinstance(field, xr.Dataset) else field.rename("h")).to_netcdf(folder / "field.nc")
    spec = GriddedSpec(file=folder / "field.nc", **{"variable": "h"} | keys)
    series = read_gridded(spec, regions, calendar, direction=direction)
    return series.values[series.period, :, 0, 0, 0]


def cell_by_cell(field, west, south, east, north):
    total = weight = 0
    for y in LATITUDES:
        for x in LONGITUDES % 360:
            piece = max(west, x - 5), max(south, y - 5), min(east, x + 5), min(north, y + 5)
            value = float(field.values[y == LATITUDES, x == LONGITUDES % 360][0])
            if piece[0] < piece[2] and piece[1] < piece[3] and not np.isnan(value):
                total, weight = total + value * box_area(*piece), weight + box_area(*piece)
    return total / weight


def eastwards(field):
    return field.assign_coords(lon=field.lon % 360).sortby("lon")


@pytest.mark.parametrize(
    "stored",
    [
        lambda field: field,
        eastwards,
        lambda field: field[::-1, ::-1].T.rename(lat="Latitude", lon="nav_lon"),
        lambda field: field.expand_dims(depth=[5.0], time=[0]),
        lambda field: field.where(abs(field.lon) > 150, drop=True).sel(lat=slice(-20, 30)),
        lambda field: xr.concat([field, field[:, :1].assign_coords(lon=[185.0])], "lon"),
    ],
)
def test_a_field_is_weighted_by_area_and_masked_however_it_is_stored(tmp_path, regions, stored):
    field = RANDOM.where(RANDOM > 0.2)
    expected = [cell_by_cell(field, 163, -12, 184, 27), cell_by_cell(field, 184, -12, 200, 27)]
    assert means(tmp_path, stored(field), regions)[0] == pytest.approx(expected, 1e-10)


def test_a_slanting_region_gets_the_share_of_each_side(tmp_path):
    triangle = shapely.Polygon([(0, 0), (40, 0), (0, 90)])
    halves = {"s": triangle & shapely.box(0, 0, 40, 30), "n": triangle & shapely.box(0, 30, 40, 90)}
    south, north = regions_of(tmp_path, halves).areas
    mean = means(tmp_path, ONES * (ONES.lat > 30), regions_of(tmp_path, {"a": triangle}))
    assert mean == pytest.approx(north / (south + north), 1e-10)


def along(name, values, coordinate):
    return xr.DataArray(np.array(values, float), {name: coordinate}) * ONES


def test_months_repeat_every_year_and_average_over_a_step(tmp_path, regions):
    field = along("month", range(12), np.arange(1, 13))
    assert means(tmp_path, field, regions)[:, 0] == pytest.approx([1, 4, 7, 10] * 2)


@pytest.mark.parametrize(("frequency", "days"), [("MS", 0), ("MS", 14), ("ME", 0)])
def test_a_dated_month_holds_for_its_calendar_month(tmp_path, regions, frequency, days):
    dates = pd.date_range("1999-01-01", periods=48, freq=frequency) + pd.Timedelta(days=days)
    field = along("time", range(48), dates)
    assert means(tmp_path, field, regions)[:, 0] == pytest.approx(13 + 3 * np.arange(8))


def test_yearly_values_hold_through_their_year(tmp_path, regions):
    field = along("year", [5, 6, 7], [1999, 2000, 2001])
    assert means(tmp_path, field, regions)[:, 0] == pytest.approx([6] * 4 + [7] * 4)


def test_one_dated_year_is_repeated_with_a_warning(tmp_path, regions):
    field = along("time", range(12), pd.date_range("1970-01-01", periods=12, freq="MS"))
    with pytest.warns(FasstWarning, match="one year"):
        assert means(tmp_path, field, regions)[:, 0] == pytest.approx([1, 4, 7, 10] * 2)


def test_a_time_that_the_field_lacks_is_refused(tmp_path, regions):
    dates = pd.date_range("2000-01-01", periods=24, freq="MS").delete(16)
    with pytest.raises(InputError, match="no values for May 2001"):
        means(tmp_path, along("time", range(23), dates), regions)


@pytest.mark.parametrize(
    ("units", "km_a_year"),
    [
        *[(units, 31_557.6) for units in ("m/s", "m s-1", "m.s^-1", "meters per second", "ms-1")],
        ("centimeter/s", 315.576),
        ("km/day", 365.25),
        ("km yr-1", 1),
        ("knots", 16_234.632),
    ],
)
def test_currents_are_converted_to_km_a_year(tmp_path, regions, units, km_a_year):
    speeds = means(tmp_path, ONES.assign_attrs(units=units), regions, direction="east")
    assert speeds == pytest.approx(km_a_year)


def test_a_current_without_units_is_refused_until_they_are_given(tmp_path, regions):
    with pytest.raises(InputError, match="units: the file states no units"):
        means(tmp_path, ONES, regions, direction="east")
    assert means(
        tmp_path, ONES, regions, direction="east", units="km/year", scale=2
    ) == pytest.approx(2)


def test_a_depth_must_be_chosen(tmp_path, regions):
    field = along("depth", [3, 4], [0.494, 50])
    with pytest.raises(InputError, match=r"select.depth: .*0.494, 50"):
        means(tmp_path, field, regions)
    assert means(tmp_path, field, regions, select={"depth": 50}) == pytest.approx(4)


@pytest.mark.parametrize(
    ("field", "message"),
    [
        (ONES.sel(lon=slice(0, 180)), "leaves out most of e"),
        (ONES.sel(lon=slice(0, 50)), "leaves out most of w, e"),
        (ONES.where(ONES.lat > 0, -999), "mark for missing data"),
        (ONES.rename(lon="i"), "no axis of longitude"),
        (along("time", [1, 2], ("time", [2000, 2001], {"units": "days"})), "is not of years"),
        (ONES * np.nan, "no value in any region"),
    ],
)
def test_a_field_that_cannot_serve_is_refused(tmp_path, regions, field, message):
    with pytest.raises(InputError, match=message):
        means(tmp_path, field, regions)


def test_a_masked_region_takes_its_neighbours_value_with_a_warning(tmp_path):
    cells = read(grid={"cell_degrees": 10, "bounds": [0, 0, 30, 10]})
    with pytest.warns(FasstWarning, match="no value in 5N_15E"):
        values = means(tmp_path, (ONES * ONES.lon).where(ONES.lon != 15), cells)
    assert values[0] == pytest.approx([5, 15, 25])


@pytest.mark.parametrize("lost", [1, 2000])
def test_a_classic_file_that_is_cut_short_is_refused(tmp_path, regions, lost):
    path = tmp_path / "field.nc"
    RANDOM.to_netcdf(path, format="NETCDF3_CLASSIC")
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.raises(InputError, match="cut short"):
        read_gridded(GriddedSpec(file=path, variable="h"), regions, YEARS)


@pytest.mark.filterwarnings("ignore::fasst.errors.FasstWarning")
@settings(max_examples=8)
@given(start=st.integers(0, 600), patch=st.binary(min_size=1, max_size=4))
def test_damaged_bytes_give_a_field_or_our_error(tmp_path_factory, regions, start, patch):
    path = tmp_path_factory.mktemp("field") / "field.nc"
    RANDOM.to_netcdf(path, format="NETCDF3_CLASSIC")
    content = bytearray(path.read_bytes())
    content[start : start + len(patch)] = patch
    path.write_bytes(content)
    with suppress(InputError):
        series = read_gridded(GriddedSpec(file=path, variable="h"), regions, YEARS)
        assert np.isfinite(series.values).all()


@pytest.mark.parametrize("trial", ["import time; time.sleep(60)", "import os; os._exit(139)"])
def test_a_damaged_file_that_hangs_or_crashes_the_library_is_refused(
    tmp_path, regions, monkeypatch, trial
):
    monkeypatch.setattr(gridded_files, "_TRIAL", trial)
    monkeypatch.setattr(gridded_files, "MAX_SECONDS_TO_OPEN", 0.3)
    with pytest.raises(InputError, match=r"field\.nc: it is damaged"):
        means(tmp_path, ONES, regions)


@pytest.mark.parametrize(
    ("sea", "land", "kind", "attributes", "expected"),
    [
        (2000, -32000, "i2", {"scale_factor": 0.01, "add_offset": 5.0, "_FillValue": -32000}, 25),
        (2000, -32767, "i2", {"scale_factor": 0.01}, 20),
        (2000, 9000, "i2", {"scale_factor": 0.01, "valid_range": np.int16([-500, 4000])}, 20),
        (2000, 9000, "i2", {"scale_factor": 0.01, "valid_range": np.float32([-5, 40])}, 20),
        (-56, -1, "i1", {"_Unsigned": "true", "valid_max": np.int8(-6)}, 200),
        (20, -99.9, "f4", {"missing_value": np.float64(-99.9)}, 20),
        (20, -99, "f4", {"missing_value": "-99"}, 20),
        (0.1, -7, "f4", {"valid_min": np.float64(-0.1), "valid_max": np.float64(0.1)}, 0.1),
    ],
)
def test_packed_and_missing_values_are_read_whatever_the_type_of_their_attributes(
    tmp_path, regions, sea, land, kind, attributes, expected
):
    path = tmp_path / "field.nc"
    ONES.coords.to_dataset().to_netcdf(path)
    with netCDF4.Dataset(path, "a") as dataset:
        rest = {key: value for key, value in attributes.items() if key != "_FillValue"}
        h = dataset.createVariable("h", kind, ONES.dims, fill_value=attributes.get("_FillValue"))
        h[:] = np.where(RANDOM > 0.3, sea, land)
        h.setncatts(rest)
    series = read_gridded(GriddedSpec(file=path, variable="h"), regions, YEARS)
    assert series.values == pytest.approx(expected)


def test_one_undeclared_mark_among_many_cells_is_refused_but_a_depth_of_999_m_is_not(tmp_path):
    world = read(grid={"cell_degrees": 90, "bounds": [-180, -90, 180, 90]})
    elsewhere = (ONES.lat != 5) | (ONES.lon != 5)
    with pytest.raises(InputError, match="-999, which looks like a mark"):
        means(tmp_path, RANDOM.where(elsewhere, -999), world)
    assert means(tmp_path, (-4000 * RANDOM).where(elsewhere, -999), world).max() < -1000


def with_bounds(field, **bounds):
    """The field with the variable AXIS_ends for each axis."""
    return (
        field.rename("h")
        .to_dataset()
        .assign(
            {
                f"{axis}_ends": ((axis, "end"), np.array(ends, float))
                for axis, ends in bounds.items()
            }
        )
    )


def test_uneven_cells_reach_to_their_bounds(tmp_path):
    axes = {
        "lat": ("lat", [25.0, 5.0], {"bounds": "lat_ends"}),
        "lon": ("lon", [359.0, 10.0], {"bounds": "lon_ends"}),
    }
    field = xr.DataArray([[1.0, 2.0], [3.0, 4.0]], axes, ("lat", "lon"))
    field = with_bounds(field, lat=[[40, 10], [10, 0]], lon=[[358, 0], [0, 20]])
    cells = [(-2, 10, 0, 40), (0, 10, 20, 40), (-2, 0, 0, 10), (0, 0, 20, 10)]
    expected = np.average([1, 2, 3, 4], weights=[box_area(*cell) for cell in cells])
    region = regions_of(tmp_path, {"a": (-2, 0, 20, 40)})
    assert means(tmp_path, field, region) == pytest.approx(expected, 1e-10)


def dated(values, days, **attributes):
    units = {"units": "days since 2000-01-01", "calendar": "360_day"}
    return along("time", values, ("time", np.array(days, float), units | attributes))


def test_a_climatology_of_seasons_starts_in_december_if_its_bounds_say_so(tmp_path, regions):
    starts = np.array([-30, 60, 150, 240])
    field = dated([0, 3, 6, 9], starts + 45, climatology="time_ends")
    field = with_bounds(field, time=np.c_[starts, starts + 90 + 29 * 360])
    assert means(tmp_path, field, regions)[:, 0] == pytest.approx([1, 4, 7, 6] * 2)


@pytest.mark.parametrize("length", [30, 29, 30 - 1 / 1440])
def test_bounds_place_a_month_that_is_stamped_after_its_end(tmp_path, regions, length):
    starts = 30 * np.arange(24)
    field = dated(range(24), starts + 30, bounds="time_ends")
    field = with_bounds(field, time=np.c_[starts, starts + length])
    assert means(tmp_path, field, regions)[:, 0] == pytest.approx(1 + 3 * np.arange(8))


@pytest.mark.parametrize(("calendar", "year"), [("360_day", 360), ("noleap", 365)])
def test_dates_follow_their_calendar_under_any_name(tmp_path, regions, calendar, year):
    days = year * (150 + np.arange(0.5, 8) / 4)
    field = dated(range(8), days, calendar=calendar, units="Days Since 1850-01-01")
    field = field.swap_dims(time="record")
    assert means(tmp_path, field, regions)[:, 0] == pytest.approx(range(8))


@pytest.mark.parametrize(
    "marks", [{"standard_name": "grid_longitude"}, {"units": "km"}, {"units": "degrees_west"}]
)
def test_an_axis_that_is_only_called_longitude_is_refused(tmp_path, regions, marks):
    with pytest.raises(InputError, match="Regrid it to degrees east and north"):
        means(tmp_path, ONES.assign_coords(lon=ONES.lon.assign_attrs(marks)), regions)


@pytest.mark.parametrize("axis", ["time", "lon", "lat"])
def test_a_stale_valid_range_on_a_coordinate_does_no_harm(tmp_path, regions, axis):
    field = dated(range(24), 30 * np.arange(24) + 15)
    field[axis].attrs |= {"valid_min": np.float32(15), "valid_max": np.float32(15)}
    assert means(tmp_path, field, regions)[:, 0] == pytest.approx(1 + 3 * np.arange(8))


MAY_1985 = -15 * 360 + 120


@pytest.mark.parametrize(
    ("field", "when"),
    [
        (
            with_bounds(dated([7], [MAY_1985], bounds="time_ends"), time=[[-5280, -5250]]),
            "May 1985",
        ),
        (dated([7], [MAY_1985]), "May 1985"),
        (dated([7], [MAY_1985]).isel(time=0), "May 1985"),
        (along("month", [7], [5]), "month 5"),
    ],
)
def test_a_field_of_one_month_holds_throughout_with_a_warning(tmp_path, regions, field, when):
    with pytest.warns(FasstWarning, match=f"holds only {when}, which"):
        assert means(tmp_path, field, regions) == pytest.approx(7)


@pytest.mark.filterwarnings("error::fasst.errors.FasstWarning")
def test_one_time_that_is_chosen_or_a_long_mean_gets_no_warning(tmp_path, regions):
    fields = [
        with_bounds(dated([7], [360], bounds="time_ends"), time=[[0, 720]]),
        with_bounds(dated([7], [-720], climatology="time_ends"), time=[[-3600, -360]]),
    ]
    assert [means(tmp_path, field, regions).mean() for field in fields] == pytest.approx([7, 7])
    chosen = means(tmp_path, dated([7], [MAY_1985]), regions, select={"time": MAY_1985})
    assert chosen == pytest.approx(7)


@pytest.mark.parametrize("first", [14, -30, 59])
def test_seasons_from_december_are_known_by_their_middle_start_or_end(tmp_path, regions, first):
    field = dated(range(10), first + 90 * np.arange(10))
    with pytest.warns(FasstWarning, match="December to February"):
        values = means(tmp_path, field, regions, Calendar(2000, 1, 12))[:, 0]
    assert values == pytest.approx([0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4])


@pytest.mark.parametrize("order", [("lat", "lon"), ("lon", "lat")])
def test_a_tripolar_grid_serves_only_where_it_is_regular(tmp_path, regions, order):
    def bent_above(latitude):
        true = (ONES * ONES.lat).where(ONES.lat < latitude, latitude).transpose(*order)
        return ONES.assign_coords(geolat_t=true.assign_attrs(units="degrees_N"))

    assert means(tmp_path, bent_above(65), regions) == pytest.approx(1)
    with pytest.raises(InputError, match="curvilinear over the regions: geolat_t is up to 15"):
        means(tmp_path, bent_above(10), regions)


@pytest.mark.parametrize(
    "marks",
    [
        {"standard_name": "northward_sea_water_velocity"},
        {"standard_name": "sea_water_y_velocity"},
        {"long_name": "Meridional current"},
    ],
)
def test_a_northward_current_is_refused_as_the_eastward_one(tmp_path, regions, marks):
    field = ONES.assign_attrs(marks, units="km/year")
    assert means(tmp_path, field, regions, direction="north") == pytest.approx(1)
    with pytest.raises(InputError, match="runs north, not east"):
        means(tmp_path, field, regions, direction="east")


def test_a_current_with_the_other_direction_s_name_gets_a_warning(tmp_path, regions):
    field = ONES.assign_attrs(units="m/s").to_dataset(name="vo")
    with pytest.warns(FasstWarning, match="not swapped"):
        means(tmp_path, field, regions, direction="east", variable="vo")


def test_an_undeclared_9999_is_refused(tmp_path, regions):
    with pytest.raises(InputError, match="9999, which looks like a mark"):
        means(tmp_path, RANDOM.where(RANDOM > 0.2, 9999), regions)


def test_the_library_is_given_an_ascii_name_for_a_file_of_jose(tmp_path, regions, monkeypatch):
    (tmp_path / "José").mkdir()
    ONES.to_netcdf(tmp_path / "field.nc")
    path = (tmp_path / "field.nc").rename(tmp_path / "José" / "température.nc")
    names, opener = [], netCDF4.Dataset
    monkeypatch.setattr(netCDF4, "Dataset", lambda name: names.append(name) or opener(name))
    series = read_gridded(GriddedSpec(file=path, variable="h"), regions, YEARS)
    assert series.values == pytest.approx(1) and str(names[0]).isascii()
