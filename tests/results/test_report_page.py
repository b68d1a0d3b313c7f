import shutil
import subprocess

import pandas as pd
import pytest
from browser import chromium

from fasst.results.report import Fragment, Section, Table, Text, render_report

pytestmark = pytest.mark.skipif(
    not (shutil.which("chromium") and shutil.which("pdftotext")),
    reason="Chromium or pdftotext is not installed",
)


def rows(name, count):
    return Table(pd.DataFrame({"Name": [f"{name}{n}" for n in range(count)]}))


def printed(sections, folder):
    page, pdf = folder / "page.html", folder / "page.pdf"
    page.write_text(render_report(sections, {}), encoding="utf-8")
    chromium(page, f"--print-to-pdf={pdf}")
    return subprocess.run(["pdftotext", pdf, "-"], capture_output=True, text=True).stdout


def test_paper_gets_the_top_of_a_very_long_table_and_no_controls(tmp_path):
    study = {"regions": ["north", "south"], "species": [], "options": [], "colours": []}
    blocks = [Fragment("study_picker.html", {"study": study}), rows("cell", 300), rows("fleet", 40)]
    text = printed([Section("Tables", blocks)], tmp_path)
    assert (text.count("cell"), text.count("fleet")) == (12, 40)
    assert "12 of 300 rows" in text
    assert "All regions" not in text


def test_a_heading_and_its_opening_words_are_printed_with_what_they_introduce(tmp_path):
    blocks = [Text("Opening" + " words" * 25), rows("cell", 20)]  # two lines, which could part
    sections = [Section(f"Part {n}", blocks) for n in range(4)]
    pages = printed(sections, tmp_path).split("\f")
    assert sum(page.count("Opening") for page in pages) == 4
    assert [page.count("cell") for page in pages] == [20 * page.count("Opening") for page in pages]
