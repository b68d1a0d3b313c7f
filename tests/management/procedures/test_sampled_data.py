"""What a procedure is given, seen through functions. Nothing here compiles a model."""

import numpy as np
import pandas as pd
import pytest
import stocks
import stocks_by_age
from closed_loops import (
    EXACT,
    TWO_REGIONS,
    Q,
    evidence_of,
    one_area,
    operating_model,
    saved,
    study,
    survey,
)
from observed_stocks import SMALL, every_kind, written

import fasst
from fasst.assessment.problem import run_for
from fasst.assessment.sampling import read_design
from fasst.errors import RunError
from fasst.management.comparison import design_of
from fasst.management.procedures.refits import Reported, data_in
from fasst.management.procedures.sampling import Sampler
from fasst.management.replicates import Replicates
from fasst.management.study import load_study
from fasst.parallel import checkpoint
from fasst.processes.likelihoods.dirichlet_multinomial import DirichletMultinomial
from fasst.processes.likelihoods.lognormal import Lognormal
from fasst.processes.likelihoods.multinomial import Multinomial
from fasst.progress import watch_progress

MINE = {"measure": "procedure", "function": "mine"}


def assessment_of(truth, scenario, lag=1, **keys):
    rule = {"measure": "hockey_stick", "lag": lag}
    rule["assessment"] = {"scenario": scenario, "history": "sampled", **keys}
    design = design_of(load_study(study(truth, {"it": rule})))
    return design.policies(design.study.options[0])[0].procedure.assessment


def test_a_survey_of_the_projection_sees_its_fish(tmp_path):
    result, seen = evidence_of(operating_model(tmp_path), 4, recruitment={"sd": 0.5})
    assert [evidence.year for evidence in seen] == [2006, 2007, 2008, 2009]
    index = seen[-1].observations["indices_at_age"]
    assert index["time"].max() == 2007
    recruits = index.query("age == 1 and time >= 2006")["value"].to_numpy().reshape(2, 2)
    np.testing.assert_allclose(recruits, Q * result["recruits"][0, 0, :2], rtol=1e-8)
    catch = seen[-1].catch.query("year >= 2006")["tonnes"]
    np.testing.assert_allclose(catch, result["catch"][0, 0, :2].values.ravel())
    assert seen[-1].ssb is None


def test_every_kind_of_sample_is_as_a_longer_simulation_would_give_it(tmp_path, monkeypatch):
    """With expected values in the place of draws, on the joint model, within steps too."""
    for kind in (Lognormal, Multinomial, DirichletMultinomial):
        monkeypatch.setattr(kind, "draw", lambda self, observed, _: self.expected(observed))
    observations = every_kind(tmp_path)
    observations["indices"]["survey"]["timing"] = 0.3
    steady = {"fleets.seine.catch": None, "fleets.seine.fishing_mortality": 0.1}
    scenario = stocks.scenario(SMALL, {"observations": observations}, steady)
    seen = []

    def nothing_new(evidence):
        seen.append(evidence.observations)
        return 0

    rule = MINE | {"start": 2007, "lag": 0}
    keys = study(saved(tmp_path, "truth", scenario), {"it": rule}, years=3)
    fasst.compare(keys, procedures={"mine": nothing_new}, workers=1)
    assert set(seen[0]) == {"indices.survey", "catches", "lengths", "ages", "age_at_length"}

    for name in ("index", "catches", "lengths", "ages"):
        table = pd.read_csv(tmp_path / f"{name}.csv")
        table.assign(year=table["year"] + 2).to_csv(tmp_path / f"{name}.csv", index=False)
    design = read_design(scenario.change({"time.years": 7}))
    history, _ = run_for(design.inputs, tuple(design.sets), {})
    for found, data in design.sets.items():
        if found.name in ("catches", "lengths", "ages", "indices.survey"):
            rows = found.rows(value=found.predict(history, data).expected(data.observed))
            expected = rows.query("time >= 2005")["value"].to_numpy()
            sampled = seen[0][found.name].query("time >= 2005")["value"].to_numpy()
            if found.name == "indices.survey":  # its catchability fits its own table best
                expected, sampled = expected / expected[0], sampled / sampled[0]
            np.testing.assert_allclose(sampled, expected, rtol=1e-8)


