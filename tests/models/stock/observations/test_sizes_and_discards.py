"""Discards, mean sizes, weights and indices of other things than fish, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from observed_stocks import evaluated, written
from scipy import stats
from steady_stocks import KG, LENGTHS, predicted, problem_of, scenario, under_spread, with_a_spread
from stocks_by_age import AGES, MATURITY, WEIGHT, F, survivorship

import fasst
from fasst.assessment import sampling
from fasst.assessment.reading import read_problem
from fasst.processes.likelihoods.student import Student

CM = LENGTHS + 5.0
KEPT = {"fleets.trawl.retention": {"model": "knife_edge", "length": 30}}
NORMAL = {"likelihood": "normal", "se": 0.1}
DEVIATIONS = {"stock.recruitment.deviations": {"given": {"2000": 0, "2002": -0.4, "2003": 0.2}}}


@pytest.fixture
def spread(tmp_path):
    return with_a_spread(tmp_path)


def one_value(folder, name="one", value=0.5, year=2002):
    return written(folder, name, [(year, value)], "year value")


def test_student_s_density_and_quantiles_are_scipy_s():
    observed, mean = np.array([[0.3], [9.0]]), np.ones((2, 1))
    own, reference = Student(mean, np.full((2, 1), 4.0), np.array(5.0)), stats.t(5, 1, 2)
    assert_allclose(
        own.nll(observed) + own.nll_constant(observed), -reference.logpdf(observed)[:, 0]
    )
    scores = own.quantile_residuals(observed, mean, mean)
    assert_allclose(scores, stats.norm.ppf(reference.cdf(observed)))
    information = reference.expect(lambda x: (6 * (x - 1) / (20 + (x - 1) ** 2)) ** 2)
    assert_allclose(own.information(observed)[0][1], information)


def test_discards_are_an_amount_or_a_fraction_of_the_catch(tmp_path, spread):
    fish, table = under_spread()[2].sum(axis=0), one_value(tmp_path) | NORMAL
    small = CM < 30
    for keys, truth in (
        ({}, fish[small] @ KG[small] / 1000),
        ({"fraction": True}, fish[small] @ KG[small] / (fish @ KG)),
        ({"fraction": True, "unit": "fish"}, fish[small].sum() / fish.sum()),
    ):
        assert_allclose(predicted({"discards": table | keys}, spread, KEPT), truth)


def test_a_normal_error_is_in_the_table_s_own_unit(tmp_path, spread):
    table = one_value(tmp_path, value=-3) | NORMAL | {"unit": "fish", "scale": 1000}
    problem = problem_of({"discards": table | {"extra_sd": 1.9}}, spread, KEPT)
    thousands = under_spread()[2][:, CM < 30].sum() / 1000
    residual = evaluated(problem).predictions[0].residuals(problem.sets[0].observed)
    assert_allclose(residual, (-3 - thousands) / 2)


def test_a_mean_size_is_that_of_the_part_of_the_catch(tmp_path, spread):
    fish, table = under_spread()[2].sum(axis=0), one_value(tmp_path, value=30) | {"se_log": 0.1}
    for of, size in (("length", CM), ("weight", KG)):
        for part, share in (("landed", CM > 30), ("caught", 1)):
            found = predicted({"mean_sizes": table | {"of": of, "part": part}}, spread, KEPT)
            assert_allclose(found, np.average(size, weights=fish * share))


def test_a_mean_length_at_age_has_the_variance_of_the_fish_read_as_that_age(tmp_path, spread):
    rows = [(1, 1, 1), (2, 1, 0.3), (2, 2, 0.7), (3, 3, 1)]
    errors = written(tmp_path, "errors", rows, "true_age age share")
    table = written(tmp_path, "means", [(2002, 1, 25, 8)], "year age value sample_size")
    keys = table | {"of": "length", "ageing_error": errors, "age_range": [1, 3]}
    prediction = evaluated(problem_of({"mean_sizes_at_age": keys}, spread)).predictions[0]
    fish = np.array([1, 0.3, 0, 0, 0]) @ under_spread()[2]
    mean = np.average(CM, weights=fish)
    assert_allclose(prediction.mean, mean)
    assert_allclose(prediction.variance, np.average((CM - mean) ** 2, weights=fish) / 8, rtol=1e-5)


def test_a_weight_class_splits_a_length_bin_between_the_weights_at_its_edges(tmp_path, spread):
    fish = under_spread()[2].sum(axis=0)
    table = written(tmp_path, "w", [(2002, 0.3, 1)], "year body_weight count") | {"floor": 1e-14}
    table["weight_bins"] = [0.27, 0.455, 1.25]  # 30 cm, half way to 40 cm, and 50 cm
    by_class = np.array([fish[2] / 2, fish[2] / 2 + fish[3], fish[4]])
    found = predicted({"weights": table | {"truncated": True}}, spread)
    assert_allclose(found, by_class / by_class.sum(), atol=1e-8)
    by_class[0] += fish[:2].sum()
    assert_allclose(predicted({"weights": table}, spread), by_class / by_class.sum(), atol=1e-8)
    found = predicted({"weights": table | {"of": "biomass"}}, spread)
    assert_allclose(found[2], fish[4] * KG[4] / (fish @ KG), atol=1e-8)


def test_truncated_lengths_leave_out_the_fish_below_the_first_bin(tmp_path, spread):
    fish = under_spread()[2].sum(axis=0)
    table = written(tmp_path, "l", [(2002, 30, 1)], "year length count") | {"floor": 1e-14}
    found = predicted({"lengths": table | {"length_bins": [30, 50], "truncated": True}}, spread)
    assert_allclose(found[1], fish[4] / fish[2:].sum())


def test_an_index_can_follow_deviations_depletion_or_effort(tmp_path):
    table = one_value(tmp_path) | {"catchability": 2}
    ssb, unfished = (survivorship(f) @ (WEIGHT * MATURITY) for f in (F, 0))
    for keys, truth in (
        ({"of": "recruitment_deviation", "offset": 0.1, **NORMAL}, -0.3),
        ({"of": "recruitment_factor", "se_log": 1}, np.exp(-0.4)),
        ({"of": "prerecruits", "timing": 0, "se_log": 1}, 1000 * ssb * np.exp(-0.4)),
        ({"of": "depletion", "timing": 0, "se_log": 1}, ssb / unfished),
        ({"of": "fishing_mortality", "selectivity": "trawl", "se_log": 1}, F),
    ):
        assert_allclose(predicted({"indices": table | keys}, DEVIATIONS), 2 * truth)


def test_a_survey_s_timing_can_change_between_years(tmp_path):
    table = written(tmp_path, "i", [(2001, 1), (2003, 1)], "year value")
    table |= {"se_log": 1, "catchability": 1}
    early, late = (predicted({"indices": table | {"timing": t}}) for t in (0.2, 0.7))
    found = predicted({"indices": table | {"timing": {"2002": 0.2, "2003": 0.7}}})
    assert_allclose(found, [early[0], late[1]])


def test_a_row_in_a_super_period_is_the_mean_of_its_years(tmp_path):
    keys = {"se_log": 1, "catchability": 1, "timing": 0.5}
    yearly = written(tmp_path, "i", [(year, 1) for year in range(2001, 2006)], "year value")
    each = predicted({"indices": yearly | keys}, DEVIATIONS)
    pooled = written(tmp_path, "j", [(2002, 1), (2005, 1)], "year value") | keys
    pooled = {"indices": pooled | {"super_periods": [[2001, 2004]]}}
    assert_allclose(predicted(pooled, DEVIATIONS), [each[:4].mean(), each[4]])
    assert problem_of(pooled).sets[0].known_at.tolist() == [2005, 2006]


def test_each_kind_is_sampled_from_a_plan_and_read_back(tmp_path, spread):
    plan = written(tmp_path, "plan", [(2001,), (2002,)], "year")
    by_age = written(tmp_path, "ages", [(2002, age) for age in AGES], "year age")
    observations = {
        "discards": plan | NORMAL | {"fraction": True, "se": 1e-5, "degrees_of_freedom": 9},
        "mean_sizes": plan | {"of": "weight", "se_log": 1e-5},
        "mean_sizes_at_age": by_age | {"of": "length", "sample_size": 1e9},
        "weights": plan | {"weight_bins": [0.1, 0.5, 1], "sample_size": 1e9},
    }
    design = sampling.read_design(scenario(observations, spread, KEPT))
    (folder := tmp_path / "out").mkdir()
    for file, drawn in zip(design.files, sampling.draw_observations(design).items(), strict=True):
        sampling.sampled_table(*drawn).to_csv(folder / file, index=False)
    problem = read_problem(sampling.sampled_scenario(design, folder))
    for found, prediction in zip(problem.sets, evaluated(problem).predictions, strict=True):
        assert_allclose(found.observed, prediction.expected(found.observed), rtol=2e-3)
    assert list(pd.read_csv(tmp_path / "out/discards.csv")) == ["year", "fleet", "value"]


@pytest.mark.parametrize(
    ("kind", "keys", "message"),
    [
        ("discards", {"se": 1}, "se needs `likelihood: normal`"),
        ("discards", {"likelihood": "normal"}, "needs the standard error. Add se"),
        ("discards", {"se_log": 1, "fraction": True}, "scale: 0.01"),
        ("discards", {"se_log": 1, "super_periods": [[2003, 2004]]}, "has no row"),
        ("mean_sizes", {"se_log": 1, "of": "length"}, "in cm and not in mm"),
        ("indices", NORMAL, "needs a catchability"),
        ("indices", {"se_log": 1, "of": "recruitment_deviation"}, "can be negative"),
        ("indices", {"se_log": 1, "of": "recruitment_factor", "timing": 0}, "timing has no effect"),
    ],
)
def test_a_slip_is_refused_with_its_cure(tmp_path, spread, kind, keys, message):
    with pytest.raises(fasst.InputError, match=message):
        problem_of({kind: one_value(tmp_path, value=350) | keys}, spread, KEPT)


def test_a_bin_s_edge_within_a_length_class_splits_the_class_evenly(tmp_path, spread):
    table = written(tmp_path, "l", [(2002, 30, 1)], "year length count") | {"floor": 1e-14}
    classes = {"grid.length_classes": [10, 20, 40], "fleets.trawl.selectivity": 1}
    bins = {"length_bins": [10, 20, 30, 40]}
    found = predicted({"lengths": table | bins}, spread, classes)
    assert_allclose(found[1], found[2])
