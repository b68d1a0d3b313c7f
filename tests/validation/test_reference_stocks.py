"""The reference scenarios of the age-size model, run as written."""

import numpy as np
import pandas as pd
import pytest
from stocks import largest_errors

import fasst

pytestmark = pytest.mark.filterwarnings("error::fasst.FasstWarning")


def test_three_areas_runs_as_written(shared):
    result = fasst.simulate(shared / "reference/three-areas.yaml")
    assert largest_errors(result, shared / "reference/three-areas.csv").max() < 0.025


def test_atlantic_bigeye_takes_every_catch_and_matches_the_independent_solver(shared):
    result = fasst.simulate(shared / "reference/atlantic-bigeye.yaml")
    assert largest_errors(result, shared / "reference/atlantic-bigeye.csv").max() < 0.005
    assert float(result.catch.sum()) == pytest.approx(4_318_426, abs=0.5)
    assert not result.catch_shortfall.any()

    rows = pd.read_csv(shared / "data/atlantic-bigeye/catch.csv")
    fleets = {
        "purse_seine_unclassified": "purse_seine_fad",
        "purse_seine_free_school": "purse_seine_free",
    }
    step = (rows.year + (rows.quarter - 1) / 4).rename("step")
    reported = rows.groupby(
        [step, rows.gear.replace(fleets).rename("fleet"), "region"]
    ).catch_t.sum()
    np.testing.assert_allclose(result.catch.to_series()[reported.index], reported, rtol=1e-6)