def test_errors_have_their_stated_size_and_the_past_never_changes(tmp_path):
    truth = operating_model(tmp_path, {"observations.indices_at_age.se_log": 0.3})
    result, seen = evidence_of(truth, 12, replicates=10, recruitment={"sd": 0.2})
    errors = []
    for replicate, last in enumerate(seen[11::12]):
        index = last.observations["indices_at_age"]
        earlier = seen[12 * replicate + 5].observations["indices_at_age"]
        pd.testing.assert_frame_equal(index[: len(earlier)], earlier)
        values = index.query("age == 1 and time >= 2006")["value"].to_numpy().reshape(10, 2)
        errors.append(np.log(values / Q / result["recruits"].values[0, replicate, :10]))
    assert np.std(errors) == pytest.approx(0.3, abs=3 * 0.3 / np.sqrt(2 * 200))
    assert len(np.unique(np.round(errors, 9))) == 200


@pytest.mark.parametrize(
    ("years", "continued"),
    [([2001, 2003, 2005], [2007, 2009]), ([2003, 2004], range(2005, 2010)), ([2002, 2003], [])],
)
def test_a_series_keeps_its_interval_unless_it_has_stopped(tmp_path, years, continued):
    changes = {"observations.indices_at_age": survey(tmp_path, "own", years)}
    _, seen = evidence_of(operating_model(tmp_path, changes), 5, {"lag": 0})
    times = seen[-1].observations["indices_at_age"]["time"].unique()
    assert times.tolist() == [*years, *continued]


def test_each_replicate_is_sampled_with_its_own_drawn_parameters(tmp_path):
    drawn = {"stock.weight.ages.3": {"model": "lognormal", "sd_log": 0.3}}
    index = written(tmp_path, "ssb", [(2004,), (2005,)], "year")
    index |= {"of": "spawning_biomass", "timing": 0, "catchability": 1, "se_log": EXACT}
    truth = operating_model(tmp_path, {"observations.indices": index})
    result, seen = evidence_of(truth, 2, {"lag": 0}, replicates=3, parameters=drawn)
    sampled = [evidence.observations["indices"]["value"].iloc[-1] for evidence in seen[1::2]]
    np.testing.assert_allclose(sampled, result["spawning_biomass"][0, :, 0].sum("region"), 1e-8)
    assert np.ptp(sampled) > 1


@pytest.mark.filterwarnings("ignore:.*left out the rows")
def test_a_yearly_assessment_of_one_area_gets_the_sums_of_seasons_and_regions(tmp_path):
    quarterly = {"time.steps_per_year": 4}
    truth = operating_model(tmp_path, quarterly)
    assessment = assessment_of(truth, one_area(tmp_path, {"time": {"start": 2001, "years": 5}}))
    sampler = Sampler(assessment.monitoring, Replicates(0, range(1)), {})
    simulated = stocks_by_age.simulate(TWO_REGIONS | quarterly)
    catch = simulated["catch"].values.reshape(6, -1).sum(axis=1)
    np.testing.assert_allclose(assessment.as_assessed(4 * sampler.tonnes)[:5, 0, 0], catch[1:])
    fish = simulated["numbers_at_age"].sum("region").values[1:, :3]
    index = sampler.observations()["indices_at_age"][assessment.within("indices_at_age")][
        :15
    ].reshape(5, 3)
    np.testing.assert_allclose(index, Q * fish, rtol=1e-6)


@pytest.mark.parametrize(
    ("data_lag", "last"), [(0, 2007), (2, 2005), ({"indices_at_age": -1}, 2008)]
)
def test_an_assessment_has_no_data_from_after_its_lag(tmp_path, data_lag, last):
    assessment = assessment_of(operating_model(tmp_path), one_area(tmp_path), data_lag=data_lag)
    (found,), fished = assessment.problem.sets, np.ones((12, 1, 1))
    values = {found.name: np.full(found.observed.shape, 7.0)}
    data = data_in(assessment, 2008, values, Reported(fished, fished, fished))
    known = found.units["time"].to_numpy() <= last
    assert (data.sets[0].weight == known).all()
    assert ((data.sets[0].observed[:, 0] == 7) == known).all()


