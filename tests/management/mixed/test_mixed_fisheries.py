"""Several stocks under the same fleets, against an independent solver and single-stock studies."""

from pathlib import Path

import numpy as np
import pandas as pd
import populations
import pytest
import stocks_by_age as by_age
import studies
from closed_loops import saved, survey
from ecosystems import community
from mixed_fisheries import FIRST, LAST, compare, quota, stock_files, study, yearly
from numpy.testing import assert_allclose

import fasst
from fasst.management.mixed.limits import Limits, Tac
from fasst.management.plan import FIRST_QUOTA, LAST_QUOTA
from fasst.results.summary import yearly_totals

REFERENCE = Path(__file__).parents[2] / "reference" / "by-age"
pytestmark = pytest.mark.filterwarnings("ignore:.* so it has no MSY")


@pytest.fixture(scope="module")
def stocks(tmp_path_factory):
    return stock_files(tmp_path_factory.mktemp("stocks"))


def test_the_reference_mixed_fishery_runs_as_written():
    result = fasst.compare(REFERENCE / "mixed.yaml", workers=1)
    expected = pd.read_csv(REFERENCE / "mixed.csv", index_col=[0, 1, 2, 3]).to_xarray()
    caught = yearly(result) + yearly(result, "discards")
    assert abs(caught / expected["caught"] - 1).max() < 1e-7
    effort = result["effort"].sum("region")
    assert abs(effort / expected["effort"] - 1).max() < 1e-7
    landed = yearly(result).sum("fleet")
    assert_allclose(landed.sel(species="cod"), 1200)
    assert_allclose(landed + result["unused_quota"].sum("fleet").squeeze(), result["quota"][:, 0])
    assert (result["stopped_by"].sel(option="first_quota", species="cod") == 1).all()
    assert (result["stopped_by"].sel(option="last_quota", species="whiting") == 1).all()
    assert not result["discards"].sel(option="first_quota").any()

    for name in ("cod", "whiting"):  # one spawns in April, and the other at New Year
        alone = fasst.simulate(fasst.load_scenario(REFERENCE / f"{name}.yaml"))["ssb"]
        assert_allclose(result["past_spawning_biomass"].sel(species=name)[0], alone[-15:])


def test_one_stock_in_stocks_is_the_study_of_its_scenario(tmp_path):
    path = studies.write_scenario(tmp_path, studies.SEASONS, {"solver.splitting": "strang"})
    options = {
        "quota": [{"measure": "quota", "tonnes": 300, "implementation_error": 0.1}],
        "rule": [
            {"measure": "hockey_stick", "observation_error": 0.2, "fleet_shares": "last_year"},
            {"measure": "minimum_size", "length": 30, "discard_mortality": 0.5, "months": [2]},
            {"measure": "closure", "regions": "south", "displace": True, "months": [5]},
        ],
    }
    keys = {"replicates": 2, "recruitment": {"sd": 0.3}}
    alone, named = (compare(source, options, **keys) for source in (path, {"cod": path}))
    for name in alone.data_vars:
        own = named[name].sel(species="cod", drop=True) if "species" in named[name].dims else None
        assert alone[name].equals(named[name] if own is None else own), name


@pytest.mark.parametrize(
    "measure",
    [
        {"measure": "quota", "tonnes": 300, "start": "2006-07"},
        {"measure": "quota", "tonnes": 300, "region_shares": {"north": 0.3, "south": 0.7}},
        {"measure": "selectivity", "retention": {"ages": {1: 0, 3: 1}}, "discard_mortality": 0.5},
    ],
    ids=lambda measure: measure["measure"],
)
def test_a_measure_acts_on_a_stock_by_seasons_as_it_does_on_that_stock_alone(stocks, measure):
    keys = {"set": {"time.steps_per_year": 2}}
    alone = compare(stocks["cod"], [measure], **keys)
    both = compare(stocks, [measure | {"species": "cod"}], **keys)
    for name in ("catch", "discards", "fishing_mortality"):
        assert_allclose(both[name].sel(species="cod", fleet=["trawl"]), alone[name], rtol=1e-7)
    mortality = both["fishing_mortality"]
    assert_allclose(
        *(mortality.sel(fleet="trawl", species=n) / k for n, k in [("cod", 4), ("hake", 1)])
    )
    assert_allclose(mortality.sel(fleet="seine", species="hake", region="south"), 0.1)


