"""Each kind of data in a Stock Synthesis data file becomes the observations that it stands for."""

import pytest
from ss3_folders import lines, write_model

from fasst.importers.ss3.conversion import convert
from fasst.importers.ss3.folder import read_model

RETAINING = [
    ("1 0 0 0 # trawl by length", "1 1 0 0"),
    ("0 # 2D deviations", f"{lines(25, 2, 9, 0)}\n0"),
]


def converted(folder, data, control=()):
    return convert(read_model(write_model(folder, data=data, control=control)))


@pytest.mark.parametrize(
    ("error", "keys", "column", "size"),
    [
        (8, {"likelihood": "normal", "degrees_of_freedom": 8}, "se", 0.02),
        (0, {"likelihood": "normal"}, "se", 0.02),
        (-1, {"likelihood": "normal"}, "se", 0.1),
        (-2, {}, "se_log", 0.1),
    ],
)
def test_the_error_of_discards_is_a_cv_unless_its_code_says_not(
    tmp_path, error, keys, column, size
):
    rows = f"1\n1 2 {error}\n2002 7 1 0.2 0.1\n2004 7 1 0.2 0.1\n-9999 0 0 0 0"
    found = converted(tmp_path, [("0 # fleets with discards", rows)], RETAINING)
    own = found.scenario["observations"]["discards"]["discards"]
    assert {key: own[key] for key in own.keys() - {"table", "column", "where"}} == {
        "fraction": True,
        **keys,
    }
    assert found.tables["discards.csv"][column].tolist() == pytest.approx([size])
    assert any("no catch" in note for note in found.left_out)


def test_a_fleet_s_rows_in_one_subseason_all_have_the_month_of_its_index(tmp_path):
    data = [("2003 7 3 90", "2003 10 3 90"), ("2003 7 3 1 0 1", "2003 4 3 1 0 1")]
    sets = converted(tmp_path, data).scenario["observations"]
    assert sets["indices"]["survey"]["timing"] == {"2001": 0.5, "2003": 0.75, "2005": 0.5}
    assert sets["lengths"]["lengths_2"]["timing"] == 0.75
    assert sets["age_at_length"]["age_at_length"]["timing"] == 0.25


def test_a_data_bin_of_aged_fish_stands_for_the_population_bin_at_its_lower_edge(tmp_path):
    data = [("3 # the lengths of age", "2 #"), ("1 -1 -1 30", "1 1 4 30"), ("1 30 38", "1 2 2")]
    sets = converted(tmp_path, data).scenario["observations"]
    assert [own["length_bins"] for own in sets["age_at_length"].values()] == [
        [0, 30, 32],
        [0, 20, 52],
    ]


def test_rows_between_two_negative_months_are_one_super_period(tmp_path):
    rows = "2001 -7 3 100 0.2\n2002 7 -3 1 1\n2003 -7 -3 1 1"
    found = converted(tmp_path, [("2001 7 3 100 0.2\n2003 7 3 90 0.2", rows)])
    assert found.scenario["observations"]["indices"]["survey"]["super_periods"] == [[2001, 2003]]
    assert found.tables["indices.csv"]["year"].tolist() == [2001, 2005]


def test_size_frequencies_in_pounds_are_weights_in_kg_with_their_own_lambda(tmp_path):
    methods = "1\n2\n1\n2\n1e-4\n1\n-1 5\n1 2002 7 1 0 0 20 3 1 0 0"
    weight = [("1 3 1 2 1 #", "6 1 1 3 1 #")]
    found = converted(tmp_path, [("0 # size frequencies", methods)], weight)
    own = found.scenario["observations"]["weights"]["size_frequencies_1"]
    assert own["weight_bins"] == [0.4536, 2.268]
    assert (own["of"], own["weight"], "truncated" in own) == ("biomass", {"trawl": 3}, False)


def test_a_tag_group_with_too_few_recaptures_is_left_out(tmp_path):
    data = [("1 # tags\n1\n2\n1\n3\n", "2 # tags\n1\n2\n1\n3\n7\n")]
    assert "tags" not in converted(tmp_path, data).scenario["observations"]


def test_a_negative_catchability_of_a_normal_index_reverses_its_values(tmp_path):
    control = [("3 1 0 0 0 1", "3 1 0 0 0 0"), (f"{lines(0)} # q", lines(-2))]
    found = converted(tmp_path, [("3 0 0 0 # the survey", "3 36 -1 0 #")], control)
    own = found.scenario["observations"]["indices"]["survey"]
    assert (own["of"], own["catchability"]) == ("recruitment_deviation", 2)
    assert found.tables["normal_indices.csv"]["value"].tolist() == [-100, -90, -85]
