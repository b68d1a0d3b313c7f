"""A fixed spread of length at each age, against closed forms and the joint model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import fasst

L_INF, K, FIRST, M, F = 80.0, 0.3, 20.0, 0.4, 0.5
KNIFE = {"model": "knife_edge", "length": 45}


def scenario(changes=None):
    keys = {
        "time": {"start": 2000, "years": 8, "steps_per_year": 1},
        "grid": {"max_age": 20, "max_length": 140, "length_bin": 1, "size": "fixed_spread"},
        "stock": {
            "growth": {"model": "von_bertalanffy", "l_inf": L_INF, "k": K, "cv": 0.1},
            "weight": {"a": 1e-5, "b": 3},
            "maturity": {"model": "logistic", "l50": 45, "l95": 55},
            "natural_mortality": M,
            "recruitment": {"model": "mean", "unfished_recruits": 1e6, "length": [FIRST, FIRST]},
        },
        "fleets": {"trawl": {"selectivity": KNIFE, "fishing_mortality": F}},
    }
    return fasst.load_scenario(keys, changes or {})


def mean_length(age):
    return L_INF - (L_INF - FIRST) * np.exp(-K * age)


def moments(result, snapshot=0):
    numbers = result.numbers.isel(snapshot=snapshot, region=0)
    mean = (numbers * result.length).sum("length") / numbers.sum("length")
    variance = (numbers * (result.length - mean) ** 2).sum("length") / numbers.sum("length")
    return mean.values, np.sqrt(variance.values)


def test_length_at_age_is_normal_around_the_curve_whatever_the_fishing():
    result = fasst.simulate(scenario())
    for snapshot in (0, -1):
        mean, sd = moments(result, snapshot)
        assert_allclose(mean, mean_length(result.age), rtol=1e-6)
        assert_allclose(sd, np.hypot(0.1 * mean, 12**-0.5), rtol=1e-5)


def test_the_catch_is_of_the_fish_above_the_edge_in_the_middle_of_the_step():
    result = fasst.simulate(scenario())
    mean = mean_length(result.age.values + 0.5)
    above = norm.sf(45, mean, 0.1 * mean)
    assert_allclose(result.f_at_age[0, 0, 0], F * above, atol=1e-7)
    at_length = result.catch_at_length[0, 0, 0]
    assert at_length.sel(length=slice(0, 45)).sum() == 0
    assert at_length.sum() == pytest.approx(result.catch_at_age[0].sum())
    assert result.catch[0, 0, 0] == pytest.approx((at_length * 1e-8 * result.length**3).sum())


@pytest.mark.parametrize("spread", [{}, {"stock.growth.cv": None, "stock.growth.dispersion": 10}])
def test_one_key_switches_to_the_joint_model_which_differs_only_through_selective_fishing(spread):
    fine = {
        "time.steps_per_year": 6,
        "solver.splitting": "strang",
        "stock.recruitment.length": [16.5, 23.5],
    }

    def both(selectivity):
        changes = fine | spread | {"fleets.trawl.selectivity": selectivity}
        return [
            fasst.simulate(scenario(changes | {"grid.size": size}))
            for size in ("fixed_spread", "joint")
        ]

    fixed, joint = both({"model": "logistic", "a50": 2, "a95": 3})
    assert_allclose(joint.ssb, fixed.ssb, rtol=2e-3)
    assert_allclose(joint.catch, fixed.catch, rtol=2e-3)
    assert_allclose(moments(joint, -1)[1][6:60], moments(fixed, -1)[1][6:60], rtol=0.01)
    fixed, joint = both(KNIFE)
    assert moments(joint, -1)[0][18] < moments(fixed, -1)[0][18] - 0.3


def test_retention_and_discards_are_averaged_over_the_fish_that_they_act_on():
    fleet = {"retention": {"model": "knife_edge", "length": 55}, "discard_mortality": 0.5}
    result = fasst.simulate(
        scenario({f"fleets.trawl.{key}": value for key, value in fleet.items()})
    )
    mean = mean_length(result.age.values + 0.5)
    caught, kept = (norm.sf(edge, mean, 0.1 * mean) for edge in (45, 55))
    killed = F * (kept + 0.5 * (caught - kept))
    exposure = result.numbers_at_age[0, 0].values * -np.expm1(-M - killed) / (M + killed)
    assert_allclose(result.catch_at_age[0, 0, 0], F * kept * exposure, rtol=1e-5, atol=1e-3)
    lengths = np.arange(45, 55) + 0.5
    shares = np.diff(norm.cdf(np.arange(45, 56)[:, None], mean, 0.1 * mean), axis=0)
    assert result.discards[0, 0, 0] == pytest.approx(
        0.5 * F * 1e-8 * lengths**3 @ shares @ exposure, rel=1e-5
    )


def test_a_size_limit_in_a_study_acts_on_the_spread(tmp_path):
    (tmp_path / "stock.yaml").write_text(
        scenario({"time.years": 1, "fleets.trawl.selectivity": 1}).to_yaml()
    )
    limit = [{"measure": "minimum_size", "length": 45, "discard_mortality": 0}]
    study = {
        "scenario": str(tmp_path / "stock.yaml"),
        "projection": {"years": 2},
        "options": {"limit": limit},
    }
    longer = fasst.simulate(
        scenario({"time.years": 3, "fleets.trawl.selectivity": {2000: 1, 2001: KNIFE}})
    )
    projected = fasst.compare(study, workers=1).sel(option="limit")
    assert_allclose(projected.catch.values.ravel(), longer.catch.values.ravel()[1:])


def test_an_age_length_key_can_be_a_table(tmp_path):
    shares = {(0, 10): 1, (0, 20): 0, (1, 10): 1, (1, 20): 3}
    rows = [(age, length, share) for (age, length), share in shares.items()]
    pd.DataFrame(rows, columns=["age", "length", "share"]).to_csv(tmp_path / "key.csv", index=False)
    growth = {"model": "table", "cv": None, "age_length_key": {"table": str(tmp_path / "key.csv")}}
    changes = {"stock.growth": growth, "stock.recruitment.length": None, "stock.maturity": 1}
    changes |= {
        "grid.length_bin": 5,
        "fleets.trawl.selectivity": {"model": "knife_edge", "length": 20},
    }
    result = fasst.simulate(scenario(changes))
    assert_allclose(result.f_at_age[0, 0, 0, :3], F * np.array([0, 0.75, 0.75]))
    numbers = result.numbers[0, 0, 1]
    assert_allclose(numbers[2:6] / numbers.sum(), [0.125, 0.125, 0.375, 0.375])
    with pytest.raises(fasst.InputError, match="cannot be joint with an age-length key"):
        fasst.simulate(scenario(changes | {"grid.size": "joint"}))


def test_a_fixed_spread_refuses_to_have_its_bins_refined():
    with pytest.raises(fasst.InputError, match="max_refinement: has no effect with a fixed spread"):
        fasst.simulate(scenario({"solver.max_refinement": 8}))


def test_growth_needs_the_lengths_of_the_grid_and_of_recruits():
    with pytest.raises(fasst.InputError, match=r"(?s)max_length: is missing.*length: is missing"):
        fasst.simulate(scenario({"grid.max_length": None, "stock.recruitment.length": None}))
