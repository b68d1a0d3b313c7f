"""Procedures that cannot run are refused before anything does, with the place and the cure."""

import pytest
import studies
from closed_loops import one_area, operating_model, study, survey

import fasst
from fasst.errors import FasstWarning, InputError

SIZE_LIMIT = {"measure": "selectivity", "selectivity": {"ages": {1: 0, 2: 1}}}


def check(folder, *, rule=(), assessment=(), model=None, truth=None, others=()):
    keys = {"scenario": one_area(folder, model), "history": "sampled", **dict(assessment)}
    measure = {"measure": "hockey_stick", "assessment": keys, **dict(rule)}
    return fasst.check(study(operating_model(folder, truth), {"it": [measure, *others]}))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"rule": {"observation_error": 0.2}}, "observation_error has no effect"),
        ({"rule": {"region_shares": "ssb"}}, "region_shares: needs estimates by region"),
        ({"rule": {"regions": "north"}}, "regions: needs estimates by region"),
        ({"assessment": {"data_lag": -2}}, "reaches into the year of the TAC"),
        ({"assessment": {"data_lag": 5}}, "no year of data"),
        ({"assessment": {"data_lag": {"indices_at_ages": 1}}}, "Did you mean indices_at_age"),
        ({"assessment": {"set": {"stock.natural_mortalty": 1}}}, "Did you mean natural_mortality"),
        ({"assessment": {"scenario": "nowhere.yaml"}}, "nowhere.yaml"),
        ({"assessment": {"scenario": "arino"}}, "only age_size can be fitted"),
        ({"assessment": {"history": "observed"}}, "pooled.csv"),
        ({"model": {"estimate": []}}, "names no number"),
        ({"model": {"time.years": 7}}, "must end in the same year"),
        ({"model": {"fleets.seine": {"selectivity": 1, "catch": 1}}}, "operating model's fleets"),
        ({"truth": {"observations": None}}, "has no indices_at_age, which the assessment fits"),
        ({"others": [SIZE_LIMIT]}, "changes the gear"),
    ],
)
def test_a_faulty_procedure_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        check(tmp_path, **keys)


def test_an_assessment_has_the_true_regions_or_one(tmp_path):
    model = {
        "regions": {"names": ["east", "west"]},
        "stock.recruitment.unfished_recruits": {"east": 1e6, "west": 1e6},
        "fleets.trawl.catch": {"east": 1, "west": 1},
    }
    with pytest.raises(InputError, match=r"in the same order \(north, south\), or just one"):
        check(tmp_path, model=model)


def test_a_fleet_that_the_assessment_lacks_is_warned_of(tmp_path):
    seine = {"fleets.seine": {"selectivity": 1, "fishing_mortality": 0.1}}
    with pytest.warns(FasstWarning, match="has no fleet seine, so it never sees that catch"):
        check(tmp_path, truth=seine)


def test_an_option_has_one_procedure(tmp_path):
    rules = [{"measure": "procedure", "function": "f", "regions": r} for r in ("north", "south")]
    with pytest.raises(InputError, match="second procedure in one option"):
        fasst.check(study(operating_model(tmp_path), {"it": rules}))


def test_a_function_must_be_given_to_run_but_not_to_check(tmp_path):
    truth = operating_model(tmp_path, {"observations.indices_at_age": survey(tmp_path)})
    keys = study(truth, {"it": {"measure": "procedure", "function": "mine"}})
    fasst.check(keys)
    with pytest.raises(InputError, match="Run the study from Python"):
        fasst.compare(keys)
    with pytest.raises(InputError, match="Did you mean mind"):
        fasst.compare(keys, procedures={"mind": print})
    with pytest.raises(InputError, match="dict of functions"):
        fasst.compare(keys, procedures=print)


def test_a_community_cannot_be_sampled():
    keys = study("shelf-community", {"it": {"measure": "procedure", "function": "mine"}})
    with pytest.raises(InputError, match="only a single stock"):
        fasst.check(keys)


def test_the_ssb_shares_a_tac_among_regions():
    rule = studies.measure("hockey_stick", rate=0.1, lag=0, region_shares="ssb")
    result = studies.only(studies.compare([rule]))
    catch = studies.yearly_catch(result, "region").transpose("year", "region").values
    ssb = result["spawning_biomass"].sel(time=result["year"].values).values
    assert catch[:, 0] / catch[:, 1] == pytest.approx(ssb[:, 0] / ssb[:, 1])
