"""Rules and caps count the catch of their own months, at any step.

All fish weigh 1 kg, are mature and are selected, so every expected catch is Baranov's.
"""

import numpy as np
import pytest
import stocks
from ecosystems import community
from ecosystems import compare as compare_community
from scipy.optimize import minimize_scalar
from studies import measure, only, yearly_catch

import fasst

M, RECRUITS, HALF_SATURATION = 0.4, 1e6, 500
SUMMER = [7, 8, 9]
FLAT = {
    "grid": {"max_age": 2, "max_length": 200, "length_bin": 20},
    "stock.growth.dispersion": 800,
    "stock.weight": 1,
    "stock.maturity": 1,
    "fleets.trawl.selectivity": 1,
    "initial": "fished",
}
pytestmark = pytest.mark.filterwarnings("ignore::fasst.FasstWarning")


def fishing(by_season, fleet="trawl"):
    return {f"fleets.{fleet}.fishing_mortality": {"seasons": list(by_season)}}


def equilibrium_catches(by_season):
    """Tonnes in each step. Its recruits come from the fish that survive it."""
    steps = len(by_season)
    deaths = (M + np.array(by_season)) / steps
    tonnes, starts = 1000.0, np.zeros(steps)
    for step in range(300 * steps):
        starts[step % steps] = tonnes
        tonnes *= np.exp(-deaths[step % steps])
        tonnes += RECRUITS / 1000 / steps * tonnes / (HALF_SATURATION + tonnes)
    return starts * by_season / (deaths * steps) * -np.expm1(-deaths)


def f_multiplier_msy(by_season):
    def loss(multiplier):
        return -equilibrium_catches(multiplier * np.array(by_season)).sum()

    return minimize_scalar(loss, bounds=(0.1, 3), options={"xatol": 1e-7}).x


@pytest.fixture
def project(tmp_path):
    def run(measures, *changes, years=2):
        path = tmp_path / "stock.yaml"
        path.write_text(stocks.scenario(FLAT, *changes).to_yaml(), encoding="utf-8")
        study = {"scenario": path, "projection": {"years": years}, "options": {"it": measures}}
        return only(fasst.compare(study, workers=1))

    return run


def by_step(result, name="catch"):
    return result[name].sum(["fleet", "region"]).values


