"""Year classes that the data have not seen, in a stock whose fit has a closed form.

Recruits enter at the end of a year. An index of known catchability counts them in the next, so it
shows each deviation but the last, with a normal error. A second index counts the plus group.
"""

import numpy as np
import pytest
import stocks
from observed_stocks import with_observed

from fasst.assessment.deviations import Deviations
from fasst.assessment.diagnostics.retrospective import retrospective_dataset
from fasst.assessment.draws import draw
from fasst.assessment.fitting import fit
from fasst.assessment.objective import Objective
from fasst.assessment.reading import read_problem
from fasst.assessment.tuning import data_end, peeled
from fasst.parallel.execution import Execution

PATH = "stock.recruitment.deviations"
YEARS, SD, ERROR, RECRUITS = 12, 0.8, 0.1, 1e6
EXPLAINED = SD**2 / (SD**2 + ERROR**2)
TRUE = np.array([0.2, -0.3, 0.1, 0.4, -0.2, 0.3, -0.1, 0.6, -0.9, 0.5, -1.0, 0.0])


def problem_of(folder, entry=None, changes=None, observed=YEARS, index=None):
    table = stocks.table(folder, year=2000 + np.arange(observed), value=1.0)
    common = table | {"of": "numbers", "catchability": 1}
    youngest = {"model": "knife_edge", "age": 1, "low": 1, "high": 0}
    oldest = {"model": "knife_edge", "age": 3}
    stock = {
        "time": {"years": YEARS, "steps_per_year": 1},
        "grid": {"max_age": 3, "length_bin": 10},
        "stock.growth.dispersion": 60,
        "stock.maturity": 1,
        "stock.weight": 1,
        "stock.recruitment.half_saturation": 0,
        PATH: {"sd": SD, "random_from": 2000 + YEARS},
        "observations.indices": {
            "recruits": common | {"selectivity": youngest, "se_log": ERROR} | (index or {}),
            "adults": common | {"selectivity": oldest, "se_log": 1.0},
        },
        "estimate": [{"parameter": PATH} | (entry or {})],
    }
    return read_problem(stocks.scenario(stock, changes or {}))


def fit_to_the_truth(problem):
    values = np.full(len(problem.parameters), SD)
    values[problem.deviations[0].members[:, 0]] = TRUE
    truth = problem.evaluate(problem.parameters.point(values), problem.data).predictions
    sets = tuple(
        part._replace(observed=true.expected(part.observed))
        for part, true in zip(problem.data.sets, truth, strict=True)
    )
    return fit(Objective(problem, 1), problem.data._replace(sets=sets))


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    return fit_to_the_truth(problem_of(tmp_path_factory.mktemp("year-classes")))


def test_an_estimated_sd_is_the_spread_of_the_seen_classes_less_their_error(tmp_path):
    estimate = [{"parameter": PATH, "bias_adjustment": "none"}, f"{PATH}.sd"]
    found = fit_to_the_truth(problem_of(tmp_path, changes={"estimate": estimate}))
    expected = np.sqrt(np.mean(TRUE[:-1] ** 2) - ERROR**2)
    assert found.values[f"{PATH}.sd"] == pytest.approx(expected, rel=2e-3)


def test_the_bias_adjustment_is_the_share_explained_and_zero_for_an_unseen_class(fitted):
    adjustment = fitted.data.deviations[0].bias_adjustment[:, 0]
    np.testing.assert_allclose(adjustment[:-1], EXPLAINED, atol=1e-3)
    assert adjustment[-1] == pytest.approx(0, abs=1e-5)
    assert fitted.evaluation.stock["recruits"][-1] == pytest.approx(RECRUITS, rel=1e-4)


def test_the_fitted_scenario_keeps_the_last_bias_adjustment(fitted):
    assert fitted.scenario().spec.stock.recruitment.deviations.last_bias_adjustment == 0


