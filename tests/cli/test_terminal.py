import json
import sys

import numpy as np
from fasst.cli import terminal

from fasst.errors import warn
from fasst.progress import report_progress


def work():
    with terminal.watching():
        for done in range(1, 2001):
            report_progress("[/red] stepping", done, 2000)


def test_short_work_shows_no_progress(capsys, monkeypatch):
    monkeypatch.setattr(terminal, "QUIET_SECONDS", 1e9)
    work()
    assert capsys.readouterr() == ("", "")


def test_long_work_writes_a_line_now_and_then_to_a_log(capsys, monkeypatch):
    monkeypatch.setattr(terminal, "QUIET_SECONDS", 0)
    work()
    assert capsys.readouterr() == ("", "[/red] stepping: 1 of 2,000\n")


def test_long_work_draws_a_bar_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(terminal, "QUIET_SECONDS", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    work()
    out, err = capsys.readouterr()
    assert out == ""
    assert "[/red] stepping" in err
    assert "/2000" in err


def test_a_warning_is_shown_once_on_stderr(capsys):
    with terminal.watching():
        warn("Mind the gap.")
        warn("Mind the gap.")
    assert capsys.readouterr() == ("", "Warning: Mind the gap.\n")


def test_json_is_strict(capsys):
    terminal.print_json({"a": np.array([1.5, np.nan]), "b": np.True_, "c": float("inf")})
    assert json.loads(capsys.readouterr().out) == {"a": [1.5, None], "b": True, "c": None}
