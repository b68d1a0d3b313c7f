"""The mistakes of a first scenario are answered with what to write instead."""

import re

import pytest

import fasst


@pytest.mark.parametrize(
    ("change", "cure"),
    [
        ({"fleets.trawl.catch": "my catch.xlsx"}, "write {table: my catch.xlsx}"),
        ({"regions": "zones.shp"}, "write {file: zones.shp}"),
    ],
)
def test_a_bare_file_name_is_shown_its_key(change, cure):
    with pytest.raises(fasst.InputError, match=re.escape(cure)):
        fasst.load_scenario("starter", change)


def test_one_size_for_several_regions_is_pointed_to_pooling():
    recruitment = {"length": [10, 20], "steepness": 0.8, "unfished_spawning_biomass": 1000}
    stock = fasst.load_scenario("starter").spec.stock.recruitment
    cleared = dict.fromkeys(stock.model_fields_set) | recruitment
    with pytest.raises(fasst.InputError, match="add pooling: global"):
        fasst.check("starter", changes={"stock.recruitment": cleared})


def test_an_option_left_blank_is_shown_the_empty_list():
    study = {"format": 1, "scenario": "starter", "projection": {"years": 5}}
    with pytest.raises(fasst.InputError, match=re.escape("or [] for an empty one")):
        fasst.check(study | {"options": {"status_quo": None}})


def test_estimates_given_as_draws_are_pointed_to_the_draws(tmp_path):
    estimates = tmp_path / "estimates.csv"
    estimates.write_text("parameter,value,standard_error\nstock.growth.k,0.2,0.01\n")
    study = {"format": 1, "scenario": "starter", "projection": {"years": 5}, "replicates": 2}
    with pytest.raises(fasst.InputError, match=r"Name the draws\.csv"):
        fasst.check(study | {"draws": str(estimates), "options": {"status_quo": []}})


@pytest.mark.parametrize(
    ("change", "cure"),
    [
        ({"stock.M": 0.2, "stock.natural_mortality": None}, "Did you mean natural_mortality?"),
        ({"stock.recruitment.h": 0.8}, "Did you mean steepness?"),
        ({"stock.growth.t0": -0.3}, "centre recruitment.length"),
        ({"time.end": 2024}, "Give years in its place"),
    ],
)
def test_a_usual_word_is_one_problem_that_points_to_the_key(change, cure):
    with pytest.raises(fasst.InputError, match=re.escape(cure)) as caught:
        fasst.load_scenario("starter", change)
    assert len(caught.value.problems) == 1


def test_a_tac_is_pointed_to_the_quota():
    study = {"format": 1, "scenario": "starter", "projection": {"years": 5}}
    with pytest.raises(fasst.InputError, match="Did you mean quota"):
        fasst.check(study | {"options": {"tac": [{"measure": "TAC", "tonnes": 5000}]}})