def test_each_stock_has_its_own_rule_and_spawning_time(stocks):
    rules = {
        "cod": {"measure": "f_rule", "rule": [[0, 0], [3000, 0.2]], "max_change": 0.3},
        "hake": {"measure": "hockey_stick", "lag": 0, "rate_over_msy": 0.5, "fleets": "seine"},
    }
    both = compare(stocks, [rule | {"species": name} for name, rule in rules.items()], years=3)
    cod = compare(stocks["cod"], [rules["cod"]], years=3)
    for name in ("quota", "ssb", "f_over_f_msy", "spawning_biomass_msy"):
        assert_allclose(both[name].sel(species="cod"), cod[name], rtol=1e-7)
    hake = both.sel(species="hake").squeeze()
    assert_allclose(hake["ssb"], hake["spawning_biomass"][:-1])
    alone = compare(stocks["hake"], [rules["hake"]], years=1)
    assert hake["quota"][0] == pytest.approx(alone["quota"].item())
    assert_allclose(yearly(both).sel(species="hake", fleet="seine"), hake["quota"])


def test_a_fleet_stops_at_a_named_stock_and_discards_once_another_quota_is_full(stocks):
    quotas = [quota("cod", 200), quota("hake", 600, fleet_shares={"trawl": 0.5, "seine": 0.5})]
    options = {
        "hake": [*quotas, FIRST | {"stop_at": "hake"}],
        "cod": [*quotas, FIRST | {"stop_at": "cod"}],
        "capacity": [*quotas, LAST | {"max_effort": 0.2}],
    }
    result = compare(stocks, options, years=1, set={"time.steps_per_year": 4})
    hake, cod, capacity = (result.sel(option=name).squeeze() for name in options)
    assert_allclose(hake["catch"].sum(["step", "region"]), [[200, 300], [0, 300]])
    landed, discarded = (
        hake[v].sel(species="cod").sum(["fleet", "region"]) for v in ("catch", "discards")
    )
    assert landed[0] > 0 == discarded[0] and discarded[-1] > 0 == landed[-1]
    assert_allclose(np.ptp(hake["fishing_mortality"].values, axis=0), 0, atol=1e-12)
    assert cod["stopped_by"].values.tolist() == [[1, 0], [0, 1]]  # the seine catches no cod
    assert_allclose(capacity["effort"].sum("region"), 0.2)
    assert not capacity["stopped_by"].any()
    assert_allclose(capacity["catch_shortfall"].sum(["step", "region"]), capacity["unused_quota"])


def test_a_quota_of_zero_stops_only_the_fleets_that_catch_that_stock(stocks):
    result = compare(stocks, [quota("cod", 0), quota("hake", 200), FIRST], years=1)
    assert_allclose(yearly(result), [[0, 0], [0, 200]], atol=1e-6)


def stops(catch, limits, rules, largest=10.0):
    """The factors of fleets whose catches (fleet, species) are in proportion to their effort."""
    catch, cells = np.array(catch, dtype=float), (1, 1, len(catch))
    species = np.eye(catch.shape[1], dtype=bool)
    limits = [
        Tac(np.reshape(part, cells), own, np.array([tonnes], dtype=float), np.inf)
        for own, (part, tonnes) in zip(species, limits, strict=True)
    ]
    solver = Limits(limits, np.reshape(rules, cells), np.ones((1, *cells)), np.full(1, largest))
    return solver.solve(lambda effort: effort[..., None] * catch, None).ravel()


def test_fleets_that_race_take_the_quota_that_a_choked_fleet_leaves():
    catch = [[10, 5], [10, 0], [20, 1]]
    limits = [([0, 0, 0], [60]), ([0, 1, 2], [1, 0, 1.8])]
    # The first stops at 0.2, the third at 1.8, and the second takes 60 - 2 - 36.
    assert_allclose(stops(catch, limits, [FIRST_QUOTA] * 3), [0.2, 2.2, 1.8])
    # The race now ends at 58 / 30, which is later than the third's other quota.
    rules = [FIRST_QUOTA, FIRST_QUOTA, LAST_QUOTA]
    assert_allclose(stops(catch, limits, rules), [0.2, 58 / 30, 58 / 30])


