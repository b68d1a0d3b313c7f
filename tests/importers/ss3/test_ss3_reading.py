"""Files that are not whole, or not of version 3.30, are refused with their file and line."""

import pytest
from ss3_folders import CONTROL, DATA, STARTER, TRAWL, line, write_model

import fasst
from fasst.importers.ss3.folder import read_model


@pytest.mark.parametrize(
    ("name", "text"), [("data", DATA), ("control", CONTROL), ("starter", STARTER)], ids=range(3)
)
def test_a_file_that_is_cut_at_any_line_is_refused_at_its_last(tmp_path, name, text):
    folder, whole = write_model(tmp_path), text.splitlines()
    for kept in range(1, len(whole)):
        (folder / f"{name}.ss").write_text("\n".join(whole[:kept]))
        with pytest.raises(fasst.InputError, match=rf"{name}\.ss, line {kept}: the file ends"):
            read_model(folder)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"starter": [("\n3.30\n", "\n999\n")]}, r"starter\.ss, line 10: .*3\.24.*ss_trans"),
        (
            {"data": [("#V3.30.22", "#V3.24Z"), ("1 -1 1 1 0 trawl", "trawl%line")]},
            r"data\.ss, line 12: .*version 3\.24.*ss_trans",
        ),
        ({"data": [("2002 1 1 60", "2002 1 1 6O")]}, r'line 17: .*should be a number, and is "6O"'),
        ({"data": [("2002 1 1 60 0.01", "2002 1 1 60")]}, r"line 17: .*should have 5 values"),
        ({"data": [("2003 1 2 12", "2003 1 4 12")]}, r"line 19: the fleet .* from 1 to 3"),
        ({"control": [(TRAWL, line(35))]}, r"control\.ss, line \d+: .*trawl length selectivity 2"),
        ({"control": [("1 0 0 0 # trawl", "77 0 0 0 #")]}, "77 is no selectivity pattern"),
        ({"starter": [("data.ss", "other.ss")]}, r"starter\.ss, line 2: there is no data file"),
    ],
)
def test_a_fault_is_named_with_its_file_and_line(tmp_path, changes, message):
    with pytest.raises(fasst.InputError, match=message):
        read_model(write_model(tmp_path, **changes))


def test_files_from_windows_read_the_same(tmp_path):
    folder = write_model(tmp_path)
    plain = read_model(folder)
    (folder / "data.ss").unlink()
    (folder / "DATA.SS").write_text(DATA.replace(" ", "\t"), "utf-16", newline="\r\n")
    assert read_model(folder).data == plain.data


def test_a_failed_import_writes_nothing(tmp_path, command):
    folder = write_model(tmp_path / "model", starter=[("\n3.30", "")])
    done = command("import-ss3", folder, "-o", tmp_path / "new")
    assert (done.status, (tmp_path / "new").exists()) == (2, False)


def test_an_edited_scenario_is_not_overwritten(tmp_path, command):
    arguments = "import-ss3", write_model(tmp_path / "model"), "-o", tmp_path / "new"
    assert "Left out" in command(*arguments).out
    assert command(*arguments).status == 0
    (tmp_path / "new" / "scenario.yaml").write_text("mine")
    assert "differs" in command(*arguments).err
    assert (tmp_path / "new" / "scenario.yaml").read_text() == "mine"
