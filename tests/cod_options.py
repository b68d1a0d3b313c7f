"""The reference catch options of North Sea cod."""

import pandas as pd
from pytest import approx

import fasst


def assert_cod_options(shared, folder, changes, tolerance):
    fasst.forecast(shared / "reference/cod-forecast.yaml", folder / "out", changes=changes)
    expected = pd.read_csv(shared / "reference/cod-forecast.csv", index_col="option")
    found = pd.read_csv(folder / "out/catch_options.csv", index_col="option")
    assert found.index.tolist() == expected.index.tolist()
    assert found[expected.columns].values == approx(expected.values, rel=tolerance)
