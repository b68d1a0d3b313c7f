import pytest

import fasst
from fasst.management.study import load_study
from fasst.models.community.analysis import sweep_axes
from fasst.models.community.reading import read_setup


def in_a_study(sweep):
    options = {"cut": [{"measure": "scale_effort", "factor": sweep}]}
    keys = {"format": 1, "scenario": "starter", "projection": {"years": 1}, "options": options}
    return [option.value for option in load_study(keys).options]


def in_a_community(sweep):
    changes = {"analysis": {"sweep": {"cannibalism": sweep}}}
    return sweep_axes(read_setup(fasst.load_scenario("shelf-community", changes).spec))[
        "cannibalism"
    ]


def in_jump_growth(sweep):
    predation = {"efficiency": 0.2, "preference": {"log_ratio": 5, "width": 1.5}}
    keys = {"format": 1, "model": "jump_growth", "predation": predation}
    return fasst.load_scenario(
        keys, {"analysis.sweep.efficiency": sweep}
    ).spec.analysis.sweep.efficiency


everywhere = pytest.mark.parametrize("read", [in_a_study, in_a_community, in_jump_growth])


@everywhere
@pytest.mark.parametrize(
    ("sweep", "values"),
    [
        ([0.2, 0.5], [0.2, 0.5]),
        ({"from": 0.1, "to": 0.3, "step": 0.1}, [0.1, 0.2, 0.3]),
        ({"from": 0.1, "to": 0.35, "step": 0.1}, [0.1, 0.2, 0.3]),
        ({"from": 0.1, "to": 0.7, "points": 3}, [0.1, 0.4, 0.7]),
        ({"from": 0.01, "to": 1, "points": 3, "log": True}, [0.01, 0.1, 1]),
    ],
)
def test_a_sweep_is_written_alike_everywhere(read, sweep, values):
    assert read(sweep) == values


@everywhere
@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        ({"from": 0.1, "to": 0.3}, "exactly one of step"),
        ({"from": 0.1, "to": 0.3, "step": 0.1, "points": 3}, "exactly one of step"),
        ({"from": 0.3, "to": 0.1, "step": 0.1}, "larger than `from`"),
        ({"from": 0.1, "to": 0.3, "step": 0.1, "log": True}, "needs `points`"),
        ({"from": 0.1, "to": 0.3, "step": 1e-9}, "Take a larger step"),
    ],
)
def test_a_range_that_cannot_be_spaced_is_refused(read, sweep, words):
    with pytest.raises(fasst.InputError, match=words):
        read(sweep)


def test_a_range_keeps_to_the_limits_of_its_parameter():
    with pytest.raises(fasst.InputError, match=r"analysis.sweep.efficiency.*at most 1"):
        in_jump_growth({"from": 0.5, "to": 1.5, "points": 3})
