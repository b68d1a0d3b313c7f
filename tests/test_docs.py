"""The manual is true: its marked examples run, its links lead somewhere, its reference is current.

A fenced block runs if the line above it is `<!-- run -->`, and is saved if that line is
`<!-- file: NAME -->`. The blocks of one page share a folder and their Python variables.
"""

import re
import runpy
import shlex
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
    variables = {}
    for file, language, block in MARKED.findall(text_of(page)):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(block, encoding="utf-8")
        elif language == "python":
            exec(compile(block, page.name, "exec"), variables)
        else:
            lines = (shlex.split(s, comments=True) for s in block.replace("\\\n", " ").splitlines())
            for program, *arguments in filter(None, lines):
                assert program == "fasst", "only fasst commands can be marked to run"
                outcome = command(*arguments)
                assert outcome.status == 0, f"fasst {shlex.join(arguments)}\n{outcome.err}"


def test_every_link_leads_to_a_file():
    broken = [
        f"{page.name}: {target}"
        for page in PAGES
        for target in re.findall(r"\]\((?!\w+:)([^)#\s]+)", text_of(page))
        if not (page.parent / target).exists()
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    readme = text_of(ROOT / "README.md")
    names = [page.relative_to(ROOT).as_posix() for page in PAGES[1:]]
    assert [name for name in names if f"]({name})" not in readme] == []


def test_the_generated_reference_is_current():
    generator = runpy.run_path(str(ROOT / "docs" / "generate.py"))
    stale = [
        name
        for name, text in generator["pages"]().items()
        if text_of(generator["FOLDER"] / name) != text
    ]
    assert stale == [], "run: python docs/generate.py"
