"""The 40 fleets of ICES's North Sea mixed-fisheries scenarios for 2022.

The data have no numbers at age. Each stock is a stand-in that yields every fleet's status quo
catch, and is fished so lightly that catch is in proportion to effort, as it is in ICES's run.
"""

import numpy as np
import pandas as pd
import pytest
import yaml
from numpy.testing import assert_allclose

import fasst

F, M = 1e-3, 0.2
LIMIT_NO_FLEET = ("NEP5", "NEP10", "NEP32", "NEP33", "NEP34", "NEPOTH-NS")
RULES = {"min": "first_quota", "max": "last_quota", "cod-ns": "COD-NS"}


def stand_in(catch):
    """Fish of 1 kg at a constant recruitment. Unfished, recruits / M are alive through a year."""
    return {
        "format": 1,
        "time": {"start": 2021, "years": 1, "steps_per_year": 1},
        "grid": {"max_age": 2},
        "stock": {
            "weight": 1,
            "maturity": 1,
            "natural_mortality": M,
            "recruitment": {
                "age_at_recruitment": 1,
                "steepness": 1,
                "unfished_recruits": float(1000 * catch.sum() / F * M),
            },
        },
        "fleets": {
            fleet: {"selectivity": 1, "fishing_mortality": float(F * tonnes / catch.sum())}
            for fleet, tonnes in catch.items()
        },
    }


@pytest.mark.filterwarnings("ignore::fasst.FasstWarning")
def test_the_same_stock_stops_each_fleet_as_in_the_run_of_ices(shared, tmp_path):
    folder = shared / "data/north-sea-mixed-fishery"
    rows = pd.read_csv(folder / "status_quo.csv").query("year == 2022").set_index("fleet")
    stocks, quotas = {}, []
    for name, own in rows.groupby("stock"):
        stocks[name] = tmp_path / f"{name}.yaml"
        stocks[name].write_text(yaml.safe_dump(stand_in(own["catch"])), encoding="utf-8")
        tonnes = own["quota"].sum()
        shares = (own["quota"] / tonnes).to_dict()
        quota = {"measure": "quota", "species": name, "tonnes": tonnes, "fleet_shares": shares}
        quotas += [quota] * (name not in LIMIT_NO_FLEET)
    options = {
        name: [*quotas, {"measure": "mixed_fishery", "stop_at": rule, "max_effort": 5}]
        for name, rule in RULES.items()
    }
    study = {"stocks": stocks, "projection": {"years": 1}, "options": options}
    result = fasst.compare(study, workers=1).squeeze()
    assert dict(result["stopped_by"].sizes) == {"option": 3, "fleet": 40, "species": 20}

    usual = pd.read_csv(folder / "fleets.csv", index_col="fleet")["effort"]
    efforts = pd.read_csv(folder / "expected_effort.csv").query("year == 2022")
    catches = pd.read_csv(folder / "expected_catch_2022.csv")
    catches = catches[~catches["stock"].isin(LIMIT_NO_FLEET)]
    for name in RULES:
        expected = efforts[efforts["scenario"] == name].set_index("fleet")["effort"] / usual
        assert_allclose(
            result["effort"].sel(option=name, fleet=expected.index), expected, rtol=0.02
        )

    first = catches.query("scenario == 'min'").set_index(["fleet", "stock"])
    uptake = (first["catch"] / first["quota"]).unstack()
    stopped_by = result["stopped_by"].sel(option="min").to_pandas().idxmax(axis=1)
    assert stopped_by.to_dict() == uptake.idxmax(axis=1).to_dict()
    assert stopped_by.value_counts().to_dict() == {"COD-NS": 37, "SOL-EC": 2, "WIT": 1}
    assert np.sum(result["stopped_by"].sel(option="max", species="WHG-NS")) == 25
