import json

import numpy as np
import pytest
import stocks
import studies
from scipy.optimize import brentq, minimize_scalar
from studies import SEASONS, compare, measure, only, yearly_catch

import fasst
from fasst.models.stock.equations import equilibrium
from fasst.models.stock.reference_points.reference_year import reference_year
from fasst.models.stock.reference_points.yields import YieldCurve

pytestmark = pytest.mark.filterwarnings("ignore:The yield per recruit has no peak")

# All fish weigh 1 kg, are mature and are selected, so the stock is one number with rate M + F.
FLAT = {
    "grid.length_bin": 10,
    "stock.growth.dispersion": 150,
    "grid.max_length": 200,
    "solver.splitting": "strang",
    "stock.weight": 1,
    "stock.maturity": 1,
    "fleets.trawl.selectivity": 1,
}


def test_three_areas_matches_the_independent_solver(command):
    outcome = command("refpoints", stocks.THREE_AREAS, "--json", "--set", "solver.splitting=strang")
    found = json.loads(outcome.out)
    answer = json.loads(stocks.THREE_AREAS.with_name("three-areas-refpoints.json").read_text())
    assert {name: found[name] for name in answer} == pytest.approx(answer, rel=2e-3)
    for table in ("regions", "fleets", "fleets_by_region"):
        assert sum(row["msy"] for row in found[table]) == pytest.approx(found["msy"])
    assert max(row["catch"] for row in found["yield_curve"]) == pytest.approx(found["msy"])


def test_reference_points_of_a_stock_without_sizes_have_their_closed_forms():
    def spawners(f):  # tonnes for one recruit a year, just after a step's recruits enter
        return 1e-3 * 0.25 / -np.expm1(-(0.4 + f) / 4)

    def per_recruit(f):
        return 1e-3 * f / (0.4 + f)

    def total(f):
        parents = spawners(f) * np.exp(-(0.4 + f) / 4)
        return per_recruit(f) * (1e6 - 500 / parents)

    found = fasst.refpoints(stocks.scenario(FLAT), spr=0.3)
    best = minimize_scalar(lambda f: -total(f), bracket=(0.1, 0.4, 1), tol=1e-10).x
    assert found["f_msy"] == pytest.approx(best, rel=1e-4)
    assert found["msy"] == pytest.approx(total(best), rel=1e-8)
    assert found["f_current"] == pytest.approx(0.3)
    assert found["f_0.1"] == pytest.approx(0.4 * (np.sqrt(10) - 1), rel=1e-4)
    assert found["f_spr"] == pytest.approx(brentq(lambda f: spawners(f) / spawners(0) - 0.3, 0, 9))
    assert found["f_max"] is None
    assert found["notes"] == ["The yield per recruit has no peak, so there is no Fmax."]


def test_fmax_is_f_msy_when_recruitment_is_constant():
    changes = {"stock.recruitment.half_saturation": 0, "fleets.trawl.selectivity": 1}
    found = fasst.refpoints(stocks.scenario({"grid.length_bin": 4}, changes))
    assert found["f_0.1"] < found["f_max"] == pytest.approx(found["f_msy"], rel=1e-4)


@pytest.mark.parametrize(
    "changes",
    [{"solver.splitting": "strang"}, {"stock.recruitment.age_at_recruitment": 0.5}],
    ids=["strang", "lag"],
)
def test_fishing_at_f_msy_for_300_years_ends_at_msy_and_its_biomass(changes):
    found = fasst.refpoints(studies.scenario(SEASONS, changes))
    scaled = [measure("scale_effort", factor=found["f_multiplier_msy"])]
    result = only(compare(scaled, SEASONS, changes, years=300))
    assert yearly_catch(result)[-1] == pytest.approx(found["msy"], rel=1e-9)
    by_region = [row["spawning_biomass_msy"] for row in found["regions"]]
    assert result["spawning_biomass"][-1].values == pytest.approx(by_region, rel=1e-9)
    assert result["f_over_f_msy"].values == pytest.approx(1)


