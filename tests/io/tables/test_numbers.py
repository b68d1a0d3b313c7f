import pytest
from hypothesis import given
from hypothesis import strategies as st
from table_files import write

from fasst.errors import InputError
from fasst.io.tables.reading import read_table
from fasst.io.tables.spec import TableSpec


def read(folder, delimiter, cells, **keys):
    rows = [f'{n}{delimiter}"{cell}"' for n, cell in enumerate(cells)]
    path = write(folder, "\n".join([f"age{delimiter}value", *rows]))
    return read_table(TableSpec(table=path, **keys)).numbers("value").tolist()


@pytest.mark.parametrize(
    ("delimiter", "cells", "right"),
    [
        (",", ["1.234", "7"], [1.234, 7]),
        (",", ["1,234", "987"], [1234, 987]),
        (",", ["1,234", "1,234,567"], [1234, 1234567]),
        (",", ["12,34,567"], [1234567]),
        (",", ["1,234", "0,5"], [1.234, 0.5]),
        (";", ["1.234", "0,5"], [1234, 0.5]),
        (";", ["1.234", "0.5"], [1.234, 0.5]),
        (";", ["0,125", "1,250"], [0.125, 1.25]),
        (";", ["1.234.567", "1.234"], [1234567, 1234]),
        ("\t", ["1.234", "2.345"], [1.234, 2.345]),
        (",", ["50%", "−1", "+.5"], [0.5, -1, 0.5]),
    ],
)
def test_the_column_shows_its_decimal_mark(tmp_path, delimiter, cells, right):
    assert read(tmp_path, delimiter, cells) == right


@pytest.mark.parametrize(
    ("delimiter", "cells"),
    [
        (";", ["1.234", "987"]),
        (";", ["1,234", "987"]),
        ("\t", ["1.234", "987"]),
        (",", ["1,234", "2,345"]),
        (",", ["1,234", "2355.5"]),
    ],
)
def test_a_mark_that_nothing_settles_is_asked_for(tmp_path, delimiter, cells):
    with pytest.raises(
        InputError, match=r"row 2, value: .* could be (1234 or 1.234|1.234 or 1234)"
    ):
        read(tmp_path, delimiter, cells)


def test_the_stated_mark_settles_it(tmp_path):
    assert read(tmp_path, ";", ["1.234", "987"], decimal=",") == [1234, 987]
    assert read(tmp_path, ";", ["1.234", "987"], decimal=".") == [1.234, 987]


def test_another_column_of_numbers_settles_it_but_an_area_code_does_not(tmp_path):
    table = read_table(TableSpec(table=write(tmp_path, "cv;catch\n0,2;1.234\n0,3;987\n")))
    assert table.numbers("catch").tolist() == [1234, 987]
    table = read_table(TableSpec(table=write(tmp_path, "area\tcatch\n88.1\t1.234\n88.2\t987\n")))
    with pytest.raises(InputError, match="could be"):
        table.numbers("catch")


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("0,5", "has a decimal comma"),
        ("inf", "not finite"),
        ("1e999", "not finite"),
        *(
            (cell, "not a number")
            for cell in ("NaN", "NA", "#DIV/0!", "12 t", "1_000", "1 2", "<5")
        ),
        ("", "is empty"),
    ],
)
def test_a_cell_that_is_no_number_is_named(tmp_path, cell, words):
    with pytest.raises(InputError, match=f"row 4, value: .*{words}"):
        read(tmp_path, ",", ["1.5", "2.5", cell])


@given(
    st.lists(st.integers(0, 10**10), min_size=1, max_size=5),
    st.integers(0, 4),
    st.sampled_from(
        [(";", ",", "."), (";", ",", ""), (",", ".", ","), ("\t", ".", ","), (";", ",", " ")]
    ),
)
def test_numbers_in_any_locale_are_read_right_or_refused(tmp_path_factory, wholes, places, locale):
    delimiter, mark, groups = locale
    right = [float(f"{whole}e-{places}") for whole in wholes]
    table = str.maketrans({".": mark, ",": groups})
    cells = [f"{value:,.{places}f}".translate(table) for value in right]
    try:
        assert read(tmp_path_factory.getbasetemp(), delimiter, cells) == right
    except InputError as error:
        assert "could be" in str(error)
