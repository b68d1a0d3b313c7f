"""North Sea cod, fished so hard that a plain search fails."""

import numpy as np
import pandas as pd
import pytest

import fasst

pytestmark = pytest.mark.filterwarnings("ignore::fasst.FasstWarning")


@pytest.mark.long
def test_cod_with_exact_catches_converges_and_takes_them(shared):
    folder = shared / "faults" / "cod"
    result = fasst.fit(folder / "b2.yaml", standard_errors=False, max_iterations=250)
    assert result.attrs["converged"] == "yes"
    given = pd.read_csv(folder / "catch.csv").set_index("year")["tonnes"].loc[1963:2014]
    np.testing.assert_allclose(result["catch"].sum(("region", "fleet")), given, rtol=0.01)


@pytest.mark.long
def test_cod_that_starts_extinct_is_fitted_alive_and_told_why_it_has_no_optimum(shared):
    result = fasst.fit(shared / "faults" / "cod" / "c.yaml", max_iterations=250)
    assert np.all(result["total_spawning_biomass"] > 1e4)
    assert "Raise or estimate the steepness" in result.attrs["verdict"] and "msy" not in result
