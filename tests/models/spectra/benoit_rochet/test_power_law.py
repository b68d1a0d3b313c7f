import math

import numpy as np
import pytest
from scipy.integrate import quad

from fasst.errors import InputError
from fasst.models.spectra.benoit_rochet.power_law import PowerLaw, Predation

WEIGHTS = np.array([1e-3, 1, 10, 100, 1e3, 1e4])


def law(sharpness=5, ratio=100, exponent=0.82, efficiency=0.2, ends=None):
    return PowerLaw(Predation(640, exponent, efficiency, math.log(ratio), sharpness, ends), 0.01)


@pytest.mark.parametrize(
    "sharpness, ratio, exponent, efficiency, slope",
    [
        (5, 100, 0.82, 0.2, -1.0439),
        (10, 100, 0.82, 0.2, -1.0499),
        (1, 100, 0.82, 0.2, -1.0146),
        (5, 1000, 0.82, 0.2, -1.0067),
        (5, 10, 0.82, 0.2, -1.1409),
        (5, 100, 0.6, 0.2, -0.9446),
        (5, 100, 0.9, 0.2, -1.0799),
        (5, 100, 0.82, 0.1, -1.1020),
        (5, 100, 0.82, 0.6, -0.9521),
    ],
)
def test_the_slopes_are_those_of_table_3(sharpness, ratio, exponent, efficiency, slope):
    assert round(law(sharpness, ratio, exponent, efficiency).slope, 4) == slope


def test_the_life_history_is_table_5_as_corrected():
    days = [0, 150, 277, 365 + 125, 2 * 365 + 120, 4 * 365]
    assert 365 * law().age(WEIGHTS, 1e-3) == pytest.approx(days, rel=0.01)
    assert law().ration(WEIGHTS) == pytest.approx([0.202, 43, 257, 1530, 9170, 54700], rel=0.005)
    left = [8.66, 40.6, 68.0, 113.9, 190.8, 319.4]
    assert 365 * law().life_expectancy(WEIGHTS) == pytest.approx(left, rel=1e-3)


def test_weight_at_age_is_the_curve_of_section_5_3():
    age = law().age(WEIGHTS, 1e-3)
    assert pytest.approx(1.93 * age + 0.213, rel=0.005) == WEIGHTS ** (1 / 4.47)


def test_with_a_cut_diet_the_slope_solves_equation_11():
    slope, q0 = law(ends=(2.0, 6.9)).slope, math.log(100)

    def moment(power):
        return quad(lambda q: math.exp(5 + power * q - 5 * q / q0) * (q / q0) ** 5, 2, 6.9)[0]

    assert -(2 * slope + 0.82) * 0.2 * moment(-slope - 1) == pytest.approx(moment(0.82 + slope))


def test_parameters_whose_integrals_diverge_are_refused_by_name():
    with pytest.raises(InputError, match=r"predation\.search_exponent.*diverges"):
        _ = law(sharpness=0.1, exponent=1.5).slope
    with pytest.raises(InputError, match=r"predation\.search_exponent.*diverges"):
        _ = law(sharpness=1, exponent=1.3).decay_rate
