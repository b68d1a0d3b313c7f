"""NUTS against a posterior that is known in closed form. All tests share one compiled problem."""

import json

import numpy as np
import pandas as pd
import pytest
import stocks
import stocks_by_age
import xarray as xr
from scipy import stats

import fasst
from fasst.assessment.mcmc import chains
from fasst.errors import FasstWarning, InputError, without_warnings
from fasst.parallel import checkpoint
from fasst.progress import watch_progress

YEARS, SE_LOG, PRIOR_SD = np.arange(2000, 2010), 0.3, 0.2
ERRORS = np.array([0.3, -0.1, 0.25, -0.45, 0.05, 0.4, -0.2, 0.1, 0.35, -0.15])
Q, SIGMA, CAPPED = (
    f"observations.indices.{path}" for path in ("a.catchability", "b.se_log", "c.catchability")
)
SD, CAP = "stock.recruitment.deviations.sd", 0.98
SHORT = {"mcmc": True, "chains": 2, "chain_length": 20}


def lognormal(median):
    return {"model": "lognormal", "median": median, "sd_log": PRIOR_SD}


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    """A steady stock with three indices, and two recruitments that no index sees."""
    numbers = stocks_by_age.RECRUITS * stocks_by_age.survivorship(stocks_by_age.F).sum()
    folder = tmp_path_factory.mktemp("indices")
    index = stocks.table(folder, year=YEARS, value=numbers * np.exp(ERRORS))
    index |= {"of": "numbers", "timing": 0, "se_log": SE_LOG, "catchability": 0.9}
    return stocks_by_age.scenario(
        {
            "time.years": 12,
            "initial": "fished",
            "stock.recruitment.model": "mean",
            "stock.recruitment.steepness": None,
            "stock.recruitment.deviations": {"sd": 0.5},
            "observations.indices": {"a": index, "b": index | {"catchability": 1}, "c": index},
            "estimate": [
                {"parameter": Q, "prior": lognormal(1)},
                SIGMA,
                {"parameter": CAPPED, "prior": lognormal(1), "bounds": [0.1, CAP]},
                {"parameter": "stock.recruitment.deviations", "years": [2010, 2011]},
                {"parameter": SD, "prior": lognormal(0.5)},
            ],
        }
    )


@pytest.fixture(scope="module")
def folder(scenario, tmp_path_factory):
    output = tmp_path_factory.mktemp("fit")
    with without_warnings():
        fasst.fit(scenario, output, mcmc=True, chains=2, workers=1)
    return output


@pytest.fixture(scope="module")
def tree(folder):
    with xr.open_datatree(folder / "posterior.nc") as opened:
        return opened.load()


def drawn(tree, name):
    return tree["posterior"]["estimate"].sel(parameter=name).values.ravel()


def assert_follows(sample, distribution):
    """With 1,000 independent draws, a gap of 0.05 between the two CDFs has a chance of 1%."""
    assert stats.kstest(sample, distribution.cdf).statistic < 0.05


PRECISION = len(YEARS) / SE_LOG**2 + 1 / PRIOR_SD**2
LOG_Q = stats.norm(ERRORS.sum() / SE_LOG**2 / PRECISION, PRECISION**-0.5)


def test_a_log_catchability_has_its_normal_posterior(tree):
    assert_follows(np.log(drawn(tree, Q)), LOG_Q)


def test_a_variance_without_a_prior_has_its_inverse_gamma_posterior(tree):
    variance = stats.invgamma((len(YEARS) - 1) / 2, scale=(ERRORS**2).sum() / 2)
    assert_follows(drawn(tree, SIGMA) ** 2, variance)


def test_a_parameter_whose_estimate_is_on_a_bound_has_its_truncated_posterior(tree):
    mean, sd = LOG_Q.args
    truncated = stats.truncnorm(-np.inf, (np.log(CAP) - mean) / sd, mean, sd)
    assert_follows(np.log(drawn(tree, CAPPED)), truncated)


def test_deviations_that_no_data_see_and_their_sd_keep_their_priors(tree):
    sd = drawn(tree, SD)
    assert_follows(np.log(sd), stats.norm(np.log(0.5), PRIOR_SD))
    deviation = drawn(tree, "stock.recruitment.deviations.given.2011")
    assert_follows((deviation + sd**2 / 2) / sd, stats.norm())
    recruits = tree["posterior"]["total_recruits"].values[..., -1].ravel()
    assert recruits == pytest.approx(stocks_by_age.RECRUITS * np.exp(deviation))