def test_fishing_is_averaged_over_the_chosen_years():
    blocks = {"fleets.trawl.fishing_mortality": {2000: 0.9, 2002: 0.1, 2003: 0.3}}
    last = fasst.refpoints(stocks.scenario(FLAT, blocks))
    mean = fasst.refpoints(stocks.scenario(FLAT, blocks), fishing_years="2002-2003")
    assert (last["f_current"], mean["f_current"]) == pytest.approx((0.3, 0.2))
    assert mean["msy"] == pytest.approx(last["msy"])
    assert mean["f_over_f_msy"] == pytest.approx(last["f_over_f_msy"] * 2 / 3, rel=1e-4)


def test_recruitment_is_averaged_over_the_chosen_years():
    given = {"stock.recruitment.deviations.given": {2000: 0, 2002: np.log(0.5), 2003: 0}}
    poor = fasst.refpoints(stocks.scenario(FLAT, given), recruitment_years=(2002, 2003))
    smaller = fasst.refpoints(stocks.scenario(FLAT, {"stock.recruitment.max_recruits": 7.5e5}))
    assert poor["msy"] == pytest.approx(smaller["msy"])


def test_the_last_years_luck_in_the_shares_of_recruits_is_not_taken_to_last():
    pooled = {
        "stock.recruitment": {"max_recruits": 1e6, "half_saturation": 500, "pooling": "global"},
        "stock.recruitment.share": {"north": 0.7, "south": 0.3},
    }
    lucky = {"stock.recruitment.share_deviations.sd": 1.0}
    plain, shifted = (fasst.refpoints(studies.scenario(pooled, more)) for more in ({}, lucky))
    assert shifted["msy"] == pytest.approx(plain["msy"])


def test_dynamic_depletion_is_against_the_same_good_and_bad_years(tmp_path):
    noisy = {"stock.recruitment.deviations": {"sd": 0.6, "by_region": True}, "initial": "fished"}
    idle = {f"fleets.{name}.fishing_mortality": 0 for name in ("trawl", "seine")}
    fished, never = (fasst.simulate(studies.scenario(noisy, more)) for more in ({}, idle))
    found = fasst.refpoints(studies.scenario(noisy), tmp_path)
    expected = (fished["spawning_biomass"] / never["spawning_biomass"])[-1].values
    assert [row["dynamic_depletion"] for row in found["regions"]] == pytest.approx(expected)
    stored = fasst.open_result(tmp_path / "result.nc")
    assert stored["spawning_biomass_no_fishing"].values == pytest.approx(
        never["spawning_biomass"].values[::4]
    )
    assert stored["f_over_f_msy"][-1] == pytest.approx(found["f_over_f_msy"])
    assert "Yield curve" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stock.recruitment.half_saturation": 0}, "has no peak"),
        ({"stock.recruitment.half_saturation": 1e7}, "cannot persist"),
        ({"fleets.trawl.fishing_mortality": 0}, "No fleet fishes"),
        ({"fleets": None}, "No fleet fishes"),
        ({"fleets.trawl.retention": 0}, "land nothing"),
    ],
)
@pytest.mark.filterwarnings("ignore::fasst.FasstWarning")
def test_a_stock_without_an_msy_says_why(changes, words, tmp_path):
    found = fasst.refpoints(
        stocks.scenario(FLAT, changes), tmp_path if "persist" in words else None
    )
    assert found["msy"] is found["f_over_f_msy"] is None
    assert words in " ".join(found["notes"])


def test_a_collapse_is_found_without_matrices_as_it_is_with_them(monkeypatch):
    model = stocks.prepared(studies.FISHERY, SEASONS).model.lumped()
    curve = YieldCurve(reference_year(model, np.full((16, 2, 2), 0.3)))
    edge = curve.first_root(lambda multiplier: curve.depletion(multiplier) - 1e-3)
    for limit in ("_MAX_DENSE_CELLS", "_MAX_DENSE_SOURCES"):
        monkeypatch.setattr(equilibrium, limit, 0)
    assert YieldCurve(curve.year).depletion(edge) == pytest.approx(1e-3, rel=5e-3)


