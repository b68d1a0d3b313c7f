"""The flow of growing fish from one size bin to the next."""

import numpy as np

from fasst.processes.weight_grid import Array

OUTFLOW_LIMIT = 2.0
"""The flux out of a bin is at most this many times the flux at its centre."""


def face_flux(flux: Array, limited: bool = True) -> Array:
    """The flux through the upper face of each bin but the first and last, from that at centres.

    Third order, biased upwind. Plain upwind differences would add a diffusivity of half a bin
    times the growth rate, which is enough to hide the waves that these models are about. The
    limit acts only beside a nearly empty bin, so small waves see a linear scheme.
    """
    centre = flux[1:-1]
    face = (5 * centre + 2 * flux[2:] - flux[:-2]) / 6
    return np.minimum(np.maximum(face, 0.0), OUTFLOW_LIMIT * centre) if limited else face
