import numpy as np
import pytest

from fasst.results.rounding import format_bytes, format_value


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
