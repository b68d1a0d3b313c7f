import pytest
from spectrum_scenarios import JUMP_GROWTH, simulate

import fasst


def fishing_at(result, time, weight):
    return float(result.fishing_mortality.sel(time=time, weight=weight, method="nearest"))


@pytest.mark.parametrize("header, columns", [("weight", {}), ("grams", {"weight": "grams"})])
def test_a_table_gives_fishing_by_year_and_weight(header, columns, tmp_path):
    (tmp_path / "f.csv").write_text(f"year,{header},f\n0,0,0\n0,5,0.2\n1,0,0.1\n1,5,0.4\n")
    table = {"table": str(tmp_path / "f.csv"), "columns": columns}
    result = simulate(JUMP_GROWTH, {"fishing": table})
    found = [fishing_at(result, time, weight) for time in (0.5, 1.5) for weight in (1, 10)]
    assert found == pytest.approx([0, 0.2, 0.1, 0.4])


def test_a_curve_is_of_weight_unless_it_says_otherwise():
    bell = {"model": "normal", "mode": 1, "sd": 2}
    result = simulate(JUMP_GROWTH, {"fishing": {"mortality": {0: 0, 1: 0.3}, "selectivity": bell}})
    assert [fishing_at(result, time, 1) for time in (0.5, 1.5)] == pytest.approx([0, 0.3], rel=1e-3)


def test_lengths_are_not_taken_for_weights(tmp_path):
    (tmp_path / "s.csv").write_text("length,s\n0,0\n20,1\n")
    fishing = {
        "mortality": {"model": "logistic", "l50": 20, "l95": 30},
        "selectivity": {"table": str(tmp_path / "s.csv")},
    }
    with pytest.raises(fasst.InputError, match=r"(?s)mortality: is by length.*s\.csv is by length"):
        simulate(JUMP_GROWTH, {"fishing": fishing})


def test_a_table_that_begins_above_the_smallest_fish_is_not_stretched_down_to_them(tmp_path):
    (tmp_path / "f.csv").write_text("weight,f\n5,1\n50,0.2\n")
    with pytest.raises(fasst.InputError, match="begins at weight 5, but there are fish from"):
        simulate(JUMP_GROWTH, {"fishing": {"table": str(tmp_path / "f.csv")}})
