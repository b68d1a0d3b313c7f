"""What is made of tables of observations, and what is said of faulty ones."""

import numpy as np
import pytest
from observed_stocks import every_kind, problem_of, written

from fasst import FasstWarning, InputError

INDEX = "year region value se_log"
LENGTHS = "year fleet length count"


def lengths(folder, rows, columns=LENGTHS, **settings):
    return {"lengths": written(folder, "l", rows, columns) | {"length_bin": 10} | settings}


def test_a_repeated_index_row_is_an_error_that_names_both_rows(tmp_path):
    rows = [(2000, "north", 1, 0.1), (2001, "north", 2, 0.1), (2000, "north", 3, 0.2)]
    with pytest.raises(InputError, match=r"i\.csv, row 4: repeats row 2"):
        problem_of({"indices": written(tmp_path, "i", rows, INDEX)})


def test_index_rows_that_cannot_be_used_are_left_out_aloud(tmp_path):
    rows = [(1990, "north", 1, 0.1), (2001, "north", 0, None), (2002, "north", 3, 0.2)]
    with pytest.warns(FasstWarning) as heard:
        problem = problem_of({"indices": written(tmp_path, "i", rows, INDEX)})
    text = " ".join(str(warning.message) for warning in heard)
    assert "outside 2000-2004" in text and "zero or empty" in text and "(row 3)" in text
    assert problem.sets[0].observed.tolist() == [[3]]


def test_proportions_are_scaled_to_their_sample_size(tmp_path):
    rows = [(2000, "trawl", 35, 0.25, 40), (2000, "trawl", 55, 0.75, 40)]
    found = problem_of(lengths(tmp_path, rows, "year fleet length share sample_size")).sets[0]
    assert found.bins[:3].tolist() == [5, 15, 25]
    assert found.observed[0, [3, 5]].tolist() == [10, 30]


def test_stated_bins_take_in_single_fish_and_both_tails(tmp_path):
    rows = [(2000, "trawl", length) for length in (3.2, 41.5, 41.5, 47, 300)]
    given = lengths(tmp_path, rows, "year fleet length", length_bins=[20, 40, 45, 100])
    del given["lengths"]["length_bin"]
    with pytest.warns(FasstWarning, match=r"longer than grid.max_length.*row 6"):
        assert problem_of(given).sets[0].observed.tolist() == [[1, 2, 1, 1]]


@pytest.mark.parametrize("bins", ["30 40 50+", "X30 X40 X50", "length_30 length_40 length_50"])
def test_length_frequencies_may_have_a_column_for_each_bin(tmp_path, bins):
    rows = [(2000, "trawl", 20, 1, 0, 3, 4), (2001, "trawl", 8, 2, 2, 0, 4)]
    found = problem_of(lengths(tmp_path, rows, f"year fleet sample_size {bins} total")).sets[0]
    assert found.observed[:, np.isin(found.bins, [30, 40, 50])].tolist() == [[5, 0, 15], [4, 4, 0]]


def test_a_stray_column_among_length_bins_is_refused(tmp_path):
    with pytest.raises(InputError, match='"5O" is no length'):
        problem_of(lengths(tmp_path, [(2000, "trawl", 1, 2, 4)], "year fleet 30 40 5O"))


def test_weights_go_by_fleet(tmp_path):
    rows = [(2000, "trawl", 30, 5), (2000, "seine", 30, 5)]
    problem = problem_of(lengths(tmp_path, rows, weight={"seine": 0.25}))
    weights = dict(zip(problem.sets[0].units["fleet"], problem.data.sets[0].weight, strict=True))
    assert weights == {"trawl": 1, "seine": 0.25}


@pytest.mark.parametrize(
    ("rows", "settings", "message"),
    [
        ([(2000, "trwl", 30, 5)], {}, "row 2, fleet.*Did you mean trawl"),
        ([(2000, "trawl", 30, -5)], {}, "row 2, count.*negative"),
        ([(2000, "trawl", 30, 5), (2000, "trawl", 30, 6)], {}, "duplicate of row 2"),
        ([(2000, "trawl", x, 5) for x in (30, 40, 43)], {}, "row 4.*not the lower edge"),
        ([(2000, "trawl", 300, 5)], {}, "beyond grid.max_length"),
        ([(2000, "trawl", 30, 0.4), (2000, "trawl", 40, 0.6)], {}, "needs sample_size"),
        ([(1980, "trawl", 30, 5)], {}, "no row in the run's years"),
        ([(2000, "trawl", 30, 0)], {}, "no usable row"),
        ([(2000, "trawl", 30, 5)], {"weight": {"sein": 2}}, r"lengths\.weight\.sein.*mean seine"),
        ([(2000, "trawl", 30, 5)], {"part": "discarded"}, "discards nothing"),
        ([(2000, "trawl", 30, 5)], {"theta": 2}, "theta needs"),
    ],
)
def test_faulty_length_samples_are_refused(tmp_path, rows, settings, message):
    with pytest.raises(InputError, match=message):
        problem_of(lengths(tmp_path, rows, **settings))


def test_the_catch_of_a_fleet_that_is_given_its_catch_is_not_an_observation(tmp_path):
    catches = written(tmp_path, "c", [(2000, "seine", 60)], "year fleet value") | {"se_log": 0.1}
    with pytest.raises(InputError, match="seine is given its catch"):
        problem_of({"catches": catches})


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("east2000,2001,trawl,north,1", 'unknown tag group "east2000"'),
        ("north2001,2000,trawl,north,1", "before its group was released"),
        ("north2000,2001,trawl,north,1", "duplicate of row 2"),
    ],
)
def test_impossible_recaptures_are_refused(tmp_path, row, message):
    tags = every_kind(tmp_path)["tags"]
    with (tmp_path / "recaptures.csv").open("a") as file:
        file.write(row)
    with pytest.raises(InputError, match=message):
        problem_of({"tags": tags})


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("north2000,2004,trawl,north,1", "after followed_for"),
        ("north2000,2001,seine,north,1", "did not fish or report"),
    ],
)
def test_recaptures_that_are_not_fitted_are_named(tmp_path, row, message):
    tags = every_kind(tmp_path)["tags"]
    with (tmp_path / "recaptures.csv").open("a") as file:
        file.write(row)
    with pytest.warns(FasstWarning, match=rf"{message}.*row 3"):
        assert np.sum(problem_of({"tags": tags}).sets[0].observed) == 5


def test_faults_in_several_tables_and_in_estimate_are_told_together(tmp_path):
    observations = lengths(tmp_path, [(2000, "trwl", 30, 5)])
    observations["indices"] = written(tmp_path, "i", [(2000, "west", 1, 0.1)], INDEX)
    with pytest.raises(InputError) as error:
        problem_of(observations, ["stock.growth.kk"])
    assert len(error.value.problems) == 3


def test_a_column_of_areas_is_not_silently_taken_for_the_whole_stock(tmp_path):
    index = written(tmp_path, "i", [(2000, "north", 1, 0.1)], "year area value se_log")
    with pytest.warns(FasstWarning, match="all regions together.*region: area"):
        problem_of({"indices": index})
