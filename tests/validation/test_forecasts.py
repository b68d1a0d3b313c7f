"""Forecasts of North Sea saithe and cod, against recipes that were computed elsewhere."""

import numpy as np
import pandas as pd
from cod_options import assert_cod_options
from pytest import approx

import fasst

_COD_FILES = {
    "natural_mortality": "nm",
    "maturity": "mo",
    "stock_weight": "sw",
    "landed_fraction": "lf",
    "landings_weight": "lw",
    "discard_weight": "dw",
}


def test_saithe_is_as_its_recipe_computes_it(shared):
    table = shared / "data/saithe-forecast/assessment.csv"
    result = fasst.forecast(
        {
            "assessment": {"table": table, "scale": 1000, "fbar_ages": [4, 7]},
            "advice_year": 2025,
            "average": {"biology": [2021, 2023], "selectivity": [2021, 2023]},
            "recruitment": {"geometric_mean": [2014, 2023]},
            "reference_points": {"f_msy": 0.316, "b_trigger": 180_770},
            "options": {"advice": {"rule": "ices"}},
        }
    ).squeeze()
    assert result["recruits"].values == approx(94_047e3, abs=500)
    assert result["past_ssb"][-1] == approx(161_756, abs=1)
    # The recipe divides the mean F by the mean Fbar, where a forecast takes the mean of F / Fbar.
    assert result["catch"].values == approx([76_362, 75_611], rel=1e-4)
    assert result["ssb"].values == approx([181_577, 188_991], abs=1)
    assert result["ssb_next_year"][-1] == approx(187_489, rel=2e-5)


def test_cod_from_sams_states_has_the_reference_catch_options(shared, tmp_path):
    folder = shared / "data/sam/north-sea-cod"
    rows = pd.read_csv(folder / "expected_states.csv")
    rows = rows[["year", "age"]].assign(
        numbers=np.exp(rows["log_n"]), fishing_mortality=np.exp(rows["log_f"])
    )
    for column, name in _COD_FILES.items():
        rows[column] = pd.Series(np.loadtxt(folder / f"{name}.dat", skiprows=5).ravel())
    rows.to_csv(tmp_path / "cod.csv", index=False)
    table = {"table": tmp_path / "cod.csv", "scale": 1000, "fbar_ages": [2, 4]}
    assert_cod_options(shared, tmp_path, {"scenario": None, "assessment": table}, 1e-4)
