"""The imported scenario against SAM's equations, which are written out here on their own."""

import numpy as np
import pandas as pd
import pytest
from sam_folders import AGES, SURVEYS, TABLES, YEARS, table_text, write_folder
from scipy.stats import multivariate_normal

import fasst
from fasst.assessment.at_age import at_age
from fasst.assessment.reading import read_problem
from fasst.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::fasst.errors.FasstWarning")

OFF = [-1] * 5
SETTINGS = {
    "maxAgePlusGroup": [1, 1, 1, 0],
    "keyLogFsta": [[-1, 0, 1, 2, 2], OFF, OFF, OFF],
    "keyLogFpar": [OFF, [0, 1, 1, 0, -1], [-1, 2, 2, -1, 1], [3, -1, -1, -1, -1]],
    "keyQpow": [OFF, [0, 0, -1, -1, -1], OFF, [1, -1, -1, -1, -1]],
    "keyVarLogN": [0, 1, 1, 0, 0],
    "keyVarObs": [[0] * 5, [1, 2, 2, 2, -1], [-1, 2, 2, 3, 3], [1, -1, -1, -1, -1]],
    "obsCorStruct": ['"ID"', '"AR"', '"US"', '"ID"'],
    "keyCorObs": [["NA"] * 4, [0, 1, 1, -1], [-1, "NA", "NA", "NA"], [-1] * 4],
    "predVarObsLink": [[0, 0, 0, 1, 1], OFF, OFF, OFF],
    "noScaledYears": 2,
    "keyScaledYears": [2003, 2005],
    "keyParScaledYA": [[0, 0, 0, 1, 1], [-1, -1, 0, 0, 0]],
    "fbarRange": [2, 4],
}
PF = np.linspace(0.1, 0.5, 40).reshape(8, 5).round(3)
PM = 0.35
SPAWNING = {"pf": table_text(PF), "pm": f"\n\n2001 2008\n1 5\n3\n{PM}\n"}


def imported(folder, settings=None, **texts):
    return fasst.import_sam(write_folder(folder / "sam", settings, **texts), folder / "out")


def problem_of(folder, settings=None, **texts):
    return read_problem(fasst.load_scenario(imported(folder, settings, **texts).scenario))


def somewhere(problem):
    start = problem.parameters.start
    return start + np.random.default_rng(5).normal(0, 0.1, len(start))


@pytest.fixture(scope="module")
def evaluated(tmp_path_factory):
    """The parameters' values, N in thousands, F, and each set's nll, at an arbitrary point."""
    problem = problem_of(tmp_path_factory.mktemp("all"), SETTINGS, **SPAWNING)
    point = somewhere(problem)
    evaluation, stock = problem.evaluate(point, problem.data), at_age(problem, point, problem.data)
    sets = zip(problem.sets, problem.data.sets, evaluation.predictions, strict=True)
    nll = {s.key[-1]: (p.nll(d.observed) + p.nll_constant(d.observed)).sum() for s, d, p in sets}
    names = [name.split("_at_age.")[-1] for name in problem.parameters.names]
    values = dict(zip(names, problem.parameters.values(point), strict=True))
    numbers, fishing = stock["numbers_at_age"].reshape(8, 5) / 1000, stock["f_at_age"].reshape(8, 5)
    return values, numbers, fishing, nll, problem


def normal_nll(observed, predicted, covariance):
    return -multivariate_normal(cov=covariance).logpdf(np.log(observed / predicted)).sum()


def test_there_is_one_parameter_for_each_of_sams(evaluated):
    catchabilities, powers, processes, variances, correlations, links, scales = 4, 2, 4, 4, 8, 2, 2
    count = catchabilities + powers + processes + variances + correlations + links + scales
    assert evaluated[-1].fixed_effects == count
    assert len(evaluated[-1].parameters) - count == len(YEARS) * (len(AGES) + 3)


def test_unfished_ages_have_no_f_and_coupled_ages_share_theirs(evaluated):
    fishing = evaluated[2]
    assert not fishing[:, 0].any()
    assert fishing[:, 3] == pytest.approx(fishing[:, 4])
    assert (abs(fishing[:, 2] / fishing[:, 3] - 1) > 1e-4).all()


