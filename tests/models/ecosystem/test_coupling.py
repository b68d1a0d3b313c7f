"""A stock in a community or a spectrum, against uncoupled runs and the ecosystem's own."""

from dataclasses import replace

import numpy as np
import pytest
import stocks
from ecosystems import COARSE, HARDER, TWO_REGIONS, community, spectrum, stock_in
from numpy.testing import assert_allclose

import fasst
from fasst.errors import FasstWarning, InputError
from fasst.models.community.equations.rates import vital_rates
from fasst.models.community.reading import read_setup
from fasst.models.ecosystem.conditions import Conditions
from fasst.models.ecosystem.models import CoupledStock
from fasst.models.stock.inputs.build import build_model
from fasst.models.stock.inputs.prepare import prepare

pytestmark = pytest.mark.filterwarnings("ignore:The ecosystem('s baseline| stays)")
STEADY = {"initial": "fished", "solver.splitting": "strang"}


@pytest.mark.parametrize(
    ("ecosystem", "keys"),
    [(community, {}), (community, {"feedback": True, "like": "whiting"}), (spectrum, {})],
)
def test_at_baseline_the_stock_is_as_without_an_ecosystem(tmp_path, ecosystem, keys):
    with pytest.warns(FasstWarning, match="stays at its baseline"):
        coupled = fasst.simulate(stock_in(ecosystem(), tmp_path, TWO_REGIONS, STEADY, **keys))
    alone = stocks.simulate(COARSE, TWO_REGIONS, STEADY)
    for name in ("spawning_biomass", "catch", "recruits"):
        assert_allclose(coupled[name], alone[name], rtol=1e-10)


def test_a_community_that_has_not_settled_is_still_its_own_baseline(tmp_path):
    with pytest.warns(FasstWarning, match="has not settled"):
        coupled = fasst.simulate(stock_in(community({"initial.spin_up": 0}), tmp_path))
    assert_allclose(coupled["catch"], stocks.simulate(COARSE)["catch"], rtol=1e-12)


def test_the_stated_share_of_mortality_follows_the_predation_in_each_region(tmp_path):
    south_only = {"south": HARDER["fleets.cod.fishing_mortality"], "north": 0.4}
    usual = community({"regions.names": ["south", "north"], "output.snapshots": [2003]})
    changed = usual.change({"fleets.cod.fishing_mortality": south_only})
    now, before = (
        fasst.simulate(each)["predation_mortality"].sel(snapshot=2003, species="whiting")
        for each in (changed, usual)
    )
    ratio = (now.clip(min=1e-4) / before.clip(min=1e-4)).sel(region="south")
    model = prepare(stock_in(changed, tmp_path, TWO_REGIONS, like="whiting").spec).model
    grams = 1e-3 * model.grid.lengths**3
    expected = 0.4 * (0.4 + 0.6 * np.interp(np.log(grams), np.log(ratio["weight"]), ratio))
    north, south = model.natural_mortality.at(12)[:, 0, 0]
    assert expected.min() < 0.35
    assert_allclose(south, expected, rtol=1e-9)
    assert_allclose(north, 0.4, rtol=1e-12)


def test_growth_on_twice_the_food_is_von_bertalanffy_growth_with_a_larger_k(tmp_path):
    inputs = prepare(stock_in(community(), tmp_path, growth_response=0.5).spec).inputs
    history, ones = inputs.ecosystem.history, np.ones((16, 1, 30))
    fed = replace(inputs.ecosystem, history=replace(history, relative=Conditions(ones, 2 * ones)))
    faster = stocks.prepared(COARSE, {"stock.growth.k": 0.4 * 2**0.5}).model
    growth = build_model(replace(inputs, ecosystem=fed)).growth
    assert_allclose(growth.at(5), faster.growth.at(5), atol=1e-12)


def test_a_spectrum_gives_its_predation_over_that_on_the_power_law(tmp_path):
    fished = spectrum({"fishing": {"slope": 0.1, "from_weight": 10}, "time.steps_per_year": 4})
    result = fasst.simulate(stock_in(fished, tmp_path))
    own = fasst.simulate(fished.change({"time.years": 4}))["predation_mortality"]
    own = own.sel(weight=result["ecosystem_weight"].values).values
    expected = (own[1:] + own[:-1]) / 2 / own[0]
    assert abs(expected - 1).max() > 0.1
    assert_allclose(result["relative_predation"][:, 0], expected, rtol=1e-9)


def test_guests_eat_and_are_eaten_as_that_many_more_fish_of_their_species():
    setup = read_setup(community().spec)
    state, model = setup.start, setup.community_at(0)
    more = state.fish * np.array([0, 0.5, 0])[:, None]
    guest = CoupledStock(np.array([0.0, 1, 0]), more[:, 1] * model.grid.weight)
    found, expected = (
        guest.rates(model, state),
        vital_rates(model, state._replace(fish=state.fish + more)),
    )
    for name in ("encounter", "growth", "natural_mortality", "resource_mortality"):
        assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-10)


