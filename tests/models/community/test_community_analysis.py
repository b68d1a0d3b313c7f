import pytest
import xarray as xr
from community_scenarios import community, run

import fasst


def test_a_steady_state_is_where_a_long_run_ends():
    fleets = {"trawl": {"fishing_mortality": {2000: 0.1, 2004: 0.5}}}
    found = fasst.analyse(community(fleets=fleets))
    ended = run({"time.years": 200}, fleets=fleets)["biomass"][-1, 0].values
    assert found["regime"] == "steady"
    assert [row["biomass"] for row in found["species"]] == pytest.approx(ended, 1e-5)


def test_a_cannibal_has_the_two_states_of_figure_5_18(tmp_path):
    found = fasst.analyse("pedersen-two-states", tmp_path, changes={"analysis.years": 400})
    # Its predation is so strong that the analytic spectrum has no fish, and so nothing to draw.
    assert "Analytic spectra" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert found["regime"] == "two_states"
    assert [(row["start"], row["regime"]) for row in found["species"]] == [
        ("low", "steady"),
        ("high", "cycles"),
    ]


def test_enrichment_leads_from_extinction_through_a_steady_state_to_cycles(tmp_path):
    scenario = {
        "base": "pedersen-enrichment",
        "grid": {"bins": 100},
        "time": {"steps_per_year": 10},
        "analysis": {"years": 400, "sweep": {"resource.kappa": [3e-5, 1e-3, 0.1]}},
    }
    found = fasst.analyse(scenario, tmp_path)
    assert [row["regime"] for row in found["sweep"]] == ["extinct", "steady", "cycles"]
    assert found["theory"][0]["critical_kappa"] == pytest.approx(6.55e-5, abs=5e-8)
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Strength of the cycles" in report and "Analytic spectra" in report


@pytest.mark.filterwarnings("ignore:.*still changing")
def test_a_map_holds_each_points_own_long_run(tmp_path):
    sweep = {"interaction": [0.3, 0.1], "species.cod.sigma": [1, 2]}
    fasst.analyse(community(analysis={"sweep": sweep, "years": 200}), tmp_path)
    alone = fasst.analyse(
        community({"interaction": 0.3, "species.cod.sigma": 1, "analysis.years": 200})
    )
    with xr.open_dataset(tmp_path / "result.nc") as result:
        mapped = result["mean_biomass"].sel(first_sweep=0.3, second_sweep=1, start="low").values
    assert mapped == pytest.approx([row["biomass"] for row in alone["species"]], 1e-6)
    assert alone["connectance"] == pytest.approx(0.3)