def test_the_catch_is_scaled_and_its_variance_follows_the_prediction(evaluated):
    values, numbers, fishing, nll, _ = evaluated
    total = fishing + TABLES["nm"]
    catch = (numbers * fishing / total * -np.expm1(-total))[:7, 1:]
    young, old = (values[f"catch_multiplier.2003.ages.{age}"] for age in (2, 4))
    catch[2] /= [young, young, old, old]
    catch[4] /= [1, young, young, young]
    power = np.repeat([values[f"variance_power.ages.{age}"] for age in (2, 4)], 2)
    variance = np.log1p(values["se_log"] ** 2 * catch ** (power - 2))
    expected = normal_nll(TABLES["cn"][:, 1:].ravel(), catch.ravel(), np.diag(variance.ravel()))
    assert nll["catch_at_age"] == pytest.approx(expected)


def test_a_survey_has_its_plus_group_its_power_and_ar_errors(evaluated):
    values, numbers, fishing, nll, _ = evaluated
    own = {name.removeprefix("Spring_trawl."): value for name, value in values.items()}
    alive = (numbers * np.exp(-0.2 * (fishing + TABLES["nm"])))[1:]
    alive = np.column_stack([alive[:, :3], alive[:, 3:].sum(axis=1)])
    catchability = [own[f"catchability.ages.{age}"] for age in (1, 2, 2, 1)]
    index = catchability * alive ** np.array([own["power.ages.1"]] * 2 + [1, 1])
    places = np.cumsum([0, *(-np.log2(own[f"correlation.ages.{age}"]) for age in (1, 2, 2))])
    sd = np.array([own[f"se_log.ages.{age}"] for age in (1, 2, 2, 2)])
    covariance = 0.5 ** abs(places - places[:, None]) * np.outer(sd, sd)
    expected = normal_nll(SURVEYS["Spring trawl"][-1], index, covariance)
    assert nll["Spring_trawl"] == pytest.approx(expected)


def test_surveys_share_parameters_and_one_without_a_key_has_a_catchability_of_one(evaluated):
    values, numbers, fishing, nll, _ = evaluated
    own, shared = values["Acoustic.catchability.ages.2"], values["Spring_trawl.catchability.ages.2"]
    index = [own, own, 1, shared] * (numbers * np.exp(-0.6 * (fishing + TABLES["nm"])))[:7, 1:]
    sd = np.repeat([values["Spring_trawl.se_log.ages.2"], values["Acoustic.se_log.ages.4"]], 2)
    root = np.zeros((4, 4))
    for i in range(4):
        for j in range(i + 1):
            partial = values[f"Acoustic.partial_correlations.{i - 1}.{j}"] if j < i else 1
            root[i, j] = partial * np.sqrt(1 - root[i] @ root[i])
    expected = normal_nll(SURVEYS["Acoustic"][-1], index, root @ root.T * np.outer(sd, sd))
    assert nll["Acoustic"] == pytest.approx(expected)


def test_an_ssb_index_follows_the_shares_of_f_and_m_before_spawning(evaluated):
    values, numbers, fishing, nll, problem = evaluated
    spawners = numbers * np.exp(-PF * fishing - PM * TABLES["nm"])
    ssb = (spawners * TABLES["mo"] * TABLES["sw"]).sum(axis=1)
    assert problem.evaluate(somewhere(problem), problem.data).stock["ssb"][:, 0] == pytest.approx(
        ssb
    )
    catchability, power = (
        values[f"observations.indices.Eggs.{k}"] for k in ("catchability", "power")
    )
    variance = values["Spring_trawl.se_log.ages.1"] ** 2
    expected = normal_nll(SURVEYS["Eggs"][-1][:, 0], catchability * ssb[2:7] ** power, variance)
    assert nll["Eggs"] == pytest.approx(expected)


