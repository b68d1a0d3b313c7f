"""The types of array in which places and polygons are passed around."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Shapes = NDArray[np.object_]
"""Shapely polygons in degrees, cut to lie within -180..180, with edges straight in degrees."""
