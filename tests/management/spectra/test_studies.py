import json

import numpy as np
import pandas as pd
import pytest
from spectrum_scenarios import ARINO, BENOIT_ROCHET, JUMP_GROWTH, simulate

import fasst
from fasst.management.spectra.kind import options_table

FISHED = ARINO | {"fishing": 0.1, "time": {"years": 10, "steps_per_year": 4}}
RAMP = {"fishing": {"slope": 0.1, "from_weight": 1}}


@pytest.fixture
def study(tmp_path):
    def write(scenario, options, years=2, **keys):
        (tmp_path / "scenario.yaml").write_text(json.dumps(scenario))
        file = {"format": 1, "scenario": str(tmp_path / "scenario.yaml"), "options": options}
        return file | {"projection": {"years": years}, **keys}

    return write


def effort(factor, **keys):
    return [{"measure": "scale_effort", "factor": factor, **keys}]


def test_a_sweep_of_effort_gives_the_parabola_of_yield(study, tmp_path):
    fasst.compare(study(FISHED, {"effort": effort([0, 2, 3.5])}, years=50), tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "options.csv")
    fishing = 0.1 * table["value"].to_numpy()
    assert table["mean_catch"].to_numpy() == pytest.approx(20 * fishing * (0.7 - fishing), rel=1e-3)
    assert table["biomass_over_no_fishing"].to_numpy() == pytest.approx(1 - fishing / 0.7, rel=1e-3)
    assert "Yield against change in slope" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.parametrize(
    "scenario",
    [
        BENOIT_ROCHET
        | {"diffusion": True, "plankton": {"forcing": {"amplitude": 0.2, "period": 3}}},
        JUMP_GROWTH,
    ],
    ids=["benoit_rochet", "jump_growth"],
)
def test_a_projection_is_the_run_that_has_the_same_fishing(scenario, study):
    scenario = scenario | RAMP | {"time": {"years": 1}}
    result = fasst.compare(study(scenario, {"double": effort(2)}, years=1)).squeeze()
    longer = simulate(scenario, {"time.years": 2, "fishing.slope": {0: 0.1, 1: 0.2}})
    never = simulate(scenario, {"time.years": 2, "fishing": None})
    assert result.catch.values == pytest.approx(longer.catch.values[12:])
    assert result.slope.values == pytest.approx(longer.slope.values[12:])
    assert {"measures", "value"} <= set(result.data_vars)  # as in a stock's study
    assert result.biomass_no_fishing.values == pytest.approx(never.biomass.values[12:])


def test_each_measure_does_what_it_says(study):
    def limit(dying):
        return [{"measure": "minimum_size", "length": 6, "discard_mortality": dying}]

    options = {
        "usual": [],
        "spared": limit(0),
        "dumped": limit(1),
        "mesh": [{"measure": "selectivity", "selectivity": {"model": "knife_edge", "length": 6}}],
        "winter": [{"measure": "closure", "months": [1, 2, 3], "start": 11}],
    }
    result = fasst.compare(study(FISHED, options)).isel(replicate=0)
    usual, spared, dumped, mesh, winter = (result.sel(option=name) for name in options)
    assert mesh.catch.values == pytest.approx(spared.catch.values)
    assert dumped.biomass.values == pytest.approx(usual.biomass.values)
    assert (dumped.catch < spared.catch).all()
    assert np.flatnonzero(winter.catch.values == 0).tolist() == [4]


def test_replicates_of_individuals_differ_and_do_not_depend_on_the_workers(study):
    scenario = JUMP_GROWTH | RAMP | {"stochastic": {"volume": 1e7}, "time": {"years": 1}}
    file = study(scenario, {"usual": []}, years=1, replicates=2)
    one, two = (fasst.compare(file, workers=workers) for workers in (1, 2))
    assert one.catch.equals(two.catch)
    assert (one.catch.sel(replicate=0) != one.catch.sel(replicate=1)).any()
    assert options_table(one)["slope_change"][0] < 0


def test_what_a_spectrum_cannot_use_is_refused_all_at_once(study):
    options = {"a": [{"measure": "quota", "tonnes": 5}], "b": effort(2, fleets=["trawl"])}
    with pytest.raises(fasst.InputError) as refusal:
        fasst.compare(study(FISHED, options, replicates=5, limit={"msy": 0.5}))
    keys = {problem.key[-1] for problem in refusal.value.problems}
    assert keys == {"measure", "fleets", "replicates", "limit"}


def test_the_bundled_study_runs():
    changes = {"projection.years": 1, "set": {"time.years": 1}}
    table = options_table(fasst.compare("benoit-rochet-study", changes=changes))
    assert table["mean_catch"][:4].is_monotonic_increasing


def test_check_finds_the_problems_of_a_study(study):
    with pytest.raises(fasst.InputError, match="cannot act on a single size spectrum"):
        fasst.check(study(FISHED, {"a": [{"measure": "quota", "tonnes": 5}]}))


def test_a_scenario_without_fishing_has_nothing_to_sweep(study):
    with pytest.raises(fasst.InputError, match=r"fishing.*none to manage"):
        fasst.compare(study(ARINO, {"double": effort(2)}))


def test_measures_within_one_step_add_up_by_their_months(study):
    def closed(*months):
        return {"measure": "closure", "months": list(months)}

    options = {
        "a_third": effort(1 / 3, months=[1, 2, 3]),
        "two_months": [closed(1), closed(2)],
        "overlapping": [closed(1, 2), closed(2)],
    }
    catch = fasst.compare(study(FISHED, options))["catch"].values
    np.testing.assert_allclose(catch[1:], catch[[0, 0]], rtol=1e-10)


def test_two_new_gears_at_once_are_refused(study):
    gears = [{"measure": "selectivity", "selectivity": share} for share in (0.5, 0.2)]
    with pytest.raises(fasst.InputError, match="both set the gear"):
        fasst.check(study(FISHED, {"a": gears}))