@pytest.mark.parametrize(("code", "of"), [(0, "spawning_biomass"), (5, "biomass"), (6, "numbers")])
def test_an_index_without_ages_measures_what_its_code_says(tmp_path, code, of):
    problem = problem_of(tmp_path, {"keyBiomassTreat": [-1, -1, -1, code]})
    assert problem.scenario.spec.observations.indices["Eggs"].of == of


@pytest.mark.parametrize(
    ("code", "law", "parameters"),
    [(0, "mean", 0), (1, "ricker", 2), (2, "beverton_holt", 2), (61, "hockey_stick", 2)],
)
def test_a_recruitment_code_gives_its_curve(tmp_path, code, law, parameters):
    problem = problem_of(tmp_path, {"stockRecruitmentModelCode": code})
    assert problem.scenario.spec.stock.recruitment.model == law
    assert sum(name.startswith("stock.") for name in problem.parameters.names) == parameters


def test_a_break_year_of_recruitment_belongs_to_the_period_before_it(tmp_path):
    problem = problem_of(tmp_path, {"stockRecruitmentModelCode": 3, "constRecBreaks": 2004})
    point = somewhere(problem)
    point[problem.fixed_effects :] = 0
    recruits = at_age(problem, point, problem.data)["numbers_at_age"][1:, 0, 0, 0]
    assert (abs(np.diff(np.log(recruits))) > 1e-9).tolist() == [0, 0, 1, 0, 0, 0]


def test_the_landed_fraction_splits_the_catch_without_changing_the_fit(tmp_path):
    whole = problem_of(tmp_path / "whole")
    landed = {"lf": table_text(np.tile([0.2, 0.6, 1, 1, 1], (7, 1)))}
    split = problem_of(tmp_path / "split", **landed)
    first, second = (p.evaluate(somewhere(p), p.data) for p in (whole, split))
    assert second.nll == pytest.approx(first.nll)
    assert (second.stock["catch"] < first.stock["catch"]).all()


def test_the_scenario_is_short_and_can_be_given_regions(tmp_path):
    scenario = imported(tmp_path).scenario
    assert len(scenario.read_text().splitlines()) < 70
    changes = {
        "regions.names": ["North", "South"],
        "stock.recruitment.pooling": "global",
        "stock.recruitment.share": {"North": 0.6, "South": 0.4},
        "initial": "fished",
        "movement.shares": [{"from": "North", "to": "South", "share": 0.1}],
        "random_effects.survival.region": "independent",
    }
    assert fasst.simulate(scenario, changes=changes)["ssb"].shape == (len(YEARS), 2)
    assert read_problem(fasst.load_scenario(scenario, changes)).fixed_effects


def test_a_biological_table_that_ends_early_goes_on_with_a_note(tmp_path):
    found = imported(tmp_path, {"corFlag": 0}, sw=table_text(TABLES["sw"][:7]))
    assert found.approximated == ("sw.dat ends in 2007. That row goes on to 2008.",)
    weights = pd.read_csv(tmp_path / "out" / "stock_weight.csv", index_col="year")
    assert weights.loc[2008].tolist() == TABLES["sw"][6].tolist()


def test_a_missing_biological_value_is_refused_at_its_line(tmp_path):
    with pytest.raises(InputError, match=r"mo.dat, line 6: has -1 at age 1\. Give a number from 0"):
        imported(tmp_path, mo=table_text(TABLES["mo"] - 1))


def test_the_command_says_what_it_wrote_and_changes_no_file(tmp_path, command):
    arguments = "import-sam", write_folder(tmp_path / "sam"), "-o", tmp_path / "out"
    ran = command(*arguments)
    assert ran.status == 0 and "SAM's defaults" in ran.out and "Next: fasst fit" in ran.out
    (tmp_path / "out" / "scenario.yaml").write_text("mine")
    assert command(*arguments).status
    assert (tmp_path / "out" / "scenario.yaml").read_text() == "mine"


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"stock.spawning_time": 0.2}, "Keep one"), ({"time.steps_per_year": 2}, "one step a year")],
)
def test_shares_before_spawning_need_yearly_steps_and_no_spawning_time(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        fasst.check(fasst.load_scenario(imported(tmp_path, **SPAWNING).scenario, changes))