def test_the_stock_enters_the_community_with_its_whole_biomass(tmp_path):
    ready = prepare(stock_in(community(), tmp_path, TWO_REGIONS, feedback=True).spec)
    numbers, tonnes = ready.state.numbers, ready.model.weight.at(0)
    guests = ready.inputs.ecosystem.guests(numbers, tonnes)
    assert guests.sum() == pytest.approx(1e6 * (numbers * tonnes).sum(), rel=1e-12)


def test_only_with_feedback_does_fishing_the_stock_change_its_prey(tmp_path):
    def sprat(mortality, feedback):
        changes = {"fleets.trawl.fishing_mortality": mortality}
        scenario = stock_in(community(), tmp_path, changes, like="whiting", feedback=feedback)
        return fasst.simulate(scenario)["ecosystem_biomass"].sel(ecosystem_species="sprat")[-1]

    assert sprat(2, False) == sprat(0, False)
    assert sprat(2, True) > 1.001 * sprat(0, True)


def test_workers_give_the_same_answer(tmp_path):
    regions = {"regions.names": ["north", "south"], **HARDER}
    scenario = stock_in(community(regions), tmp_path, TWO_REGIONS, feedback=True)
    one, two = (fasst.simulate(scenario, workers=count) for count in (1, 2))
    assert_allclose(two["catch"], one["catch"], rtol=1e-10)
    assert abs(one["spawning_biomass"] / one["spawning_biomass_at_baseline"] - 1).max() > 0.01


def test_an_ecosystem_that_starts_earlier_has_the_stocks_first_year_as_its_baseline(tmp_path):
    earlier = {"time.start": 1995, "fleets.cod.fishing_mortality": {1995: 0.1, 1998: 0.8}}
    result = fasst.simulate(stock_in(community(earlier), tmp_path))
    own = fasst.simulate(community(earlier))["biomass"].sel(time=2001).sum("region")
    assert (result["relative_predation"] == 1).all()
    assert_allclose(result["ecosystem_biomass"].sel(year=2001), own, rtol=1e-10)


def test_the_result_holds_the_hashes_of_the_ecosystems_files(tmp_path):
    table = stocks.table(tmp_path, "cod.csv", year=range(2000, 2008), value=0.4)
    scenario = stock_in(community({"fleets.cod.fishing_mortality": table}), tmp_path)
    hashes = " ".join(str(value) for value in fasst.simulate(scenario).attrs.values())
    assert hashes.count("cod.csv") == 1
    assert {"sea0.yaml", "cod.csv"} <= {path.name for path in scenario.input_files()}


def test_init_copies_the_ecosystem(tmp_path):
    fasst.init("whiting-ecosystem-study", tmp_path)
    files = fasst.load_scenario(tmp_path / "whiting.yaml").input_files()
    assert [path.parent for path in files] == [tmp_path.resolve()] * 2


def test_refpoints_says_that_it_holds_the_ecosystem_still(tmp_path):
    with pytest.warns(FasstWarning, match="as the ecosystem had them in the last year"):
        coupled = fasst.refpoints(stock_in(community(HARDER), tmp_path))
    assert abs(coupled["msy"] / fasst.refpoints(stocks.scenario(COARSE))["msy"] - 1) > 0.01


@pytest.mark.parametrize(
    ("ecosystem", "keys", "message"),
    [
        (community, {"like": "whitting"}, "ecosystem.like: .*Did you mean whiting"),
        (community, {"predation_share": 60}, "ecosystem.predation_share"),
        (community, {"set": {"grid.binz": 3}}, "ecosystem.set.grid.binz: .*Did you mean bins"),
        (community, {"set": {"time.start": 2002}}, "the stock starts in 2000"),
        (community, {"set": {"regions.names": ["a", "b"]}}, "none called all"),
        (community, {"set": {"laws.predation": "none"}}, "has nothing to follow"),
        (community, {"scenario": "starter"}, "is not an ecosystem"),
        (community, {"scenario": "no-such-sea.yaml"}, "no-such-sea.yaml"),
        (spectrum, {"feedback": True}, "ecosystem.feedback: needs a community"),
        (spectrum, {"like": "cod"}, "ecosystem.like: needs a community"),
    ],
)
def test_a_bad_ecosystem_is_refused_in_words(tmp_path, ecosystem, keys, message):
    with pytest.raises(InputError, match=message):
        fasst.simulate(stock_in(ecosystem(), tmp_path, **keys))


def test_a_fault_in_the_ecosystem_is_placed_in_its_own_file(tmp_path):
    scenario = stock_in(community({"species.cod.w_mat": 1e6}), tmp_path, like="cod")
    with pytest.raises(InputError, match=r"sea0.yaml, line \d+, species.cod"):
        fasst.check(scenario)


def test_a_fit_refuses_feedback(tmp_path):
    from fasst.assessment.reading import read_problem

    with pytest.raises(InputError, match="cannot be fitted"):
        read_problem(stock_in(community(), tmp_path, feedback=True))
