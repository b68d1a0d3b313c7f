import numpy as np
import pytest
from table_files import write

from fasst.errors import FasstWarning, InputError
from fasst.io.tables.reading import read_table
from fasst.io.tables.spec import TableSpec
from fasst.io.tables.timing import periods_in_years


def table(folder, content, **keys):
    return read_table(TableSpec(table=write(folder, content), **keys))


def test_a_matrix_from_r_has_its_row_names_in_column_1(tmp_path):
    matrix = table(tmp_path, '"","Cod","N.pout"\n"Cod",1,0.5\n"N.pout",0.25,1\n')
    assert matrix.headers == ("column 1", "Cod", "N.pout")
    assert matrix.names("column 1", ["N.pout", "cod"], "species").tolist() == [1, 0]
    assert matrix.numbers("n.pout").tolist() == [0.5, 1]


def test_columns_gives_a_header_another_s_place(tmp_path):
    found = table(tmp_path, "age,age_years\n4,1\n8,2\n", columns={"age": "age_years"})
    assert found.numbers("age").tolist() == [1, 2]


def test_blanks_and_na_take_the_default_only_if_there_is_one(tmp_path):
    found = table(tmp_path, "species,h\ncod,NA\nsole,\ndab,3\n")
    assert found.numbers("h", default=7).tolist() == [7, 7, 3]
    with pytest.raises(InputError, match="2 problems"):
        found.numbers("h")


def test_periods_are_in_decimal_years(tmp_path):
    start, length = periods_in_years(table(tmp_path, "year,quarter,value\n2000,Q3,1\n2001,1,1\n"))
    np.testing.assert_array_equal([start, length], [[2000.5, 2001], [0.25, 0.25]])


def test_free_text_in_a_guessed_code_page_comes_with_a_warning(tmp_path):
    content = "species,w\nÉglefin,1\n".encode("cp1252")
    with pytest.warns(FasstWarning, match="read as cp1252"):
        assert table(tmp_path, content).texts("species") == ["Églefin"]
    assert table(tmp_path, content, encoding="cp1251").texts("species") == ["Йglefin"]


def test_a_fault_in_many_rows_is_told_briefly(tmp_path):
    found = table(tmp_path, "year,t\n" + "".join(f"{n},x{n}\n" for n in range(500)))
    with pytest.raises(InputError, match="first of 492 more rows") as caught:
        found.numbers("t")
    assert len(caught.value.problems) == 9
