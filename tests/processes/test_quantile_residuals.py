"""The sequential residuals of compositions are independent standard normals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from fasst.processes.likelihoods.both_sexes import both_sexes
from fasst.processes.likelihoods.logistic_normal import LogisticNormal
from fasst.processes.likelihoods.multinomial import Multinomial

SAMPLES = 4000
SHARES = np.tile([0.02, 0.4, 0.2, 0.05, 0.13, 0.2], (SAMPLES, 1))
EACH = np.ones((SAMPLES, 1))


@pytest.mark.parametrize(
    "likelihood",
    [
        Multinomial(SHARES),
        LogisticNormal(SHARES, 2 * EACH, 0.6 * EACH),
        both_sexes(Multinomial(SHARES)),
    ],
)
def test_a_sample_has_one_independent_standard_normal_fewer_than_bins(likelihood):
    generator = np.random.default_rng(0)
    observed = likelihood.draw((60 * SHARES).reshape(likelihood.proportions.shape), generator)
    weight, uniforms = np.ones((len(observed), 1)), generator.random(observed.shape)
    found = likelihood.quantile_residuals(observed, weight, uniforms).reshape(SAMPLES, -1)
    found = found[:, np.isfinite(found).any(axis=0)]
    assert_allclose(found.mean(axis=0), np.zeros(5), atol=0.06)
    assert_allclose(np.cov(found.T), np.eye(5), atol=0.07)
