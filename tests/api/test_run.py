import os
import shutil
from pathlib import Path

import psutil
import pytest
import studies

import fasst
from fasst.io.own_files import own_files
from fasst.parallel import checkpoint, records

RELEASED = Path(__file__).parents[1] / "promises" / "format-1"
SHORT = {"time.years": 2}


def files(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_study_is_replaced_by_a_study_but_by_no_other_command(tmp_path):
    studies.compare([], years=1, output=tmp_path)
    before = files(tmp_path)
    for command in (fasst.simulate, fasst.refpoints, fasst.analyse, fasst.fit):
        with pytest.raises(fasst.InputError, match=r"holds a study.*Choose another output folder"):
            command(studies.scenario(), tmp_path)
    assert files(tmp_path) == before
    studies.compare([], years=2, output=tmp_path)
    assert fasst.open_result(tmp_path).sizes["year"] == 2


@pytest.mark.parametrize(
    ("command", "source", "name"),
    [
        ("simulate", "starter", "summary.csv"),
        ("simulate", "starter", "result.nc"),
        ("fit", "two-banks", "fitted.yaml"),
        ("compare", "benoit-rochet-study", "options.csv"),
        ("refpoints", "starter", "fleets.csv"),
        ("refpoints", "shelf-community", "species.csv"),
        ("analyse", "arino", "report.html"),
        ("regions", "starter", "regions.csv"),
    ],
)
def test_no_command_replaces_a_file_that_fasst_did_not_write(tmp_path, command, source, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(fasst.InputError, match=f"{name}: is there already"):
        getattr(fasst, command)(source, tmp_path)
    assert files(tmp_path) == {name: b"mine"}


def released(kind, tmp_path):
    """A copy of what version 0.1.0 wrote, with the times that its run left."""
    folder = shutil.copytree(RELEASED / kind, tmp_path / kind)
    for path in folder.iterdir():
        os.utime(path, (1e9, 1e9))
    return folder


@pytest.mark.parametrize("kind", ["simulation", "study", "fit", "refpoints", "analysis"])
def test_results_of_the_first_release_are_fassts_until_they_are_edited(tmp_path, kind):
    folder = released(kind, tmp_path)
    names = set(files(folder))
    (folder / "mine.csv").write_text("fleet,msy\n")
    assert set(own_files(folder)) == names
    for name in sorted(names - {"result.nc"}, reverse=True):
        content = (folder / name).read_bytes()
        (folder / name).write_bytes(content.replace(b"5", b"6"))
        assert name not in own_files(folder)
        (folder / name).write_bytes(content + b"a note, and, more\r\n")
        os.utime(folder / name, (1e9, 1e9))
        assert name not in own_files(folder)


def test_a_run_replaces_the_first_releases_result_and_remembers_its_other_files(tmp_path):
    folder = released("refpoints", tmp_path)
    fasst.simulate("starter", folder, changes=SHORT)
    assert fasst.open_result(folder).attrs["content"] == "simulation"
    assert set(own_files(folder)) == set(files(folder)) - {".fasst-files.json"}


def test_the_files_of_regions_are_known_without_their_list(tmp_path):
    fasst.regions("starter", tmp_path)
    (tmp_path / ".fasst-files.json").unlink()
    assert set(own_files(tmp_path)) == {"regions.csv", "movement.csv", "map.png"}


@pytest.mark.parametrize("stated", ["study", None])
@pytest.mark.parametrize("resume", [False, True])
def test_the_checkpoint_of_another_command_is_never_deleted(tmp_path, stated, resume):
    checkpoint.Checkpoint(tmp_path, {}, False, content="study").save("tasks-0", {"catch": [1]})
    if not stated:
        shutil.copy(
            RELEASED.with_name("checkpoint-1.json"), tmp_path / checkpoint.FOLDER / "manifest.json"
        )
    before = files(tmp_path)
    with pytest.raises(fasst.InputError, match="holds an interrupted study"):
        fasst.simulate("starter", tmp_path, resume=resume)
    assert files(tmp_path) == before


def test_a_run_whose_report_fails_keeps_its_numbers_and_its_checkpoint(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr("fasst.api.simulate._report", lambda *_: 1 / 0)
    with pytest.raises(fasst.RunError, match=r"kept in .*unpublished-results-1"):
        fasst.simulate("starter", tmp_path, changes=SHORT)
    assert fasst.open_result(tmp_path / "unpublished-results-1").sizes["year"] == 2
    assert (tmp_path / checkpoint.FOLDER / "manifest.json").exists()


def test_no_file_is_open_or_mapped_when_its_folder_is_deleted_or_renamed(tmp_path, monkeypatch):
    monkeypatch.setattr(records, "MAX_BYTES_IN_MEMORY", 100)
    monkeypatch.setattr("fasst.api.simulate._report", lambda *_: [])
    process, checked = psutil.Process(), []

    def as_on_windows(action):
        def guarded(path, *args, **options):
            maps = process.memory_maps() if hasattr(process, "memory_maps") else []
            held = [Path(file.path) for file in (*process.open_files(), *maps)]
            assert not [file for file in held if file.is_relative_to(path)]
            checked.append(Path(path).name)
            return action(path, *args, **options)

        return guarded

    for owner, name in ((shutil, "rmtree"), (Path, "replace"), (Path, "rename")):
        monkeypatch.setattr(owner, name, as_on_windows(getattr(owner, name)))
    with fasst.simulate("starter", tmp_path, changes=SHORT) as result:
        assert result["numbers"].sum() > 0
    assert {checkpoint.FOLDER, "result.nc"} <= set(checked)
