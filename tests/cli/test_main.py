import json
import subprocess
import sys

import pytest

import fasst
from fasst.errors import RunError

SHORT = ("--set", "time.years=2", "--set", "grid.length_bin=5")


def test_help_imports_no_heavy_library():
    script = "import sys; from fasst.cli.main import build_app; build_app(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pandas", "pydantic", "matplotlib", "xarray", "jax"} & set(loaded)


def test_version_is_printed(command):
    assert command("--version").out == f"fasst {fasst.__version__}\n"


def test_simulate_writes_its_files_and_obeys_set(command, tmp_path):
    outcome = command("simulate", "starter", "-o", tmp_path, *SHORT)
    assert outcome.status == 0
    names = sorted(path.name for path in tmp_path.glob("[!.]*"))
    tables = ["f_at_age.csv", "numbers_at_age.csv", "stock_summary.csv", "summary.csv"]
    assert names == sorted(["report.html", "result.nc", *tables])
    assert all(name in outcome.out for name in names)
    assert fasst.open_result(tmp_path)["year"].values.tolist() == [2000, 2001]


def test_check_says_what_was_understood_and_how_large_it_is(command):
    outcome = command("check", "starter")
    assert outcome.status == 0
    assert all(word in outcome.out for word in ("inshore", "trawl", "memory", "ready to run"))


def test_bad_input_is_told_all_at_once_with_status_2_and_no_output(command, tmp_path):
    (tmp_path / "catch.csv").write_text("year,region,tonnes\n2000,ofshore,5\n")
    (tmp_path / "mine.yaml").write_text(
        "format: 1\n"
        "base: starter\n"
        "time: {yaers: 3}\n"
        "fleets:\n"
        "  line: {selectivity: 1, catch: {table: catch.csv, column: tonnes}}\n"
    )
    outcome = command("simulate", tmp_path / "mine.yaml", "-o", tmp_path / "out")
    assert (outcome.status, outcome.out) == (2, "")
    assert "has 2 problems" in outcome.err
    assert "line 3, time.yaers" in outcome.err
    assert "row 2" in outcome.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["check", "startr"], "starter"),
        (["check", "starter", "--set", "time.years"], "needs a key and a value"),
        (["check", "starter", "--set", "model=age_sise"], "Did you mean age_size?"),
        (["simulate", "starter"], "--output"),
        (["init", "atlantic-bigey", "copy"], "Did you mean atlantic-bigeye?"),
        (["schema", "mizer"], "unknown model"),
    ],
)
def test_a_slip_on_the_command_line_is_bad_input(command, arguments, message):
    outcome = command(*arguments)
    assert outcome.status == 2
    assert message in outcome.err


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (RunError("It blew up."), 1, "It blew up."),
        (MemoryError(), 1, "out of memory"),
        (KeyError("oops"), 1, "a fault in fasst"),
        (KeyboardInterrupt(), 130, "Interrupted."),
    ],
)
def test_a_run_that_fails_ends_in_words(command, monkeypatch, tmp_path, error, status, message):
    def fail(*_):
        raise error

    monkeypatch.delenv("FASST_DEBUG", raising=False)
    monkeypatch.setattr("fasst.api.run.write_csv", fail)
    (tmp_path / "notes.txt").write_text("earlier")
    outcome = command("simulate", "starter", "-o", tmp_path, *SHORT)
    assert outcome.status == status
    assert message in outcome.err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_users_text_is_neither_markup_nor_terminal_codes(command):
    fleet = 'fleets={"[bold]:fish:[/red] $x": {selectivity: 1, fishing_mortality: 0.1}}'
    assert "[bold]:fish:[/red] $x" in command("check", "starter", "--set", fleet).out
    outcome = command("check", "\x1b[2J[/red].yaml")
    assert outcome.status == 2
    assert "\x1b" not in outcome.err


def test_examples_as_json_have_a_name_a_command_and_a_description(command):
    examples = json.loads(command("examples", "--json").out)
    assert all(list(example) == ["name", "command", "description"] for example in examples)
    assert {"starter", "atlantic-bigeye"} <= {example["name"] for example in examples}
