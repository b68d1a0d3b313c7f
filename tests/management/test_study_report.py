import html
import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from browser import chromium
from studies import compare, measure, yearly_catch

import fasst
from fasst.management.report.sections import study_sections
from fasst.results.report import Fragment, Table
from fasst.results.rounding import format_value
from fasst.results.summary import at_year_starts

ODD_NAME = "</script><b>$5 & closed"
# Does what a reader would, and leaves what the page then shows where --dump-dom finds it.
READER = """<script>
const errors = [];
addEventListener("error", (event) => errors.push(event.message));
addEventListener("load", () => {
  const all = (selector) => [...document.querySelectorAll(selector)];
  const look = () => ({
    lines: all("#lines-spawning [data-series]").map((line) => line.dataset.series),
    fans: all("#fans polygon").length,
    title: document.querySelector("#lines-catch text").textContent,
    rows: all("[data-matrix=probability_green] tbody tr").filter((row) => row.offsetHeight)
      .map((row) => row.cells[0].textContent),
    marks: [...new Set(all("svg [id^=option-]").filter((mark) => mark.getClientRects().length)
      .map((mark) => mark.id.split("-")[1]))],
    fleets: all("[data-fleets] tbody tr:first-child td").map((cell) => cell.textContent),
    levels: all("#fans svg text").filter((text) => /^(SSB_MSY|Limit)$/.test(text.textContent))
      .slice(0, 2).map((text) => text.getBBox()).map((box) => [box.x, box.x + box.width]),
    broken: all("svg.chart").some((chart) => chart.innerHTML.includes("NaN")),
  });
  const seen = [look()];
  all("#picker input")[1].click();
  region.value = "2";
  region.dispatchEvent(new Event("change", { bubbles: true }));
  seen.push(look());
  none.click();
  seen.push(look());
  const fetched = performance.getEntriesByType("resource").length;
  document.body.dataset.seen = JSON.stringify({ seen, errors, fetched });
});
</script>"""


def browse(text, folder):
    page = folder / "page.html"
    page.write_text(text.replace("</head>", READER + "</head>"), encoding="utf-8")
    shown = chromium(page, "--dump-dom")
    return json.loads(html.unescape(re.search(r'<body data-seen="(.*?)"', shown)[1]))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    options = {
        "usual": [],
        ODD_NAME: [measure("closure", fleets="seine")],
        "cut": [measure("scale_effort", factor=0.1)],
    }
    heavy = {"fleets.trawl.fishing_mortality": 1.0, "initial": "fished"}
    compare(options, heavy, recruitment={"sd": 0.5}, replicates=10, years=12, output=folder)
    return folder


