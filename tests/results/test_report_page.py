import shutil
import subprocess

import pandas as pd
import pytest

from fasst.results.report import Fragment, Section, Table, render_report


@pytest.mark.skipif(
    not (shutil.which("chromium") and shutil.which("pdftotext")),
    reason="Chromium or pdftotext is not installed",
)
def test_paper_gets_the_top_of_a_very_long_table_and_no_controls(tmp_path):
    def rows(name, count):
        return Table(pd.DataFrame({"Name": [f"{name}{n}" for n in range(count)]}))

    study = {"regions": ["north", "south"], "species": [], "options": [], "colours": []}
    blocks = [Fragment("study_picker.html", {"study": study}), rows("cell", 300), rows("fleet", 40)]
    page, pdf = tmp_path / "page.html", tmp_path / "page.pdf"
    page.write_text(render_report([Section("Tables", blocks)], {}), encoding="utf-8")
    flags = "--headless --no-sandbox --disable-gpu --disable-background-networking"
    files = [f"--user-data-dir={tmp_path}", f"--print-to-pdf={pdf}", page.as_uri()]
    subprocess.run(["chromium", *flags.split(), *files], capture_output=True, timeout=180)
    text = subprocess.run(["pdftotext", pdf, "-"], capture_output=True, text=True).stdout
    assert (text.count("cell"), text.count("fleet")) == (12, 40)
    assert "12 of 300 rows" in text
    assert "All regions" not in text