def test_the_draws_of_an_unseen_class_are_as_symmetric_as_their_normals(fitted):
    covariance = fitted.uncertainty
    scores = np.array([-3, -1, 1, 3])
    normals = np.outer(scores, covariance.factor[-1] / np.linalg.norm(covariance.factor[-1]))
    values = draw(fitted.objective, fitted.data, fitted.optimum.point, covariance, normals)
    np.testing.assert_allclose(values[:, -1], SD * scores, atol=1e-3)


def test_mohns_rho_scores_the_last_class_that_each_peel_saw(fitted):
    result = retrospective_dataset(fitted, 3, 100, Execution(1))
    assert result["peel_last_year"].values.tolist() == [2010, 2009, 2008]
    assert result["peel_last_recruits_year"].values.tolist() == [2009, 2008, 2007]
    assert result["mohns_rho_recruits"] == pytest.approx(0, abs=2e-3)
    unseen = result["peel_recruits"].sel(year=result["peel_last_year"])
    np.testing.assert_allclose(unseen, RECRUITS, rtol=1e-3)


@pytest.mark.parametrize(
    ("observed", "end", "expected"),
    [
        (YEARS, 2010, [0, 0.5, 1, 1, 1, 1, 1, 1, 0.5, 0, 0, 0]),
        (YEARS, 2003, [0, 0.5, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]),
        (YEARS - 2, 2009, [0, 0.5, 1, 1, 1, 1, 1, 1, 1, 0.5, 0, 0]),
    ],
)
def test_the_ramp_falls_earlier_by_the_years_of_data_that_a_peel_lost(
    tmp_path, observed, end, expected
):
    ramp = {"bias_adjustment": {"years": [2000, 2002, 2009, 2011]}}
    problem = problem_of(tmp_path, ramp, observed=observed)
    assert data_end(problem) == 2000 + observed
    adjustment = peeled(problem, problem.data, end).deviations[0].bias_adjustment
    np.testing.assert_allclose(adjustment[:, 0], expected, atol=1e-6)


def test_peels_of_exact_data_under_a_ramp_have_no_retrospective_bias(tmp_path):
    problem = problem_of(tmp_path, {"bias_adjustment": {"years": [1990, 1995, 2010, 2011]}})
    exact = with_observed(problem, lambda truth, seen: truth.expected(seen))
    found = fit(Objective(problem, 1), exact, standard_errors=False)
    result = retrospective_dataset(found, 2, 100, Execution(1))
    for name in ("spawning_biomass", "recruits"):
        assert result[f"mohns_rho_{name}"] == pytest.approx(0, abs=5e-3)


def test_a_peel_too_short_to_tune_a_weight_has_the_scenarios_own(tmp_path):
    problem = problem_of(tmp_path, index={"reweight": "francis", "weight": 2})
    first, second = problem.data.sets
    tuned = problem.data._replace(sets=(first._replace(weight=first.weight * 9), second))
    assert peeled(problem, tuned, 2003).sets[0].weight.tolist() == [2] * 3 + [0] * 9


def seen_with(series: Deviations, errors):
    """Which classes are seen if each deviation is observed with this standard error."""
    rho, count = series.series.spec.autocorrelation, len(errors)
    prior = SD**2 * rho ** abs(np.subtract.outer(range(count), range(count)))
    covariance = np.linalg.inv(np.linalg.inv(prior) + np.diag(np.array(errors) ** -2.0))
    return series.seen(np.zeros(count), np.linalg.cholesky(covariance))[:, 0].tolist()


def test_autocorrelation_and_a_glimpse_do_not_make_a_class_seen(tmp_path):
    problem = problem_of(tmp_path, changes={f"{PATH}.autocorrelation": 0.9})
    seen = seen_with(problem.deviations[0], [0.1] * 9 + [5, np.inf, np.inf])
    assert seen == [True] * 9 + [False] * 3


def test_classes_before_the_data_are_unseen_and_weak_data_still_see_theirs(tmp_path):
    seen = seen_with(problem_of(tmp_path).deviations[0], [np.inf] * 2 + [5] * 9 + [np.inf])
    assert seen == [False] * 2 + [True] * 9 + [False]