def test_a_last_quota_that_the_stock_cannot_yield_ends_at_the_largest_f(stocks):
    with pytest.warns(fasst.FasstWarning, match="could not always supply"):
        result = compare(stocks, [quota("cod", 200), quota("hake", 30000), LAST], years=1)
    largest = fasst.load_scenario(stocks["cod"]).spec.solver.max_fishing_mortality
    assert_allclose(result["fishing_mortality"].max(["region", "species"]), largest)


def test_stocks_draw_their_own_parameters_and_recruits_whatever_their_order(stocks, tmp_path):
    (tmp_path / "draws.csv").write_text("stock.natural_mortality\n0.3\n0.35\n0.25\n")
    noise = {"recruitment": {"sd": 0.5}}
    own = {
        "fitted": {
            "scenario": stocks["cod"],
            "draws": tmp_path / "draws.csv",
            "limit": {"tonnes": 9},
        },
        "a": {"scenario": stocks["cod"], **noise},
        "b": {"scenario": stocks["cod"], **noise},
    }
    result = compare(own, [], years=1)
    turned = compare({name: own[name] for name in "ba"}, [], years=1, replicates=3)
    assert_allclose(turned["biomass"], result["biomass"].sel(species=["b", "a"]), rtol=1e-12)
    assert result["parameter"].values.tolist() == ["fitted: stock.natural_mortality"]
    alone = compare(stocks["cod"], [], years=1, draws=tmp_path / "draws.csv")
    assert_allclose(result["catch"].sel(species="fitted"), alone["catch"])
    recruits = result["recruits"].sum("region").squeeze()
    assert (recruits.sel(species="a") != recruits.sel(species="b")).all()
    assert_allclose(result["spawning_biomass_limit"][:, 0], 9)
    assert result.attrs["limit"] == "20% of the unfished SSB (9 tonnes of SSB for fitted)"


def test_a_state_of_nature_can_change_one_stock(stocks):
    states = {"usual": {}, "dying": {"stocks": {"hake": {"set": {"stock.natural_mortality": 0.6}}}}}
    usual, dying = compare(stocks, [], years=1, scenarios=states)["msy"].squeeze()
    assert dying[0] == usual[0] and dying[1] != usual[1]


def test_a_stock_keeps_the_status_of_its_populations(tmp_path):
    late = populations.scenario({"stock.spawning_time": 0.5})
    paths = {
        "early": saved(tmp_path, "a", populations.scenario()),
        "late": saved(tmp_path, "b", late),
    }
    both, alone = compare(paths, []), compare(paths["early"], [])
    names = [f"early: {name}" for name in populations.NAMES]
    for name in ("population_ssb", "population_ssb_unfished"):
        assert_allclose(both[name].sel(population=names), alone[name])
    assert_allclose(
        both["population_ssb"].sum("population"), both["ssb"].sum(["region", "species"])
    )


def test_each_stocks_procedure_sees_its_own_data(tmp_path):
    observed = {"observations.indices_at_age": survey(tmp_path)}
    seen = {}

    def keep(evidence):
        seen[tuple(evidence.catch["fleet"].unique())] = evidence
        return 0.5 * evidence.last_tac

    rule = {"measure": "procedure", "function": "keep"}
    options = [rule | {"species": "cod"}, rule | {"species": "hake"}, FIRST]
    keys = study(stock_files(tmp_path, observed, observed), options, replicates=1)
    result = fasst.compare(keys, procedures={"keep": keep}, workers=1).squeeze()
    assert list(seen) == [("trawl",), ("seine", "trawl")]
    assert_allclose(result["quota"][1], result["last_catch"].sum(["fleet", "region"]) / 4)