def test_options_csv_sums_up_the_result(folder):
    result = fasst.open_result(folder / "result.nc")
    table = pd.read_csv(folder / "options.csv")
    catch = yearly_catch(result)
    spawning = at_year_starts(result["spawning_biomass"]).sum("region")
    over_msy = spawning / result["spawning_biomass_msy"].sum("region")
    limit = 0.2 * result["spawning_biomass_unfished"].sum("region")
    by_fleet = yearly_catch(result, "fleet").mean(["replicate", "year"])
    green = (over_msy[..., -1] >= 1) & (result["f_over_f_msy"][..., -1] <= 1)
    expected = {
        "mean_catch": catch.mean(["replicate", "year"]),
        "catch_cv": (catch.std("year") / catch.mean("year")).mean("replicate"),
        "probability_green": green.mean("replicate"),
        "probability_below_limit": (spawning[..., 1:] < limit).any("year").mean("replicate"),
        "catch_gain_fleet_trawl": by_fleet[:, 0] / by_fleet[0, 0] - 1,
    }
    for name, values in expected.items():
        assert table[name].values == pytest.approx(values.values, abs=1e-6, rel=1e-6), name
    likely = (over_msy[2] >= 1).mean("replicate").values >= 0.5
    assert 0 < table["years_to_rebuild"][2] == np.flatnonzero(~likely)[-1] + 1
    assert np.isnan(table["years_to_rebuild"][0])


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_a_reader_can_pick_options_and_regions_offline(folder, tmp_path):
    outcome = browse((folder / "report.html").read_text(encoding="utf-8"), tmp_path)
    assert (outcome["errors"], outcome["fetched"]) == ([], 0)
    everything, picked, nothing = outcome["seen"]
    assert not any(view["broken"] for view in outcome["seen"])
    at_msy, limit = everything["levels"]
    assert at_msy[1] < limit[0]  # side by side, so that they stay apart however close their lines
    assert everything["rows"] == ["usual", ODD_NAME, "cut"]
    assert everything["lines"] == everything["marks"] == ["0", "1", "2"]
    assert picked["rows"] == ["usual", "cut"]
    assert picked["lines"] == picked["marks"] == ["0", "2"]
    assert (everything["fans"], picked["fans"], nothing["fans"]) == (12, 8, 0)
    assert (everything["title"], picked["title"]) == ("Catch, all regions", "Catch, south")
    catch = yearly_catch(fasst.open_result(folder / "result.nc"), "fleet", "region")
    south = catch.sel(option="usual", region="south").mean(["replicate", "year"]).values
    assert picked["fleets"] == ["usual", *map(format_value, south)]


def test_the_bundled_study_runs_from_its_copy_and_has_maps(command, tmp_path):
    copy = fasst.init("atlantic-bigeye-study", tmp_path / "copy")
    shorter = ["replicates=2", "projection.years=2", "scenarios=null", "options.quota=null"]
    settings = [word for setting in shorter for word in ("--set", setting)]
    outcome = command("compare", copy, "-o", tmp_path / "out", "--workers", 1, *settings)
    assert outcome.status == 0, outcome.err
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "fad_closure: mean catch" in page
    result = fasst.open_result(tmp_path / "out" / "result.nc")
    fad = result["catch"].sel(option="fad_closure", fleet="purse_seine_fad", region="R2").values
    assert (fad > 0).tolist() == [[False, True, True, True] * 2] * 2


def test_the_page_says_what_goes_on_and_what_the_risks_leave_out(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "fishing mortality stays as it was in 2003" in page
    assert "Parameters are taken as known" in page


def test_a_risk_on_a_threshold_has_the_shade_that_the_key_gives_it(folder):
    result = fasst.open_result(folder / "result.nc")
    result["spawning_biomass_limit"] = result["msy"].copy(data=[1e12] * 2 + [0.0] * 8)
    blocks = [block for section in study_sections(result) for block in section.blocks]
    matrix = [b for b in blocks if isinstance(b, Fragment) and "rows" in b.values][-1]
    assert {cell for _, cells in matrix.values["rows"] for cell in cells} == {("20%", "fair")}


def test_a_community_shows_the_risk_of_each_species_and_not_of_their_sum(folder):
    result = fasst.open_result(folder / "result.nc")
    for name in [name for name in result if "replicate" in result[name].dims]:
        result[name] = result[name].expand_dims(species=["safe", "lost"], axis=-1).copy()
    result["spawning_biomass_limit"][...] = [0, 1e12]
    tables = [block for block in study_sections(result)[0].blocks if isinstance(block, Table)]
    whole, risks, _ = (table.frame for table in tables if table.data.get("view") == "0")
    assert not whole.filter(like="Risk").size
    assert not (whole == "–").any(axis=None)
    assert risks[["safe", "lost"]].to_numpy().tolist() == [["0%", "100%"]] * 3


def test_a_study_of_a_fitted_stock_without_its_draws_is_warned_of():
    study = {"scenario": "two-banks", "projection": {"years": 2}, "options": {"usual": []}}
    with pytest.warns(fasst.FasstWarning, match="leave out the uncertainty of the fit"):
        fasst.check(study)
