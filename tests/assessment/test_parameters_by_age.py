"""Parameters of stocks by age: free ages, first numbers, movement shares and shared values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from stocks_by_age import by_age, scenario

import fasst
from fasst.assessment.reading import read_problem

SELECTIVITY, R = "fleets.trawl.selectivity", "stock.recruitment"
SEINE = {"fleets.seine": {"selectivity": by_age([0.5, 0.2], [1, 3]), "fishing_mortality": 0.1}}
THREE_REGIONS = {
    "regions": {"names": ["a", "b", "c"]},
    f"{R}.pooling": "global",
    f"{R}.share": {"a": 0.5, "b": 0.3, "c": 0.2},
}
FIXED_SPREAD = {
    "grid": {"max_length": 120, "length_bin": 5, "size": "fixed_spread"},
    "stock.growth": {"model": "von_bertalanffy", "l_inf": 60, "k": 0.3, "cv": 0.1},
    "stock.weight": {"ages": None, "a": 1e-5, "b": 3},
    f"{R}.length": [15, 20],
}
DIRICHLET = {"model": "dirichlet", "concentration": 2.5}


def moving(**shares):
    listed = [{"from": pair[0], "to": pair[1], "share": share} for pair, share in shares.items()]
    return THREE_REGIONS | {"movement": {"shares": listed}}


BY_AGE = moving(
    ab=by_age([0.1, 0.2], [1, 3]), ac=by_age([0.3, 0.4], [1, 3]), ba=0.1, bc=0.2, ca=0.3
)


def estimating(*estimate, changes=None):
    return read_problem(scenario({**(changes or {}), "estimate": list(estimate)}))


def scattered(problem, sd=0.3):
    parameters = problem.parameters
    moved = parameters.start + np.random.default_rng(0).normal(0, sd, len(parameters))
    return np.clip(moved, parameters.lower, parameters.upper)


def ages_of(problem):
    return [int(name.rpartition(".ages.")[2]) for name in problem.parameters.names]


def prior_nll(problem, point):
    constants = sum(prior.constant() for prior in problem.priors["priors"])
    return problem.evaluate(point, problem.data).components["priors"] + constants


def test_ages_share_the_value_before_them_unless_a_range_frees_them():
    assert ages_of(estimating(SELECTIVITY)) == [1, 2, 3]
    assert ages_of(estimating({"parameter": SELECTIVITY, "ages": [2, 4]})) == [2, 3, 4]
    held = {"parameter": SELECTIVITY, "ages": [3, 4], "fixed": True}
    assert ages_of(estimating(SELECTIVITY, held)) == [1, 2, 5]


def test_an_age_is_not_the_start_of_a_longer_one():
    changes = {"time.steps_per_year": 2, SELECTIVITY: {"ages": {"1.5": 0.3}}}
    problem = estimating(f"{SELECTIVITY}.ages.1", changes=changes)
    assert problem.parameters.names == [f"{SELECTIVITY}.ages.1"]


@pytest.mark.parametrize(
    ("estimate", "changes", "count"),
    [
        ([{"parameter": "stock.natural_mortality", "ages": [2, 3]}], {}, 2),
        ([{"parameter": SELECTIVITY, "ages": [1, 5]}], {"time.steps_per_year": 4}, 5),
        ([{"parameter": SELECTIVITY, "ages": [2, 4], "blocks": [2003]}], {}, 6),
        (
            [
                {"parameter": SELECTIVITY, "ages": [1, 2]},
                {"parameter": SELECTIVITY, "ages": [4, 5]},
            ],
            {f"{SELECTIVITY}.ages.3": {2000: 1, 2002: 0.8}},
            6,
        ),
        ([{"parameter": "fleets.trawl.fishing_mortality", "years": [2000, 2005]}], {}, 6),
        ([{"parameter": SELECTIVITY, "years": [2002, 2003], "ages": [1, 2]}], {}, 4),
        (
            [f"{R}.deviations"],
            {"initial": {"numbers": 1e5}, f"{R}.deviations": {"sd": 0.5}},
            5,
        ),
        ([f"{R}.deviations"], {"stock.spawning_time": 0.3, f"{R}.deviations": {"sd": 0.5}}, 6),
        (
            [
                {"parameter": "stock.natural_mortality", "years": [2000, 2005]},
                {"parameter": "stock.natural_mortality", "years": [2002, 2003], "fixed": True},
            ],
            {},
            4,
        ),
        (["stock.growth"], FIXED_SPREAD, 3),
        (["initial.numbers"], {"initial": {"numbers": 1e5}}, 5),
        (["initial.deviations"], THREE_REGIONS | {"initial": {"deviations": 0}}, 4),
        (
            [{"parameter": "initial.deviations", "ages": [2, 3]}],
            THREE_REGIONS | {"initial": {"deviations": {"a": 0, "default": 0}}},
            4,
        ),
        (["movement.shares"], BY_AGE, 7),
        ([{"parameter": "movement.shares.b", "ages": [1, 2], "blocks": [2002]}], BY_AGE, 8),
        (
            [SELECTIVITY, {"parameter": "fleets.seine.selectivity", "same_as": SELECTIVITY}],
            SEINE,
            3,
        ),
        (
            [{"parameter": "fleets.*.selectivity.ages.1", "same_as": f"{SELECTIVITY}.ages.1"}],
            SEINE,
            1,
        ),
        (
            [
                "movement.shares.a.b",
                {"parameter": "movement.shares.b.a", "same_as": "movement.shares.a.b"},
            ],
            moving(ab=0.1, ba=0.3),
            1,
        ),
        (
            [f"{R}.max_recruits", f"{R}.breakpoint"],
            {f"{R}.steepness": None, f"{R}.unfished_recruits": None, f"{R}.model": "hockey_stick"}
            | {f"{R}.max_recruits": 1e6, f"{R}.breakpoint": 3000},
            2,
        ),
        ([f"{R}.steepness"], {f"{R}.model": "ricker", f"{R}.steepness": 1.5}, 1),
    ],
)
def test_the_written_scenario_runs_as_the_fit_did_and_can_be_fitted_again(estimate, changes, count):
    problem = estimating(*estimate, changes=changes)
    assert len(problem.parameters) == count
    point = scattered(problem)
    values = problem.parameters.values(point)
    written = problem.written(values)
    biomass = problem.evaluate(point, problem.data).stock["biomass"]
    assert_allclose(fasst.simulate(written).biomass, biomass, rtol=1e-10)
    assert_allclose(problem.parameters.point(values), point, atol=1e-10)
    again = read_problem(written).parameters
    assert again.names == problem.parameters.names
    assert_allclose(again.values(again.start), values)


def test_the_first_deviations_vary_as_recruitment_does():
    changes = {"initial": {"deviations": 0}, f"{R}.deviations": {"sd": 0.4, "random_from": 2006}}
    problem = estimating("initial.deviations", changes=changes)
    point = scattered(problem)
    expected = -stats.norm(0, 0.4).logpdf(problem.parameters.values(point)).sum()
    assert prior_nll(problem, point) == pytest.approx(expected)


def test_movement_shares_never_move_more_fish_than_there_are():
    held = {"parameter": "movement.shares.a.c.ages.3", "fixed": True}
    parameters = estimating("movement.shares.a", held, changes=BY_AGE).parameters
    assert_allclose(parameters.values(parameters.start), [0.1, 0.2, 0.3])
    young_b, old_b, young_c = parameters.values(parameters.upper)
    assert 0.999 < young_b + young_c < 1
    assert 0.599 < old_b < 0.6


def test_the_jacobian_of_rows_of_shares_is_that_of_differences():
    problem = estimating("movement.shares", f"{R}.share", changes=BY_AGE)
    parameters, point = problem.parameters, scattered(problem)
    free, steps = parameters.transform.is_free, 1e-6 * np.eye(len(point))
    slopes = [parameters.values(point + s) - parameters.values(point - s) for s in steps[free]]
    expected = np.linalg.slogdet(np.array(slopes)[:, free] / 2e-6)[1]
    assert parameters.transform.log_jacobian(point) == pytest.approx(expected, abs=1e-6)


def test_a_dirichlet_prior_counts_the_fish_that_stay():
    entries = ({"parameter": p, "prior": DIRICHLET} for p in ("movement.shares.a", f"{R}.share"))
    problem = estimating(*entries, changes=BY_AGE)
    point = scattered(problem)
    young_b, old_b, young_c, old_c, *recruits = problem.parameters.values(point)
    rows = [young_b, young_c], [old_b, old_c], recruits[:2]
    expected = -sum(stats.dirichlet([2.5] * 3).logpdf([*row, 1 - sum(row)]) for row in rows)
    assert prior_nll(problem, point) == pytest.approx(expected)


def test_a_dirichlet_prior_on_the_one_way_out_of_a_region_is_a_beta():
    problem = estimating({"parameter": "movement.shares.c", "prior": DIRICHLET}, changes=BY_AGE)
    expected = -stats.beta(2.5, 2.5).logpdf(0.3)
    assert prior_nll(problem, problem.parameters.start) == pytest.approx(expected)


def test_log_f_is_drawn_towards_the_mean_of_its_own_region():
    catch = {"a": {2000: 50, 2003: 120}, "b": {2000: 0, 2001: 10}}
    fleet = {"fishing_mortality": None, "catch": catch, "catch_se_log": 0.05}
    prior = {"model": "lognormal", "median": "estimated", "sd_log": 0.7}
    problem = estimating(
        {"parameter": "fleets.*.fishing_mortality", "prior": prior},
        changes=THREE_REGIONS | {f"fleets.trawl.{key}": value for key, value in fleet.items()},
    )
    point = scattered(problem)
    regions = np.split(np.log(problem.parameters.values(point)), [6])
    assert [len(logs) for logs in regions] == [6, 5]
    expected = -sum(stats.norm(logs.mean(), 0.7).logpdf(logs).sum() for logs in regions)
    assert prior_nll(problem, point) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("estimate", "changes", "message"),
    [
        ([{"parameter": SELECTIVITY, "ages": [0, 3]}], {}, "ages: reach outside.*from 1 to 5"),
        ([{"parameter": SELECTIVITY, "ages": [3, 2]}], {}, "first age, and then the last"),
        ([{"parameter": f"{R}.steepness", "ages": [1, 3]}], {}, "cannot vary with age"),
        ([{"parameter": f"{SELECTIVITY}.ages.3", "ages": [3, 4]}], {}, "must name a whole value"),
        (["movement.shares"], moving(ab=by_age([0.1, 0.2], [1, 3]), ac=0.1), "the same ages"),
        (
            [{"parameter": f"{R}.deviations", "years": [2001, 2002], "fixed": True}],
            {f"{R}.deviations": {"sd": 0.5}},
            "fixes some of the deviations",
        ),
        (["movement.shares"], moving(ab=0, ac=0.1), "above 0, with some fish left"),
        (["movement.shares"], moving(ab=0.5, ac=0.5), "above 0, with some fish left"),
        ([{"parameter": "movement.shares", "bounds": [0, 0.5]}], BY_AGE, "Use a prior instead"),
        (
            [
                "movement.shares",
                {"parameter": "movement.shares.b.a", "same_as": "movement.shares.c.a"},
            ],
            BY_AGE,
            "same_as: cannot hold for shares",
        ),
        ([{"parameter": SELECTIVITY, "prior": DIRICHLET}], {}, "or use another prior"),
        (
            [
                {
                    "parameter": f"{R}.steepness",
                    "prior": {"model": "lognormal", "median": "estimated", "sd_log": 1},
                }
            ],
            {},
            "would do nothing",
        ),
        ([{"parameter": SELECTIVITY, "same_as": f"{R}.steepness"}], {}, "is not estimated. Add"),
        ([{"parameter": SELECTIVITY, "same_as": "stock.mortality"}], {}, "is no number"),
        ([{"parameter": f"{R}.steepness", "same_as": SELECTIVITY}], {}, "holds several numbers"),
        ([{"parameter": SELECTIVITY, "same_as": "x", "bounds": [0, 1]}], {}, "Give it to x"),
        (
            [
                {"parameter": f"{R}.steepness", "same_as": "stock.natural_mortality"},
                {"parameter": "stock.natural_mortality", "same_as": f"{R}.steepness"},
            ],
            {},
            "in a circle",
        ),
        (
            [SELECTIVITY, {"parameter": f"{R}.steepness", "same_as": f"{SELECTIVITY}.ages.1"}],
            {},
            "starts at 0.1, outside 0.2 to 1",
        ),
    ],
)
def test_what_cannot_be_estimated_is_refused_with_its_cure(estimate, changes, message):
    with pytest.raises(fasst.InputError, match=message):
        estimating(*estimate, changes=changes)
