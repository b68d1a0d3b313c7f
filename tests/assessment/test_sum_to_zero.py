"""Recruitment deviations that must add up to 0."""

import numpy as np
import pytest
from stocks_by_age import scenario

import fasst
from fasst.assessment.reading import read_problem

DEVIATIONS = "stock.recruitment.deviations"


def problem_of(folder, given, **keys):
    (folder / "index.csv").write_text("year,value,se_log\n2001,5,0.2\n2003,4,0.2\n")
    changes = {
        DEVIATIONS: {"sd": 0.5, "given": dict(enumerate(given, 2000))},
        "observations.indices.survey.table": str(folder / "index.csv"),
        "estimate": [{"parameter": DEVIATIONS, "bias_adjustment": "full", **keys}],
    }
    return read_problem(scenario(changes))


def test_only_the_sum_of_the_named_years_before_their_adjustment_is_held(tmp_path):
    def penalty(deviations):
        problem = problem_of(tmp_path, (deviations - 0.125).tolist(), sum_to_zero=[2001, 2003])
        parts = problem.evaluate(problem.parameters.start, problem.data).components
        return parts["recruitment.deviations"] - (deviations**2).sum() / 0.5

    assert penalty(np.array([0.3, 0.5, -0.2, -0.3, 0.4, 0])) == pytest.approx(0, abs=1e-9)
    assert penalty(np.array([0.3, 0.5, -0.2, -0.28, 0.4, 0])) > 100


def test_the_years_must_be_estimated(tmp_path):
    with pytest.raises(fasst.InputError, match="within the years that are estimated, 2002 to 2004"):
        problem_of(tmp_path, [0.0] * 6, years=[2002, 2004], sum_to_zero=[2001, 2003])
