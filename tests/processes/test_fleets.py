import stocks

from fasst.models.stock.inputs.prepare import prepare


def test_a_survey_beside_catches_in_fish_leaves_length_out_of_their_solution():
    by_age = {"model": "logistic", "a50": 1, "a95": 2}
    fleets = {
        "seine": {"selectivity": by_age, "catch": 1000, "catch_unit": "fish"},
        "survey": {"selectivity": by_age, "fishing_mortality": 0},
    }
    scenario = stocks.scenario({"fleets": None}, {"fleets": fleets})
    mortality = prepare(scenario.spec).model.rates(0).mortality
    assert [part.shape[-1] for part in mortality.gear.counted(mortality.catches.in_numbers)] == [
        1,
        1,
    ]
