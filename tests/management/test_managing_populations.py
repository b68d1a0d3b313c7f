"""Forecasts and studies of a stock with populations."""

import forecasts
import numpy as np
import pytest
from populations import scenario, simulate

import fasst
from fasst.errors import InputError


def study(folder, changes, options, **keys):
    (folder / "stock.yaml").write_text(scenario(changes).to_yaml(), encoding="utf-8")
    file = {"scenario": folder / "stock.yaml", "projection": {"years": 3}, "options": options}
    return fasst.compare(file | keys, workers=1)


@pytest.mark.parametrize("spawning_time", [0.0, 0.4])
def test_a_study_without_measures_carries_each_population_on(spawning_time, tmp_path):
    changes = {"stock.spawning_time": spawning_time, "stock.sexes": 2}
    gear = {"measure": "selectivity", "selectivity": {"female": 0, "male": 0}}
    result = study(tmp_path, changes, {"same": [], "no_gear": [gear]}).isel(replicate=0)
    longer = simulate(changes | {"time.years": 9})
    same = result["population_ssb"].sel(option="same")
    np.testing.assert_allclose(same, longer["population_ssb"][6:], rtol=1e-10)
    np.testing.assert_allclose(result["population_ssb_unfished"], longer["population_ssb_unfished"])
    assert not result["catch"].sel(option="no_gear").any()


def test_populations_have_independent_recruits_in_a_study(tmp_path):
    result = study(tmp_path, {}, {"same": []}, recruitment={"sd": 0.5}, replicates=200)
    by_home = np.log(result["recruits"].values[0, :, 0])
    np.testing.assert_allclose(by_home.std(axis=0), 0.5, rtol=0.15)
    assert abs(np.corrcoef(by_home.T)[0, 1]) < 0.2


def test_the_scenarios_of_a_study_must_have_the_same_populations(tmp_path):
    recruits = {"eastern": None, "western": None, "a": 1e6, "b": 1e6}
    others = {
        "populations": {"eastern": None, "western": None} | {n: {"home": "east"} for n in "ab"}
    }
    others["stock.recruitment.unfished_recruits"] = recruits
    alike = {"stock.natural_mortality": 0.3, "stock.recruitment.steepness": 0.7, "movement": None}
    with pytest.raises(InputError, match="differs from first in its populations"):
        study(tmp_path, alike, {"same": []}, scenarios={"first": {}, "second": {"set": others}})


def test_a_forecast_at_the_last_f_carries_each_population_on():
    result = forecasts.forecast({"f_multiplier": 1}, scenario({"initial": "fished"}))
    steady = simulate({"initial": "fished"})["population_ssb"][0]
    np.testing.assert_allclose(forecasts.advice(result)["population_ssb_next_year"], steady, 1e-7)


def test_a_forecast_takes_the_mean_of_each_populations_own_recruits():
    changes = {"stock.recruitment.deviations.sd": 0.6}
    mean = {"geometric_mean": [2001, 2004], "from": 2005}
    result = forecasts.forecast({"fbar": 0.2}, scenario(changes), recruitment=mean)
    past = simulate(changes)["population_recruits"].values[1:5]
    by_home = forecasts.advice(result)["recruits"]
    np.testing.assert_allclose(by_home, np.exp(np.log(past).mean(axis=0)), rtol=1e-10)


def test_the_stochastic_f_msy_of_populations_is_refused():
    with pytest.raises(InputError, match="have no stochastic F_MSY"):
        fasst.refpoints(scenario(), stochastic=True)


def test_a_population_that_the_mixtures_f_msy_would_remove_is_named():
    changes = {"stock.recruitment.steepness": {"eastern": 0.95, "western": 0.25}}
    with pytest.warns(UserWarning, match="leaves western with 0%"):
        fasst.refpoints(scenario(changes))
