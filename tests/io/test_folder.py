import errno
import os
import random
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from fasst.errors import FasstWarning, InputError, RunError
from fasst.io.folder import output_folder
from fasst.io.own_files import LIST_FILE

EARLIER = {"a.txt": "old a", "b.txt": "old b", "notes.txt": "mine"}
LATER = {"a.txt": "new", "b.txt": "new", "notes.txt": "mine"}

KILLED_AFTER_A = """
pathlib.Path.replace = lambda old, new: (os.replace(old, new), old.name == "a.txt" and die())
"""


@pytest.fixture
def folder(tmp_path):
    write_both(tmp_path, texts=("old a", "old b"))
    (tmp_path / "notes.txt").write_text("mine")
    return tmp_path


def contents(folder):
    paths = (path for path in folder.iterdir() if path.name != LIST_FILE)
    return {path.name: path.read_text() if path.is_file() else contents(path) for path in paths}


def write_both(folder, then=lambda: None, inputs=(), texts=("new", "new"), results=True):
    with output_folder(folder, inputs, results=results) as output:
        output.refuse_to_replace(["a.txt", "b.txt"])
        (output.staging / "a.txt").write_text(texts[0])
        (output.staging / "b.txt").write_text(texts[1])
        then()
        output.publish()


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
from fasst.io.own_files import LIST_FILE
die = lambda: os.kill(os.getpid(), signal.SIGKILL)
{preparation}
with output_folder(sys.argv[1]) as output:
    (output.staging / "a.txt").write_text("new")
    (output.staging / "b.txt").write_text("new")
    {inside}
    output.publish()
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


def test_a_file_that_cannot_be_replaced_undoes_the_others_and_the_work_is_kept(folder, monkeypatch):
    before_moving_b(monkeypatch, fail_with(PermissionError(errno.EACCES, "In use")))
    with pytest.raises(RunError, match=r"(?s)in use.*kept in .*unpublished-results-1"):
        write_both(folder)
    assert contents(folder) == EARLIER | {"unpublished-results-1": {"a.txt": "new", "b.txt": "new"}}
    monkeypatch.undo()
    for path in (folder / "unpublished-results-1").iterdir():
        path.replace(folder / path.name)
    write_both(folder, texts=("newer", "newer"))  # moved by hand, they are still fasst's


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
    assert all(contents(folder)[name] == text for name, text in EARLIER.items())
    with output_folder(folder):
        pass
    assert contents(folder) == EARLIER


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_renames_that_a_kill_cut_short_are_finished_by_the_next_run(folder):
    killed_while_writing(folder, KILLED_AFTER_A, "pass")
    with output_folder(folder):
        pass
    assert contents(folder) == LATER


@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_finishing_those_renames_spares_a_file_that_was_edited_meanwhile(folder):
    killed_while_writing(folder, KILLED_AFTER_A, "pass")
    (folder / "b.txt").write_text("edited")
    with pytest.warns(FasstWarning, match="kept in"), output_folder(folder):
        pass
    assert contents(folder)["b.txt"] == "edited"
    assert contents(folder)["unpublished-results-1"] == {"b.txt": "new"}


def test_a_second_run_is_refused_while_the_first_holds_the_folder(folder):
    def second():
        with pytest.raises(InputError, match="in use by another run"):
            write_both(folder, pytest.fail)

    write_both(folder, lambda: (second(), second()))
    assert contents(folder) == LATER


@pytest.mark.parametrize(("listed", "why"), [(True, "changed since"), (False, "not a result")])
def test_the_users_file_is_refused_before_the_work(folder, listed, why):
    (folder / "b.txt").write_text("edited")
    if not listed:
        (folder / LIST_FILE).unlink()
    with pytest.raises(InputError, match=rf"b\.txt: .*{why}"):
        write_both(folder, pytest.fail)
    assert contents(folder) == EARLIER | {"b.txt": "edited"}


def test_a_file_that_is_edited_during_the_run_is_spared_and_so_is_the_work(folder):
    with pytest.raises(RunError, match=r"(?s)changed since.*kept in"):
        write_both(folder, lambda: (folder / "b.txt").write_text("edited"))
    kept = {"unpublished-results-1": {"a.txt": "new", "b.txt": "new"}}
    assert contents(folder) == EARLIER | {"b.txt": "edited"} | kept


def test_files_that_were_written_for_editing_are_the_users(tmp_path):
    write_both(tmp_path, results=False)
    with pytest.raises(InputError, match="not a result"):
        write_both(tmp_path, pytest.fail)


@pytest.mark.skipif(os.name != "posix", reason="reads permission bits")
def test_files_are_staged_with_ordinary_permissions(tmp_path):
    (tmp_path / "ordinary").mkdir()
    with output_folder(tmp_path) as output:
        modes = {path.stat().st_mode for path in (output.staging, output.staging.parent)}
    assert modes == {(tmp_path / "ordinary").stat().st_mode}


def test_a_list_of_a_newer_format_says_to_upgrade(folder):
    (folder / LIST_FILE).write_text('{"format": 99}')
    with pytest.raises(InputError, match=r"format 99.*Upgrade"):
        write_both(folder, pytest.fail)


def test_no_damage_to_the_list_gives_away_the_users_file(folder):
    whole, generator = (folder / LIST_FILE).read_bytes(), random.Random(1)
    damaged = [b"[" * 10**5, b"[]", b'{"format": 1, "files": 3}', b'{"format":1,"files":{"a":1}}']
    for _ in range(100):
        at = generator.randrange(len(whole))
        damaged.append(whole[:at] + generator.randbytes(1) + whole[at + generator.randrange(9) :])
    for content in damaged:
        (folder / LIST_FILE).write_bytes(content)
        with pytest.raises(InputError), output_folder(folder) as output:
            output.refuse_to_replace(["notes.txt"])


@pytest.mark.parametrize("name", ["a.txt", "a.txt/below"])
def test_an_unusable_folder_is_refused_before_the_run(folder, name):
    with pytest.raises(InputError, match="a file is in the way"):
        write_both(folder / name, pytest.fail)


def test_an_input_is_never_replaced(folder):
    with pytest.raises(InputError, match=r"b\.txt: is an input"):
        write_both(folder, inputs=[folder / "b.txt"])
    assert contents(folder) == EARLIER
