"""The bundled study of what ignoring space costs."""

import pytest

import fasst

pytest.importorskip("jax")


@pytest.mark.long
def test_a_one_area_assessment_lets_a_region_be_fished_down_and_a_spatial_one_does_not(tmp_path):
    copy = fasst.init("inshore-offshore-mse", tmp_path / "copy")
    result = fasst.compare(copy, tmp_path / "out", workers=1)
    depletion = result["spawning_biomass"].isel(time=-1) / result["spawning_biomass_unfished"]
    assert depletion.sel(option="one_area", region="inshore").max() < 0.05
    assert depletion.sel(option="spatial").min() > 0.2
    assert result["fit_converged"].min() == 1
    assert "Most depleted region" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
