"""Compiled programs are kept between commands, and a bad cache costs only time."""

import hashlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import jax
import numpy as np
import pytest

from fasst.assessment import compiling
from fasst.assessment.program_cache import ProgramCache
from fasst.errors import InputError

KEYS = [hashlib.sha256(bytes([i])).hexdigest() for i in range(4)]
NOISE = np.random.default_rng(0).bytes(1000)
posix = pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes")


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FASST_CACHE_DIR", str(tmp_path))
    return ProgramCache.of_user()


def in_a_new_command(factor=2.0):
    """The answer of a group's second program, and how many programs were lowered and compiled."""
    lowered = []

    def lowerings():
        for name, function in (("first", lambda x: factor * x), ("second", lambda x: factor + x)):
            lowered.append(name)
            yield name, jax.jit(function).lower(1.0)

    with (
        mock.patch.object(compiling, "_kept", {}),
        mock.patch.object(compiling, "compiled", wraps=compiling.compiled) as compiled,
        compiling.own_settings(),
    ):
        programs, _ = compiling.found_or_compiled(lowerings(), small=True, threads=1)
        return float(programs["second"].result()(1.0)), len(lowered), compiled.call_count


def test_a_later_command_lowers_one_program_and_compiles_none(cache):
    assert in_a_new_command() == (3, 2, 2)
    assert in_a_new_command() == (3, 1, 0)
    assert in_a_new_command(factor=5.0) == (6, 2, 2)
    with mock.patch.object(compiling, "_source", lambda: "another release"):
        assert in_a_new_command() == (3, 2, 0)
    with mock.patch.object(compiling, "_machine", lambda: "another processor"):
        assert in_a_new_command() == (3, 2, 2)


def test_a_program_that_cannot_be_loaded_is_compiled_and_kept_again(cache):
    in_a_new_command()
    for path in sorted(cache.folder.iterdir(), key=lambda path: path.stat().st_size)[1:]:
        cache.write(path.stem, b"not a program")
    assert in_a_new_command() == (3, 2, 2)
    assert in_a_new_command() == (3, 1, 0)


def test_a_kept_program_that_calls_lapack_runs_in_a_process_that_has_lowered_nothing(cache):
    with compiling.own_settings():
        compiling._program(KEYS[0], jax.jit(jax.numpy.linalg.inv).lower(np.eye(2)), small=True)
    script = f"""
import numpy as np
from fasst.assessment import compiling
with compiling.own_settings():
    assert np.asarray(compiling._stored("{KEYS[0]}")(4 * np.eye(2)))[0, 0] == 0.25
"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


def test_any_damage_to_an_entry_is_a_miss(cache):
    cache.write(KEYS[0], NOISE)
    (path,) = cache.folder.iterdir()
    whole, random = path.read_bytes(), np.random.default_rng(1)
    assert cache.read(KEYS[0]) == NOISE
    for place in [0, *random.integers(len(whole), size=100)]:
        flipped = whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :]
        for damaged in (flipped, whole[:place], whole + NOISE[: place + 1]):
            path.write_bytes(damaged)
            assert cache.read(KEYS[0]) is None


def test_the_least_recently_used_entries_make_room_and_other_files_stay(tmp_path):
    cache = ProgramCache(tmp_path, max_bytes=3500)
    (tmp_path / "notes.program").write_bytes(10 * NOISE)
    for age, key in enumerate(KEYS[:3]):
        cache.write(key, NOISE)
        os.utime(tmp_path / f"{key}.program", (age, age))
    cache.read(KEYS[0])
    cache.write(KEYS[3], NOISE)
    cache.write(KEYS[1], np.random.default_rng(2).bytes(4000))  # larger than the whole cache
    assert [cache.read(key) for key in KEYS] == [NOISE, None, NOISE, NOISE]
    assert (tmp_path / "notes.program").exists()


def test_a_full_disk_or_a_folder_that_cannot_be_made_leaves_nothing_behind(cache, tmp_path):
    with mock.patch("pathlib.Path.replace", side_effect=OSError(28, "No space left on device")):
        cache.write(KEYS[0], NOISE)
    assert list(cache.folder.iterdir()) == []
    (tmp_path / "file").touch()
    blocked = ProgramCache(tmp_path / "file" / "programs", cache.max_bytes)
    blocked.write(KEYS[0], NOISE)
    assert blocked.read(KEYS[0]) is None


def test_a_read_only_cache_is_still_read(cache):
    cache.write(KEYS[0], NOISE)
    with mock.patch("os.utime", side_effect=PermissionError):
        assert cache.read(KEYS[0]) == NOISE


def test_writers_side_by_side_never_show_half_an_entry(tmp_path):
    cache = ProgramCache(tmp_path, max_bytes=2500)

    def write_and_read(turn):
        cache.write(KEYS[turn % 4], NOISE)
        return cache.read(KEYS[turn % 4])

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, range(100))) - {None} == {NOISE}


@posix
def test_the_cache_is_private_and_one_that_others_can_write_to_is_not_used(cache):
    cache.write(KEYS[0], NOISE)
    (path,) = cache.folder.iterdir()
    assert not (cache.folder.stat().st_mode | path.stat().st_mode) & 0o077
    cache.folder.chmod(0o777)
    cache.write(KEYS[1], NOISE)
    assert cache.read(KEYS[0]) is None and list(cache.folder.iterdir()) == [path]


def test_a_size_of_0_switches_the_cache_off(cache, monkeypatch):
    cache.write(KEYS[0], NOISE)
    monkeypatch.setenv("FASST_CACHE_MB", "0")
    ProgramCache.of_user().write(KEYS[1], NOISE)
    assert ProgramCache.of_user().read(KEYS[0]) is None and cache.read(KEYS[1]) is None


@pytest.mark.parametrize("size", ["off", "-1", "nan", "inf", "1e305", "2 GB"])
def test_a_size_that_is_no_number_of_megabytes_is_refused(size, monkeypatch):
    monkeypatch.setenv("FASST_CACHE_MB", size)
    with pytest.raises(InputError, match=r"FASST_CACHE_MB.*or 0 to keep none"):
        ProgramCache.of_user()
