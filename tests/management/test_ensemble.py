"""Ensembles of made-up fits, whose mixture is known."""

from pathlib import Path

import numpy as np
import pandas as pd
import populations
import pytest
import stocks_by_age as by_age
from scipy import stats

import fasst
from fasst.io.netcdf import write_result
from fasst.results.intervals import mixture_interval

CV = 0.2


def made_up_fit(folder, size=1.0, years=6, status=0.8, changes=None):
    """A run of a stock of some size, with a fit's variables."""
    keys = {"stock.recruitment.unfished_recruits": size * by_age.RECRUITS, "time.years": years}
    scenario = by_age.scenario(keys | (changes or {}))
    run = fasst.simulate(scenario)
    ssb = run["ssb"].sum("region")
    added = {"total_ssb": ssb, "total_ssb_se": CV * ssb, "f_over_f_msy": 0 * ssb + 1 / status}
    added["spawning_biomass_over_msy"] = 0 * run["biomass"].sum("region") + status
    folder.mkdir()
    write_result(
        run.assign(added).assign_attrs(content="fit", converged="yes"), folder / "result.nc"
    )
    (folder / "fitted.yaml").write_text(scenario.to_yaml(folder), encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    root = tmp_path_factory.mktemp("fits")
    return [made_up_fit(root / "small"), made_up_fit(root / "large", size=2, status=1.5)]


def test_the_status_is_the_mixture_of_the_fits_by_weight(pair):
    result = fasst.ensemble(pair, weights=[3, 1])
    small = float(fasst.open_result(pair[0])["total_ssb"][-1])
    ends = result["ssb"].isel(year=-1).values
    below = 0.75 * stats.lognorm.cdf(ends, CV, scale=small)
    below += 0.25 * stats.lognorm.cdf(ends, CV, scale=2 * small)
    np.testing.assert_allclose(below, [0.025, 0.5, 0.975], rtol=1e-6)
    np.testing.assert_allclose(result["kobe_probability"], [0.25, 0, 0, 0.75], atol=1e-12)


def test_two_certain_values_have_their_median_between_them():
    ends = mixture_interval(np.array([[1.0, 0], [4, 0]]), np.zeros((2, 2)), np.array([0.5, 0.5]))
    np.testing.assert_allclose(ends, [[1, 0], [2, 0], [4, 0]], rtol=1e-6)


def test_last_years_fit_is_shown_but_does_not_count(pair, tmp_path, command):
    old = made_up_fit(tmp_path / "<b>old", size=0.8, years=5)
    outcome = command("ensemble", old, pair[0], "-o", tmp_path / "bridge")
    assert outcome.status == 0 and "shown but do not count: <b>old" in outcome.err
    fits = pd.read_csv(tmp_path / "bridge" / "fits.csv")
    assert fits["weight"].tolist() == [0, 1] and fits["year"].tolist() == [2004, 2004]
    assert fits["ssb_change"][1] == pytest.approx(0.25)
    assert "<b>old" not in (tmp_path / "bridge" / "report.html").read_text(encoding="utf-8")
    with pytest.raises(fasst.InputError, match="end in different years"):
        fasst.ensemble([old, pair[0]], weights=[1, 1])


def test_one_catch_is_taken_from_every_fit_and_each_has_its_own_limit(tmp_path):
    """At equilibrium one stock yields C and the other 2 C, so the ensemble takes 1.25 C."""
    pair = [made_up_fit(tmp_path / n, size, years=80) for n, size in (("small", 1), ("large", 2))]
    last = fasst.open_result(pair[0])
    share = float(last["ssb"][-1, 0] / last["spawning_biomass_unfished"][0])
    forecast = {
        "advice_year": 2080,
        "replicates": 8,
        "reference_points": {"b_lim": {"unfished": 0.99 * share}},
        "options": {"same": {"f_multiplier": 1}},
    }
    result = fasst.ensemble(pair, tmp_path, weights=[3, 1], forecast=forecast)
    catch = float(last["catch"][-1, 0, 0])
    np.testing.assert_allclose(result["fit_catch_advice"][:, 0], [catch, 2 * catch], rtol=1e-6)
    pooled = fasst.open_result(tmp_path / "forecast.nc")
    np.testing.assert_allclose(pooled["catch"], 1.25 * catch, rtol=1e-6)
    assert pooled["replicate_fit"].values.tolist() == ["small"] * 6 + ["large"] * 2
    assert pd.read_csv(tmp_path / "catch_options.csv")["probability_below_b_lim"][0] == 0.75


def test_fits_with_other_ages_of_fbar_have_no_common_fbar(pair, tmp_path):
    other = made_up_fit(tmp_path / "other", changes={"fbar_ages": [1, 2]})
    with pytest.warns(fasst.FasstWarning, match="differ in the ages of Fbar"):
        result = fasst.ensemble([pair[0], other])
    assert result["fbar"].isnull().all() and result["fit_fbar"].notnull().all()


@pytest.mark.parametrize("weights", [[1], [1, -1], [0, 0], [1, float("nan")], "ab"])
def test_faulty_weights_are_refused(pair, weights):
    with pytest.raises(fasst.InputError, match="weight"):
        fasst.ensemble(pair, weights=weights)


@pytest.mark.parametrize("named", [dict, pd.Series])
def test_named_weights_go_by_name_and_not_by_order(pair, named):
    result = fasst.ensemble(iter(pair), weights=named({"large": 1, "small": 3}))
    assert result["weight"].values.tolist() == [0.75, 0.25]
    with pytest.raises(fasst.InputError, match="the fits are small, large"):
        fasst.ensemble(pair, weights=named({"big": 1, "small": 3}))


def test_a_fit_of_the_first_release_keeps_its_ssb_and_its_uncertainty():
    folder = Path(__file__).parents[1] / "promises" / "format-1" / "fit"
    with pytest.warns(fasst.FasstWarning, match="from an earlier release"):
        result = fasst.ensemble({"a": folder, "b": folder / "fitted.yaml"})
    old = fasst.open_result(folder)
    np.testing.assert_allclose(result["ssb"][1], old["total_spawning_biomass"][:-1], rtol=1e-6)
    ratio, error = float(old["f_over_f_msy"][-1]), float(old["f_over_f_msy_se"][-1])
    overfishing = stats.lognorm.sf(1, error / ratio, scale=ratio)
    assert float(result["kobe_probability"][[1, 3]].sum()) == pytest.approx(overfishing)


def test_a_forecast_that_does_not_suit_a_fit_names_it(pair):
    options = {"a": {"catch": 1}}
    forecast = {"advice_year": 2006, "fleet_shares": {"pots": 1}, "options": options}
    with pytest.raises(fasst.InputError, match="with small, unknown fleet"):
        fasst.ensemble(pair, forecast=forecast)


def test_a_forecast_leaves_out_the_populations_and_limits_that_a_fit_lacks(pair, tmp_path):
    own = populations.MIXING | {"reference_points": {"b_lim": 100}}
    homing = made_up_fit(tmp_path / "homing", changes=own)
    forecast = {"advice_year": 2006, "replicates": 4, "options": {"a": {"catch": 10}}}
    with pytest.warns(fasst.FasstWarning) as heard:
        result = fasst.ensemble([homing, pair[0]], forecast=forecast)
    lacking = [str(each.message).partition("some fits lack: ")[2] for each in heard]
    assert list(filter(None, lacking)) == ["eastern, western.", "b_lim."]
    np.testing.assert_allclose(result["catch_advice"], 10)
