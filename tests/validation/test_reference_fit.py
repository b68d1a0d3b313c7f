import numpy as np
import pandas as pd
import pytest

import fasst


@pytest.mark.long
def test_the_reference_fit_reaches_the_independent_estimates(shared, command, tmp_path):
    folder = shared / "reference" / "fit"
    ran = command("fit", folder / "three-areas-fit.yaml", "-o", tmp_path)
    assert ran.status == 0 and ran.out.startswith("The fit converged")
    ours, theirs = (
        pd.read_csv(tmp_path / "estimates.csv"),
        pd.read_csv(folder / "three-areas-fit.csv"),
    )
    assert ours["parameter"].tolist() == theirs["parameter"].tolist()
    assert (abs(ours["value"] - theirs["value"]) < theirs["standard_error"] / 2).all()
    np.testing.assert_allclose(ours["standard_error"], theirs["standard_error"], rtol=0.25)

    result, fitted = fasst.open_result(tmp_path), tmp_path / "fitted.yaml"
    again = fasst.simulate(fitted)["spawning_biomass"].sum("region")
    np.testing.assert_allclose(again, result["total_spawning_biomass"], rtol=1e-10)
    assert 0 < result["msy_se"] < 0.2 * result["msy"]
