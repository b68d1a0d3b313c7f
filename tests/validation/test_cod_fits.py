"""North Sea cod, fished so hard that a plain search fails."""

import numpy as np
import pytest

import fasst

pytestmark = pytest.mark.filterwarnings("ignore::fasst.FasstWarning")


def test_cod_with_exact_catches_converges_where_cod_with_estimated_f_does(shared):
    exact, estimated = (
        fasst.fit(shared / "faults" / "cod" / name, max_iterations=400)
        for name in ("b2.yaml", "b3.yaml")
    )
    assert exact.attrs["converged"] == estimated.attrs["converged"] == "yes"
    gap = abs(exact["total_spawning_biomass"] - estimated["total_spawning_biomass"])
    assert (gap < estimated["total_spawning_biomass_se"]).all()


def test_cod_that_starts_extinct_is_fitted_alive_and_told_why_it_has_no_optimum(shared):
    result = fasst.fit(shared / "faults" / "cod" / "c.yaml", max_iterations=250)
    assert np.all(result["total_spawning_biomass"] > 1e4)
    assert "Raise or estimate the steepness" in result.attrs["verdict"] and "msy" not in result
