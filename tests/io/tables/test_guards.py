import warnings
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from table_files import by_step, refusal, write, write_workbook

from fasst.errors import FasstWarning, InputError
from fasst.io.missing_codes import missing_codes
from fasst.io.tables.usage import recording_usage, usage_table

pytestmark = pytest.mark.filterwarnings("error")
ROWS = "2000,west,1000\n2001,west,2000\n"


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        ("year,region,CatchKg\n" + ROWS, 0.001),
        ("year,region,CATCHKG\n" + ROWS, 0.001),
        ("year,region,Landings (kilograms)\n" + ROWS, 0.001),
        ("year,region,catch_g\n" + ROWS, 1e-6),
        ("year,region,catch.lbs\n" + ROWS, 0.00045359237),
        ("year,region,Catch ('000 t)\n" + ROWS, 1000),
        ("year,region,catch\n,,kg\n" + ROWS, 0.001),
        ("year,region,catch\n,,(1000 t)\n" + ROWS, 1000),
        ("year,region,catch,unit\n" + ROWS.replace("\n", ",kg\n"), 0.001),
        ("year,region,catch,Einheit\n" + ROWS.replace("\n", ",KG\n"), 0.001),
        ("Landings in kg\nyear,region,catch\n" + ROWS, 0.001),
        ("year,region,catch\n" + ROWS + "Note: all weights in pounds\n", 0.00045359237),
        ("year,west\n,kg\n2000,1000\n2001,2000\n", 0.001),
    ],
)
def test_a_catch_in_another_unit_gets_a_warning_with_the_scale_that_cures_it(tmp_path, text, scale):
    path = write(tmp_path, text)
    with pytest.warns(FasstWarning, match=f'"scale: {scale:.9g}"'):
        by_step(path)
    assert np.sum(by_step(path, scale=scale)) == pytest.approx(3000 * scale)


@pytest.mark.parametrize(
    "text",
    [
        "year,region,CatchTonnes\n" + ROWS,
        "year,region,catch_2000\n" + ROWS,
        "year,region,catch,flag\n" + ROWS.replace("\n", ",NO\n"),
        "Catches of area G, 2000-2001, no discards\nyear,region,catch\n" + ROWS,
        "The TAC was 25 000 tonnes\nyear,region,catch\n" + ROWS,
        "Converted from kg\nyear,region,catch_t\n" + ROWS,
        "year,region,catch,unit\n2000,west,1000,t\n2001,west,2000,tonnes\n",
    ],
)
def test_a_catch_in_tonnes_gets_no_warning(tmp_path, text):
    assert np.sum(by_step(write(tmp_path, text))) == 3000


def test_numbers_of_fish_are_not_tonnes_nor_tonnes_fish(tmp_path):
    with pytest.warns(FasstWarning, match="numbers of fish, but they are read as tonnes"):
        by_step(write(tmp_path, "year,region,catch_numbers\n" + ROWS))
    with pytest.warns(FasstWarning, match="in tonnes, but they are read as fish"):
        by_step(write(tmp_path, "year,region,catch_t\n" + ROWS), unit="fish")
    with pytest.warns(FasstWarning, match='"scale: 1000"'):
        by_step(write(tmp_path, "region,age,N (thousands)\nwest,0,5\n"), "count")


@pytest.mark.parametrize(
    "text",
    [
        "year,region,catch,Einheit\n2000,west,1,t\n2001,west,2000,kg\n",
        "year,west,east\n,t,kg\n2000,1,2000\n",
    ],
)
def test_mixed_units_are_refused_whatever_the_scale(tmp_path, text):
    assert "mixes units" in refusal(write(tmp_path, text), scale=0.001)


def test_lengths_in_mm_get_a_warning(tmp_path):
    path = write(tmp_path, "len_mm,m\n0,1\n100,2\n")
    with pytest.warns(FasstWarning, match="in mm, but they are read as cm"):
        by_step(path, "rate", columns={"length": "len_mm"})


@pytest.mark.parametrize("header", ["Art", "estimate", "fate", ""])
def test_rows_that_add_up_over_any_unused_column_get_a_warning(tmp_path, header):
    path = write(tmp_path, f"year,{header},region,catch\n2000,x,west,10\n2000,y,west,27\n")
    name = header or "column 2"
    with pytest.warns(FasstWarning, match=rf"different {name} \(x, y\) are added up"):
        assert np.sum(by_step(path)) == 37
    assert np.sum(by_step(path, ignore=name)) == 37


@pytest.mark.parametrize(
    ("first", "second"), [("#1001", "#1002"), ("# 1", "# 2"), ("---", "ESP"), ("A1", "Note: late")]
)
def test_a_row_of_data_counts_whatever_its_first_cell(tmp_path, first, second):
    text = f"landing,year,region,catch\n{first},2000,west,100\n{second},2001,west,200\n"
    assert by_step(write(tmp_path, text)) == [[100, 0], [200, 0]]


def test_landings_that_are_numbered_with_a_hash_all_count(tmp_path):
    rows = "#1001,2000,west,100\n#1002,2001,west,200\n#17,2001,west,50\n"
    path = write(tmp_path, "landing,year,region,catch\n" + rows)
    assert np.sum(by_step(path, ignore="landing")) == 350


