"""Observations of a stock without lengths, against Baranov's equation and SciPy's densities."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from observed_stocks import evaluated, written
from scipy import stats
from stocks_by_age import (
    AGES,
    MATURITY,
    RECRUITS,
    SELECTIVITY,
    WEIGHT,
    F,
    M,
    by_age,
    scenario,
    survivorship,
)

import fasst
from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem

Z = M + F * SELECTIVITY
NUMBERS = RECRUITS * survivorship(F)
CATCH = NUMBERS * F * SELECTIVITY / Z * -np.expm1(-Z)
STEPS = [{}, {"time.steps_per_year": 4}, {"time.steps_per_year": 2, "solver.splitting": "strang"}]
KEPT, LANDED_WEIGHT, DISCARD_WEIGHT = np.array([0.2, 0.6, 1, 1, 1]), WEIGHT + 0.1, WEIGHT / 2
DISCARDING = {
    "fleets.trawl.retention": by_age(KEPT),
    "fleets.trawl.weight": by_age(LANDED_WEIGHT),
    "fleets.trawl.discard_weight": by_age(DISCARD_WEIGHT),
}


def problem_of(observations, changes=None):
    more = {"initial": "fished", "observations": observations}
    more |= {"stock.recruitment.model": "mean", "stock.recruitment.steepness": None}
    return read_problem(scenario(more | (changes or {})))


def predicted(observations, changes=None):
    problem = problem_of(observations, changes)
    return evaluated(problem).predictions[-1].expected(problem.sets[-1].observed).ravel()


def at_age(folder, ages=AGES, values=1.0, years=(2002,), **keys):
    cells = np.broadcast_to(values, (len(years), len(ages))).ravel()
    rows = [(*key, cell) for key, cell in zip(itertools.product(years, ages), cells, strict=True)]
    return written(folder, "at_age", rows, "year age value") | {"se_log": 0.2} | keys


def total(folder, **keys):
    return written(folder, "total", [(2002, 1)], "year value") | {"se_log": 0.2} | keys


@pytest.mark.parametrize("steps", STEPS)
def test_the_catch_at_age_is_baranovs_and_its_last_age_is_a_plus_group(tmp_path, steps):
    catch = predicted({"catch_at_age": at_age(tmp_path, [1, 2, 3])}, steps)
    assert_allclose(catch, [*CATCH[:2], CATCH[2:].sum()], rtol=1e-9)


@pytest.mark.parametrize("steps", STEPS)
@pytest.mark.parametrize("timing", [0, 0.125, 0.5, 1])
def test_an_index_at_age_counts_the_survivors_at_its_instant(tmp_path, steps, timing):
    keys = {"timing": timing, "catchability": by_age([0.1, 0.3], [2, 3])}
    index = predicted({"indices_at_age": at_age(tmp_path, [2, 3, 4], **keys)}, steps)
    assert_allclose(index, (NUMBERS * np.exp(-Z * timing))[1:4] * [0.1, 0.3, 0.3], rtol=1e-9)


def test_a_surveys_plus_group_is_added_up_before_its_power_is_taken(tmp_path):
    keys = {"plus_group": True, "catchability": 3, "power": by_age([1, 0.7], [1, 2])}
    mean = NUMBERS * -np.expm1(-Z) / Z
    index = predicted({"indices_at_age": at_age(tmp_path, [1, 2], **keys)})
    assert_allclose(index, [3 * mean[0], 3 * mean[1:].sum() ** 0.7])


def test_a_multiplier_turns_the_reported_catch_into_the_true_one(tmp_path):
    multiplier = {2000: 1, 2003: by_age([2, 4], [1, 3])}
    table = at_age(tmp_path, years=(2002, 2003), catch_multiplier=multiplier)
    assert_allclose(predicted({"catch_at_age": table}), [*CATCH, *CATCH / [2, 2, 4, 4, 4]])


@pytest.mark.parametrize(
    ("part", "kg"),
    [
        ("landed", KEPT * LANDED_WEIGHT),
        ("discarded", (1 - KEPT) * DISCARD_WEIGHT),
        ("caught", KEPT * LANDED_WEIGHT + (1 - KEPT) * DISCARD_WEIGHT),
        ("dead", KEPT * LANDED_WEIGHT + (1 - KEPT) * DISCARD_WEIGHT),
    ],
)
def test_each_part_of_a_catch_has_the_fleets_own_weights(tmp_path, part, kg):
    assert_allclose(
        predicted({"catches": total(tmp_path, part=part)}, DISCARDING), CATCH @ kg / 1e3
    )


def test_the_dead_catch_leaves_out_the_discards_that_live(tmp_path):
    surviving = DISCARDING | {"fleets.trawl.discard_mortality": 0}
    dead, landed = (
        predicted({"catches": total(tmp_path, part=part)}, surviving) for part in ("dead", "landed")
    )
    assert_allclose(dead, landed)


@pytest.mark.parametrize(
    ("keys", "kg"),
    [
        ({"selectivity": "trawl", "part": "landed"}, SELECTIVITY * KEPT * LANDED_WEIGHT),
        ({"selectivity": "trawl", "body_weight": 2}, SELECTIVITY * 2),
        ({}, WEIGHT),
    ],
)
def test_an_index_of_biomass_weighs_the_fish_that_its_gear_keeps(tmp_path, keys, kg):
    index = predicted({"indices": total(tmp_path, timing=0, catchability=1, **keys)}, DISCARDING)
    assert_allclose(index, NUMBERS @ kg / 1000)


def test_an_index_at_the_spawning_time_is_the_ssb_with_its_fecundity(tmp_path):
    index = total(tmp_path, of="spawning_biomass", timing=0.4, catchability=1)
    changes = {"stock.spawning_time": 0.4, "stock.fecundity": by_age(AGES**2)}
    ssb = (NUMBERS * np.exp(-0.4 * Z) * MATURITY) @ AGES**2
    assert_allclose(predicted({"indices": index}, changes), ssb)


def test_a_surveys_ages_share_the_selectivity_and_timing_of_its_index(tmp_path):
    gear = np.array([1, 0.5, 0.2, 0.2, 0.1])
    samples = written(tmp_path, "ages", [(2002, 1, 2, 3, 4, 5)], "year 1 2 3 4 5")
    observations = {
        "indices": {"spring": total(tmp_path, selectivity=by_age(gear), timing=0.25)},
        "ages": samples | {"survey": "spring", "likelihood": "dirichlet_multinomial"},
    }
    fish = NUMBERS * np.exp(-0.25 * Z) * gear
    assert_allclose(predicted(observations), 15 * fish / fish.sum(), rtol=1e-5)
    assert_allclose(predicted(observations, {"fleets": None}).sum(), 15)


SD = np.array([0.5, 0.3, 0.3, 0.3, 0.3])
NEIGHBOURS = np.array([0.8, 0.8, -0.4, -0.4])
CHAIN = np.array([[NEIGHBOURS[min(i, j) : max(i, j)].prod() for j in range(5)] for i in range(5)])
PARTIAL = [[0.5], [0.2, -0.6], [0.1, 0.3, 0.4], [0.7, 0, 0.2, -0.1]]


def full_nll(problem):
    prediction, observed = evaluated(problem).predictions[0], problem.sets[0].observed
    return (prediction.nll(observed) + prediction.nll_constant(observed)).sum()


@pytest.mark.parametrize("correlated", [False, True])
def test_the_likelihood_is_that_of_the_logs_of_the_values_that_are_not_missing(
    tmp_path, correlated
):
    values = CATCH * np.exp(np.random.default_rng(1).normal(0, 0.3, (3, 5)))
    values[1, 2], values[2, 0] = 0, -1
    keys = {"correlation": by_age([0.8, -0.4], [1, 3])} if correlated else {}
    table = at_age(
        tmp_path, AGES, values, (2001, 2002, 2003), se_log=by_age(SD[:2], [1, 2]), **keys
    )
    with pytest.warns(UserWarning, match="count as missing"):
        problem = problem_of({"catch_at_age": table})
    covariance = np.outer(SD, SD) * (CHAIN if correlated else np.eye(5))
    densities = (
        stats.multivariate_normal.logpdf(
            np.log(row[at] / CATCH[at]), cov=covariance[np.ix_(at, at)]
        )
        for row, at in zip(values, values > 0, strict=True)
    )
    assert full_nll(problem) == pytest.approx(-sum(densities), abs=1e-8)


def test_draws_have_the_partial_correlations_that_are_given(tmp_path):
    table = at_age(tmp_path, years=range(2000, 2006), partial_correlations=PARTIAL)
    problem = problem_of({"catch_at_age": table})
    prediction, generator = evaluated(problem).predictions[0], np.random.default_rng(2)
    draws = [prediction.draw(problem.sets[0].observed, generator) for _ in range(3000)]
    covariance = np.cov(np.log(draws).reshape(-1, 5).T)
    assert_allclose(np.sqrt(np.diag(covariance)), 0.2, rtol=0.03)
    for i, row in enumerate(PARTIAL, start=1):
        for j, partial in enumerate(row):
            precision = np.linalg.inv(covariance[np.ix_(*[[*range(j + 1), i]] * 2)])
            found = -precision[-1, -2] / np.sqrt(precision[-1, -1] * precision[-2, -2])
            assert found == pytest.approx(partial, abs=0.03)


def test_the_variance_can_follow_the_prediction(tmp_path):
    table = at_age(tmp_path, values=CATCH, se_log=2, variance_power=by_age([1.5, 0], [1, 5]))
    sd = np.append(np.sqrt(np.log1p(4 * CATCH[:4] ** 1.5 / CATCH[:4] ** 2)), 2)
    density = stats.norm.logpdf(0, scale=sd).sum()
    assert full_nll(problem_of({"catch_at_age": table})) == pytest.approx(-density)


@pytest.mark.filterwarnings("ignore:.*older than grid.max_age")
def test_a_wide_table_is_read_and_ages_past_the_plus_group_are_added_to_it(tmp_path):
    rows = [(2001, 1, 2, "", 4, 5, 6, 7), (2002, 1, -1, 3, 4, "NA", 6, 7)]
    table = written(tmp_path, "wide", rows, "year 1 2 3 4 5 6 7+") | {"se_log": 0.2, "scale": 10}
    found = problem_of({"catch_at_age": table}).sets[0]
    assert found.units["age"].tolist() == [1, 2, 4, 5, 1, 3, 4, 5]
    assert found.observed.ravel().tolist() == [10, 20, 40, 180, 10, 30, 40, 130]


@pytest.mark.parametrize(
    ("kind", "ages", "keys", "message"),
    [
        ("indices_at_age", [1, "3+"], {"catchability": 1}, "ends in a plus group. Add plus_group"),
        ("indices_at_age", [1, 6], {"catchability": 1}, "beyond grid.max_age, 5. Add plus_group"),
        ("indices_at_age", [1, 2], {}, "catchability"),
        ("catch_at_age", [1, 1.5], {}, "no whole number"),
        ("catch_at_age", [1, 1], {}, "same period, place and age"),
        ("catch_at_age", [1, 2, 3], {"partial_correlations": [[0]]}, r"\[\[0\], \[0, 0\]\]"),
        ("catch_at_age", [1, 2], {"correlation": 1.5}, "at most 0.9999"),
        ("indices", [1], {"part": "landed"}, "Name the fleet under selectivity"),
        ("indices", [1], {"selectivity": {"model": "normal", "mode": 9, "sd": 1}}, "no lengths"),
    ],
)
def test_a_fault_is_refused_with_its_cure(tmp_path, kind, ages, keys, message):
    with pytest.raises(fasst.InputError, match=message):
        problem_of({kind: at_age(tmp_path, ages, **keys)})


def test_a_drawn_table_keeps_the_unit_on_which_a_power_acts(tmp_path):
    keys = {"scale": 1000, "power": 0.5, "catchability": 2, "se_log": 1e-9}
    design = scenario({"observations": {"indices_at_age": at_age(tmp_path, **keys)}})
    fasst.simulate(design, tmp_path / "out", sample=True)
    problem = read_problem(fasst.load_scenario(tmp_path / "out" / "sampled.yaml"))
    observed = problem.sets[0].observed
    assert_allclose(evaluated(problem).predictions[0].expected(observed), observed, rtol=1e-5)


@pytest.mark.filterwarnings("ignore::fasst.FasstWarning")
@pytest.mark.parametrize("kind", ["catch_at_age", "ages"])
def test_a_damaged_table_by_age_is_read_or_refused(tmp_path, kind):
    generator = np.random.default_rng(4)
    damage = ["", "-1", "0", "1e400", "x", "3+", "99", "2.5", "nan", "1e300", "age", "Total"]
    table = {"table": str(tmp_path / "damaged.csv")}
    cells, spec = [["year", 1, 2, 3], [2001, 5, 6, 7], [2002, 4, 3, 2]], table | {"se_log": 0.2}
    if kind == "ages":
        cells = [["true_age", 1, 2], [1, 0.9, 0.1], [2, 0.2, 0.8]]
        spec = written(tmp_path, "ages", [(2002, 2, 1)], "year age count") | {"ageing_error": table}
    outcomes = set()
    for _ in range(40):
        rows = np.array(cells, dtype=object)
        rows.flat[generator.integers(rows.size, size=2)] = generator.choice(damage, 2)
        (tmp_path / "damaged.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
        try:
            outcomes.add(bool(np.isfinite(evaluated(problem_of({kind: spec})).nll)))
        except fasst.InputError:
            outcomes.add("refused")
    assert "refused" in outcomes and False not in outcomes


def test_the_gradient_is_that_of_differences(tmp_path):
    years, values = (2001, 2002), CATCH * np.exp(np.random.default_rng(3).normal(0, 0.3, (2, 5)))
    table = at_age(tmp_path, AGES, values, years)
    survey = {"catchability": by_age([0.1, 0.2], [1, 3]), "timing": 0.3, "power": 0.9}
    observations = {
        "catch_at_age": table | {"correlation": 0.0, "variance_power": 1.9, "catch_multiplier": 1},
        "indices_at_age": table | survey | {"partial_correlations": PARTIAL},
    }
    keys = [f"observations.{kind}" for kind in observations]
    problem = problem_of(observations, {"estimate": [*keys, "fleets.trawl.fishing_mortality"]})
    start = problem.parameters.start
    gradient = Objective(problem).value_and_grad(start, problem.data)[1]
    differences = [
        problem.evaluate(start + step, problem.data).nll
        - problem.evaluate(start - step, problem.data).nll
        for step in 1e-6 * np.eye(len(start))
    ]
    assert len(start) == 19
    assert_allclose(gradient, np.array(differences) / 2e-6, rtol=1e-5, atol=1e-5)
