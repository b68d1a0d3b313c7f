import json

import numpy as np
import pytest

import fasst

ANSWERS = {
    "benoit-rochet": {"slope": pytest.approx(-1.0439, abs=5e-5)},
    "jump-growth": {
        "exponent": pytest.approx(2.3, abs=1e-3),
        "stable": False,
        "most_unstable_wavenumber": pytest.approx(0.8597, abs=1e-3),
    },
    "arino": {
        "growth_rate": pytest.approx(0.7, rel=1e-3),
        "steady_total": pytest.approx(14, rel=1e-3),
    },
}


@pytest.mark.parametrize("name", ANSWERS)
def test_the_reference_spectra_give_their_answers(name, shared, command):
    found = json.loads(command("analyse", shared / "reference" / f"{name}.yaml", "--json").out)
    assert {key: found[key] for key in ANSWERS[name]} == ANSWERS[name]


@pytest.mark.filterwarnings("ignore:Without diffusion", "ignore:This spectrum is unstable")
@pytest.mark.parametrize("name", ANSWERS)
def test_the_reference_spectra_run_as_written(name, shared):
    result = fasst.simulate(shared / "reference" / f"{name}.yaml")
    assert all(np.isfinite(variable).all() for variable in result.values())
