import datetime
import zipfile

import openpyxl
import pytest
from table_files import by_step, refusal, write, write_workbook

from fasst.io.tables import cells, sheet, workbook

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "year,region,catch_t\n2000,west,1234.5\n2000,east,20\n2001,west,0.25\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
RIGHT = [[1234.5, 20], [0.25, 0]]
ROWS = [
    ["year", "region", "catch_t"],
    [2000, "west", 1234.5],
    [2000, "east", 20],
    [2001, "west", 0.25],
]
FORMS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n") + "\x1a",
    "old mac": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.strip(),
    "semicolons": SEMICOLONS,
    "declared delimiter": "sep=;\n" + SEMICOLONS,
    "bars": CLEAN.replace(",", "|"),
    "spaces": "#Yr   region catch_t\n 2000 west 1234.5\n 2000 east   20\n 2001 west 0.25 \n",
    "quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.split()),
    "padded": CLEAN.replace(",", " , "),
    "letter case": CLEAN.upper().replace("CATCH_T", " Catch (t)"),
    "titles": "Catch by year, region, fleet\nSource:,ICCAT\nCreated,2021\n\n" + CLEAN,
    "title with commas over semicolons": "Catch, tonnes, by year\n\n" + SEMICOLONS,
    "padded title": "Catches,,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.split()),
    "comments": "# by year, region, fleet\n" + CLEAN + "# checked, twice\n",
    "footnotes": CLEAN + "\nSource: ICCAT, 2024\nProvisional figures\n",
    "units": CLEAN.replace("catch_t\n", "catch_t\n,,(t)\n"),
    "bare units": CLEAN.replace("catch_t\n", "catch_t\n-,-,tonnes\n"),
    "full-width digits": CLEAN.replace("1234.5", "１２３４．５"),
    "joined files": CLEAN.replace("2001", "year,region,catch_t\n2001"),
    "row numbers": "".join(f"{n or ''},{line}\n" for n, line in enumerate(CLEAN.split())),
    "R's write.table": 'year region catch_t\n"1" 2000 "west" 1234.5\n"2" 2000 "east" 20\n'
    '"3" 2001 "west" 0.25\n',
    "notes": "year,region,catch_t,note\n2000,west,1234.5,a; b\n"
    '2000,east,20,"two\nlines, these"\n2001,west,0.25,c; d\n',
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "thousands by points": SEMICOLONS.replace("1234", "1.234"),
    "thousands by spaces": SEMICOLONS.replace("1234", "1\u202f234"),
    "thousands by apostrophes": CLEAN.replace("1234", "1’234"),
    "exponents": SEMICOLONS.replace("1234,5", "1,2345E+03"),
    "years as floats": CLEAN.replace("2000", "2000.0"),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_reads_like_a_clean_one(tmp_path, form):
    assert by_step(write(tmp_path, FORMS[form]), column="catch_t") == RIGHT


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Île", "cp1252"),
        ("Île", "mac_roman"),
        ("Łeba", "cp1250"),
        ("Белое", "cp1251"),
        ("北海道", "cp932"),
    ],
)
def test_the_scenario_s_names_settle_the_code_page(tmp_path, name, page):
    path = write(tmp_path, CLEAN.replace("west", name).encode(page))
    assert by_step(path, regions=(name, "east")) == RIGHT


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("year,region,catch_t\n", "no rows below its headers"),
        (CLEAN.replace("1234.5", "1,234.5"), "row 2: has 4 cells under 3 headers"),
        (CLEAN.replace("catch_t", "catch_t,").replace("0.25", "0,25"), "row 4: has 4 cells"),
        (
            'year,region,catch_t,note\n2000,west,1,"a\n2000,east,2,b\n2001,west,3,c"\n',
            "row 2: has a quot",
        ),
        ("year,west,east\n2000,1,234,\n2001,5,\n2002,6,\n", "row 2: has 4 cells"),
        ("year,Year,region,catch_t\n2000,2001,west,1\n", '2 columns headed "year"'),
        (b"\xd0\xcf\x11\xe0" + bytes(20), "old xls"),
        (b"PK\x03\x04" + bytes(20), "damaged"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"),
        ("year,région,été\n2000,".encode() + b"\xcele,1\n", "line 2: is not UTF-8 text throughout"),
        ("<html><table></table></html>", "HTML"),
    ],
)
def test_a_file_that_is_no_sound_table_is_refused_with_the_cause(tmp_path, content, words):
    assert words in refusal(write(tmp_path, content))


def test_a_missing_file_gets_the_nearest_name(tmp_path):
    write(tmp_path, CLEAN, "catch.csv")
    assert "Did you mean catch.csv?" in refusal(tmp_path / "cath.csv")


def test_rows_are_numbered_as_in_the_file(tmp_path):
    message = refusal(
        write(tmp_path, "Title\n\n" + CLEAN.replace("\n2001,west,0.25", "\n\n2001,west,x"))
    )
    assert 'row 7, catch_t: "x" is not a number' in message


def test_a_file_is_parsed_once_and_again_when_it_changes(tmp_path, monkeypatch):
    calls, parse = [], sheet.read_delimited
    monkeypatch.setattr(sheet, "read_delimited", lambda *a: calls.append(1) or parse(*a))
    sheet.forget_files()
    path = write(tmp_path, CLEAN)
    by_step(path), by_step(path, where={"region": "west"})
    assert len(calls) == 1
    assert by_step(write(tmp_path, CLEAN.replace(",20\n", ",21\n")))[0][1] == 21


def test_a_table_past_the_limit_is_refused_with_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "MAX_ROWS", 3)
    assert "at least 5 rows" in refusal(write(tmp_path, CLEAN + "2001,east,1\n"))


def test_a_workbook_reads_like_text(tmp_path):
    path = write_workbook(
        tmp_path, notes=[["Read me"], ["by", "us"]], data=[["Catches"], [], *ROWS]
    )
    assert by_step(path) == RIGHT


def test_a_workbook_s_numbers_are_never_ambiguous(tmp_path):
    rows = [ROWS[0], [2000, "west", 1.234], [2000, "east", "2,5"], [2001, "west", 7]]
    assert by_step(write_workbook(tmp_path, data=rows)) == [[1.234, 2.5], [7, 0]]


def test_two_sheets_of_data_need_a_choice(tmp_path):
    path = write_workbook(tmp_path, old=[ROWS[0], [2000, "west", 1]], New=ROWS)
    assert "has the sheets old, New" in refusal(path)
    assert by_step(path, sheet="new") == RIGHT
    assert "Did you mean New?" in refusal(path, sheet="neww")


def test_a_workbook_s_dates_and_padded_codes_are_read_as_shown(tmp_path):
    rows = [["date", "region", "t"], *([datetime.date(y, 1, 1), 7, y] for y in (2000, 2001))]
    path = write_workbook(tmp_path, data=rows)
    book = openpyxl.load_workbook(path)
    book.active["B2"].number_format = book.active["B3"].number_format = "00"
    book.save(path)
    assert by_step(path, regions=("07", "7")) == [[2000, 0], [2001, 0]]


def test_a_formula_that_was_never_calculated_is_not_zero(tmp_path):
    path = write_workbook(tmp_path, data=[["year", "west", "east"], [2000, 1, "=B2*2"]])
    assert "row 2, east: is a formula that was never calculated" in refusal(path)


def test_a_workbook_that_unpacks_to_too_much_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_BYTES", 1_000_000)
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(3_000_000))
    assert "unpacks to 3 MB" in refusal(tmp_path / "big.xlsx")
