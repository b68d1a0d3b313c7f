"""Reference points, status and studies of stocks by age, against closed forms."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq, minimize_scalar
from stocks_by_age import (
    RECRUITS,
    SELECTIVITY,
    WEIGHT,
    F,
    by_age,
    scenario,
    ssb_per_recruit,
    yield_per_recruit,
)

import fasst

TIME = 0.4
LATE = {"stock.spawning_time": TIME, "fbar_ages": [2, 4]}
EGGS = {"stock.fecundity": by_age(5 * WEIGHT)}
R = "stock.recruitment"
# Equilibrium recruits over R0 at a spawning potential ratio, with a steepness of 0.7.
LAWS = {
    "mean": lambda spr: 1.0,
    "beverton_holt": lambda spr: max((2.8 * spr - 0.3) / (2.5 * spr), 0),
    "ricker": lambda spr: max((1 + np.log(spr) / (1.25 * np.log(3.5))) / spr, 0),
    "hockey_stick": lambda spr: float(spr > 0.2 / 0.7),
}


def with_law(law):
    return LATE | {f"{R}.model": law} | ({f"{R}.steepness": None} if law == "mean" else {})


def spr(f):
    return ssb_per_recruit(f, TIME) / ssb_per_recruit(0, TIME)


@pytest.fixture
def study(tmp_path_factory):
    def of(changes, options, years=4, **keys):
        file = tmp_path_factory.mktemp("stock") / "stock.yaml"
        file.write_text(scenario(changes).to_yaml(), encoding="utf-8")
        return {"scenario": str(file), "projection": {"years": years}, "options": options, **keys}

    return of


@pytest.mark.parametrize("steps", [1, 4])
@pytest.mark.parametrize("law", LAWS)
@pytest.mark.filterwarnings("ignore:The yield:fasst.FasstWarning")
def test_every_law_has_its_reference_points_at_the_spawning_time(law, steps):
    found = fasst.refpoints(scenario(with_law(law) | {"time.steps_per_year": steps}))
    best = minimize_scalar(
        lambda f: -LAWS[law](spr(f)) * yield_per_recruit(f), bounds=(0, 3 if law == "mean" else 0.7)
    ).x
    if law == "hockey_stick":  # the edge of the cliff
        best = brentq(lambda f: spr(f) - 0.2 / 0.7, 0, 3) * (1 - 1e-9)
    at_msy = RECRUITS * LAWS[law](spr(best)) * ssb_per_recruit(best, TIME)
    assert found["spawning_biomass_msy"] == pytest.approx(at_msy, rel=2e-4)
    assert found["spawning_biomass_unfished"] == pytest.approx(RECRUITS * ssb_per_recruit(0, TIME))
    selected = SELECTIVITY[1:4].mean()
    assert found["fbar_msy"] == pytest.approx(best * selected, rel=2e-4)
    assert found["fbar_spr"] == pytest.approx(selected * brentq(lambda f: spr(f) - 0.4, 0, 3), 1e-5)
    assert found["fbar_current"] == pytest.approx(F * selected)
    assert any("peak of the yield per recruit" in n for n in found["notes"]) == (law == "mean")


def test_simulate_refpoints_and_compare_agree_on_ssb_and_depletion(study, tmp_path):
    run, found = fasst.simulate(scenario(LATE)), fasst.refpoints(scenario(LATE))
    assert found["spawning_biomass_current"] == pytest.approx(float(run.ssb[-1, 0]))
    unfished = float(run.spawning_biomass_unfished[0])
    depletion = float(run.ssb[-1, 0] / unfished)
    assert [found["depletion"], found["dynamic_depletion"]] == pytest.approx([depletion] * 2)

    result = fasst.compare(study(LATE, {"same": []}), tmp_path).isel(option=0, replicate=0)
    longer = fasst.simulate(scenario(LATE | {"time.years": 10}))
    assert_allclose(result.past_spawning_biomass, run.ssb)
    assert_allclose(result.ssb, longer.ssb[6:])
    assert_allclose(result.spawning_biomass, longer.spawning_biomass[6:])
    final = pd.read_csv(tmp_path / "options.csv").iloc[0]
    assert final.final_depletion == pytest.approx(longer.ssb[-1, 0] / unfished)


@pytest.mark.parametrize("lag", [1, 2])
def test_an_hcr_reads_the_ssb_at_the_spawning_time_of_its_lag(study, lag):
    rule = {"measure": "hockey_stick", "rate": 0.3, "trigger": {"tonnes": 0}, "lag": lag}
    result = fasst.compare(study(LATE, {"rule": [rule]})).squeeze()
    ssb = np.concatenate([result.past_spawning_biomass[-lag:], result.ssb[:-lag]])
    assert_allclose(result.catch, 0.3 * ssb)


@pytest.mark.parametrize("law", ["mean", "beverton_holt", "ricker"])
def test_an_hcr_at_the_msy_rate_ends_at_ssb_msy(study, law):
    rule = {"measure": "hockey_stick", "trigger": {"msy": 0.1}}
    result = fasst.compare(study(with_law(law), {"rule": [rule]}, years=80)).squeeze()
    assert float(result.ssb[-1]) == pytest.approx(float(result.spawning_biomass_msy), rel=1e-3)
    assert float(result.f_over_f_msy[-1]) == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("measure", "words"),
    [
        ({"measure": "hockey_stick", "lag": 0}, "lag: is 0, but the fish spawn after"),
        ({"measure": "minimum_size", "length": 40, "discard_mortality": 1}, "length: .*no lengths"),
        (
            {"measure": "selectivity", "retention": {"model": "knife_edge", "length": 4}},
            "no lengths",
        ),
    ],
)
def test_a_measure_that_the_stock_cannot_take_is_refused(study, measure, words):
    with pytest.raises(fasst.InputError, match=words):
        fasst.compare(study(LATE, {"bad": [measure]}))


def test_spawning_output_is_never_called_tonnes(study, tmp_path):
    stock = scenario(LATE | EGGS)
    fasst.simulate(stock, tmp_path / "simulate")
    found = fasst.refpoints(stock, tmp_path / "refpoints")
    fasst.compare(study(LATE | EGGS, {"same": []}, limit={"tonnes": 9}), tmp_path / "compare")
    expected = 5000 * RECRUITS * ssb_per_recruit(0, TIME)
    assert found["spawning_biomass_unfished"] == pytest.approx(expected)
    assert found["ssb_unit"] == "spawning output"
    for folder in tmp_path.iterdir():
        result = fasst.open_result(folder)
        of_ssb = [name for name in result if "ssb" in name or "spawning_biomass" in name]
        assert {result[name].units for name in of_ssb} == {"1"}
        page = (folder / "report.html").read_text(encoding="utf-8").partition('id="origin"')[0]
        assert not re.search(r"(SSB\w*|pawning \w+)( now)? \(tonnes|tonnes of SSB", page)
        assert "spawning output" in page
        assert not re.search(r"Length|lengths", page)
