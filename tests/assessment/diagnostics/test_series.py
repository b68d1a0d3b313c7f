import numpy as np
import pytest

import fasst
from fasst.assessment.diagnostics.series import time_series
from fasst.assessment.problem import run_for
from fasst.assessment.sampling import read_design
from fasst.bundled import find_example


def test_the_residuals_of_every_kind_are_standard_under_the_true_model():
    design = read_design(fasst.load_scenario(find_example("two-banks").with_name("_truth.yaml")))
    history, _ = run_for(design.inputs, tuple(design.sets), {})
    generator = np.random.default_rng(0)
    assert len({found.kind for found in design.sets}) == 7
    for found, data in design.sets.items():
        prediction, residuals = found.predict(history, data), []
        while len(residuals) < 100:
            drawn = data._replace(observed=prediction.draw(data.observed, generator))
            residuals += time_series(found, drawn, prediction)["residual"].tolist()
        assert np.mean(residuals) == pytest.approx(0, abs=0.35), found.name
        assert np.std(residuals) == pytest.approx(1, abs=0.25), found.name
        plain, weighted = (
            time_series(found, data._replace(weight=data.weight * factor), prediction)["sd"]
            for factor in (1, 4)
        )
        np.testing.assert_allclose(weighted, plain / 2)