def test_tables_keep_their_last_year_and_effort_follows_the_truth(tmp_path):
    rows = [(year, 0.1 * (year - 1999)) for year in range(2000, 2006)]
    changes = {
        "stock.natural_mortality": written(tmp_path, "m", rows, "year m"),
        "fleets.trawl": {"catch": None, "effort": 10, "catchability": 0.02},
    }
    assessment = assessment_of(operating_model(tmp_path), one_area(tmp_path, changes))
    problem, effort = assessment.problem, np.array([4.0] * 6 + [2, 8, 9, 9, 9, 9])[:, None, None]
    values = {found.name: found.observed for found in problem.sets}
    data = data_in(assessment, 2008, values, Reported(effort, effort, effort))
    changes = problem.changes(problem.parameters.start, data)
    history, _ = run_for(problem.inputs, problem.sets, changes)
    np.testing.assert_allclose(history.fishing_mortality[4:9, 0, 0, 0], [0.2, 0.2, 0.1, 0.4, 0.2])
    mortality = history.model.natural_mortality.at(np.arange(12)).ravel()
    np.testing.assert_allclose(mortality, [0.1, 0.2, 0.3, 0.4, 0.5] + [0.6] * 7)


def test_a_function_can_set_each_region_s_tac_and_remember(tmp_path):
    def mine(evidence):
        evidence.memory["calls"] = evidence.memory.get("calls", 0) + 1
        return {"north": 10 * evidence.memory["calls"], "south": 50}

    rule = MINE | {"region_shares": "last_year", "every": 2}
    keys = study(operating_model(tmp_path), {"it": rule}, 4, replicates=2, recruitment={"sd": 0.1})
    catch = fasst.compare(keys, procedures={"mine": mine}, workers=1)["catch"][0, :, :, 0]
    np.testing.assert_allclose(catch, [[[10, 50], [10, 50], [20, 50], [20, 50]]] * 2)


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        (None, "returned None. Return tonnes"),
        (-1, "returned -1"),
        (float("nan"), "returned nan"),
        ({"north": 1}, "Add `region_shares: last_year`"),
    ],
)
def test_what_a_function_returns_is_checked(tmp_path, returned, message):
    keys = study(operating_model(tmp_path), {"it": MINE})
    with pytest.raises(RunError, match=message):
        fasst.compare(keys, procedures={"mine": lambda _: returned}, workers=1)


def test_workers_and_a_resumed_run_give_the_same_result(tmp_path, monkeypatch):
    def mine(evidence):
        index = evidence.observations["indices_at_age"]["value"]
        return evidence.last_tac * (index.iloc[-6:].sum() / index.iloc[-12:-6].sum()) ** 0.01

    truth = operating_model(tmp_path, {"observations.indices_at_age.se_log": 0.3})
    keys = study(truth, {"it": MINE, "none": []}, replicates=3, recruitment={"sd": 0.3})
    own = {"procedures": {"mine": mine}}
    alone = fasst.compare(keys, workers=1, **own)
    monkeypatch.setattr(checkpoint, "SECONDS_BETWEEN_SAVES", 0)
    monkeypatch.setattr(checkpoint, "_WORK_PER_SAVE", 0)

    def interrupt(task, done, total):
        if (task, done) == ("Projecting", 1):
            raise KeyboardInterrupt

    with watch_progress(interrupt), pytest.raises(KeyboardInterrupt):
        fasst.compare(keys, tmp_path / "out", workers=1, **own)
    with pytest.raises(fasst.InputError, match="resume"):
        fasst.compare(keys, tmp_path / "out", resume=True, procedures={"mine": lambda _: 1})
    assert fasst.compare(keys, tmp_path / "out", workers=2, resume=True, **own).equals(alone)
