"""Exports, against the closed forms of a stock by age and the formats' own identities."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import stocks
import stocks_by_age as by_age

import fasst
from fasst.exports.asar import asar_table
from fasst.io.netcdf import write_result
from fasst.models.stock.stored import StockResult

FIELDS = {
    "StockCode": "cod.27.<4>",
    "AssessmentYear": 2006,
    "StockCategory": 3,
    "ContactPerson": "a & b",
    "ModelType": "A",
    "ModelName": "SCA",
}
DISCARDING = {
    "fleets.trawl.retention": by_age.by_age([0.2, 0.7, 1, 1, 1]),
    "stock.spawning_time": 0.25,
}


def slots(result):
    table = fasst.export(result, to="flr")
    return {
        slot: rows.pivot(index="year", columns="age", values="data")[rows["age"].unique()].values
        for slot, rows in table.groupby("slot")
    }


def flr_ssb(stock):
    died = stock["harvest"] * stock["harvest.spwn"] + stock["m"] * stock["m.spwn"]
    return (stock["stock.n"] * np.exp(-died) * stock["stock.wt"] * stock["mat"]).sum(axis=1)


def test_an_flstock_has_the_scenarios_own_biology_and_baranovs_catches():
    stock = slots(by_age.simulate(DISCARDING))
    given = {"m": by_age.M, "mat": by_age.MATURITY, "harvest": by_age.F * by_age.SELECTIVITY}
    given |= {"stock.wt": by_age.WEIGHT, "m.spwn": 0.25, "harvest.spwn": 0.25}
    for slot, values in given.items():
        np.testing.assert_allclose(stock[slot], np.broadcast_to(values, (6, 5)), err_msg=slot)
    z = stock["harvest"] + stock["m"]
    caught = stock["stock.n"] * stock["harvest"] / z * -np.expm1(-z)
    np.testing.assert_allclose(stock["catch.n"], caught)
    np.testing.assert_allclose(stock["discards.n"], caught * [0.8, 0.3, 0, 0, 0], atol=1e-12)
    np.testing.assert_allclose(stock["catch"][:, 0], caught @ by_age.WEIGHT)


@pytest.mark.parametrize(
    "changes", [{"stock.sexes": 2}, {"grid.size": "fixed_spread"}], ids=["joint", "fixed spread"]
)
def test_regions_sexes_and_seasons_fold_into_the_same_ssb_landings_and_fbar(changes):
    result = stocks.simulate(stocks.TWO_REGIONS, changes)
    stock, (first, last) = slots(result), result["fbar"].attrs["ages"]
    np.testing.assert_allclose(flr_ssb(stock), result["ssb"].sum("region"))
    landed = (stock["landings.n"] * stock["landings.wt"]).sum(axis=1)
    np.testing.assert_allclose(landed, result["catch"].values.reshape(4, -1).sum(axis=1))
    np.testing.assert_allclose(stock["harvest"][:, first : last + 1].mean(axis=1), result["fbar"])


def test_a_result_whose_table_has_changed_is_refused(tmp_path):
    table = tmp_path / "f.csv"
    table.write_text("year,f\n" + "".join(f"{year},0.4\n" for year in range(2000, 2006)))
    changes = {"fleets.trawl.fishing_mortality": {"table": str(table)}}
    by_age.simulate(changes, output=tmp_path / "out")
    table.write_text(table.read_text().replace("0.4", "0.2"))
    with pytest.raises(fasst.InputError, match="no longer follows from its scenario"):
        fasst.export(tmp_path / "out", to="flr")


def test_the_sag_file_has_a_record_for_each_year_and_keeps_text_as_text():
    result = by_age.simulate(DISCARDING | {"reference_points": {"b_lim": 250, "f_msy": 0.3}})
    root = ElementTree.fromstring(fasst.export(result, to="sag", fields=FIELDS | {"FMSY": 0.28}))
    assert [root.findtext(name) for name in FIELDS] == list(map(str, FIELDS.values()))
    assert [root.findtext(name) for name in ("Blim", "FMSY", "RecruitmentAge")] == [
        "250",
        "0.28",
        "1",
    ]
    years = pd.DataFrame({e.tag: float(e.text) for e in row} for row in root.iter("Fish_Data"))
    assert years["Year"].tolist() == list(range(2000, 2006))
    np.testing.assert_allclose(years["StockSize"], result["ssb"][:, 0])
    np.testing.assert_allclose(1000 * years["Recruitment"], result["numbers_at_age"][:, 0, 0])
    np.testing.assert_allclose(years["Catches"], slots(result)["catch"][:, 0])


def test_every_faulty_field_of_sag_is_named():
    fields = {"StockCode": "a\x00", "Blim": "high", "Fmsy": 0.2}
    with pytest.raises(fasst.InputError) as caught:
        fasst.export(by_age.simulate(), to="sag", fields=fields)
    for words in ("Give plain text", "Blim is 'high'", "FMSY", "SAG needs AssessmentYear"):
        assert words in str(caught.value)


def test_the_asar_table_has_one_row_a_year_for_what_its_preamble_reads(tmp_path, command):
    result = by_age.simulate(output=tmp_path / "run")
    assert command("export", tmp_path / "run", "--to", "asar", "-o", tmp_path).status == 0
    table = pd.read_csv(tmp_path / "asar.csv", keep_default_na=False, na_values="NA")
    whole = table[table[["season", "fleet", "sex", "area", "age"]].isna().all(axis=1)]
    series = whole[whole["era"] == "time"].pivot(index="year", columns="label", values="estimate")
    np.testing.assert_allclose(series["spawning_biomass"], result["ssb"][:, 0])
    np.testing.assert_allclose(series["fishing_mortality"], result["fbar"])
    np.testing.assert_allclose(series["catch"], result["catch"][:, 0, 0])


def test_asar_gets_the_standard_error_of_a_normal_index_in_the_unit_of_its_values(tmp_path):
    (tmp_path / "index.csv").write_text("year,value\n2002,3\n")
    index = {"table": tmp_path / "index.csv", "likelihood": "normal", "se": 0.5, "scale": 1000}
    result = by_age.simulate({"observations.indices.acoustic": index | {"catchability": 1}})
    residuals = "set,time,region,observed,expected,se\nindices.acoustic,2002,,3000,2900,0.5\n"
    (tmp_path / "residuals.csv").write_text(residuals)
    table = asar_table(StockResult(result.assign_attrs(content="fit"), tmp_path))
    assert table[table["label"] == "index_observed"]["uncertainty"].tolist() == [500]


def test_only_a_stocks_run_can_be_exported():
    with pytest.raises(fasst.InputError, match="Give a stock's fit or simulation"):
        fasst.export(fasst.regions({"regions": {"names": ["a"]}}), to="flr")


@pytest.mark.parametrize("share", [0.2, {2000: 0.2, 2003: 0.4}], ids=["constant", "by year"])
def test_an_flstock_has_the_shares_of_f_and_m_before_spawning(share):
    shares = {"fishing": share, "natural": by_age.by_age([0.1, 0.2, 0.3, 0.4, 0.5])}
    stock = slots(by_age.simulate({"stock.before_spawning": shares}))
    assert stock["harvest.spwn"][[0, -1], 2].tolist() == [0.2, 0.2 if share == 0.2 else 0.4]
    np.testing.assert_allclose(stock["m.spwn"][-1], [0.1, 0.2, 0.3, 0.4, 0.5])
    np.testing.assert_allclose(stock["mat"][-1], by_age.MATURITY)


def test_a_fit_of_the_first_release_is_exported():
    folder = Path(__file__).parents[1] / "promises" / "format-1" / "fit"
    ssb = fasst.open_result(folder)["spawning_biomass"].sum("region").values[:-1]
    np.testing.assert_allclose(flr_ssb(slots(folder)), ssb, rtol=1e-6)
    root = ElementTree.fromstring(fasst.export(folder, to="sag", fields=FIELDS))
    np.testing.assert_allclose([float(e.text) for e in root.iter("StockSize")], ssb)
    assert {"abundance", "fishing_mortality"} < set(fasst.export(folder, to="asar")["label"])


def test_a_part_of_a_result_is_refused():
    result = by_age.simulate()
    for part in (result[["ssb"]], result.isel(year=slice(2))):
        with pytest.raises(fasst.InputError, match="Give the whole result"):
            fasst.export(part, to="asar")


def test_the_asar_table_names_the_areas_of_indices_as_the_scenario_does(tmp_path):
    index = {"table": pd.DataFrame({"year": [2000], "value": 2}), "selectivity": 1, "se_log": 0.1}
    fit = by_age.simulate({"observations.indices.a": index}).assign_attrs(content="fit")
    with pytest.warns(fasst.FasstWarning, match="has no indices"):
        fasst.export(fit, to="asar")
    write_result(fit, tmp_path / "result.nc")
    rows = "set,time,region,observed,expected,se_log\nindices.a,2000.0,'=x,2,3,0.1\n"
    (tmp_path / "residuals.csv").write_text(rows)
    table = fasst.export(tmp_path, to="asar").set_index("label")
    assert table.loc["index_observed", ["area", "uncertainty"]].tolist() == ["=x", 0.2]