def test_the_posterior_file_has_the_groups_of_arviz_and_a_format_version(tree):
    assert tree.attrs["format_version"] == 1
    assert tree["posterior"]["total_ssb"].dims == ("chain", "draw", "year")
    assert tree["posterior"]["fbar"].shape == (2, 1000, 12)
    assert tree["sample_stats"]["diverging"].dtype == bool
    assert {"lp", "energy", "tree_depth", "step_size"} <= set(tree["sample_stats"].data_vars)


def test_good_chains_are_reported_as_good(folder):
    result = fasst.open_result(folder)
    assert result.attrs["mcmc_converged"] == "yes"
    assert (result["r_hat"] <= 1.01).all() and (result["ess_tail"] >= 400).all()
    assert result["posterior_median"].sel(parameter=Q) == pytest.approx(np.exp(LOG_Q.mean()), 0.01)
    assert "no draw diverged" in (folder / "report.html").read_text()


def test_draws_csv_holds_draws_of_the_chains(folder, tree):
    draws = pd.read_csv(folder / "draws.csv")
    assert len(draws) == 500 and Q not in draws
    assert abs(draws[SD].to_numpy()[:, None] - drawn(tree, SD)).min(axis=1).max() < 1e-12


@pytest.fixture(scope="module")
def short(scenario):
    with pytest.warns(FasstWarning):
        return fasst.fit(scenario, workers=1, **SHORT)


def assert_same_draws(one, other):
    names = ["posterior_median", "posterior_lower", "posterior_upper", "r_hat", "ess_bulk"]
    xr.testing.assert_equal(one[names], other[names])


def test_bad_chains_are_the_first_thing_said(scenario, tmp_path, command):
    (tmp_path / "stock.yaml").write_text(scenario.to_yaml(tmp_path))
    options = "--mcmc", "--chains", 2, "--chain-length", 20
    ran = command("fit", tmp_path / "stock.yaml", "-o", tmp_path / "fit", *options)
    assert ran.out.startswith("Do not trust the MCMC") and "effective size" in ran.out
    first = json.loads(fasst.open_result(tmp_path / "fit").attrs["warnings"])[0]
    assert first.startswith("Do not trust the MCMC")
    page = (tmp_path / "fit" / "report.html").read_text()
    assert page.index("Do not trust the MCMC") < page.index("The fit converged")


@pytest.mark.filterwarnings("ignore::fasst.errors.FasstWarning")
def test_chains_that_were_interrupted_go_on_to_the_same_draws_on_other_workers(
    scenario, short, tmp_path, monkeypatch
):
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", 0.0)
    monkeypatch.setattr(checkpoint, "_WORK_PER_SAVE", 0.0)
    monkeypatch.setattr(chains, "_SECONDS_IN_A_ROUND", 0.0)
    seen = []

    def listen(task, done, total):
        if task == "MCMC":
            seen.append(done)
            if seen == list(range(111)):
                raise KeyboardInterrupt

    with watch_progress(listen):
        with pytest.raises(KeyboardInterrupt):
            fasst.fit(scenario, tmp_path, workers=1, **SHORT)
        resumed = fasst.fit(scenario, tmp_path, workers=2, resume=True, **SHORT)
    assert seen[111:] == list(range(110, 121))
    assert_same_draws(resumed, short)


@pytest.mark.filterwarnings("ignore::fasst.errors.FasstWarning")
def test_a_cluster_gives_the_same_draws(scenario, short):
    from distributed import Client

    local = {"host": "tcp://127.0.0.1", "dashboard_address": "127.0.0.1:0", "set_as_default": False}
    with Client(processes=False, n_workers=2, threads_per_worker=1, **local) as client:
        assert_same_draws(fasst.fit(scenario, scheduler=client, **SHORT), short)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"chains": 4}, "chains applies only to mcmc"),
        ({"mcmc": True, "chains": 1}, "from 2 to 256"),
        ({"mcmc": True, "chain_length": 1e3}, "chain_length is 1000.0"),
        ({"mcmc": True, "standard_errors": False}, "needs the Hessian"),
    ],
)
def test_settings_that_cannot_be_followed_are_refused_before_the_fit(scenario, options, message):
    with pytest.raises(InputError, match=message):
        fasst.fit(scenario, **options)
