"""The kind of observation that the architecture page shows works with its one registration."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from observed_stocks import SMALL, YEARS, expected, written
from pydantic import create_model
from stocks import scenario

import fasst
from fasst.assessment.reading import read_problem
from fasst.models.stock import kind
from fasst.models.stock.observations import catches, kinds

PAGE = Path(__file__).resolve().parents[4] / "docs" / "reference" / "architecture.md"


@pytest.fixture
def observed(monkeypatch, tmp_path):
    text = PAGE.read_text(encoding="utf-8")
    names = dict(vars(catches))  # the example has that module's imports
    exec(re.search(r"```python\n(class RevenuesSpec.*?)```", text, re.DOTALL)[1], names)
    key = kinds.OneOrNamed[names["RevenuesSpec"]], None
    more = create_model("More", __base__=kinds.ObservationsSpec, revenues=key)
    spec = create_model("Stock", __base__=kinds.ObservedStockSpec, observations=(more, None))
    monkeypatch.setattr(kind, "KIND", replace(kind.KIND, spec=spec))

    def with_table(rows, columns):
        table = written(tmp_path, "revenues", rows, columns) | {"se_log": 1e-3, "price": 900}
        return scenario(SMALL, {"observations.revenues": table})

    return with_table


def revenues(result):
    trawl = result["catch"].sel(fleet="trawl").sum("region")
    return 900 * trawl.values.reshape(len(YEARS), -1).sum(axis=1)


def test_it_predicts_the_simulated_catch_times_its_price(observed):
    stock = observed([(year, "trawl", 1) for year in YEARS], "year fleet euros")
    found = expected(read_problem(stock))["expected"]
    np.testing.assert_allclose(found, revenues(fasst.simulate(stock)), rtol=1e-9)


def test_it_is_sampled_from_a_plan_without_values(observed, tmp_path):
    plan = observed([(year, "trawl") for year in YEARS], "year fleet")
    result = fasst.simulate(plan, tmp_path / "out", sample=True)
    drawn = pd.read_csv(tmp_path / "out" / "revenues.csv")["value"]
    np.testing.assert_allclose(drawn, revenues(result), rtol=5e-3)
    assert fasst.check(tmp_path / "out" / "sampled.yaml").tables["Observations"].size