def test_a_row_of_data_that_is_commented_out_is_left_out_with_a_warning(tmp_path):
    with pytest.warns(FasstWarning, match=r"begin with # \(row 4\)"):
        assert np.sum(by_step(write(tmp_path, f"year,region,t\n{ROWS}#2001,east,7\n"))) == 3000


def test_numbers_without_a_header_get_a_warning(tmp_path):
    path = write(tmp_path, "year,west,\n2000,1500,500.5\n2001,2500,900.5\n")
    with pytest.warns(FasstWarning, match="column 3 holds numbers but has no header"):
        assert np.sum(by_step(path)) == 4000
    assert np.sum(by_step(path, columns={"east": "column 3"})) == 5401


@pytest.mark.parametrize("number", [2000, 12.25])
def test_text_among_a_workbooks_numbers_needs_its_decimal_mark(tmp_path, number):
    path = write_workbook(tmp_path, data=[["year", "west"], [2000, "1.500"], [2001, number]])
    assert 'row 2, west: "1.500" could be 1.5 or 1500' in refusal(path)
    assert by_step(path, decimal=",") == [[1500, 0], [number, 0]]


@pytest.mark.parametrize(("cells", "place"), [("B3:B4", "row 4, west"), ("B3:C3", "row 3, east")])
def test_a_merged_number_is_refused_and_a_merged_title_is_not(tmp_path, cells, place):
    rows = [["Catches"], ["year", "west", "east"], [2000, 1, 2], [2001, 3, 4]]
    path = write_workbook(tmp_path, notes=[["Read me"]], data=rows)
    book = openpyxl.load_workbook(path)
    book["data"].merge_cells("A1:C1")
    book.save(path)
    assert by_step(path) == [[1, 2], [3, 4]]
    book["data"].merge_cells(cells)
    book.save(path)
    assert f"{place}: is merged with another cell" in refusal(path)


@pytest.mark.parametrize("code", [-999, -99, -9999, -99.9, -9, 999, 99999, -32768, 1e20, 9.97e36])
def test_a_code_for_a_missing_value_gets_a_warning(tmp_path, code):
    path = write(tmp_path, f"year,deviation\n2000,0.3\n2001,{code}\n")
    with pytest.warns(FasstWarning, match=r"\(row 3\) looks like a code for a missing value"):
        by_step(path, "rate", minimum=None)


def test_nines_among_their_like_are_no_code():
    assert not missing_codes([800, 999, 1200]).any()
    assert not missing_codes([-99, -101.5]).any()
    assert not missing_codes(999) and missing_codes(-999)
    assert missing_codes(np.float32([-999.9, 0.1, np.nan])).tolist() == [True, False, False]


def test_a_reading_tells_its_column_its_total_and_the_rows_left_out(tmp_path):
    rows = ",,,kg\n1999,west,a,7\n2000,west,a,1000\n2000,west,b,500\n2000,west,,1500\nBy us\n"
    path = write(tmp_path, "year,region,flag,catch\n" + rows)
    with recording_usage() as usages, pytest.warns(FasstWarning, match="totals"):
        by_step(path, scale=0.001, ignore="flag"), by_step(path, scale=0.001, ignore="flag")
    assert usage_table(usages).to_dict("records") == [
        {
            "table": "table.csv",
            "column": "catch",
            "rows": 2,
            "total": "1.5",
            "left out": "rows that hold units: 2; rows that are notes: 7; "
            "rows that lie outside the run's years: 3; rows that are totals of other rows: 6",
        }
    ]


def test_a_column_of_round_thousands_is_no_column_of_units(tmp_path):
    path = write(tmp_path, "age,released,m\n0,1000,1\n1,1000,2\n")
    assert by_step(path, "rate", column="m", years=1) == [1, 2]


def test_any_mixture_of_such_cells_gives_a_series_or_our_error(tmp_path):
    warnings.simplefilter("ignore", FasstWarning)
    random = np.random.default_rng(0)
    headers = ["", "flag", "unit", "t", "kg", "west", "age", "1", "2+", "L3", "Total", "Year/Age"]
    odd = ["", "#", "# a", "#1", "---", "kg", "(1000 t)", "Total", "ALL", "-999", "1e308", "1e-320"]
    usual = ["0", "1", "2", "3", "0.5", "a", "b"]
    for _ in range(300):
        width, cells = random.integers(1, 5), usual * random.integers(1, 9) + odd
        rows = [["year", *random.choice(headers, width)]]
        for _ in range(random.integers(1, 7)):
            year = random.choice(["2000"] * 20 + odd[:6])
            rows.append([year, *random.choice(cells, width - 1), random.choice(cells[:5])])
        path = write(tmp_path, "\n".join(map(",".join, rows)))
        with suppress(InputError), recording_usage() as usages:
            kind = random.choice(["catch", "catch", "rate"])
            assert np.isfinite(by_step(path, kind, regions=("west",), years=1)).all()
            assert len(usage_table(usages)) == 1
