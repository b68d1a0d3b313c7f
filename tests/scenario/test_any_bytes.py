"""Whatever a file holds, reading it gives a result or one of our errors."""

import os
import zipfile
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from small_schema import HEAD, Small, document_from_text
from table_files import series, write, write_workbook

from fasst.errors import InputError
from fasst.io.document import parse_setting, read_document
from fasst.scenario.scenario import Scenario

pytestmark = pytest.mark.filterwarnings(
    "ignore::fasst.errors.FasstWarning", "error::RuntimeWarning"
)
many = settings(max_examples=int(os.environ.get("FASST_EXAMPLES", "150")))

SCENARIO = HEAD + (
    "mortality: &m {west: {model: normal, mode: 1, sd: 2}, east: {table: a.csv, where: {g: [a]}}}\n"
    "fleets:\n  net:\n    selectivity: *m\nnames:\n  - 07\nmap: 'a.shp'\n"
)
YAML_PIECES = [
    *"{}[],:-?&*!|>'\"%@#\\\t\n ~",
    *(
        ": ",
        "<<: ",
        "null",
        "---\n",
        "%YAML 1.3\n",
        "base: ",
        "model: ",
        "format: ",
        "!!int ",
        "1e999",
    ),
    *('"\\ud800"', '"\\UFFFFFFFF"', '"\\0"', "9" * 400, "\x85", "\u2028"),
]
HEADERS = (
    "year quarter month date region lon lat fleet sex age length t west east net Q1 Q2 2000 total"
)
CELLS = [
    *(
        "2000",
        "2001",
        "1",
        "2",
        "0",
        "-1",
        "1,5",
        "1.234",
        "1e308",
        "west",
        "east",
        "net",
        "F",
        "Q1",
    ),
    *(
        "",
        "",
        "NA",
        "Total",
        "ALL",
        "2000-01-01",
        "31/12/2000",
        "0000-01-01",
        "5+",
        '"',
        "#",
        "²",
        "٣",
    ),
]


def damaged(content, pieces):
    """The content with a few stretches replaced by troublesome pieces or by any bytes."""
    piece = st.sampled_from([piece.encode() for piece in pieces]) | st.binary(max_size=3)
    edits = st.lists(st.tuples(st.integers(0, len(content)), st.integers(0, 8), piece), max_size=4)

    def apply(edits):
        result = content
        for start, length, new in edits:
            result = result[:start] + new + result[start + length :]
        return result

    return edits.map(apply)


@st.composite
def tables(draw):
    headers = draw(st.lists(st.sampled_from([*HEADERS.split(), ""]), min_size=1, max_size=5))
    cells = [
        st.sampled_from(draw(st.lists(st.sampled_from(CELLS), min_size=1, max_size=2)))
        for _ in headers
    ]
    rows = draw(st.lists(st.tuples(*cells), max_size=4))
    return "\n".join(map(draw(st.sampled_from(",;\t ")).join, [headers, *rows])).encode()


def read_or_refuse(path, kind="catch", **keys):
    with suppress(InputError):
        found = series(path, kind, steps=3, fleets=("net", "pot"), **keys)
        assert len(found.period) == 6 and np.isfinite(found.values[found.period]).all()
        assert (found.values >= 0).all()


@many
@given(st.binary() | damaged(SCENARIO.encode(), YAML_PIECES))
def test_any_bytes_are_a_scenario_or_an_input_error(tmp_path_factory, content):
    path = write(tmp_path_factory.getbasetemp(), content, "any.yaml")
    try:
        scenario = Scenario.from_document(read_document(path), Small)
    except InputError as error:
        assert error.problems
    else:
        assert (
            Scenario.from_document(document_from_text(scenario.to_yaml()), Small).spec.time
            == scenario.spec.time
        )


@many
@given(damaged(b"mortality.east.where.g[0]={a: [1, b]}", [*YAML_PIECES, ".", "="]))
def test_any_setting_is_a_change_or_an_input_error(setting):
    with suppress(InputError):
        changes = dict([parse_setting(os.fsdecode(setting))])
        assert Scenario.from_document(document_from_text(SCENARIO).change(changes), Small).to_yaml()


@many
@given(
    st.binary()
    | tables()
    | damaged(b"year,quarter,region,t\n2000,1,west,1.5\n2001,2,east,2\n", CELLS),
    st.sampled_from(["rate", "effort", "catch", "count"]),
    st.fixed_dictionaries(
        {},
        optional={
            "regions": st.just(("west",)),
            "sexes": st.just(("female", "male")),
            "fleet": st.just("net"),
            "locate": st.just(lambda lon, lat: np.where(lon > 1, -1, 0)),
            "along": st.sets(st.sampled_from(["time", "region", "age"])),
        },
    ),
    st.sampled_from([{}, {}, {"column": "t"}, {"where": {"region": "west"}}, {"ignore": "year"}]),
)
def test_any_bytes_are_a_table_or_an_input_error(tmp_path_factory, content, kind, asked, keys):
    read_or_refuse(write(tmp_path_factory.getbasetemp(), content), kind, **asked, **keys)


@settings(max_examples=many.max_examples // 5)
@given(st.data())
def test_a_damaged_workbook_is_a_table_or_an_input_error(tmp_path_factory, data):
    folder = tmp_path_factory.getbasetemp()
    with zipfile.ZipFile(write_workbook(folder, a=[["year", "west"], [2000, 1.5]])) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    name = data.draw(st.sampled_from(["xl/worksheets/sheet1.xml", "xl/workbook.xml"]))
    parts[name] = data.draw(damaged(parts[name], ["99999", "-1", "<", "nan"]))
    with zipfile.ZipFile(folder / "damaged.xlsx", "w") as book:
        for name, part in parts.items():
            book.writestr(name, part)
    read_or_refuse(folder / "damaged.xlsx")
