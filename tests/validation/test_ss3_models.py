"""Agencies' Stock Synthesis models, imported at their estimates, give that program's results."""

import pytest

import fasst

# Between them: measured weights, growth by cohort, discards, pups, areas by quarter, size
# frequencies in four subseasons, and an index of recruitment deviations.
MODELS = [
    "anglerfish",
    "sablefish",
    "bothnian-herring",
    "pacific-cod",
    "petrale",
    "skate",
    "yellowfin-experiment",
]


@pytest.mark.parametrize("name", MODELS)
def test_ssb_recruits_and_likelihoods_are_those_of_the_summary(shared, tmp_path, name):
    comparison = fasst.import_ss3(shared / "data" / "ss3-models" / name, tmp_path).comparison
    assert comparison.worst("ssb")[0] < 1e-3
    assert comparison.worst("recruits")[0] < 1e-3
    parts = comparison.likelihoods
    assert len(parts) > 2
    assert parts["nll"].tolist() == pytest.approx(parts["nll_ss3"].tolist(), abs=0.05)
