import numpy as np
import pytest

import fasst

SEASONAL = {
    "format": 1,
    "model": "community",
    "time": {"start": 2000, "years": 3, "steps_per_year": 4},
    "grid": {"bins": 30},
    "species": {
        "sprat": {"w_inf": 30, "beta": 1000},
        "cod": {"w_inf": 30000, "w_mat": 1600, "k_vb": 0.2},
    },
    "interaction": 0.3,
    "fleets": {"trawl": {"species": "cod", "fishing_mortality": {"seasons": [1, 0]}}},
}


def test_a_community_calibrated_under_seasonal_fishing_is_the_same_each_new_year():
    result = fasst.simulate(SEASONAL | {"calibration": {"biomass": {"sprat": 2.1e6, "cod": 4e5}}})
    np.testing.assert_allclose(result.biomass[::4, 0], [[2.1e6, 4e5]] * 4, rtol=1e-5)


def test_a_calibrated_catch_is_the_sum_over_the_seasons_of_each_year():
    calibration = {"biomass": {"sprat": 2.1e6}, "catch": {"cod": 1e5}}
    catch = fasst.simulate(SEASONAL | {"calibration": calibration}).catch.sel(species="cod")
    assert catch.values.reshape(3, -1).sum(axis=1) == pytest.approx([1e5] * 3, rel=1e-5)
