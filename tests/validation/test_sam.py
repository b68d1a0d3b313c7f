"""Three ICES stocks, imported and fitted with no edit, beside SAM's own fits of them."""

import pandas as pd
import pytest
from cod_options import assert_cod_options
from numpy.testing import assert_allclose

import fasst


def fitted(shared, stock, folder, **options):
    imported = fasst.import_sam(shared / "data" / "sam" / stock, folder / "imported")
    assert imported.approximated == ()
    return fasst.fit(imported.scenario, **options)


def assert_is_sams(result, shared, stock, parameters, effects, nll):
    """The effects are the years times the states. SAM's count also has the missing values."""
    expected = pd.read_csv(shared / "data" / "sam" / stock / "expected_summary.csv")
    assert result.attrs["converged"] == "yes"
    assert (result.sizes["parameter"], result.sizes["effect"]) == (parameters, effects)
    assert result.attrs["nll"] == pytest.approx(nll, abs=0.001)
    assert result["year"].values.tolist() == expected["year"].tolist()
    for ours, theirs in (("total_ssb", "ssb"), ("fbar", "fbar")):
        assert_allclose(result[ours], expected[theirs], rtol=0.001)
        assert_allclose(
            result[f"{ours}_se"] / result[ours], expected[f"{theirs}_se_log"], rtol=0.01
        )


@pytest.mark.filterwarnings("ignore::fasst.FasstWarning")
def test_cod_has_sams_fit_mohns_rho_residuals_and_catch_options(shared, tmp_path):
    """In one test, as each test process would otherwise make this slow fit for itself."""
    cod = tmp_path / "fit"
    fitted(shared, "north-sea-cod", tmp_path, output=cod, retrospective=5, osa=True)
    result = fasst.open_result(cod)
    assert_is_sams(result, shared, "north-sea-cod", 34, 53 * 12, 145.516678)
    rho = [result[f"mohns_rho_{name}"] for name in ("recruits", "spawning_biomass", "fbar")]
    assert_allclose(rho, [-0.0755, -0.0144, 0.1091], atol=0.005)
    assert_sams_residuals_from_the_tenth_year(cod, shared)
    assert_cod_options(shared, tmp_path, {"scenario": cod / "fitted.yaml"}, 1e-4)


def assert_sams_residuals_from_the_tenth_year(cod, shared):
    theirs = pd.read_csv(shared / "data" / "sam" / "north-sea-cod" / "expected_osa_residuals.csv")
    ours = pd.read_csv(cod / "residuals.csv")
    ours["fleet"] = ours["set"].str.split(".").str[-1].replace("catch_at_age", "Residual catch")
    ours["year"] = ours["time"].astype(int)
    both = theirs.dropna().merge(ours, on=["year", "fleet", "age"], suffixes=("", "_ordinary"))
    later = both[both["year"] >= both["year"].min() + 9]
    assert len(both) == len(ours)
    assert_allclose(later["osa_residual"], later["residual"], atol=0.01)


@pytest.mark.parametrize(
    ("stock", "parameters", "effects", "nll"),
    [("north-sea-herring", 17, 69 * 17, 580.000035), ("blue-whiting", 19, 31 * 19, 326.220888)],
)
@pytest.mark.long
def test_a_stock_has_sams_likelihood_ssb_fbar_and_standard_errors(
    shared, tmp_path, stock, parameters, effects, nll
):
    assert_is_sams(fitted(shared, stock, tmp_path), shared, stock, parameters, effects, nll)
