import numpy as np
import pandas as pd
import pytest
import studies
import xarray as xr
from pydantic import TypeAdapter
from studies import SEASONS, compare, measure, yearly_catch

import fasst
from fasst.management.draws import read_draws
from fasst.management.replicates import Replicates, batches
from fasst.management.report.performance import Performance
from fasst.management.report.tables import options_table
from fasst.management.stock import operating
from fasst.results.summary import yearly_totals
from fasst.scenario.study import AnyDistribution

pytestmark = pytest.mark.filterwarnings("error")
NOISE = {"sd": 0.6, "autocorrelation": 0.5}
RULE = measure("hockey_stick", observation_error=0.2, implementation_error=0.1, rate_over_msy=0.6)
CONSTANT_RECRUITS = {"stock.recruitment.half_saturation": {"north": 0, "south": 0}}


def with_constant_recruits(options, **keys):
    with pytest.warns(fasst.FasstWarning, match="Recruitment does not fall with the SSB"):
        return compare(options, CONSTANT_RECRUITS, recruitment=NOISE, **keys)


def test_replicate_7_is_the_same_whether_10_or_1000_are_run():
    few, many = (compare([RULE], recruitment=NOISE, replicates=n, years=2) for n in (10, 1000))
    xr.testing.assert_equal(few, many.isel(replicate=slice(10)))
    assert len(np.unique(many["catch"].sum(["step", "fleet", "region"]))) == 1000


@pytest.mark.parametrize(
    ("cells", "drawn"), [(100, False), (100, True), (30_000, False), (10**7, True)]
)
def test_batches_cover_the_replicates_with_cuts_that_stay_where_they_are(cells, drawn):
    for count in (1, 10, 11, 137):
        cut = batches(count, cells, drawn)
        assert [index for batch in cut for index in batch][:count] == list(range(count))
        assert cut == batches(1000, cells, drawn)[: len(cut)]


def test_recruitment_is_unbiased_with_its_stated_spread_and_autocorrelation():
    result = with_constant_recruits([], replicates=2000, years=6)
    factors = yearly_totals(result["recruits"]).sum("region").values[0] / 1.3e6
    assert factors.mean(axis=0) == pytest.approx(1, abs=3.5 * 0.66 / np.sqrt(2000))
    logs = np.log(factors)
    assert logs.std(axis=0) == pytest.approx(0.6, rel=0.06)
    assert np.corrcoef(logs[:, :-1].ravel(), logs[:, 1:].ravel())[0, 1] == pytest.approx(
        0.5, abs=0.03
    )


def test_every_option_meets_the_same_random_numbers_and_the_seed_changes_them():
    options = {"usual": [], "closed": [measure("closure")]}
    one, other = (
        with_constant_recruits(options, replicates=3, seed=seed)["recruits"] for seed in (1, 2)
    )
    assert (one[0] == one[1]).all()
    assert (one != other).all()


def test_the_history_is_simulated_once(monkeypatch):
    runs, real = [], operating.run_history
    monkeypatch.setattr(operating, "run_history", lambda *args: runs.append(1) or real(*args))
    quotas = [measure("quota", tonnes=[100, 200])]
    compare(quotas, recruitment=NOISE, replicates=120, years=1)
    assert len(runs) == 1


def test_each_row_of_draws_is_the_scenario_with_those_numbers(tmp_path):
    rows = pd.DataFrame(
        {
            "stock.growth.k.north": [0.25, 0.35],
            "stock.natural_mortality": [0.3, 0.5],
            "stock.recruitment.length.1": [22, 30],
            "movement.rates.1.rate": [0.05, 0.6],
            "fleets.trawl.selectivity.l50": [35, 45],
            "fleets.seine.fishing_mortality.north": [0.4, 0.1],
        }
    )
    names = studies.stocks.prepared(studies.FISHERY, SEASONS).inputs.numbers
    movement = next(
        name for name in names if name.startswith("movement") and names[name].value == 0.3
    )
    rows.rename(columns={"movement.rates.1.rate": movement}).to_csv(tmp_path / "draws.csv")
    quota = [measure("quota", tonnes=200, fleet_shares="last_year")]
    together = compare(quota, SEASONS, draws=tmp_path / "draws.csv")
    assert together.sizes["replicate"] == 2
    for index, row in rows.iterrows():
        alone = compare(quota, SEASONS, dict(row)).isel(replicate=0)
        for name in ("spawning_biomass", "catch", "msy", "f_over_f_msy", "spawning_biomass_msy"):
            rough = 1e-4 if "_msy" in name else 1e-8
            assert together[name].sel(replicate=index).values == pytest.approx(
                alone[name].values, rel=rough
            )


