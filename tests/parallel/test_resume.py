import json
import subprocess
import sys

import pytest
from sea_of_cells import SEA, assert_same, sea, study_of_sea

import fasst
from fasst.errors import FasstWarning, InputError
from fasst.parallel import checkpoint
from fasst.progress import watch_progress

FEW_CELLS = {"regions.grid.cell_km": 500}
KILLED_IN_THIRD_YEAR = """
import os, signal, sys
from fasst.cli.main import main
from fasst.parallel import checkpoint, years

checkpoint.SECONDS_BETWEEN_SAVES = checkpoint._WORK_PER_SAVE = 0
years.report_progress = lambda task, done, total: done == 2 and os.kill(os.getpid(), signal.SIGKILL)
main(sys.argv[1:])
"""


@pytest.fixture
def interrupted(tmp_path, monkeypatch):
    """A scenario, and the folder of its run, which was stopped after two years."""
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(checkpoint, "_WORK_PER_SAVE", 0)
    (tmp_path / "m.csv").write_text("age,m\n0,0.6\n1,0.5\n")
    scenario = sea(tmp_path, FEW_CELLS | {"stock.natural_mortality": {"table": tmp_path / "m.csv"}})

    def interrupt(task, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with watch_progress(interrupt), pytest.raises(KeyboardInterrupt):
        fasst.simulate(scenario, tmp_path / "out", workers=2)
    return scenario, tmp_path / "out"


def test_a_killed_command_resumes_to_the_same_result(tmp_path, command):
    scenario, out = sea(tmp_path, FEW_CELLS), tmp_path / "out"
    arguments = ["simulate", tmp_path / "sea.yaml", "-o", out, "--set", "regions.grid.cell_km=500"]
    killed = subprocess.run([sys.executable, "-c", KILLED_IN_THIRD_YEAR, *arguments], check=False)
    assert killed.returncode == -9
    resumed = command(*arguments, "--resume", "--workers", "3")
    assert (resumed.status, resumed.err) == (0, "")
    assert_same(fasst.open_result(out), fasst.simulate(scenario))
    assert {path.name for path in out.iterdir()} == {
        "result.nc",
        "summary.csv",
        "stock_summary.csv",
        "numbers_at_age.csv",
        "f_at_age.csv",
        "report.html",
        ".fasst-files.json",
    }


def test_resuming_skips_the_saved_years_and_drops_a_half_written_one(interrupted):
    scenario, out = interrupted
    with (out / checkpoint.FOLDER / "catch.f8").open("ab") as file:
        file.write(b"half a year")
    heard = []
    with watch_progress(lambda task, done, total: task == "Simulating" and heard.append(done)):
        result = fasst.simulate(scenario, out, resume=True)
    assert heard[:3] == [2, 3, 4]
    assert_same(result, fasst.simulate(scenario))


def test_an_interrupted_study_resumes_to_the_same_result(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", 0)
    study, out, heard = study_of_sea(tmp_path), tmp_path / "out", []

    def interrupt(task, done, total):
        if task == "Projecting" and done == 3:
            raise KeyboardInterrupt

    with watch_progress(interrupt), pytest.raises(KeyboardInterrupt):
        fasst.compare(study, out, workers=1)
    with watch_progress(lambda task, done, total: task == "Projecting" and heard.append(done)):
        result = fasst.compare(study, out, resume=True, workers=1)
    assert heard[0] == 3
    assert_same(result, fasst.compare(study, workers=1))


def test_resuming_is_refused_if_a_setting_has_changed(interrupted):
    scenario, out = interrupted
    with pytest.raises(InputError, match="the settings changed"):
        fasst.simulate(scenario.change({"seed": 8}), out, resume=True)
    assert (out / checkpoint.FOLDER / "years.npz").exists()


@pytest.mark.parametrize(("name", "text"), [("m.csv", "age,m\n0,0.7\n"), ("sea.yaml", SEA + "#")])
def test_resuming_is_refused_if_a_file_has_changed(interrupted, name, text):
    scenario, out = interrupted
    (out.parent / name).write_text(text)
    with pytest.raises(InputError, match=f"{name} changed"):
        fasst.simulate(scenario, out, resume=True)


def test_resuming_is_refused_for_another_version(interrupted):
    scenario, out = interrupted
    manifest = out / checkpoint.FOLDER / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | {"version": "0.0.1"}))
    with pytest.raises(InputError, match=r"begun by fasst 0\.0\.1"):
        fasst.simulate(scenario, out, resume=True)


@pytest.mark.parametrize("name", ["manifest.json", "years.npz", "biomass.f8"])
def test_a_damaged_checkpoint_is_refused(interrupted, name):
    scenario, out = interrupted
    path = out / checkpoint.FOLDER / name
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(InputError, match="damaged"):
        fasst.simulate(scenario, out, resume=True)


def test_starting_again_or_finding_nothing_to_resume_is_said(interrupted):
    _, out = interrupted
    with pytest.warns(FasstWarning, match="--resume would continue"):
        checkpoint.Checkpoint(out, {}, resume=False, content="simulation").clear()
    with pytest.warns(FasstWarning, match="no interrupted run"):
        checkpoint.Checkpoint(out, {}, resume=True)


def test_resuming_needs_a_folder():
    with pytest.raises(InputError, match="output folder"):
        fasst.simulate("starter", resume=True)
