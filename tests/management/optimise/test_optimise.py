"""`fasst optimise`, held against `compare` and against trying every closure."""

import json
import random
from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd
import pytest
import stocks_by_age

import fasst
from fasst.io.document import document_from_mapping
from fasst.management.optimise import closure
from fasst.management.optimise.aim import aim_of
from fasst.management.optimise.findings import central_runs
from fasst.management.optimise.loading import load_optimisation
from fasst.management.optimise.outcome import Outcome
from fasst.management.optimise.schema import OptimisationSpec, OptimiseSpec
from fasst.scenario.scenario import Scenario

CELLS = ["1N_29W", "1N_27W", "1N_25W", "3N_29W", "3N_27W", "3N_25W"]
SEASONS = [[1, 2, 3, 4], [5, 6, 7, 8, 9, 10, 11, 12]]  # the first ends within a step
SEINE = "=<b>seine"


def by_cell(*values):
    return dict(zip(CELLS, values, strict=True))


SEA = {
    "time.steps_per_year": 2,
    "regions.grid": {"cell_degrees": 2, "bounds": [-30, 0, -24, 4]},
    "stock.recruitment.pooling": "global",
    "stock.recruitment.share": by_cell(0.5, 0.2, 0.05, 0.15, 0.05, 0.05),
    "movement": {"diffusivity": 2e4, "habitat": by_cell(0, 0.3, 1, 0.2, 0.8, 1.5)},
    "fleets.trawl.fishing_mortality": by_cell(0.2, 0.5, 0.3, 0.1, 0.6, 0.7),
    "fleets": {
        SEINE: {
            "selectivity": stocks_by_age.by_age([1, 0.6, 0.1], [1, 2, 3]),
            "fishing_mortality": by_cell(0.9, 0.4, 0, 0.3, 0, 0),
        }
    },
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    path = tmp_path_factory.mktemp("sea") / "sea.yaml"
    path.write_text(stocks_by_age.scenario(SEA).to_yaml(), encoding="utf-8")

    def keys(optimise=None, **more):
        aim = {"optimise": {"maximise": "ssb", **optimise}} if optimise else {}
        return {"scenario": path, "projection": {"years": 4}, **aim, **more}

    return keys


def compared(keys, *options):
    """The catch by fleet and the yearly SSB of each list of measures, from `compare`."""
    result = fasst.compare(keys | {"options": dict(enumerate(options))}, workers=1)
    catch = result["catch"].sum(["replicate", "step", "region"]) / 4
    ssb = result["spawning_biomass"].sum(["replicate", "region"])[:, 2::2]
    return np.hstack([catch, ssb])


@pytest.fixture(scope="module")
def closures(study):
    loaded = load_optimisation(study({"closure": {"seasons": SEASONS}}), None)
    runs = central_runs(loaded)
    return loaded, runs, loaded.search.projection(runs)


def test_the_projection_of_a_closure_is_that_of_compare(study, closures):
    loaded, _, projection = closures
    choices = [np.zeros(12), np.array([1, 0, 0, 1, 1, 0, 0, 1, 0, 0, 1, 1.0])]
    found = [projection(loaded.search.spread(x))[:-1] for x in choices]
    expected = compared(study(), *map(loaded.search.measures, choices))
    np.testing.assert_allclose(found, expected, rtol=1e-11)


def test_the_map_of_gains_is_what_compare_gives_for_a_little_effort_moved(study, closures):
    loaded, _, projection = closures
    # By hand: in the second half of the year, each fleet moves 1e-6 of its effort out of a cell.
    cell, share, measures = CELLS[1], 1e-6, []
    usual = SEA["fleets.trawl.fishing_mortality"], SEA["fleets"][SEINE]["fishing_mortality"]
    for fleet, rates in zip(("trawl", SEINE), usual, strict=True):
        effort = np.array(list(rates.values())) * loaded.search.areas
        moved = share * effort[1] / (effort.sum() - share * effort[1])
        scope = {"measure": "scale_effort", "fleets": fleet, "months": list(range(7, 13))}
        measures += [scope | {"factor": 1 + moved}, scope | {"regions": cell, "factor": 1 - share}]
    before, after = compared(study(), [], measures)
    slopes = [loaded.search.gains(projection, weights)[1, 1] for weights in np.eye(7)[:6]]
    assert slopes == pytest.approx((after - before) / share, rel=1e-4)


@pytest.fixture(scope="module")
def every_closure(closures):
    """Those that leave each fleet somewhere to fish: their outcomes and areas."""
    loaded, _, projection = closures
    choices = np.array(list(product((0.0, 1.0), repeat=12)))
    choices = choices[~choices.reshape(-1, 2, 6)[..., [0, 1, 3]].all(axis=2).any(axis=1)]
    outcomes = np.array([projection(loaded.search.spread(x)) for x in choices])
    return Outcome.of(outcomes, 2), choices @ loaded.search.area


@pytest.mark.parametrize("case", ["fleets", "target"])
def test_the_search_finds_the_best_of_all_closures(closures, every_closure, case, monkeypatch):
    loaded, runs, projection = closures
    (catch, ssb, _), area = every_closure
    target = 1.3 * ssb[0, -1]
    maximise, limits, allowed = {
        "fleets": (
            "ssb",
            {"max_fleet_loss": 0.1, "max_area": 0.6},
            (catch >= 0.9 * catch[0]).all(axis=1) & (area <= 0.6),
        ),
        "target": (
            "catch",
            {"min_ssb": {"tonnes": target}, "min_ssb_from": 2008},
            (ssb[:, 2:] >= target).all(axis=1),
        ),
    }[case]
    spec = OptimiseSpec.model_validate({"maximise": maximise, "limits": limits, "closure": {}})
    usual = Outcome(catch[0], ssb[0])
    aim = aim_of(spec, loaded.design.fishery, usual, target * ("min_ssb" in limits))
    monkeypatch.setattr(closure, "_MAX_ENUMERATED", 0)  # as if there were too many to try
    found = Outcome.of(loaded.search.search(runs, projection, aim, seed=0)[1], 2)
    if maximise == "ssb":
        assert found.ssb[-1] == ssb[allowed, -1].max() < ssb[:, -1].max()
    else:
        assert found.catch.sum() == catch[allowed].sum(axis=1).max() < catch.sum(axis=1).max()


def test_a_split_quota_is_projected_as_compare_does_and_no_small_shift_betters_it(study):
    keys = study({"quota": {"by": ["fleet", "region"], "tonnes": 400}})
    loaded = load_optimisation(keys, {"optimise.limits.max_fleet_loss": 0.5})
    runs, splits = central_runs(loaded), loaded.search
    usual = Outcome.of(np.r_[compared(study(), [])[0], 0], 2)
    aim = aim_of(loaded.file.spec.optimise, loaded.design.fishery, usual, 0.0)
    choices, outcome = splits.search(runs, aim)
    best = choices["optimised"]
    assert best.sum() == pytest.approx(400)
    trawl = np.flatnonzero(splits.fleets == "trawl")
    source = np.eye(9)[trawl[best[trawl].argmax()]]
    shifts = [best + 2 * (np.eye(9)[part] - source) for part in trawl if not source[part]]
    first, *others = compared(study(), *map(splits.measures, [best, *shifts]))
    np.testing.assert_allclose(outcome[:-1], first, rtol=1e-6)
    assert (first[:2] >= 0.5 * usual.catch).all()
    assert first[-1] > max(other[-1] for other in others)


def test_an_aim_out_of_reach_is_said_to_be_so_and_the_nearest_is_written(study, tmp_path):
    limits = {"min_ssb": {"unfished": 0.95}, "max_area": 0.34}
    late = {"time.steps_per_year": 1, "stock.spawning_time": 0.4}
    own = {"less": [{"measure": "scale_effort", "factor": 0.5}]}
    keys = study({"closure": {"displace": False}, "limits": limits}, options=own)
    keys |= {"replicates": 3, "recruitment": {"sd": 0.3}, "set": late}
    with pytest.warns(fasst.FasstWarning, match="cannot be met. No closure keeps.*Lowest SSB"):
        result = fasst.optimise(keys, tmp_path, workers=1)
    assert result.attrs["aim_met"] == 0
    options = pd.read_csv(tmp_path / "options.csv").set_index("option")
    assert list(options.index) == ["status_quo", "optimised", "random", "most_spawners", "less"]
    assert options["closed_area"][1:4].tolist() == pytest.approx([1 / 3] * 3, rel=1e-2)
    assert not options["limits_met"].any()

    again = fasst.compare(tmp_path / "optimised.yaml", workers=1)
    np.testing.assert_allclose(result["total_ssb"], again["ssb"].sum("region"), rtol=1e-12)
    fished = again["catch"].sel(option="optimised").any(["replicate", "step", "fleet"])
    features = json.loads((tmp_path / "optimised.geojson").read_text())["features"]
    assert [each["properties"]["region"] for each in features] == list(np.array(CELLS)[~fished])
    assert all("Polygon" in each["geometry"]["type"] for each in features)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "cannot be met" in page
    assert "<b>seine" not in page


def test_displaced_effort_is_always_left_somewhere_to_go(study):
    closures = load_optimisation(study({"closure": {}, "limits": {"min_area": 1}}), None).search
    x = closures._filled(np.arange(6), 1.0, at_least=True)
    assert x.tolist() == [1, 1, 1, 0, 1, 1]  # the last of the seiners' three grounds stays open


@pytest.mark.parametrize(
    ("optimise", "message"),
    [
        ({"limits": {}}, "give one thing to choose"),
        ({"closure": {"regions": "1N_29"}}, "optimise.closure.regions.*Did you mean 1N_29W"),
        ({"closure": {"seasons": [[1, 2], [2, 3]]}}, "month 2 twice"),
        ({"closure": {"fleets": SEINE, "regions": CELLS[2]}}, "can have no effect"),
        ({"quota": {"by": "fleet", "fleets": SEINE, "regions": CELLS[2]}}, "cannot be taken"),
        ({"quota": {"by": "fleet"}, "limits": {"max_area": 0.3}}, "closes no area"),
        ({"quota": {"by": "fleet", "tonnes": 5}, "maximise": "catch"}, "fixes the catch"),
        ({"closure": {}, "limits": {"max_area": 30}}, "max_area"),
        ({"closure": {}, "limits": {"min_ssb_from": 2007}}, "no effect without min_ssb"),
        ({"closure": {}, "limits": {"min_ssb": {"msy": 1}, "min_ssb_from": 7}}, "2006.2009"),
    ],
)
def test_a_faulty_aim_is_refused_before_anything_runs(study, optimise, message):
    with pytest.raises(fasst.InputError, match=message):
        fasst.check(study(optimise))


def test_each_command_points_to_the_one_that_runs_a_file(study):
    with pytest.raises(fasst.InputError, match="Run it with `fasst optimise`"):
        fasst.compare("shelf-closure")
    with pytest.raises(fasst.InputError, match="has no `optimise:`"):
        fasst.optimise("two-banks-study")
    with pytest.raises(fasst.InputError, match="needs one stock"):
        fasst.optimise(study({"closure": {}}, scenario="shelf-community"))
    with pytest.raises(fasst.InputError, match=r"options\.random.*Rename it"):
        fasst.optimise(study({"closure": {}}, options={"random": []}))
    assert fasst.check("shelf-closure").facts["Search"]["choose"] == "the closure, in 24 parts"


def test_any_value_of_a_key_is_taken_or_refused_in_words(study):
    keys = [
        "maximise",
        "limits",
        "limits.min_ssb",
        "limits.max_area",
        "closure.seasons",
        "quota.by",
    ]
    values = [None, -1, 0.5, 1e400, True, "", "ssb", [], [[]], [[0]], [[1], 2], {}, {"msy": []}]
    document, generator = document_from_mapping(study({"closure": {}})), random.Random(0)
    for _ in range(60):
        changes = {f"optimise.{key}": generator.choice(values) for key in generator.sample(keys, 2)}
        with suppress(fasst.InputError):
            assert Scenario.from_document(document.change(changes), OptimisationSpec).spec.optimise
