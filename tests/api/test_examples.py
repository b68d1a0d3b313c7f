import pytest
from fasst.cli.main import COMMANDS

import fasst
from fasst.bundled import find_example

# These take more than a few seconds. Their own tests run them shortened.
SLOW = {
    *(example.name for example in fasst.examples() if example.name.startswith("pedersen-")),
    "trophic-cascade",
    "shelf-community-study",
    "whiting",
    "whiting-ecosystem-study",
    "catch-at-age",
    "tuna-on-the-map",
    "two-banks",
    "two-banks-study",
    "nursery-choke",
    "shelf-closure",
    "inshore-offshore-mse",
    "benoit-rochet-study",
    "atlantic-bigeye-cells",
    "atlantic-bigeye-study",
}

each_example = pytest.mark.parametrize("example", fasst.examples(), ids=lambda item: item.name)


@each_example
def test_an_example_has_a_sentence_and_a_command(example):
    assert example.description[-1:] in (".", "?")
    assert len(example.description) < 200
    assert example.command in COMMANDS
    assert find_example(example.name) == example.path


@each_example
def test_the_copy_of_an_example_runs(example, command, tmp_path):
    copy = fasst.init(example.name, tmp_path / "copy")
    assert "../" not in copy.read_text(encoding="utf-8")
    if example.name in SLOW and example.command not in ("compare", "optimise"):
        assert all(path.is_file() for path in fasst.load_scenario(copy).input_files())
    if example.name not in SLOW:
        outcome = command(example.command, copy, "-o", tmp_path / "out")
        assert outcome.status == 0, outcome.err
        assert "<svg" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("error")
def test_bigeye_lands_the_published_total_to_the_rounding_of_its_catches():
    result = fasst.simulate("atlantic-bigeye")
    assert float(result["catch"].sum()) == pytest.approx(4_318_426, rel=1e-3)


def test_a_copy_keeps_its_comments_and_has_its_polygons_beside_it(tmp_path):
    copy = fasst.init("atlantic-bigeye", tmp_path)
    original = find_example("atlantic-bigeye").read_text()
    assert copy.read_text() == original.replace("../regions/", "")
    assert set(fasst.load_scenario(copy).input_files()) == set(tmp_path.iterdir())


def test_a_copy_never_replaces_the_users_edits(tmp_path):
    copy = fasst.init("starter", tmp_path)
    assert fasst.init("starter", tmp_path) == copy
    copy.write_text("mine")
    with pytest.raises(fasst.InputError, match="is there already"):
        fasst.init("starter", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_copy_brings_the_tables_of_its_base(tmp_path, monkeypatch):
    files = {
        "scenarios/top.yaml": "# See low/unused.csv.\nbase: low/low.yaml\nx: {table: t.csv}\n",
        "scenarios/t.csv": "top",
        "scenarios/low/low.yaml": "# Below.\ny: {table: t.csv}\n",
        "scenarios/low/t.csv": "low",
        "scenarios/low/unused.csv": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    for module in ("fasst.bundled", "fasst.api.examples"):
        monkeypatch.setattr(f"{module}.bundled_root", lambda: tmp_path)
    fasst.init("top", tmp_path / "copy")
    assert {path.name: path.read_text() for path in (tmp_path / "copy").iterdir()} == {
        "top.yaml": "# See low/unused.csv.\nbase: low.yaml\nx: {table: scenarios-t.csv}\n",
        "low.yaml": "# Below.\ny: {table: t.csv}\n",
        "t.csv": "low",
        "scenarios-t.csv": "top",
    }