def test_the_higher_of_two_peaks_is_found():
    apart = {
        "regions.names": ["light", "heavy"],
        "stock.recruitment.max_recruits": {"light": 2e6, "heavy": 1e6},
        "stock.recruitment.half_saturation": {"light": 1000, "heavy": 500},
        "fleets.trawl.fishing_mortality": {"light": 0.1, "heavy": 1.0},
    }
    alone = fasst.refpoints(stocks.scenario(FLAT))
    assert fasst.refpoints(stocks.scenario(FLAT, apart))["msy"] == pytest.approx(2 * alone["msy"])


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--fishing-years", "1990-2003", "within the scenario's years, 2000-2024"),
        ("--recruitment-years", "2003-2001", "earlier year first"),
        ("--fishing-years", "last", "such as 2018-2022"),
        ("--spr", "40", "between 0 and 1"),
    ],
)
def test_a_bad_basis_is_refused(command, option, value, words):
    outcome = command("refpoints", "starter", option, value)
    assert outcome.status == 2
    assert words in outcome.err


def test_the_report_of_a_simulation_has_its_status_and_a_kobe_plot(tmp_path):
    fasst.simulate(stocks.scenario(FLAT), tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("Kobe plot", "green quadrant", "Dynamic depletion"))


BY_AGE = {
    "weight": [0.407, 0.929, 2.238, 4.084, 5.599, 7.918],
    "natural_mortality": [1.33, 0.96, 0.23, 0.2, 0.2, 0.2],
    "selectivity": [0.09, 0.34, 0.55, 0.48, 0.41, 0.18],
}


def rising_again(folder):
    """A cod whose yield peaks, falls, and rises again as heavy fishing takes the youngest."""
    weight, natural, selectivity = (
        stocks.table(folder, f"{name}.csv", age=range(1, 7), value=values)
        for name, values in BY_AGE.items()
    )
    return {
        "format": 1,
        "time": {"start": 2000, "years": 3, "steps_per_year": 1},
        "grid": {"max_age": 6, "max_length": 30, "length_bin": 10},
        "stock": {
            "growth": {"model": "von_bertalanffy", "l_inf": 10, "k": 0.1, "dispersion": 20},
            "weight": weight,
            "maturity": 1,
            "natural_mortality": natural,
            "recruitment": {
                "length": [0, 10],
                "age_at_recruitment": 1,
                "steepness": 1,
                "unfished_recruits": 1e6,
            },
        },
        "fleets": {"trawl": {"selectivity": selectivity, "fishing_mortality": 1}},
    }


@pytest.mark.filterwarnings("ignore::fasst.FasstWarning")
def test_a_peak_is_msy_although_the_yield_rises_again_at_the_largest_f(tmp_path):
    weight, natural, selectivity = map(np.array, BY_AGE.values())

    def per_recruit(multiplier):
        deaths = natural + multiplier * selectivity
        alive = np.exp(-np.cumsum([0, *deaths[:-1]]))
        alive[-1] /= -np.expm1(-deaths[-1])
        return (weight * alive * multiplier * selectivity / deaths * -np.expm1(-deaths)).sum()

    peak = minimize_scalar(lambda at: -per_recruit(at), bracket=(0.5, 1, 2), tol=1e-9).x
    assert per_recruit(10) > per_recruit(peak)
    found = fasst.refpoints(rising_again(tmp_path))
    assert found["f_multiplier_max"] == pytest.approx(peak, rel=1e-4)
    assert found["f_multiplier_msy"] == pytest.approx(peak, rel=1e-4)
    assert found["msy"] == pytest.approx(1000 * per_recruit(peak))
    assert "rises above it again" in found["notes"][0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"stock.recruitment.half_saturation": 0}, "has no peak"),
        (stocks.by_catch(1200), "too small for its given catches"),
    ],
)
def test_a_note_on_many_draws_is_given_once(tmp_path, changes, words):
    (tmp_path / "stock.yaml").write_text(stocks.scenario(FLAT, changes).to_yaml(), encoding="utf-8")
    study = {
        "scenario": tmp_path / "stock.yaml",
        "projection": {"years": 1},
        "replicates": 11,
        "parameters": {"stock.natural_mortality": {"model": "lognormal", "sd_log": 0.4}},
        "options": {"usual": []},
    }
    with pytest.warns(fasst.FasstWarning) as heard:
        fasst.compare(study, workers=1)
    assert sum(words in str(warning.message) for warning in heard) == 1
