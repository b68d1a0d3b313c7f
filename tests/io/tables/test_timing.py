import numpy as np
import pytest
from pytest import approx
from table_files import by_step, refusal, series, write

from fasst.errors import FasstWarning

pytestmark = pytest.mark.filterwarnings("error")
ONE = {"regions": ("sea",), "years": 1}


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("year,quarter", "2000,1|2000,3"),
        ("year,quarter", "2.000E+03,1E+00|2.000E+03,3E+00"),
        ("Yr,Qtr", "2000,Q1|2000,q3"),
        ("year,quarter", "2000,Jan-Mar|2000,III"),
        ("year,quarter", "2000,1st quarter|2000,3.0"),
        ("year,month", "2000,January|2000,sept."),
        ("year,month", "2000,févr.|2000,Août"),
        ("year,quarter,month", "2000,1,02|2000,3,07"),
        ("quarter", "2000Q1|Q3 2000"),
        ("year", "2000-Q1|2000-Q3"),
        ("month", "Jan 2000|2000-08"),
        ("date", "2000-01-01|2000-07-01"),
        ("date", "2000-03-31 00:00:00|2000-09-30T00:00:00Z"),
        ("date", "31/03/2000|30/09/2000"),
        ("date", "3/31/2000|9/30/2000"),
        ("date", "01.01.2000|01.07.2000"),
        ("date", "5 Feb 2000|17-Aug-2000"),
        ("year,date", "2000,20000205|2000,20000817"),
    ],
)
def test_quarters_months_and_dates_fall_in_their_quarter(tmp_path, header, cells):
    first, second = cells.split("|")
    path = write(tmp_path, f"{header},t\n{first},10\n{second},30\n")
    assert by_step(path, steps=4, **ONE) == approx([10, 0, 30, 0])


@pytest.mark.parametrize("steps", [1, 3, 4, 5, 12, 52, 365])
def test_a_catch_is_spread_evenly_over_its_period(tmp_path, steps):
    path = write(tmp_path, "year,quarter,t\n2000,1,10\n2000,2,20\n2000,4,40\n")
    landed = np.interp(np.arange(steps + 1) / steps, [0, 0.25, 0.5, 0.75, 1], [0, 10, 30, 30, 70])
    assert np.ravel(by_step(path, steps=steps, **ONE)) == approx(np.diff(landed))


def test_a_step_gets_the_time_weighted_mean_of_a_rate(tmp_path):
    path = write(tmp_path, "quarter,m\n1,0.1\n2,0.5\n3,0.9\n4,0.1\n")
    assert by_step(path, "rate", steps=3, regions=("sea",)) == approx([0.2, 0.7, 0.3] * 2)


def test_steps_with_equal_values_share_a_period(tmp_path):
    rows = "".join(
        f"{year},{q},{0.3 if year < 2005 else 0.7}\n" for year in range(2000, 2010) for q in "1234"
    )
    found = series(write(tmp_path, "year,quarter,m\n" + rows), "rate", steps=365, years=10)
    assert found.values.ravel().tolist() == [0.3, 0.7]


def test_effort_is_a_level_and_zero_where_there_is_no_row(tmp_path):
    path = write(tmp_path, "year,quarter,gear,days\n2000,1,a,10\n2000,1,b,30\n")
    assert by_step(path, "effort", steps=4, ignore="gear", **ONE) == [40, 0, 0, 0]
    assert by_step(path, "effort", steps=1, ignore="gear", **ONE) == 10


def test_first_days_of_quarters_stand_for_the_quarters(tmp_path):
    path = write(tmp_path, "date,t\n01/01/2000,3\n01/04/2000,6\n")
    assert "could have the day or the month first" in refusal(path, **ONE)
    assert by_step(path, steps=12, dates="day_first", **ONE) == approx([1] * 3 + [2] * 3 + [0] * 6)


def test_dates_in_mid_year_stand_for_the_year_with_a_warning(tmp_path):
    path = write(tmp_path, "date,t\n2000-07-01,2\n2001-07-01,4\n")
    with pytest.warns(FasstWarning, match="whole calendar year"):
        assert by_step(path, steps=2, regions=("sea",)) == [1, 1, 2, 2]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("year,t\n2000/01,1", 'row 2, year: "2000/01" is not a year'),
        ("year,t\n2000.25,1", "is not a year"),
        ("year,t\n2000.250,1", "is not a year"),
        ("year,t\n99,1", "four digits"),
        ("year,quarter,t\n2000,5,1", '"5" is not a quarter'),
        ("year,quarter,t\n2000,0,1", '"0" is not a quarter'),
        ("year,quarter,t\n2000,1,1\n,2,1", "row 3, year: is empty"),
        ("year,month,t\n2000,13,1", '"13" is not a month'),
        ("year,quarter,month,t\n2000,1,4,1", "disagrees with the month"),
        ("date,t\n2000-02-30,1", "is not a date"),
        ("date,t\n36526,1", "is not a date"),
        ("date,t\n2000,1\n2000-03,1", "another kind of period"),
        ("year,quarter,t\n2000,3,1\n2000,Q3,2", "row 3: is a duplicate of row 2"),
    ],
)
def test_a_time_that_is_unclear_is_refused(tmp_path, text, words):
    assert words in refusal(write(tmp_path, text), **ONE)


def test_rows_outside_the_run_are_left_out_and_a_warning_says_if_all_are(tmp_path):
    assert by_step(write(tmp_path, "year,t\n1999,NA\n2000,5\n2001,7\n"), **ONE) == 5
    with pytest.warns(FasstWarning, match="years 1990 to 1991"):
        assert by_step(write(tmp_path, "year,t\n1990,1\n1991,2\n"), **ONE) == 0


@pytest.mark.parametrize("year", ["2.00E+03", "2.0005e+03"])
def test_a_year_that_an_exponent_has_rounded_or_split_is_refused(tmp_path, year):
    assert "is not a year" in refusal(write(tmp_path, f"year,t\n{year},1\n"), **ONE)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_a_table_is_read_as_numpy_saves_it(tmp_path, delimiter):
    header = delimiter.join(["year", "quarter", "t"])
    np.savetxt(
        tmp_path / "a.txt", [[2000, 1, 10], [2000, 3, 30]], delimiter=delimiter, header=header
    )
    assert by_step(tmp_path / "a.txt", steps=4, **ONE) == approx([10, 0, 30, 0])
