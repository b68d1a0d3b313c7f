import pytest
import studies

import fasst
from fasst.management.stock import operating

HEADER = "format: 1\nscenario: stock.yaml\nprojection: {years: 3}\n"


@pytest.fixture
def refused(tmp_path, command, monkeypatch):
    """What the user is told of a study, which must be refused before its history is run."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(operating, "run_history", None)
    studies.write_scenario(tmp_path)

    def run(text):
        (tmp_path / "study.yaml").write_text(text, encoding="utf-8")
        outcome = command("compare", "study.yaml", "-o", "out")
        assert outcome.status == 2, outcome.err
        assert not (tmp_path / "out").exists()
        return outcome.err

    return run


@pytest.mark.parametrize(
    ("measures", "words"),
    [
        (["closure, fleets: [trawls]"], 'unknown fleet "trawls". Did you mean trawl?'),
        (["closure, regions: [west]"], 'unknown region "west"'),
        (["closed"], "closure"),
        (["closure, months: [13]"], "12"),
        (["closure, start: 2003"], "is in the past. The projection runs from 2004 to 2006"),
        (["closure, start: 2007"], "never acts"),
        (["closure, start: 2005.5"], "such as 2025-07"),
        (["closure, regions: north, displace: true"], "nowhere to go: seine fishes in no open"),
        (
            [
                "closure, regions: north, fleets: trawl, displace: true",
                "closure, regions: south, start: 2005-06",
            ],
            "nowhere to go: trawl fishes in no open region in June 2005",
        ),
        (
            ["closure, fleets: trawl, regions: north, displace: true", "closure, regions: north"],
            "contradicts",
        ),
        (["quota, tonnes: 100", "quota, tonnes: 50, fleets: seine"], "both set the catch"),
        (["quota, tonnes: 100", "hockey_stick, start: 2006"], "both set the catch"),
        (["quota, tonnes: 100", "scale_effort, factor: 0.5"], "the quota decides this effort"),
        (["closure", "scale_effort, factor: 2, fleets: seine"], "is closed"),
        (["quota, tonnes: 9, fleets: seine", "closure, regions: north"], "cannot be taken in 2004"),
        (["quota, tonnes: 9, months: [1]"], "time.steps_per_year: 12"),
        (["quota, tonnes: 9, fleet_shares: {trawl: 60, seine: 40}"], "adds up to 100"),
        (["quota, tonnes: 9, fleet_shares: {trawl: 1}"], "has no share for seine"),
        (["quota, tonnes: 9, region_shares: {nord: 1}"], 'unknown region "nord"'),
        (["quota, tonnes: 9, species: cod"], "this is a single stock"),
        (["quota, tonnes: -9"], "0"),
        (["quota, tonnes: {from: 1, to: 9}"], "exactly one of step"),
        (["quota, tonnes: {from: 1, to: 900, step: 1}"], "above 500 options"),
        (["minimum_size, length: 600, discard_mortality: 0"], "above every fish"),
        (["minimum_size, length: 40, discard_mortality: 0"] * 2, "both set a minimum size"),
        (["selectivity, retention: 2"], "at most 1"),
        (["index_rule, index: survey"], 'unknown fleet "survey"'),
        (["index_rule, lag: 9"], "before the scenario's first year"),
    ],
)
def test_a_bad_measure_is_refused_with_its_line_before_anything_runs(refused, measures, words):
    lines = "".join(f"    - {{measure: {text}}}\n" for text in measures)
    message = refused(f"{HEADER}options:\n  it:\n{lines}")
    assert words in message
    assert "study.yaml has 1 problem:\n  line " in message


def test_a_misspelt_key_does_not_hide_an_unknown_fleet(refused):
    message = refused(HEADER + "replicate: 5\noptions: {a: [{measure: closure, fleets: x}]}")
    assert "Did you mean replicates?" in message
    assert 'unknown fleet "x"' in message


def test_the_problems_of_all_options_are_told_together(refused):
    options = "  a: [{measure: closure, fleets: x}]\n  b: [{measure: closure, regions: y}]\n"
    message = refused(f"{HEADER}options:\n{options}")
    assert "line 5, options.a.0.fleets" in message
    assert "line 6, options.b.0.regions" in message


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("set: {stock.growth.kk: 1}", "line 4, stock.growth.kk: unknown key"),
        ("set: {stock.natural_mortality: -1}", "line 4, stock.natural_mortality: must be at least"),
        ("parameters: {stock.growth.k: {model: normal, sd: 1}}", "stock.growth.k.north"),
        (
            "parameters: {stock.natural_mortality: {model: uniform, bounds: [-1, 1]}}",
            "at least 0",
        ),
        (
            "parameters: {stock.maturity.l50: {model: normal, sd: 20}}",
            "at or above stock.maturity.l95",
        ),
        ("parameters: {stock.natural_mortality: {model: beta, sd: 0.1}}", "Add bounds"),
        ("parameters: {stock.natural_mortality: {model: beta, sd: 1, bounds: [0, 1]}}", "Narrow"),
        ("parameters: {stock.natural_mortality: {model: lognormal, sd: 1}}", "sd_log"),
        ("draws: missing.csv", "missing.csv"),
        ("scenarios: {a: {}, b: {set: {time.years: 5}}}", "differs from a in its last year"),
        ("scenarios: {a: {}, b: {scenario: gone.yaml}}", "gone.yaml"),
        ("limit: {msy: 0.4, unfished: 0.2}", "exactly one of"),
    ],
)
def test_a_bad_setting_is_refused(refused, line, words):
    assert words in refused(f"{HEADER}{line}\noptions: {{it: []}}\n")


def test_years_to_average_must_be_the_scenarios(refused):
    header = HEADER.replace("years: 3", "years: 3, fishing_years: 2002-2004")
    assert "line 3, projection.fishing_years: must lie" in refused(header + "options: {it: []}")


def test_a_result_too_large_for_memory_is_refused(refused):
    header = HEADER.replace("years: 3", "years: 10000") + "replicates: 1000000\n"
    assert "Use fewer replicates" in refused(header + "options: {it: []}")


def test_faults_in_a_table_of_draws_name_their_row_and_column(refused, tmp_path):
    (tmp_path / "draws.csv").write_text("stock.natural_mortality,stock.weight.c\n0.3,1\n-0.1,1\n")
    message = refused(HEADER + "draws: draws.csv\noptions: {it: []}")
    assert "draws.csv, row 3, stock.natural_mortality: must be at least 0" in message
    assert 'unknown parameter "stock.weight.c"' in message


def test_a_scenario_is_not_taken_for_a_study(command, tmp_path):
    assert "is a scenario, not a study" in command("compare", "starter", "-o", tmp_path).err


def test_check_says_what_a_study_would_run(command):
    outcome = command("check", "atlantic-bigeye-study", "--set", "replicates=7")
    assert outcome.status == 0, outcome.err
    assert "Quota of 70,000 tonnes a year." in outcome.out
    assert "2023-2042" in outcome.out


def test_a_misspelt_example_gets_the_nearest_name():
    with pytest.raises(fasst.InputError, match="Did you mean atlantic-bigeye-study"):
        fasst.compare("atlantic-bigeye-stud")
