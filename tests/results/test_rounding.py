import numpy as np
import pytest

from fasst.results.rounding import format_bytes, format_column, format_value


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (4318426.0, "4,320,000"),
        (999.9, "1,000"),
        (0.012345, "0.0123"),
        (-0.0, "0"),
        (2.5e15, "2.5e+15"),
        (np.int64(2022), "2022"),
        (12345, "12,345"),
        (np.True_, "yes"),
        (np.nan, "–"),
        ("07", "07"),
    ],
)
def test_values_are_rounded_for_reading(value, text):
    assert format_value(value) == text


@pytest.mark.parametrize(("count", "text"), [(1234, "1.2 kB"), (345e6, "345 MB"), (999e6, "1 GB")])
def test_memory_is_given_in_a_unit_that_suits_it(count, text):
    assert format_bytes(count) == text


@pytest.mark.parametrize(
    ("values", "texts"),
    [
        ([55.6, 55.0, 0.0, 1234.0], ["55.6", "55.0", "0", "1,230"]),
        ([0.96, 0.955, 1.0, 99.99], ["0.960", "0.955", "1.00", "100"]),
        ([0.6, 1.52, np.nan], ["0.60", "1.52", "–"]),
        ([3.0, 4.0, 2e-7, "a"], ["3", "4", "2e-07", "a"]),
    ],
)
def test_a_column_keeps_zeros_only_as_far_as_its_other_numbers_go(values, texts):
    assert format_column(values) == texts