def test_a_communitys_fleets_stop_by_the_same_rules(tmp_path):
    path = saved(tmp_path, "sea", community({"fleets.cod.species": ["cod", "whiting"]}))
    usual = yearly_totals(fasst.simulate(path)["catch"])[-1].sum(["fleet", "region"])
    tonnes = {"cod": 0.5 * usual.sel(species="cod"), "whiting": usual.sel(species="whiting")}
    quotas = [quota(name, float(amount)) for name, amount in tonnes.items()]
    result = compare(path, {"first": [*quotas, FIRST], "last": [*quotas, LAST]}, years=1)
    landed, discarded = (yearly(result, name) for name in ("catch", "discards"))
    assert_allclose(landed.sel(species="cod"), tonnes["cod"])
    first, last = landed.sel(species="whiting")
    assert first < 0.6 * last and last == pytest.approx(float(tonnes["whiting"]))
    assert discarded.sel(option="last", species="cod").sum() > 0.5 * tonnes["cod"]


@pytest.mark.parametrize(
    ("hake", "words"),
    [
        ({"time.steps_per_year": 4}, "stocks.hake: has other steps than cod: 4 a year against 1"),
        ({"time.years": 7}, "has another last year than cod: 2006 against 2005"),
        ({"regions.names": ["south", "north"]}, "order is south, north against north, south"),
        (
            {"regions": None, "stock.recruitment.unfished_recruits": 1e6}
            | {f"fleets.{name}.fishing_mortality": 0.1 for name in ("trawl", "seine")},
            "it has all and it lacks north, south",
        ),
    ],
)
def test_stocks_that_do_not_match_are_refused_with_the_difference(tmp_path, hake, words):
    with pytest.raises(fasst.InputError, match=words):
        fasst.check(study(stock_files(tmp_path, hake=hake), []))


@pytest.mark.parametrize(
    ("measures", "keys", "words"),
    [
        ([quota("cod", 9), quota("hake", 9)], {}, "add {measure: mixed_fishery"),
        ([quota("cod", 9), quota("hake", 9), FIRST | {"end": 2006}], {}, "where such fleets stop"),
        ([quota("cod", 9), quota("cod", 8), FIRST], {}, "both set the catch"),
        ([quota("cod", 9), FIRST, LAST], {}, "both set where fishing stops"),
        ([FIRST], {}, "has no quota to stop at"),
        ([quota("cod", 9), FIRST | {"stop_at": "hake"}], {}, "of which its fleets have no quota"),
        ([quota("cod", 9), FIRST | {"stop_at": "first"}], {}, "Did you mean first_quota"),
        ([quota("ling", 9)], {}, 'unknown species "ling"'),
        ([quota("cod", 9, fleets="seine")], {}, "has no fleet that catches cod"),
        ([quota("hake", 9, fleet_shares={"trawl": 1})], {}, "for hake: has no share for seine"),
        ([{"measure": "f_rule", "rule": "40-10"}], {}, "is for one stock"),
        ([{"measure": "minimum_size", "length": 9, "discard_mortality": 0}], {}, "for cod: needs"),
        ([{"measure": "follow_profit"}], {}, "needs prices"),
        ([], {"economics": {"prices": {"cod": 1}}}, "economics.prices: has nothing for hake"),
        ([], {"economics": {"prices": 1, "costs": {"trowl": 1}}}, "Did you mean trawl"),
        ([], {"scenario": "starter"}, "scenario: cannot stand beside `stocks`"),
        ([], {"stocks": {"sea": "shelf-community"}}, "stocks.sea: is not a stock"),
        ([], {"scenarios": {"a": {"stocks": {"ling": {}}}}}, 'unknown stock "ling"'),
    ],
)
def test_a_faulty_mixed_study_is_refused_with_its_cure(stocks, measures, keys, words):
    with pytest.raises(fasst.InputError) as error:
        fasst.check(study(stocks, measures) | keys)
    assert words in str(error.value)


def test_stocks_whose_fleets_are_spelt_differently_get_a_warning():
    other = {"fleets.trawl": None, "fleets.Trawl": {"selectivity": 1, "fishing_mortality": 0.1}}
    both = {"cod": by_age.scenario(), "ling": by_age.scenario(other)}
    with pytest.warns(fasst.FasstWarning, match="No fleet of cod, ling catches another stock"):
        fasst.compare({"stocks": both, "projection": {"years": 1}, "options": {"same": []}})
