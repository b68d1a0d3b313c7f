"""Studies of a stock in its ecosystem, against longer runs of the scenario."""

import pandas as pd
import pytest
from ecosystems import HARDER, TWO_REGIONS, community, compare, spectrum, stock_in
from numpy.testing import assert_allclose

import fasst
from fasst.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore:The ecosystem's baseline")
LONGER = {"time.years": 6}


def doubled(fleet):
    return {"measure": "scale_effort", "fleets": fleet, "factor": 2}


def assert_continues(study, scenario):
    expected = fasst.simulate(scenario)["spawning_biomass"].sel(time=slice(2004, None))
    assert_allclose(study["spawning_biomass"][0, 0], expected, rtol=1e-9)


@pytest.mark.parametrize("feedback", [False, True])
def test_a_measure_on_a_communitys_fleet_is_that_fishing_in_its_scenario(tmp_path, feedback):
    def scenario(mortality, *changes):
        keys = {"regions.names": ["south", "north"], "time.steps_per_year": 6}
        sea = community(keys | {"fleets.cod.fishing_mortality": mortality})
        return stock_in(sea, tmp_path, TWO_REGIONS, *changes, feedback=feedback)

    usual = {2000: 0.4, 2002: 0.6}
    measure = doubled("ecosystem.cod") | {"regions": "north"}
    study = compare(scenario(usual), tmp_path, [measure])
    assert_continues(study, scenario({"north": usual | {2004: 1.2}, "south": usual}, LONGER))


def test_a_measure_on_a_spectrums_fishing_is_that_fishing_in_its_scenario(tmp_path):
    def scenario(mortality, *changes):
        fishing = {"fishing": {"mortality": mortality, "from_weight": 100}, "time.start": 2000}
        return stock_in(spectrum(fishing), tmp_path, *changes)

    study = compare(scenario(0.2), tmp_path, [doubled("ecosystem.fishing")])
    assert_continues(study, scenario({2000: 0.2, 2004: 0.4}, LONGER))


@pytest.mark.parametrize("feedback", [False, True])
def test_drawn_parameters_act_as_if_the_scenario_had_them(tmp_path, feedback):
    values = {"ecosystem.predation_share": 0.9, "stock.growth.k": 0.45}
    pd.DataFrame([values, dict.fromkeys(values, 0.35)]).to_csv(tmp_path / "d.csv", index=False)
    sea = community({"initial.spin_up": 3, **HARDER})
    scenario = stock_in(sea, tmp_path, feedback=feedback)
    study = compare(scenario, tmp_path, [], draws=tmp_path / "d.csv")
    assert_continues(study, scenario.change(values | LONGER))


def test_a_quota_on_the_ecosystem_is_landed_and_reported(tmp_path):
    quota = {"measure": "quota", "fleets": "ecosystem.cod", "tonnes": 5000}
    scenario = stock_in(community(), tmp_path, feedback=True)
    keys = {"recruitment": {"sd": 0.5}, "replicates": 3, "output": tmp_path / "out"}
    study = compare(scenario, tmp_path, {"usual": [], "quota": [quota]}, **keys)
    assert_allclose(study["ecosystem_catch"].sel(option="quota"), 5000, rtol=1e-8)
    table = pd.read_csv(tmp_path / "out" / "options.csv")
    assert table["mean_catch_fleet_ecosystem.cod"][1] == pytest.approx(5000)
    assert "ecosystem.cod" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_measure_that_names_no_fleet_leaves_the_ecosystem_alone(tmp_path):
    options = {"usual": [], "closed": [{"measure": "closure"}]}
    study = compare(stock_in(community(), tmp_path), tmp_path, options)
    assert not study["catch"][1].any()
    assert_allclose(study["ecosystem_catch"][1], study["ecosystem_catch"][0])


@pytest.mark.parametrize(
    ("ecosystem", "measure", "message"),
    [
        (community, doubled("cod"), "Choose from trawl, ecosystem.cod"),
        (community, doubled(["trawl", "ecosystem.cod"]), "Write a measure for each"),
        (community, {"measure": "hockey_stick", "fleets": "ecosystem.cod"}, "needs `rate`"),
        (spectrum, {"measure": "quota", "fleets": "ecosystem.fishing", "tonnes": 1}, "cannot act"),
    ],
)
def test_a_measure_that_cannot_act_is_refused(tmp_path, ecosystem, measure, message):
    with pytest.raises(InputError, match=message):
        compare(stock_in(ecosystem(), tmp_path), tmp_path, [measure])
