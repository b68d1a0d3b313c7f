import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.stats import gamma

from fasst.models.stock.schema.growth import GompertzSpec, RichardsSpec, VonBertalanffySpec
from fasst.scenario.values import (
    DoubleNormalSpec,
    GammaSpec,
    KnifeEdgeSpec,
    LinearSpec,
    LogisticSpec,
    SplineSpec,
)

X = np.array([0.0, 10, 20, 25, 30, 40, 1e4])


def test_logistic_passes_through_its_two_points_and_never_overflows():
    with np.errstate(over="raise"):
        values = LogisticSpec.function(np.array([-1e5, 20, 30, 1e5]), 0, 20, 30)
    np.testing.assert_allclose(values, [0, 0.5, 0.95, 1])


def test_double_normal_has_two_widths_a_plateau_and_two_floors():
    values = DoubleNormalSpec.function(X, 0, 20, 10, 15, 5, 0.0, 0.2)
    bell = np.exp(-0.5)
    np.testing.assert_allclose(values[[1, 2, 3, 5, 6]], [bell, 1, 1, 0.2 + 0.8 * bell, 0.2])


def test_the_gamma_curve_is_that_density_over_its_peak():
    density = gamma(9, loc=5, scale=2)  # its mode is 21 and its standard deviation 6
    values = GammaSpec.function(X, 0, 21, 6, 5)
    np.testing.assert_allclose(values, density.pdf(X) / density.pdf(21), atol=1e-12)


def test_a_knife_edge_counts_the_part_of_a_bin_above_it():
    np.testing.assert_allclose(
        KnifeEdgeSpec.function(np.array([19, 21, 23]), 2, 20.5), [0, 0.75, 1]
    )
    np.testing.assert_array_equal(KnifeEdgeSpec.function(np.array([0.2, 0.1 * 3]), 0, 0.3), [0, 1])


def test_linear_and_spline_match_their_libraries_and_are_flat_outside():
    knots, values = (5, 20, 28, 45), np.array([0.1, 1, 0.6, 0.3])
    np.testing.assert_allclose(
        LinearSpec.function(X, 0, knots, values), np.interp(X, knots, values)
    )
    logs = CubicSpline(knots, np.log(values), bc_type="natural")(X.clip(5, 45))
    np.testing.assert_allclose(SplineSpec.function(X, 0, knots, values), np.exp(logs))


@pytest.mark.parametrize(
    ("shape", "curve"), [(1, VonBertalanffySpec.function), (0, GompertzSpec.function)]
)
def test_richards_includes_the_other_growth_curves(shape, curve):
    np.testing.assert_allclose(
        RichardsSpec.function(X[1:], 0, 90, 0.3, shape), curve(X[1:], 0, 90, 0.3)
    )
