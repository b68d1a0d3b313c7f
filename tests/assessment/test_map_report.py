"""The status of larger areas, and the report of a fit on many cells."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fasst
from fasst.assessment.areas import area_status, area_table, areas_against_msy
from fasst.assessment.fitting import Fit
from fasst.assessment.reading import read_problem
from fasst.assessment.report import maps
from fasst.assessment.report.areas import area_section
from fasst.assessment.report.sections import fitted_sets
from fasst.geography.region_map import RegionMap

REGIONS = RegionMap(
    ("a", "b"), area_shares={"eez": np.array([1, 0.25]), "sea": np.array([0, 0.75])}
)
STOCK = {  # one year of two steps
    "ssb": np.array([[10.0, 40]]),
    "spawning_biomass_unfished": np.array([40.0, 40]),
    "biomass": np.array([[30.0, 80], [20, 80], [10, 80]]),
    "recruits": np.array([[1.0, 4], [2, 8]]),
    "catch": np.array([[3.0, 4], [5, 4]]),
}


def test_an_area_holds_its_share_of_each_region():
    found = area_status(STOCK, REGIONS) | areas_against_msy(STOCK["ssb"], np.array([8, 8]), REGIONS)
    assert {name.removeprefix("area_"): values[0].tolist() for name, values in found.items()} == {
        "ssb": [20, 30],
        "depletion": [0.4, 1],
        "ssb_share": [0.4, 0.6],
        "ssb_over_msy": [2, 5],
        "biomass": [50, 60],
        "recruits": [6, 9],
        "catch": [10, 6],
        "harvest_rate": [0.25, 0.1],
    }


def test_the_table_of_areas_has_intervals_where_there_are_standard_errors():
    arrays = area_status(STOCK, REGIONS) | {"area_ssb_se": np.array([[2.0, 0]])}
    result = xr.Dataset(
        {name: (("year", "area_name"), values) for name, values in arrays.items()},
        {"year": [2000], "area_name": ["eez", "sea"]},
    )
    rows = area_table(result).set_index("area")
    assert rows.loc["eez", "ssb_high"] == pytest.approx(20 * np.exp(1.96 * 0.1), rel=1e-4)
    assert "depletion_se" not in rows
    shown = area_section(result).blocks[0].frame
    assert shown["SSB (tonnes)"].tolist() == ["30 (30 to 30)", "20 (16.4 to 24.3)"]


@pytest.fixture
def drawn(monkeypatch):
    """Each figure's maps by title, in place of the figure."""
    monkeypatch.setattr(maps, "map_panels", lambda outlines, panels, *_, **__: panels)


@pytest.mark.parametrize(("counts", "expected"), [(False, 4 / np.sqrt(2)), (True, 13 / 5)])
def test_a_regions_residuals_are_pooled_to_a_standard_normal(drawn, counts, expected):
    result = xr.Dataset(coords={"region": ["a", "b"]}, attrs={"outlines": ""})
    series = pd.DataFrame(
        {"series": ["a", "a", "an area"], "time": 2000.5, "sd": [3, 4, 1], "residual": [3, 1, 9]}
    )
    (panels,) = maps.residual_maps(result, "set", series, counts)
    np.testing.assert_allclose(panels["set: 2000"], [expected, np.nan])


def test_data_from_many_cells_are_drawn_as_one_series_and_as_maps(drawn):
    problem = read_problem(fasst.load_scenario("tuna-on-the-map"))
    on_numpy = SimpleNamespace(problem=problem, evaluate=problem.evaluate)
    start = SimpleNamespace(point=problem.parameters.start, nll=np.nan)
    result = xr.Dataset(
        coords={"region": list(problem.inputs.regions.names)}, attrs={"outlines": ""}
    )
    index, *_, tags = fitted_sets(Fit(on_numpy, problem.data, start, True, None), result)
    assert index.series["series"].nunique() == tags.series["series"].nunique() == 1
    assert tags.series["observed"].sum() == tags.rows["observed"].sum()
    mean_logs = np.log(index.rows["observed"]).groupby(index.rows["time"]).mean()
    np.testing.assert_allclose(index.series["observed"], mean_logs)
    assert [len(values) for values in index.maps[0].values()] == [result.sizes["region"]] * 3


def test_each_preference_has_one_plot_with_a_curve_for_each_age():
    labels = ["warmth: age 0", "warmth: age 2", "food"]
    curves = ("preference", "preference_point"), np.arange(6.0).reshape(3, 2)
    result = xr.Dataset(
        {"log_preference": curves, "preference_covariate": curves}, {"preference": labels}
    )
    plots = maps.preference_section(result).blocks
    assert [len(plot.figure.axes[0].lines) for plot in plots] == [2, 1]
