import errno
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from fasst.errors import InputError, RunError
from fasst.io.folder import output_folder

EARLIER = {"a.txt": "old a", "b.txt": "old b", "notes.txt": "mine"}
LATER = {"a.txt": "new", "b.txt": "new", "notes.txt": "mine"}


@pytest.fixture
def folder(tmp_path):
    for name, text in EARLIER.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def contents(folder):
    return {path.name: path.is_file() and path.read_text() for path in folder.iterdir()}


def write_both(folder, then=lambda: None, inputs=()):
    with output_folder(folder, inputs) as staging:
        (staging / "a.txt").write_text("new")
        (staging / "b.txt").write_text("new")
        then()


def fail_with(error):
    def fail():
        raise error

    return fail


def before_moving_b(monkeypatch, action):
    replace = Path.replace

    def watched(source, target):
        if source.name == "b.txt":
            action()
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", watched)


def killed_while_writing(folder, preparation, inside):
    script = f"""
import os, pathlib, signal, sys
from fasst.io.folder import output_folder
die = lambda: os.kill(os.getpid(), signal.SIGKILL)
{preparation}
with output_folder(sys.argv[1]) as staging:
    (staging / "a.txt").write_text("new")
    (staging / "b.txt").write_text("new")
    {inside}
"""
    assert subprocess.run([sys.executable, "-c", script, folder]).returncode == -signal.SIGKILL


def test_files_replace_their_namesakes_and_nothing_else(folder):
    write_both(folder)
    assert contents(folder) == LATER


def test_ctrl_c_leaves_the_earlier_result(folder):
    with pytest.raises(KeyboardInterrupt):
        write_both(folder, fail_with(KeyboardInterrupt()))
    assert contents(folder) == EARLIER


def test_a_full_disk_is_told_in_words_and_leaves_the_earlier_result(folder):
    with pytest.raises(RunError, match="no space left"):
        write_both(folder, fail_with(OSError(errno.ENOSPC, "No space left on device")))
    assert contents(folder) == EARLIER


def test_a_file_that_cannot_be_replaced_undoes_the_others(folder, monkeypatch):
    before_moving_b(monkeypatch, fail_with(PermissionError(errno.EACCES, "In use")))
    with pytest.raises(RunError, match="in use"):
        write_both(folder)
    assert contents(folder) == EARLIER


def test_ctrl_c_between_two_renames_waits_for_the_second(folder, monkeypatch):
    before_moving_b(monkeypatch, lambda: signal.raise_signal(signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            write_both(folder)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert contents(folder) == LATER


def test_a_failed_run_leaves_no_new_folder(tmp_path):
    with pytest.raises(InputError):
        write_both(tmp_path / "new" / "deeper", fail_with(InputError("bad")))
    assert contents(tmp_path) == {}


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_kill_leaves_the_earlier_result_and_the_next_run_clears_up(folder):
    killed_while_writing(folder, "", "die()")
    assert EARLIER.items() < contents(folder).items()
    with output_folder(folder):
        pass
    assert contents(folder) == EARLIER


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_renames_that_a_kill_cut_short_are_finished_by_the_next_run(folder):
    after_one = "pathlib.Path.replace = lambda source, target: (os.replace(source, target), die())"
    killed_while_writing(folder, after_one, "pass")
    with output_folder(folder):
        pass
    assert contents(folder) == LATER


def test_a_run_under_way_is_not_cleared_up_by_another(folder):
    with output_folder(folder) as staging:
        (staging / "c.txt").write_text("first")
        write_both(folder)
    assert contents(folder) == LATER | {"c.txt": "first"}


@pytest.mark.parametrize("name", ["a.txt", "a.txt/below"])
def test_an_unusable_folder_is_refused_before_the_run(folder, name):
    with pytest.raises(InputError, match="a file is in the way"):
        write_both(folder / name, pytest.fail)


def test_an_input_is_never_replaced(folder):
    with pytest.raises(InputError, match=r"b\.txt: is an input"):
        write_both(folder, inputs=[folder / "b.txt"])
    assert contents(folder) == EARLIER