def test_parameters_follow_their_distributions_within_their_ranges():
    written = {
        "stock.natural_mortality": {"model": "lognormal", "sd_log": 0.2},
        "stock.growth.l_inf": {"model": "uniform", "bounds": [90, 110]},
        "fleets.seine.fishing_mortality.south": {"model": "normal", "sd": 0.1},
        "stock.maturity.l50": {"model": "beta", "mean": 30, "sd": 3, "bounds": [20, 35]},
    }
    specs = TypeAdapter(dict[str, AnyDistribution]).validate_python(written)
    numbers = studies.stocks.prepared(studies.FISHERY).inputs.numbers
    drawn = pd.DataFrame(read_draws(specs, None, (), numbers).of(Replicates(0, range(2000))))
    mortality, length, half_normal, beta = drawn.values.T
    assert (np.log(mortality).mean(), np.log(mortality).std()) == pytest.approx(
        (np.log(0.4), 0.2), abs=0.015
    )
    assert (length.min(), length.mean(), length.max()) == pytest.approx((90, 100, 110), abs=0.4)
    assert half_normal.min() >= 0
    assert half_normal.mean() == pytest.approx(0.1 * np.sqrt(2 / np.pi), abs=0.005)
    assert (beta.mean(), beta.std()) == pytest.approx((30, 3), abs=0.15)
    assert 20 < beta.min() < beta.max() < 35
    assert abs(drawn.corr().values - np.eye(4)).max() < 0.07


def test_draws_may_have_labels_remarks_and_capitals(tmp_path):
    (tmp_path / "draws.csv").write_text("Draw;Stock.Natural Mortality;Remarks\n1;0,35;fine\n")
    result = compare([], draws=tmp_path / "draws.csv", years=1)
    assert result["parameter_value"].sel(parameter="stock.natural_mortality").item() == 0.35


def test_scenarios_count_by_their_weights():
    heavy = {"set": {"fleets.trawl.fishing_mortality": 2.5}}
    result = compare([], scenarios={"light": {"weight": 3}, "heavy": heavy}, years=10)
    row = options_table(result).iloc[0]
    means = yearly_catch(result).mean("year").values.ravel()
    assert row["mean_catch"] == pytest.approx(0.75 * means[0] + 0.25 * means[1])
    assert (row["probability_green"], row["probability_below_limit"]) == (0.75, 0.25)


def test_workers_do_not_change_the_answer():
    parameters = {"stock.natural_mortality": {"model": "lognormal", "sd_log": 0.1}}
    keys = {"recruitment": NOISE, "parameters": parameters, "replicates": 4, "years": 2}
    options = {"rule": [RULE], "size": [measure("minimum_size", length=40, discard_mortality=0.5)]}
    xr.testing.assert_equal(*(compare(options, workers=count, **keys) for count in (1, 2)))


def test_a_sweep_makes_a_row_of_options():
    result = compare({"cap": [measure("quota", tonnes={"from": 100, "to": 300, "step": 100})]})
    assert result["option"].values.tolist() == ["cap_100", "cap_200", "cap_300"]
    assert yearly_catch(result).mean("year").values.ravel() == pytest.approx([100, 200, 300])


def test_a_search_finds_the_largest_value_within_the_risk():
    keys = {"recruitment": NOISE, "replicates": 10, "years": 5, "limit": {"unfished": 0.3}}
    search = measure("scale_effort", factor={"from": 0, "to": 8, "risk": 0.2})
    found = compare([search], **keys)["value"].item()
    around = compare([measure("scale_effort", factor=[found, found * 1.011])], **keys)
    within, beyond = Performance(around).risk("below_limit")
    assert within <= 0.2 + 1e-12 < beyond


@pytest.mark.parametrize(
    ("low", "high", "words"), [(0, 0.1, "Raise `to`"), (9, 10, "no value keeps")]
)
def test_a_search_says_when_its_range_holds_no_edge(low, high, words):
    with pytest.warns(fasst.FasstWarning, match=words):
        compare([measure("scale_effort", factor={"from": low, "to": high, "risk": 0.1})])


def test_replicates_of_a_study_with_nothing_random_bring_a_warning():
    with pytest.warns(fasst.FasstWarning, match="Nothing in this study is random"):
        compare([], replicates=5)
