import numpy as np
import pytest
from small_schema import document_from_text

from fasst.errors import FasstWarning, InputError
from fasst.io.document import document_from_mapping, parse_setting, read_document
from fasst.io.scalars import source_text

TEXT = "format: 1\nname: Île\ntime:\n  years: 1e1  # a decade\n"


def files(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.yaml").write_text(text, encoding="utf-8")
    return folder / f"{next(iter(texts))}.yaml"


def refusal(folder, **texts):
    with pytest.raises(InputError) as caught:
        read_document(files(folder, **texts))
    return str(caught.value)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace(": ", ":\t").replace("  #", "\t#").replace("time", "\t\ntime").encode(),
        TEXT.replace("  years", "\u00a0\u00a0years").encode(),
        f"%YAML 1.1\n---\n{TEXT}...\n".encode(),
    ],
)
def test_a_file_saved_elsewhere_reads_the_same(tmp_path, content):
    (tmp_path / "a.yaml").write_bytes(content)
    assert read_document(tmp_path / "a.yaml").data == {
        "format": 1,
        "name": "Île",
        "time": {"years": 10},
    }


def test_a_guessed_code_page_comes_with_a_warning(tmp_path):
    (tmp_path / "a.yaml").write_bytes(TEXT.encode("cp1252"))
    with pytest.warns(FasstWarning, match="Île"):
        assert read_document(tmp_path / "a.yaml").data["name"] == "Île"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a:\n\tb: 1", "line 2: is indented with a tab"),
        ("a: 1\nb: 2\na: 3", "line 3, a: is given twice, here and on line 1"),
        ("a: {west: 0,4}", 'line 1, a: "4" stands alone after a comma'),
        ("a: {west:0.4}", "needs a space after its colon"),
        ("a: [1, 2\nb: 3", "line 1: has a bracket"),
        ("a: 'x\nb: 3", "line 1: has a quotation mark"),
        ('a: "C:\\data\\catch.csv"', "line 1: has a backslash"),
        ("a:\n    b: 1\n  c: 2", "line 3: does not line up"),
        ("a: 1\n---\nb: 2", "second document"),
        ("a: !!python/object/apply:print [1]", "reads no tags"),
        ("a: &x [*x]", "repeats nothing"),
        ("a: " + "[" * 5000, "nested over 40"),
        ("format: 2", "line 1, format: this file is in format 2"),
        ("", "is empty"),
        ("year,catch\n2000,1", "has no keys"),
        ("#" * 1_100_000, "the limit is 1 MB"),
        ("a: [0,4, 0,35]", "line 1, a: seems to have a comma within a number"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_file_is_refused_with_its_line(tmp_path, text, words):
    assert words in refusal(tmp_path, a=text)


def test_aliases_cannot_multiply_without_bound(tmp_path, monkeypatch):
    monkeypatch.setattr("fasst.io.document_yaml.MAX_VALUES", 5000)
    lines = [f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]" for n in range(1, 12)]
    assert "counting what aliases" in refusal(tmp_path, a="\n".join(["a0: &a0 1", *lines]))


def test_an_alias_is_a_copy_and_can_be_merged():
    document = document_from_text("a: &x {k: 1, m: 2}\nb: *x\nc: {<<: *x, m: 3}").change({"a.k": 9})
    assert document.data == {"a": {"k": 9, "m": 2}, "b": {"k": 1, "m": 2}, "c": {"k": 1, "m": 3}}


def test_keys_and_values_keep_their_spelling():
    data = document_from_text("07: 010\n88.10: 88.10\nNO: NO\ntrue: TRUE\nnull: 2001-01-01").data
    assert list(data) == ["07", "88.10", "NO", "true", "null"]
    assert list(map(source_text, data.values())) == ["010", "88.10", "NO", "TRUE", "2001-01-01"]
    assert data["07"] == 10


def test_maps_merge_lists_are_replaced_and_null_removes(tmp_path):
    document = read_document(
        files(
            tmp_path,
            a="base: b.yaml\nm: {y: 5, z: null}\nl: [3]",
            b="m:\n  x: 1\n  y: 2\n  z: 3\nl: [1, 2]",
        )
    )
    assert document.data == {"m": {"x": 1, "y": 5}, "l": [3]}
    places = [document.locate(("m", name)) for name in "xy"]
    assert [(place.file.name, place.line) for place in places] == [("b.yaml", 2), ("a.yaml", 2)]


def test_a_key_left_empty_does_not_remove_the_base_s(tmp_path):
    assert "line 2, m: has no value" in refusal(
        tmp_path, a="base: b.yaml\nm:\n#  x: 2", b="m: {x: 1}"
    )


def test_a_base_can_be_a_bundled_example():
    assert "stock" in document_from_mapping({"base": "atlantic-bigeye"}).data


def test_bases_may_not_be_missing_circular_or_endless(tmp_path):
    assert "line 1, base: there is no file" in refusal(tmp_path, a="base: lost.yaml")
    assert "a.yaml -> b.yaml -> a.yaml" in refusal(tmp_path, a="base: b.yaml", b="base: a.yaml")
    assert "over 20 bases" in refusal(
        tmp_path, **{f"c{n}": f"base: c{n + 1}.yaml" for n in range(30)}
    )


@pytest.mark.parametrize(
    ("setting", "changed"),
    [
        ("k.88.1=5", {"k": {"88.1": 5, "N.pout": 2}}),
        ("k.N.pout=5", {"k": {"88.1": 1, "N.pout": 5}}),
        ("k.58.4.3a=5", {"k": {"88.1": 1, "N.pout": 2, "58.4.3a": 5}}),
        ('k."a.b"=5', {"k": {"88.1": 1, "N.pout": 2, "a.b": 5}}),
        ("k={88.1: null}", {"k": {"N.pout": 2}}),
        ("l.1.r=5", {"l": [{"r": 1}, {"r": 5}]}),
        ("l[0].r=1e3", {"l": [{"r": 1000}, {"r": 2}]}),
        ("l.0=null", {"l": [{"r": 2}]}),
        ("new.key=a=b", {"new": {"key": "a=b"}}),
        ("name=Run #2: high M", {"name": "Run #2: high M"}),
    ],
)
def test_a_setting_changes_its_key_alone(setting, changed):
    document = document_from_text("k: {88.1: 1, N.pout: 2}\nl: [{r: 1}, {r: 2}]")
    before = repr(document.data)
    assert document.change(dict([parse_setting(setting)])).data == document.data | changed
    assert repr(document.data) == before


@pytest.mark.parametrize("setting", ["years", "=3", "a=", "a..b=1", "l.2=1", "a=[1", "base=b.yaml"])
def test_a_faulty_setting_is_refused(setting):
    with pytest.raises(InputError):
        document_from_text("l: [1, 2]").change(dict([parse_setting(setting)]))


def test_python_values_become_plain_data():
    data = document_from_mapping({"a": {7: np.float32(0.5)}, "b": np.arange(2), "c": (1, "x")}).data
    assert data == {"format": 1, "a": {"7": 0.5}, "b": [0, 1], "c": [1, "x"]}
