import csv

import pandas as pd
import pytest

from fasst.io.spreadsheet import write_csv


def round_trip(tmp_path, frame):
    write_csv(frame, tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file))


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\t=1", "\r=1"])
def test_text_that_looks_like_a_formula_is_marked_as_text(tmp_path, name):
    frame = pd.DataFrame({name: [name], "tonnes": [-1.5]})
    assert round_trip(tmp_path, frame) == [[f"'{name}", "tonnes"], [f"'{name}", "-1.5"]]


def test_names_stay_as_they_are(tmp_path):
    names = ["NA", "NO", "88.1", "07", "-5", "Île", 'a,"b"', "two\nlines", "a\r=1"]
    rows = round_trip(tmp_path, pd.DataFrame({"region": names, "n": 1}))
    assert [row[0] for row in rows[1:]] == names


@pytest.mark.parametrize(("name", "start"), [("west", b"region"), ("Île", b"\xef\xbb\xbfregion")])
def test_only_a_file_that_excel_would_garble_has_a_byte_order_mark(tmp_path, name, start):
    write_csv(pd.DataFrame({"region": [name]}), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes().startswith(start)
