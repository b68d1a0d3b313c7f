"""Preferences, values by maturity and smooth fields on a map, against closed forms."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from observed_stocks import written
from scipy.special import k1
from scipy.stats import multivariate_normal

import fasst
from fasst.models.stock.inputs.build import build_model
from fasst.models.stock.inputs.reading import read_inputs
from fasst.parameters.random_effects.matern import MaternSpec
from fasst.parameters.regions import read_regions
from fasst.scenario.regions import RegionsSpec

CELLS = ["0.5N_0.5E", "0.5N_1.5E", "0.5N_2.5E"]
SST = np.array([[20.0, 24.0, 27.0], [22.0, 26.0, 30.0]])
BELL = {"model": "normal", "mode": 25, "sd": 3}
FIELD = {"region": {"model": "matern", "range": 300}, "sd": 0.5}


def read(changes):
    keys = {
        "format": 1,
        "time": {"start": 2000, "years": 2, "steps_per_year": 2},
        "grid": {"max_age": 2},
        "regions": {"grid": {"cell_degrees": 1, "bounds": [0, 0, 3, 1]}},
        "stock": {
            "weight": 1,
            "maturity": {"ages": {0: 0, 1: 0.25, 2: 1}},
            "natural_mortality": 0.3,
            "recruitment": {
                "model": "mean",
                "unfished_recruits": 1e6,
                "pooling": "global",
                "share": "area",
            },
        },
        "movement": {"diffusivity": 1e4},
    }
    return read_inputs(fasst.load_scenario(keys, changes).spec)


def rates(changes):
    """(step, link, age), of the links 0 to 1, 1 to 0, 1 to 2 and 2 to 1."""
    found = build_model(read(changes)).movement.rates
    return found.values[found.period][:, :, 0, :, 0]


@pytest.fixture
def sst(tmp_path):
    rows = [(q + 1, cell, SST[q // 2, i]) for q in range(4) for i, cell in enumerate(CELLS)]
    return written(tmp_path, "sst", rows, "quarter region sst")


def eastward_preference(found):
    """The ratio of the densities at which as many fish cross each border either way."""
    return found[:, ::2] / found[:, 1::2]


def test_fish_settle_in_proportion_to_the_product_of_their_preferences(sst):
    preferences = {
        "warmth": {"covariate": sst, "curve": BELL},
        "more": {"covariate": sst, "curve": {"model": "power", "a": 1, "b": 2}},
    }
    density = np.exp(-(((SST - 25) / 3) ** 2) / 2) * SST**2
    found = eastward_preference(rates({"movement.preferences": preferences}))
    assert_allclose(found[:2, :, 0], density[:, 1:] / density[:, :-1], rtol=1e-5)


def test_a_covariate_can_come_from_netcdf(sst, tmp_path):
    coords = {"month": np.arange(1, 13), "lat": [0.25, 0.75], "lon": [0.5, 1.5, 2.5]}
    values = np.repeat(SST, 6, axis=0)[:, None] * np.ones((2, 1))
    xr.DataArray(values, coords, name="sst").to_netcdf(tmp_path / "sst.nc")
    by_table, by_field = (
        rates({"movement.preferences.warmth": {"covariate": covariate, "curve": BELL}})
        for covariate in (sst, {"file": str(tmp_path / "sst.nc"), "variable": "sst"})
    )
    assert_allclose(by_field, by_table)


def test_each_stage_of_maturity_can_have_its_own_curve(sst):
    curve = {"immature": 1, "mature": BELL}
    found = rates({"movement.preferences": {"warmth": {"covariate": sst, "curve": curve}}})
    assert_allclose(eastward_preference(found)[0, 0, [0, -1]], [1, np.exp(24 / 18)], rtol=1e-5)


def test_a_value_by_maturity_is_the_mean_of_the_two_stages():
    found = rates({"movement.diffusivity": {"immature": 1e4, "mature": 5e4}}) / rates({})
    assert_allclose(found[0, 0], [1, 1, 2, 2, 5])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"curve": 2}, "does not depend on the covariate"),
        ({"curve": BELL | {"by": "age"}}, "must be one of the covariate"),
        ({"curve": {"model": "logistic", "a50": 1, "a95": 2}}, "must be one of the covariate"),
        ({"curve": {"model": "rescaled", "of": BELL, "at": [1]}}, "no effect on a preference"),
        ({"curve": dict.fromkeys(CELLS, BELL)}, "cannot vary with region"),
        ({"curve": {"mature": BELL}}, "must give immature and mature"),
        ({"covariate": 20}, "the same in all regions"),
    ],
)
def test_a_preference_that_cannot_steer_is_refused(sst, changes, words):
    with pytest.raises(fasst.InputError, match=words):
        read({"movement.preferences": {"warmth": {"covariate": sst, "curve": BELL} | changes}})


def test_maturity_cannot_depend_on_itself():
    with pytest.raises(fasst.InputError, match="cannot vary with maturity"):
        read({"stock.maturity": {"immature": 0, "mature": 1}})


def test_a_field_acts_on_a_habitat_that_is_not_written():
    entry = FIELD | {"parameter": "movement.habitat", "given": {CELLS[1]: 1, CELLS[2]: -1}}
    found = eastward_preference(rates({"random_effects": {"habitat": entry}}))
    assert_allclose(found[0, :, 0], np.exp([1, -2]))


@pytest.mark.parametrize("share", ["area", dict.fromkeys(CELLS, 1 / 3)])
def test_a_field_shifts_the_recruits_between_cells_and_keeps_their_total(share):
    entry = FIELD | {"parameter": "stock.recruitment.share", "given": {CELLS[0]: np.log(2)}}
    inputs = read({"random_effects": {"map": entry}, "stock.recruitment.share": share})
    assert_allclose(build_model(inputs).recruitment.allocation.at(0), [1 / 2, 1 / 4, 1 / 4])


def test_a_field_needs_polygons():
    changes = {"regions": {"names": ["a", "b"], "grid": None}, "movement": None}
    changes |= {"random_effects": {"recruitment": FIELD}}
    with pytest.raises(fasst.InputError, match=r"random_effects\.recruitment: needs polygons"):
        read(changes)


def test_a_field_in_open_water_has_materns_correlation_and_the_stated_variance():
    regions = read_regions(RegionsSpec(grid={"cell_degrees": 0.1, "bounds": [0, -1.5, 3, 1.5]}))
    field, reach = MaternSpec(model="matern", range=1).on(regions), 90.0
    colouring = np.linalg.inv(field.whitened(np.eye(900), np.array(reach)))
    assert_allclose(np.average((colouring**2).sum(axis=1), weights=regions.areas), 1)

    row = regions.locate(1.05 + 0.1 * np.arange(9), np.full(9, 0.05))
    correlation = np.corrcoef(np.hstack([colouring[row], -colouring[row]]))[0, 1:9]
    scaled = np.sqrt(8) / reach * 11.132 * np.arange(1, 9)
    assert_allclose(correlation, scaled * k1(scaled), atol=0.04)


def test_the_density_of_a_field_through_time_is_that_of_its_normal_distribution():
    entry = FIELD | {"year": {"model": "ar1", "correlation": 0.6}}
    effects = read({"random_effects": {"recruitment": entry}}).random_effects[0]
    regions = read({}).regions
    weight = (regions.borders.length / regions.borders.distance)[0]
    operator = 8 / 300**2 * regions.areas[0] * np.eye(3)
    operator += weight * np.array([[1, -1, 0], [-1, 2, -1], [0, -1, 1]])
    spatial = np.linalg.inv(operator @ operator)
    covariance = 0.25 * np.kron([[1, 0.6], [0.6, 1]], spatial / spatial.diagonal().mean())
    values = np.random.default_rng(0).normal(size=(2, 3, 1))
    expected = -multivariate_normal(cov=covariance).logpdf(values.ravel())
    assert_allclose(effects.process({}).nll(values)[0], expected, rtol=1e-6)
    assert_allclose(effects.process({}).precision(values.shape) @ covariance, np.eye(6), atol=1e-6)
