"""Control rules on an assessment that is refitted. All tests share one compiled model."""

import numpy as np
import pytest
from closed_loops import operating_model, right_model, study
from dask_cluster import running_cluster

import fasst
from fasst.errors import FasstWarning, RunError
from fasst.management.procedures import refits
from fasst.management.report.assessments import assessment_blocks
from fasst.results.report import Table

jax = pytest.importorskip("jax")

HOCKEY_STICK = {"measure": "hockey_stick", "trigger": {"unfished": 0.8}}
RULES = {
    "at_once": HOCKEY_STICK | {"lag": 0},
    "lagged": HOCKEY_STICK | {"lag": 2, "every": 2, "average": 2, "max_change": 0.3},
    "by_region": HOCKEY_STICK | {"region_shares": "ssb"},
    "in_the_north": HOCKEY_STICK | {"regions": "north"},
    "index": {"measure": "index_rule", "index": "trawl", "gain": 2},
    "f_rule": {"measure": "f_rule", "rule": "40-10"},
    "f_rule_shared": {
        "measure": "f_rule",
        "rule": [[0, 0], [2e4, 0.5]],
        "region_shares": {"north": 0.4, "south": 0.6},
    },
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loop")
    return operating_model(folder), right_model(folder)


def assessed(rule, scenario, **keys):
    return rule | {"assessment": {"scenario": scenario, "history": "sampled", **keys}}


@pytest.mark.parametrize("name", RULES)
def test_exact_data_and_the_right_model_give_the_rule_with_perfect_knowledge(files, name):
    truth, model = files
    options = {
        "perfect": RULES[name],
        "closed": assessed(RULES[name], model),
        "late_data": assessed(RULES[name], model, data_lag=1),
    }
    result = fasst.compare(study(truth, options), workers=1).isel(replicate=0)
    perfect = result.sel(option="perfect")
    assert np.ptp(perfect["quota"].values) > 0.01 * perfect["quota"].max()
    assert perfect["fit_converged"].isnull().all()
    for option in ("closed", "late_data"):
        closed = result.sel(option=option)
        for variable in ("quota", "catch", "spawning_biomass"):
            np.testing.assert_allclose(closed[variable], perfect[variable], rtol=1e-5)
        every = RULES[name].get("every", 1)
        assert closed["fit_converged"].sum() == closed["fit_converged"].count() == 6 // every
        assert abs(closed["ssb_error"]).max() < 1e-5


def test_each_of_several_stocks_can_be_assessed_in_the_loop(files):
    truth, model = files
    stop = {"measure": "mixed_fishery", "stop_at": "first_quota"}
    ample = {"measure": "quota", "species": "other", "tonnes": 5000}
    options = {
        name: [rule | {"species": "cod"}, ample, stop]
        for name, rule in {"perfect": HOCKEY_STICK, "closed": assessed(HOCKEY_STICK, model)}.items()
    }
    keys = study(None, options, 2, stocks={"other": truth, "cod": truth})
    del keys["scenario"]
    result = fasst.compare(keys, workers=1)
    np.testing.assert_allclose(*result["catch"], rtol=1e-5)
    assert result["fit_converged"].sum(["option", "replicate", "year"]).values.tolist() == [0, 2]
    tables = [block for block in assessment_blocks(result) if isinstance(block, Table)]
    assert tables[0].caption == "The fits of cod, of all years and replicates."


def test_no_fit_after_the_first_compiles_anything(files):
    truth, model = files
    keys = study(truth, {"it": assessed(HOCKEY_STICK, model)}, recruitment={"sd": 0.3})
    fasst.compare(keys, workers=1)
    compiled = []

    def note(event, *_, **__):
        compiled.extend([event] * event.endswith("backend_compile_duration"))

    jax.monitoring.register_event_duration_secs_listener(note)
    try:
        result = fasst.compare(keys | {"replicates": 2, "seed": 1}, workers=1)
        assert not compiled
        jax.jit(lambda x: x + 1)(1.0)
        assert compiled
    finally:
        jax.monitoring.unregister_event_duration_listener(note)
    assert result["fit_converged"].all()
    assert abs(result["ssb_error"]).max() > 0.01  # the model has no recruitment deviations


def test_a_cluster_gives_the_same_result(files, tmp_path):
    truth, model = files
    keys = study(truth, {"it": assessed(HOCKEY_STICK, model)}, 3, recruitment={"sd": 0.3})
    keys["replicates"] = 3
    with running_cluster(tmp_path, 2) as cluster:
        assert fasst.compare(keys, scheduler=cluster.client).equals(fasst.compare(keys, workers=1))


def test_a_failed_fit_takes_the_fallback_and_is_counted(files, monkeypatch, tmp_path):
    truth, model = files
    solve = refits.solve

    def failing_in_the_third_year(objective, data, *rest, **keys):
        if data.in_fit.sum() == 7:
            raise RunError("no fit")
        return solve(objective, data, *rest, **keys)

    monkeypatch.setattr(refits, "solve", failing_in_the_third_year)
    keys = study(truth, {"it": assessed(HOCKEY_STICK, model, fallback=0.8), "none": []})
    with pytest.warns(FasstWarning, match="In option it, 1 of 6 fits failed"):
        result = fasst.compare(keys, tmp_path, workers=1).isel(option=0, replicate=0)
    assert result["fit_converged"].values.tolist() == [1, 1, 0, 1, 1, 1]
    assert result["quota"][2] == pytest.approx(0.8 * result["quota"][1])
    assert result["ssb_error"].isnull().values.tolist() == [0, 0, 1, 0, 0, 0]
    assert "83.3%" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert ",6,0.8333" in (tmp_path / "options.csv").read_text(encoding="utf-8-sig")


def test_the_assessment_cannot_see_an_overshoot_of_the_intermediate_year(files):
    """It takes that year's TAC as landed. A year on it has the true catch, and is exact again."""
    truth, model = files
    seen = []

    def keep(evidence):
        seen.append(evidence.ssb.sum(axis=1))
        return evidence.last_tac

    rule = {"measure": "procedure", "function": "keep", "implementation_error": 0.3}
    keys = study(truth, {"it": assessed(rule, model)})
    result = fasst.compare(keys, procedures={"keep": keep}, workers=1).isel(option=0, replicate=0)
    ssb = result["spawning_biomass"].sum("region").to_series()
    overshoot = result["catch"].sum(["fleet", "region"]).values - result["quota"].values
    for year, estimates in zip(range(2007, 2012), seen[1:], strict=True):
        assert estimates[year - 1] == pytest.approx(ssb[year - 1], rel=1e-5)
        error = estimates[year] / ssb[year] - 1
        assert abs(error) > 1e-4
        assert np.sign(error) == np.sign(overshoot[year - 2007])
