import pytest
from table_files import by_step, refusal, series, write, write_workbook

from fasst.io.tables.reading import read_table
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.wide import with_a_row_per_bin

pytestmark = pytest.mark.filterwarnings("error")
ROWS = "\n2000,3,2,1\n2001,6,5,4\n"
RIGHT = [[3, 2, 1], [6, 5, 4]]


@pytest.mark.parametrize(
    ("headers", "keys"),
    [
        ("year,1,2,3+", {"across": "age"}),
        ("year,1,2,3+", {"along": ["time", "age"]}),
        (",X1,X2,X3.", {"across": "age"}),
        ("Year/Age,1,2,3", {}),
        ("year,a1,A2,a3plus", {}),
        ("year,Age 1,age_2,3+", {}),
    ],
)
def test_a_table_has_a_row_for_each_year_and_a_column_for_each_age(tmp_path, headers, keys):
    found = series(write(tmp_path, headers + ROWS), "rate", **keys)
    assert found.ages.tolist() == [1, 2, 3] and found.sizes is None
    assert found.values[found.period].squeeze().tolist() == RIGHT


@pytest.mark.parametrize(
    "headers",
    ["L0,L12.5,L25", "0-12.5,12.5-25,25+", '"[0,12.5)","[12.5,25)","[25,Inf)"', "0cm,12.5 cm,25cm"],
)
def test_a_table_has_a_column_for_each_length(tmp_path, headers):
    found = series(write(tmp_path, f"year,{headers}{ROWS}"), "rate", across="length")
    assert found.sizes.tolist() == [0, 12.5, 25] and found.ages is None


def test_the_decimal_mark_of_the_headers_does_not_decide_that_of_the_values(tmp_path):
    path = write(tmp_path, "year;0,5;1,5\n2000;1,25;2\n2001;3;4\n")
    found = series(path, "rate", across="age", decimal=",")
    assert found.ages.tolist() == [0.5, 1.5] and found.values.ravel().tolist() == [1.25, 2, 3, 4]


def test_ages_across_go_with_regions_down_and_a_column_of_totals(tmp_path):
    rows = [["Numbers"], ["region", 1, 2, "Summe"], ["west", 30, 12, 42], ["east", None, 7, 7]]
    found = series(write_workbook(tmp_path, data=rows), "count", across="age")
    assert found.values.squeeze().tolist() == [[30, 12], [0, 7]]


def test_a_catch_with_ages_across_adds_up_over_them(tmp_path):
    path = write(tmp_path, "year,age1,age2,age3\n2000,3,2,2\n2001,6,5,4\n")
    assert by_step(path, along=["time"]) == [7, 15]


@pytest.mark.parametrize(
    ("headers", "keys", "words"),
    [
        ("year,1,2,3", {}, 'could be of age or length. Say which, as in "across: age"'),
        ("year,1,2,three", {"across": "age"}, '"three" is no age'),
        ("year,1,2,2+", {"across": "age"}, '"2" and "2+" mean the same'),
        ("year,x,y,z", {"across": "age"}, "has no column for each age"),
        ("year,age,1,2", {"across": "age"}, "has a column age too"),
        ("year,1,2,3", {"across": "length", "along": ["time", "age"]}, "cannot vary with"),
    ],
)
def test_columns_that_could_be_misread_are_refused(tmp_path, headers, keys, words):
    assert words in refusal(write(tmp_path, headers + ROWS), "rate", **keys)


def test_a_reader_keeps_its_own_columns_beside_the_ages(tmp_path):
    path = write(tmp_path, ",se_log,1,2+\n2000,0.2,10,\n2001,0.3,30,NA\n")
    table = with_a_row_per_bin(read_table(TableSpec(table=path)), "age", ["se_log"])
    assert table.texts("year") == ["2000", "2001", "2001"]
    assert table.lower_edges("age").tolist() == [1, 1, 2]
    assert table.numbers("se_log").tolist() == [0.2, 0.3, 0.3]
    assert table.values(default=-1, besides=["se_log"]).tolist() == [10, 30, -1]
