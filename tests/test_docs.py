"""The manual is true: its marked examples run, its links lead somewhere, its reference is current.

A fenced block runs if the line above it is `<!-- run -->`, and is saved if that line is
`<!-- file: NAME -->`. The blocks of one page share a folder and their Python variables.
"""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
MARKED = re.compile(r"^<!-- (?:run|file: (\S+)) -->\n```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if MARKED.search(text_of(page))], ids=lambda page: page.name
)
def test_the_examples_of_a_page_run(page, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "docs" / "tutorials", tmp_path / "docs" / "tutorials")
    variables, script = {}, ""
    for file, language, block in MARKED.findall(text_of(page)):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(block, encoding="utf-8")
        elif language == "r":
            script += block
        elif language == "python":
            exec(compile(block, page.name, "exec"), variables)
        else:
            lines = (shlex.split(s, comments=True) for s in block.replace("\\\n", " ").splitlines())
            for program, *arguments in filter(None, lines):
                assert program == "fasst", "only fasst commands can be marked to run"
                outcome = command(*arguments)
                assert outcome.status == 0, f"fasst {shlex.join(arguments)}\n{outcome.err}"
    if script:
        run_in_r(script, tmp_path)


def run_in_r(script, folder):
    """With the R package installed in the folder, and this Python behind it."""
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    (folder / "page.R").write_text(script, encoding="utf-8")
    (library := folder / "library").mkdir()
    environment = os.environ | {"R_LIBS": str(library), "RETICULATE_PYTHON": sys.executable}
    for program in (["R", "CMD", "INSTALL", "-l", library, ROOT / "r"], ["Rscript", "page.R"]):
        done = subprocess.run(program, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr


def test_every_link_of_the_readme_leads_to_a_file():
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", text_of(ROOT / "README.md"))
    assert [target for target in targets if not (ROOT / target).exists()] == []


def test_the_site_builds_with_every_page_listed_and_every_link_and_anchor_sound(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    assert "Stock Synthesis" in text_of(tmp_path / "search" / "search_index.json")


def test_the_generated_reference_is_current():
    generator = runpy.run_path(str(ROOT / "docs" / "generate.py"))
    stale = [
        name
        for name, text in generator["pages"]().items()
        if text_of(generator["FOLDER"] / name) != text
    ]
    assert stale == [], "run: python docs/generate.py"
