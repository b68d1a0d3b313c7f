import numpy as np
import pytest
from scipy import stats

from fasst.processes.distributions import Composition, Counts, Lognormal, Normal

SAMPLE, COUNT = np.array([[3.0, 0.0, 7.0]]), np.array([[4.0]])


def one(value):
    return np.array([[value]])


def shares(p):
    return np.array([[p, 0.2, 0.8 - p]])


@pytest.mark.parametrize(
    ("observed", "ours", "theirs"),
    [
        (
            COUNT,
            lambda p: Lognormal(Normal(one(p), one(p**2))),
            lambda p: stats.lognorm(p, scale=np.exp(p)).logpdf(4),
        ),
        (
            SAMPLE,
            lambda p: Composition(shares(p), None),
            lambda p: stats.multinomial(10, shares(p)[0]).logpmf(SAMPLE[0]),
        ),
        (
            SAMPLE,
            lambda p: Composition(shares(p), one(3 * p)),
            lambda p: stats.dirichlet_multinomial(30 * p * shares(p)[0], 10).logpmf(SAMPLE[0]),
        ),
        (COUNT, lambda p: Counts(one(9 * p), None), lambda p: stats.poisson(9 * p).logpmf(4)),
        (
            COUNT,
            lambda p: Counts(one(9 * p), np.array(1 + p**2)),
            lambda p: stats.nbinom(9 / p, 1 / (1 + p**2)).logpmf(4),
        ),
    ],
)
def test_misfits_are_scipys_log_likelihoods_up_to_a_constant(observed, ours, theirs):
    change = ours(0.3).nll(observed) - ours(0.6).nll(observed)
    assert change[0] == pytest.approx(theirs(0.6) - theirs(0.3), rel=1e-10)


@pytest.mark.parametrize(
    "distribution",
    [
        Lognormal(Normal(np.zeros((4000, 1)), np.full((4000, 1), 0.3))),
        Composition(np.tile(shares(0.3), (4000, 1)), None),
        Composition(np.tile(shares(0.3), (4000, 1)), one(0.4)),
        Counts(np.full((4000, 1), 2.0), np.array(3.0)),
    ],
)
def test_draws_scatter_as_much_as_their_distribution_says(distribution):
    drawn = distribution.draw(np.tile(SAMPLE, (4000, 1)), np.random.default_rng(0))
    scatter = distribution.scatter(drawn, np.arange(3.0), np.ones(4000, dtype=bool))
    assert scatter == pytest.approx(1, abs=0.12)
