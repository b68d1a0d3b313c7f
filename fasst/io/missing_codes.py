"""Numbers that other programs write where there is no value, such as -999."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

LOOKS_MISSING = "looks like a code for a missing value, but counts as a number."
_NINES = [
    (10**digits - 1) / 10**decimals
    for digits in range(2, 11)
    for decimals in range(min(digits - 1, 4))
]
_CODES = np.array([*_NINES, 32767, 32768, 65535, 2**31 - 1, 2**31])
_SMALL_CODES = np.array([-9, -9.9, -9.99, -9.999])
_FILL_VALUE = 1e20  # and beyond: the fill values of netCDF and of ocean models
_APART = 3.0


def missing_codes(values: ArrayLike) -> NDArray[np.bool_]:
    """Which values look like a code for "no data".

    Such a code is all nines, the limit of an integer type or a huge fill value, and lies far
    from the other values: a catch of 999 t among catches of 800 t is a catch.
    """
    numbers = np.asarray(values, float)
    size = np.abs(numbers)
    coded = np.asarray(np.isfinite(numbers) & (size >= _FILL_VALUE))
    for code in _CODES[size.max(initial=0, where=np.isfinite(size)) >= _CODES * (1 - 1e-7)]:
        coded |= np.abs(size - code) <= code * 6e-8  # as single precision stores it
    coded |= np.isin(numbers, _SMALL_CODES)
    others = size[~coded & np.isfinite(numbers)]
    if not others.size:
        return coded & ((numbers <= -99) | (numbers >= _FILL_VALUE))
    return coded & (size > _APART * others.max())