@pytest.mark.parametrize("steps", [4, 12])
@pytest.mark.parametrize("quarters", [[0, 0, 1.2, 0], [0.5, 0.1, 0.2, 0.4]])
def test_a_rule_for_some_months_starts_from_the_catch_of_those_months(project, steps, quarters):
    usual = np.repeat(quarters, steps // 4)
    changes = {"time.steps_per_year": steps} | fishing(usual.tolist())
    catches = equilibrium_catches(usual)
    summer = catches[steps // 2 : 3 * steps // 4].sum()
    kept = project([measure("index_rule", months=SUMMER)], changes)
    assert by_step(kept) == pytest.approx(np.tile(catches, 2), rel=1e-6)
    cut = project([measure("hockey_stick", rate=1e-4, max_change=0.2, months=SUMMER)], changes)
    assert cut["quota"].values == pytest.approx([0.8 * summer, 0.64 * summer], rel=1e-6)


def test_last_years_shares_are_those_of_the_quotas_months(project):
    seine = {"fleets.seine.selectivity": 1} | fishing([0.5, 0.5, 0.1, 0.5], "seine")
    quota = measure("quota", tonnes=40, months=SUMMER, fleet_shares="last_year")
    catch = project([quota], seine)["catch"].sum("region").values
    assert catch[2] == pytest.approx([30, 10])  # as F is 0.3 to 0.1 in summer


@pytest.mark.parametrize(
    ("quarters", "keys"),
    [
        ([0, 0, 1.2, 0], {"months": SUMMER}),
        ([0.8, 0.05, 0.3, 0.05], {}),
        ([0.8, 0.05, 0.3, 0.05], {"max_effort": 3}),
    ],
)
def test_a_rule_at_the_msy_rate_reaches_f_msy_in_a_seasonal_fishery(project, quarters, keys):
    rule = measure("hockey_stick", trigger={"msy": 0.3}, lag=0, **keys)
    result = project([rule], fishing(quarters), years=50)
    f_msy = f_multiplier_msy(quarters) * np.array(quarters)
    assert by_step(result, "fishing_mortality")[-4:] == pytest.approx(f_msy, rel=1e-4)
    assert by_step(result)[-4:] == pytest.approx(equilibrium_catches(f_msy), rel=1e-4)


@pytest.mark.parametrize("times", [2, 1.001])
def test_a_cap_above_a_seasonal_fleets_catch_changes_nothing(project, times):
    quarters = [1.2, 0.02, 0.1, 0.02]
    catches = equilibrium_catches(quarters)
    cap = measure("quota", tonnes=times * catches.sum(), max_effort=1)
    result = project([cap], fishing(quarters))
    assert by_step(result) == pytest.approx(np.tile(catches, 2), rel=1e-6)
    assert result["catch_shortfall"].sum() == pytest.approx(2 * (times - 1) * catches.sum(), 1e-3)


@pytest.mark.parametrize("splitting", ["lie", "strang"])
@pytest.mark.parametrize("usual", [[0.6], [0.6] * 12, [1.2, 0.02, 0.1, 0.02]], ids=len)
def test_a_cap_binds_on_the_year_at_any_step(project, splitting, usual):
    changes = {"time.steps_per_year": len(usual), "solver.splitting": splitting} | fishing(usual)
    catch = equilibrium_catches(usual).sum()
    for times in (0.5, 0.99, 1.01):
        result = project([measure("quota", tonnes=times * catch, max_effort=1)], changes, years=1)
        assert by_step(result).sum() == pytest.approx(min(times, 1) * catch, rel=1e-6)


@pytest.mark.parametrize(
    "rule",
    [
        measure("index_rule", tonnes=150, gain=2),
        measure("hockey_stick", rate=0.4, trigger={"tonnes": 2000}, max_change=0.3),
        measure("quota", tonnes=200, max_effort=1.2),
        measure("quota", tonnes=900, max_effort=1.2),
    ],
    ids=["index_rule", "hockey_stick", "cap that binds", "cap that does not"],
)
def test_a_yearly_and_a_monthly_run_of_a_stock_with_constant_rates_agree(project, rule):
    """Recruits enter at the year's end in both, so only the step differs."""
    constant = {"stock.recruitment.half_saturation": 0}
    monthly = {"time.steps_per_year": 12, "stock.recruitment.season": {"seasons": [0] * 11 + [1]}}
    runs = [project([rule], constant, c, years=6) for c in ({"time.steps_per_year": 1}, monthly)]
    catches = [yearly_catch(run).values for run in runs]
    assert catches[1] == pytest.approx(catches[0], rel=1e-3)
    ssb = [run["spawning_biomass"][-1].values for run in runs]
    assert ssb[1] == pytest.approx(ssb[0], rel=1e-3)


def test_a_cap_that_starts_within_a_year_is_in_proportion_to_the_usual_catch(project):
    quarters = [1.2, 0.02, 0.1, 0.02]
    catches = equilibrium_catches(quarters)
    cap = measure("quota", tonnes=catches.sum() / 2, max_effort=1, start="2004-07")
    found = by_step(project([cap], fishing(quarters), years=1))
    assert found[:2] == pytest.approx(catches[:2], rel=1e-6)
    assert found[2:].sum() == pytest.approx(catches[2:].sum() / 2, rel=0.01)  # the stock gains


def test_in_a_community_too_rules_and_caps_count_their_own_months(tmp_path):
    seasonal = community(fishing([0.05, 0.05, 1.0, 0.05], "cod"))
    last_summer = fasst.simulate(seasonal)["catch"][-2].sum().item()
    options = {
        "usual": [],
        "cap": [measure("quota", tonnes=2 * last_summer, max_effort=1)],
        "rule": [measure("index_rule", months=SUMMER, gain=0)],
    }
    catch = compare_community(seasonal, tmp_path, options, years=1)["catch"].values[:, 0]
    assert catch[1] == pytest.approx(catch[0])
    assert catch[2, 2].sum() == pytest.approx(last_summer)
