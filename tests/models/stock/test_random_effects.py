"""Random effects and covariates in a run, and their density, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from observed_stocks import evaluated, written
from scipy.stats import multivariate_normal
from stocks_by_age import RECRUITS, SELECTIVITY, F, M, scenario, simulate

import fasst
from fasst.assessment.reading import read_problem
from fasst.management.replicates import Replicates
from fasst.management.stock.random_effects import FutureEffects
from fasst.models.stock.inputs.build import build_model
from fasst.models.stock.inputs.reading import read_inputs

EACH = {"year": "independent", "sd": 0.3}
TWO_REGIONS = {
    "regions": {"names": ["a", "b"]},
    "stock.recruitment.unfished_recruits": {"a": RECRUITS, "b": RECRUITS},
}


def effects(entry, changes=None):
    keys = {"random_effects": {"x": {"parameter": "stock.natural_mortality", **entry}}}
    return read_inputs(scenario(keys | (changes or {})).spec).random_effects[0]


def ratio(entries, changes=None):
    """Numbers at age (year, region, age) with these entries, over those without."""
    plain = simulate(changes).numbers_at_age.values
    return simulate({"random_effects": entries, **(changes or {})}).numbers_at_age.values / plain


@pytest.mark.parametrize("steps", [1, 4])
def test_a_survival_effect_scales_one_age_in_one_year_and_stays_with_the_cohort(steps):
    entry = EACH | {"age": "independent", "given": {2002: {3: -0.5}}}
    found = ratio({"survival": entry}, {"time.steps_per_year": steps})[:, 0]
    assert_allclose(found[:2], 1)
    assert_allclose(found[2], [1, 1, np.exp(-0.5), 1, 1])
    assert_allclose(found[3, 1:], [1, 1, np.exp(-0.5), 1])


@pytest.mark.parametrize("initial", ["unfished", {"numbers": 1e5}])
def test_flat_first_effects_act_on_the_first_state(initial):
    entry = EACH | {"first_year": "flat", "given": {2000: 0.4}}
    entries = {"survival": entry, "recruitment": entry | {"given": {2000: -0.1}}}
    assert_allclose(np.log(ratio(entries, {"initial": initial})[0, 0]), [-0.1, *[0.4] * 4])


def test_effects_by_age_on_a_fleet_are_f_at_age_and_a_walk_stays_where_it_ended():
    entry = {"year": "random_walk", "age": "independent", "ages": [2, 4], "sd": 0.2}
    entry |= {"parameter": "fleets.trawl.fishing_mortality", "given": {2001: {2: 0.3, 4: -0.1}}}
    result = simulate({"random_effects": {"f": entry}})
    found = result.f_at_age.values.reshape(6, 5)
    assert_allclose(found[0], F * SELECTIVITY)
    assert_allclose(found[1:], np.tile(F * SELECTIVITY * np.exp([0, 0.3, 0.3, -0.1, -0.1]), (5, 1)))
    assert_allclose(result.fishing_mortality.values.ravel()[-1], F * np.exp(0.1))


def test_a_covariate_acts_on_the_log_of_a_rate_and_the_logit_of_a_share():
    driven = {"covariate": {2000: 0, 2003: -2}, "slope": 0.25}
    entries = {"m": driven | {"parameter": "stock.natural_mortality"}}
    entries["mature"] = driven | {"parameter": "stock.maturity"}
    found = simulate({"random_effects": entries, "stock.maturity": 0.5})
    by_hand = {
        "stock.natural_mortality": {2000: M, 2003: M * np.exp(-0.5)},
        "stock.maturity": {2000: 0.5, 2003: 1 / (1 + np.exp(0.5))},
    }
    assert_allclose(found.ssb, simulate(by_hand).ssb)


def correlations(structure, count):
    i, j = np.indices((count, count))
    if structure == "independent":
        return np.eye(count)
    if structure == "random_walk":
        return np.minimum(i, j) + 1.0
    rho = structure["correlation"]
    return rho ** abs(i - j) if structure["model"] == "ar1" else np.where(i == j, 1, rho)


AR1, COMMON = {"model": "ar1", "correlation": -0.4}, {"model": "exchangeable", "correlation": 0.7}


@pytest.mark.parametrize("year", ["independent", "random_walk", AR1])
@pytest.mark.parametrize(("region", "age"), [(AR1, COMMON), (COMMON, "random_walk")])
def test_the_density_is_the_normal_with_a_kronecker_correlation(year, region, age):
    entry = {"year": year, "region": region, "age": age, "sd": {"ages": {1: 0.5, 3: 0.2}}}
    process = effects(entry, TWO_REGIONS).process({})
    sds = np.tile([0.5, 0.5, 0.2, 0.2, 0.2], 12)
    together = np.kron(
        np.kron(correlations(year, 6), correlations(region, 2)), correlations(age, 5)
    )
    normal = multivariate_normal(cov=together * np.outer(sds, sds))
    values = np.random.default_rng(1).normal(size=(6, 2, 5))
    assert process.nll(values)[0] == pytest.approx(-normal.logpdf(values.ravel()))
    assert_allclose(process.effects(process.scores(values)), values, atol=1e-12)


def test_years_after_the_given_ones_have_their_expectation():
    found = effects({"year": AR1, "sd": 1, "given": {2001: 1.0, 2030: 5}}).values({})
    assert_allclose(found.ravel(), [0, 1, -0.4, 0.16, -0.064, 0.0256])


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        (EACH | {"parameter": "stock.natural_mortalty"}, "Did you mean stock.natural_mortality"),
        (EACH | {"parameter": "stock.recruitment.steepness"}, "Take year out"),
        (EACH | {"parameter": "recruitment", "age": "independent"}, "recruits have one age"),
        (EACH | {"ages": [1]}, "no effect without age"),
        (EACH | {"age": "independent", "ages": [1, 9]}, "must lie from 1 to 5"),
        (EACH | {"age": COMMON | {"correlation": -0.5}}, "at least -0.24"),
        (EACH | {"year": COMMON}, "independent"),
        (EACH | {"years": [1990, 2003]}, "outside the run"),
        (EACH | {"sd": {"ages": {1: 0.1}}}, "cannot vary with age"),
        (EACH | {"sd": 0}, "above 0"),
        (EACH | {"per_year": 4}, "must divide"),
        (EACH | {"given": {2001: {1: 0.1}}}, "must be a number"),
        (EACH | {"age": "independent", "given": {2001: 0.1}}, "must be a map by age"),
        (EACH | {"slope": 1}, "go together"),
        ({"region": "independent", "sd": 1}, "there is one"),
        ({"sd": 1}, "say what varies"),
    ],
)
def test_a_wrong_entry_is_refused_with_its_cure(entry, message):
    with pytest.raises(fasst.InputError, match=message):
        effects(entry)


def test_any_given_is_read_or_refused():
    generator = np.random.default_rng(0)
    leaves = [0.1, -3, 1e9, "x", None, True, [1], float("nan")]

    def nest(depth):
        if depth == 0 or generator.random() < 0.2:
            return leaves[generator.integers(len(leaves))]
        return {generator.choice(["2001", "2", "9", "a", "-1"]).item(): nest(depth - 1)}

    for _ in range(60):
        try:
            found = effects(EACH | {"age": "independent", "given": {"2001": nest(2)}})
        except fasst.InputError:
            continue
        assert np.isfinite(found.values({})).all()


def test_an_effect_on_a_movement_share_acts_on_its_odds_against_staying():
    def ssb(to_b, to_c, entries):
        shares = [{"from": "a", "to": "b", "share": to_b}, {"from": "a", "to": "c", "share": to_c}]
        keys = {"regions": {"names": list("abc")}, "movement": {"shares": shares}}
        keys["stock.recruitment.unfished_recruits"] = dict.fromkeys("abc", RECRUITS)
        return simulate(keys | {"random_effects": entries}).ssb

    entry = {"parameter": "movement.shares.a.b", "covariate": np.log(6).item(), "slope": 1}
    assert_allclose(ssb(0.4, 0.5, {"x": entry}), ssb(0.8, 0.5 / 3, {}))


def test_sampling_draws_the_process_but_for_flat_first_effects(tmp_path):
    years = range(2000, 2200)
    table = written(tmp_path, "index", [(year, 1) for year in years], "year value")
    entry = {"year": "random_walk", "first_year": "flat", "sd": 0.1, "given": {2000: 0.5}}
    keys = {"random_effects": {"recruitment": entry}, "time.years": len(years)}
    keys |= {"observations": {"indices": table | {"se_log": 1e-6, "catchability": 1}}}
    keys |= {"stock.recruitment.model": "mean", "stock.recruitment.steepness": None}
    result = simulate(keys, output=tmp_path / "out", sample=True)
    logs = np.log(result.numbers_at_age[:, 0, 0].values / RECRUITS)
    assert logs[0] == pytest.approx(0.5)
    assert np.diff(logs).std() == pytest.approx(0.1, rel=0.15)
    assert_allclose(fasst.simulate(tmp_path / "out" / "sampled.yaml").ssb, result.ssb)


def test_a_projection_goes_on_from_the_last_effects():
    walk = {"year": "random_walk", "sd": 0.1, "given": {2005: 1.0}}
    entries = {"recruitment": walk, "survival": EACH | {"age": "independent", "ages": [3]}}
    inputs = read_inputs(scenario({"random_effects": entries}).spec)
    future, replicates = FutureEffects(inputs, [], None, True), Replicates(1, range(400))
    recruits = np.log(future.on_recruits(replicates, 9))[..., 0]
    assert_allclose(recruits.mean(axis=1), 1, atol=0.05)
    assert_allclose(recruits.std(axis=1), 0.1 * np.sqrt(np.arange(1, 10)), rtol=0.12)
    survival = np.log(future.on_survival(build_model(inputs), replicates, 9))
    assert_allclose(survival.reshape(-1, 5).std(axis=0), [0, 0, 0.3, 0.3, 0.3], rtol=0.05)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("stock.growth.k", 0.3),
        ("fleets.trawl.selectivity.l50", 30),
        ("movement.rates.a.b", 0.2),
        ("stock.natural_mortality", M),
    ],
)
@pytest.mark.filterwarnings("error:random_effects")
def test_in_a_joint_spatial_stock_an_effect_is_a_change_of_the_value_by_year(path, value):
    def numbers(values, entries):
        own = {"stock.growth.k": 0.3, "fleets.trawl.selectivity.l50": 30, "movement.rates.a.b": 0.2}
        own |= values
        growth = {"model": "von_bertalanffy", "l_inf": 60, "k": own["stock.growth.k"], "cv": 0.2}
        curve = {"model": "logistic", "l50": own["fleets.trawl.selectivity.l50"], "l95": 50}
        keys = TWO_REGIONS | {
            "grid": {"max_age": 5, "max_length": 100, "length_bin": 5},
            "stock.growth": growth,
            "stock.recruitment.length": [10, 20],
            "stock.natural_mortality": own.get("stock.natural_mortality", M),
            "fleets.trawl.selectivity": curve,
            "movement": {"rates": [{"from": "a", "to": "b", "rate": own["movement.rates.a.b"]}]},
        }
        return simulate(keys | {"random_effects": entries}).numbers_at_age

    entries = {"x": EACH | {"parameter": path, "given": {2002: 0.2}}}
    by_year = {2000: value, 2002: value * np.exp(0.2).item(), 2003: value}
    assert_allclose(numbers({}, entries), numbers({path: by_year}, {}), rtol=1e-9)


def test_a_covariate_can_drive_an_indexs_catchability(tmp_path):
    table = written(tmp_path, "index", [(2001, 1), (2004, 1)], "year value")
    index = table | {"se_log": 0.1, "catchability": 1}
    keys = {"initial": "fished", "observations": {"indices": index}}
    entry = {"parameter": "observations.indices.catchability", "slope": 0.5}
    keys["random_effects"] = {"q": entry | {"covariate": {2000: 0, 2003: 1}}}
    problem = read_problem(scenario(keys))
    expected = evaluated(problem).predictions[0].expected(problem.sets[0].observed).ravel()
    assert expected[1] / expected[0] == pytest.approx(np.exp(0.5))
    keys["observations"] = {"indices": table | {"se_log": 0.1}}
    with pytest.raises(fasst.InputError, match="no value that the model uses"):
        read_problem(scenario(keys))
