import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from fasst.processes.likelihoods.dirichlet_multinomial import DirichletMultinomial
from fasst.processes.likelihoods.logistic_normal import LogisticNormal
from fasst.processes.likelihoods.lognormal import Lognormal
from fasst.processes.likelihoods.multinomial import Multinomial
from fasst.processes.likelihoods.negative_binomial import NegativeBinomial
from fasst.processes.likelihoods.normal import Normal
from fasst.processes.likelihoods.poisson import Poisson
from fasst.processes.likelihoods.total_and_split import TotalAndSplit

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
            lambda p: stats.norm(p, p).logpdf(np.log(4)),
        ),
        (
            SAMPLE,
            lambda p: Multinomial(shares(p)),
            lambda p: stats.multinomial(10, shares(p)[0]).logpmf(SAMPLE[0]),
        ),
        (
            SAMPLE,
            lambda p: DirichletMultinomial(shares(p), one(3 * p)),
            lambda p: stats.dirichlet_multinomial(30 * p * shares(p)[0], 10).logpmf(SAMPLE[0]),
        ),
        (COUNT, lambda p: Poisson(one(9 * p)), lambda p: stats.poisson(9 * p).logpmf(4)),
        (
            COUNT,
            lambda p: NegativeBinomial(one(9 * p), np.array(1 + p**2)),
            lambda p: stats.nbinom(9 / p, 1 / (1 + p**2)).logpmf(4),
        ),
    ],
)
@pytest.mark.parametrize("p", [0.3, 0.6])
def test_the_nll_with_its_constant_is_scipys(observed, ours, theirs, p):
    whole = ours(p).nll(observed) + ours(p).nll_constant(observed)
    assert whole[0] == pytest.approx(-theirs(p), rel=1e-10)


@pytest.mark.parametrize(
    "distribution",
    [
        Lognormal(Normal(np.zeros((4000, 1)), np.full((4000, 1), 0.3))),
        Multinomial(np.tile(shares(0.3), (4000, 1))),
        DirichletMultinomial(np.tile(shares(0.3), (4000, 1)), one(0.4)),
        LogisticNormal(np.tile(shares(0.3), (4000, 1)), one(0.6), one(0.5)),
        NegativeBinomial(np.full((4000, 1), 2.0), np.array(3.0)),
    ],
)
def test_draws_scatter_as_much_as_their_distribution_says(distribution):
    drawn = distribution.draw(np.tile(SAMPLE, (4000, 1)), np.random.default_rng(0))
    scatter = distribution.francis_ratio(drawn, np.arange(3.0), np.ones(4000, dtype=bool))
    assert scatter == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("rho", [0.0, 0.7, -0.4])
def test_the_logistic_normal_is_the_normal_density_of_the_log_ratios_of_filled_bins(rho):
    observed, proportions = np.array([[0, 3, 0, 7, 4, 6.0]]), np.array([[1, 2, 3, 5, 4, 5]]) / 20
    filled = np.flatnonzero(observed)
    ratios = np.eye(4)[:-1] - np.eye(4)[-1]
    covariance = ratios @ (1.5**2 / 20 * rho ** abs(filled - filled[:, None])) @ ratios.T
    errors = (
        ratios @ np.log(observed / proportions, where=observed > 0, out=0 * observed)[0, filled]
    )
    density = stats.multivariate_normal.logpdf(errors, cov=covariance)
    density -= np.log(observed[0, filled] / 20).sum()
    ours = LogisticNormal(proportions, one(1.5), one(rho))
    assert (ours.nll(observed) + ours.nll_constant(observed))[0] == pytest.approx(-density)


NEW_LIKELIHOOD = """
import sys
from dataclasses import dataclass
from fasst.processes.likelihoods import COMPOSITIONS
from fasst.processes.likelihoods.composition import FleetParameter
from fasst.processes.likelihoods.multinomial import Multinomial

@dataclass(frozen=True, eq=False)
class Quasi(Multinomial):
    parameters = {"phi": FleetParameter(1.0, above=0.0, at_most=100.0, description="Dispersion.")}
    phi: object

    def nll(self, observed):
        return super().nll(observed) / self.phi[:, 0]

COMPOSITIONS["quasi"] = Quasi

from observed_stocks import evaluated, problem_of
ages = {"table": sys.argv[1], "fleet": "trawl"}
sets = {"plain": ages, "quasi": ages | {"likelihood": "quasi", "phi": {"trawl": 4}}}
nll = evaluated(problem_of({"ages": sets}, ["observations.ages.quasi.phi"])).components
print(nll["ages.plain"] / nll["ages.quasi"])
"""


def test_a_new_likelihood_of_compositions_needs_one_class_and_one_registry_line(tmp_path):
    (tmp_path / "ages.csv").write_text("year,age,count\n2001,1,30\n2001,2,20\n")
    command = [sys.executable, "-c", NEW_LIKELIHOOD, tmp_path / "ages.csv"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert not done.returncode, done.stderr
    assert float(done.stdout) == pytest.approx(4)


def test_a_weight_on_the_split_leaves_the_total_s_likelihood_as_it_is():
    mean, observed = np.array([[1.0], [3.0]]), np.array([[4.0], [2.0]])
    totals = Poisson(np.array([[4.0]]))
    own = TotalAndSplit(mean, totals, np.zeros(2, dtype=int), split_weight=0.5)
    split = 4 * np.log(4 / 6 / 0.25) + 2 * np.log(2 / 6 / 0.75)
    assert own.nll(observed).sum() == pytest.approx(totals.nll(np.array([[6.0]]))[0] + split / 2)
