import warnings

import numpy as np
import pytest
from table_files import by_step, refusal, write

from fasst.errors import FasstWarning, InputError

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.filterwarnings("ignore:.*are added up"),
]


def table(folder, rows, header="country"):
    """Rows such as "a 1000; b 500", in 2000; a bar begins the next year, and _ is a blank."""
    lines = [
        f"{2000 + year},west,{','.join(row.split()).replace('_', '')}\n"
        for year, part in enumerate(rows.split("|"))
        for row in part.split(";")
    ]
    return write(folder, f"year,region,{header},catch\n" + "".join(lines))


def total(path, **keys):
    return np.sum(by_step(path, **keys))


@pytest.mark.parametrize(
    ("header", "rows", "left_out", "right"),
    [
        ("method", "a 1000; b 500; Total 1500", "4", 1500),
        ("country", "a 1000; b 500; _ 1500", "4", 1500),
        ("country", "_ 1500; a 1000; b 500 | _ 70; a 70", "2, 5", 1570),
        ("country", "a 1000; b 500; ALL 1500", "4", 1500),
        ("country", "a 100.4; b 50.4; c 20.4; _ 171.3", "5", 171.2),
        ("flag,gear", "a x 110; a y 230; a _ 340; b x 57; b y 91; b _ 148; _ _ 488", "4, 7-8", 488),
    ],
)
def test_a_sum_of_other_rows_with_a_blank_or_telling_label_is_left_out(
    tmp_path, header, rows, left_out, right
):
    with pytest.warns(FasstWarning, match=rf"totals of other rows \(row {left_out}\)"):
        assert total(table(tmp_path, rows, header)) == pytest.approx(right)


@pytest.mark.parametrize(
    ("header", "rows", "label"),
    [
        ("country", "a 1000; b 500; Gesamt 1500", "Gesamt"),
        ("country", "合計 1500; a 1000; b 500", "合計"),
        ("country", "France 812; Gesamt 1309; Italy 497", "Gesamt"),
        ("country", "ES 812; FR 497; EU 1309; NO 77 | NO 60; ES 700; FR 411; EU 1111", "EU"),
        ("country", "a 812; b 497; Summe-2000 1309 | a 20; b 31; Summe-2001 51", "Summe-2000"),
        ("code", "1 812; 2 497; 99 1309 | 1 700; 2 411; 99 1111", "99"),
        ("flag,gear", "a x 110; b y 91; a y 230; b x 57; Alle x 167; Alle y 321", "Alle"),
        ("flag,effort", "a 3 812; b 8 497; Razem 11 1309", "Razem"),
        ("sex", "F 812; M 497; both 1309", "both"),
    ],
)
def test_a_sum_of_other_rows_under_any_name_is_refused(tmp_path, header, rows, label):
    message = refusal(table(tmp_path, rows, header), column="catch")
    assert f'"{label}"' in message and "equals the sum of other rows" in message


def test_ignoring_the_column_lets_a_sum_count_with_a_warning(tmp_path):
    with pytest.warns(FasstWarning, match="equals the sum"):
        assert total(table(tmp_path, "a 1000; b 500; c 1500"), ignore="country") == 3000


def test_where_chooses_the_parts_or_their_total(tmp_path):
    path = table(tmp_path, "a 1000; b 500; Gesamt 1500")
    assert total(path, where={"country": ["a", "b"]}) == 1500
    assert total(path, where={"country": "Gesamt"}) == 1500


@pytest.mark.parametrize(
    ("rows", "right"),
    [
        ("a 1; b 2; c 3", 6),
        ("a 100; b 200; c 300 | a 150; b 250; c 120", 1120),
        ("a 500; b 500 | a 700; b 700", 2400),
        ("a 500; b 500; c 500", 1500),
        ("L1 100; L2 200; L3 300", 600),
        ("a 100; b 200; _ 70", 370),
    ],
)
def test_honest_rows_that_add_up_by_chance_all_count(tmp_path, rows, right):
    assert total(table(tmp_path, rows)) == right


def test_random_tables_are_not_refused_and_a_total_added_to_them_is(tmp_path):
    random, refused = np.random.default_rng(1), {False: 0, True: 0}
    for _ in range(60):
        shape = random.integers(3, 9), random.integers(3, 7)
        catches = random.integers(1, random.choice([6, 30, 5000]), shape) * random.choice([1, 50])
        for with_total in refused:
            rows = np.c_[catches, catches.sum(axis=1)] if with_total else catches
            text = "|".join(";".join(map("{} {}".format, "abcdefg", row)) for row in rows)
            try:
                with warnings.catch_warnings(action="ignore"):
                    total(table(tmp_path, text), years=8)
            except InputError:
                refused[with_total] += 1
    assert refused[False] == 0 and refused[True] >= 54


@pytest.mark.parametrize("header", ["Total", "Gesamt", "n"])
def test_a_column_that_is_the_sum_of_a_wide_table_is_left_out(tmp_path, header):
    path = write(tmp_path, f"year,west,east,{header}\n2000,10.04,20.04,30.1\n2001,,4,4\n")
    assert by_step(path) == [[10.04, 20.04], [0, 4]]
