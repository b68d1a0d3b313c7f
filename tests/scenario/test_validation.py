import pytest
from small_schema import HEAD, load

from fasst.errors import InputError, Problem

LOGISTIC = "mortality: {model: logistic, l50: 1, l95: 2, high: 3}\n"


def told(folder, text, **keys):
    with pytest.raises(InputError) as caught:
        load(folder, text, **keys)
    return [problem.describe(caught.value.source) for problem in caught.value.problems]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("mortalty: 1", "line 3, mortalty: unknown key. Did you mean mortality?"),
        (
            "mortality: 0,3",
            'line 3, mortality: must be a number, not "0,3". Write it with a decimal point',
        ),
        ("mortality: {west: true}", 'line 3, mortality.west: must be a number, not "true"'),
        ("mortality: .inf", "line 3, mortality: must be a"),
        (
            "mortality: {model: lorenzn}",
            'line 3, mortality: unknown model "lorenzn". Did you mean lorenzen?',
        ),
        (
            "mortality:\n  model: normal\n  mode: 1\n  sdd: 2",
            "line 6, mortality.sdd: unknown key. Did you mean sd?",
        ),
        ("mortality: {model: logistic, l50: 1}", "line 3, mortality: give l50 and l95"),
        (
            "mortality: {table: a.csv, colum: m}",
            "line 3, mortality.colum: unknown key. Did you mean column?",
        ),
        (
            "fleets:\n  net: {price: 2}",
            "line 4, fleets.net.selectivity: is missing. Add it: What it catches.",
        ),
        (
            "fleets: {net: {selectivity: 1, price: 0}}",
            "line 3, fleets.net.price: must be above 0, not 0.",
        ),
        (
            "fleets: {net: {selectivity: 1, seed: 0}}",
            "line 3, fleets.net.seed: unknown key. It belongs at the top",
        ),
        (
            "fleets: {net: {selectivity: 1}, nett: null}",
            "line 3, fleets.nett: has no value, and there is none",
        ),
        ("seed: true", "line 3, seed: must be a whole number"),
        ("time.years: 3", "line 3, time.years: unknown key. Dotted keys are for --set"),
        ("names:\n  - a\n  - [b]", "line 5, names.1: must be text, not a list."),
        (
            "map: https://example.invalid/a.shp",
            'line 3, map: "https://example.invalid/a.shp" is an address',
        ),
        ("map: /vsizip/a.zip", 'line 3, map: "/vsizip/a.zip" is an address'),
    ],
)
def test_one_fault_gives_one_problem_with_its_line_and_cure(tmp_path, text, message):
    (problem,) = told(tmp_path, HEAD + text)
    assert problem.startswith(message)


def test_every_fault_is_told_at_once_in_the_order_of_the_file(tmp_path):
    problems = told(tmp_path, "time: {start: x, yeers: -1}\nseed: 1.5\nnmes: []")
    assert [problem.partition(":")[0] for problem in problems] == [
        *("format", "line 1, time.yeers", "line 1, time.start", "line 1, time.yeers"),
        *("line 2, seed", "line 3, nmes"),
    ]


def test_later_checks_run_on_what_can_be_salvaged_without_false_follow_ups(tmp_path):
    def check(spec):
        assert spec.mortality == 0.5 and list(spec.fleets) == ["line"]
        raise InputError(
            [
                Problem("is negative.", (), "catch.csv", "row 2"),
                Problem('unknown fleet "net".', (), "catch.csv", "row 3"),
                Problem("shares the selectivity of no fleet.", ("fleets",)),
            ]
        )

    text = HEAD + "mortalty: 0.5\nfleets: {net: [], line: {selectivity: 1}}"
    assert told(tmp_path, text, check=check)[2:] == ["catch.csv, row 2: is negative."]


def test_a_faulty_value_that_is_required_does_not_hide_later_problems(tmp_path):
    def check(spec):
        assert list(spec.fleets) == ["net", "pot"]
        raise InputError(Problem("matches no row.", ("fleets", "net", "selectivity", "where")))

    text = HEAD + "fleets: {net: {selectivity: x}, pot: {}}"
    assert len(told(tmp_path, text, check=check)) == 3


def test_tables_are_opened_even_if_nothing_can_be_salvaged(tmp_path):
    text = "format: 1\nmortality: {table: lost.csv}"
    first, second = told(tmp_path, text, check=print)
    assert first.startswith("time: is missing")
    assert second.startswith("line 2, mortality.table: there is no file")


def test_a_fault_in_a_base_or_a_change_is_placed_there(tmp_path):
    (tmp_path / "b.yaml").write_text(HEAD + "seed: -1")
    first, second = told(tmp_path, "base: b.yaml", changes={"time.years": 0})
    assert first.startswith("as changed, time.years: must be above 0")
    assert "b.yaml, line 3, seed" in second


@pytest.mark.parametrize(
    ("base", "new", "kept"),
    [
        (LOGISTIC, {"model": "normal", "mode": 5, "sd": 1}, {"high": 3}),
        (LOGISTIC, {"table": "m.csv"}, {}),
        (LOGISTIC, {"west": 1, "east": 2}, {}),
        (LOGISTIC, {"seasons": [1, 2]}, {}),
        (LOGISTIC, {"l50": 0.5}, {"model": "logistic", "l95": 2, "high": 3}),
        (
            "mortality: {table: m.csv, column: m}",
            {"model": "lorenzen", "rate": 1, "at_length": 2},
            {},
        ),
        ("mortality: {table: m.csv, column: m}", {"west": 1, "east": 2}, {}),
        ("mortality: {table: m.csv, column: m}", {"table": "n.csv"}, {"column": "m"}),
        ("mortality: {west: 1, east: 2}", {"table": "m.csv"}, {}),
    ],
)
def test_a_value_that_changes_its_form_keeps_only_the_keys_that_still_fit(
    tmp_path, base, new, kept
):
    scenario = load(tmp_path, HEAD + base).change({"mortality": new})
    assert scenario.document.data["mortality"] == new | kept


def test_a_misspelt_key_that_comes_with_a_new_model_is_not_forgotten(tmp_path):
    changes = {"mortality.sdd": 1, "mortality.mode": 1, "mortality.model": "normal"}
    (problem,) = told(tmp_path, HEAD + LOGISTIC, changes=changes)
    assert "Did you mean sd?" in problem


def test_a_misspelt_key_of_an_override_does_not_change_the_form(tmp_path):
    (problem,) = told(tmp_path, HEAD + LOGISTIC, changes={"mortality.l5O": 1})
    assert "unknown key" in problem
