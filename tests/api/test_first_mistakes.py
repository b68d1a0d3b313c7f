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
