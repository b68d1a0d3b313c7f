"""Fish grow from bin to bin and die: an implicit step that conserves numbers and stays positive."""

import numpy as np
from scipy.linalg.blas import dtbsv

from fasst.models.community.equations.model import Community
from fasst.models.community.equations.rates import Rates
from fasst.processes.arrays import Array

_VANISHED = 1e-120
"""Fewer fish than this count as none: they would turn subnormal, which is many times slower."""


def advance_fish(
    community: Community, fish: Array, rates: Rates, fishing: Array | float, dt: float
) -> Array:
    """The fish n' after `dt` years under the fishing mortality `fishing`.

        n'[k] (1 + dt leaving[k] + dt mortality[k]) = n[k] + dt leaving[k-1] n'[k-1] + arrivals[k]

    So the deaths of a step, and its catch, are dt x rate x n', with the new numbers.
    """
    leaving = rates.growth * community.passage
    if community.laws.scheme == "quick":
        leaving *= _quick_factor(leaving * fish, community)
    loss = leaving + rates.natural_mortality
    loss += fishing
    loss += 1 / dt
    supply = rates.recruits * community.recruit_bin
    supply += fish * (1 / dt)
    if community.has_influx:
        supply += community.influx
    # No fish leaves a top bin, so all species and regions are one bidiagonal system in loss x n'.
    band = np.empty((loss.size, 2))
    np.divide(leaving.ravel(), -loss.ravel(), out=band[:, 1])
    solved = dtbsv(1, band.T, supply.ravel(), lower=1, diag=1, overwrite_x=1).reshape(loss.shape)
    solved /= loss
    solved[solved < _VANISHED] = 0.0
    return solved


def _quick_factor(flux: Array, community: Community) -> Array:
    """The flux through each bin's upper face over that at its node, from 0 to 2.

    QUICK adds 3/8 of the change ahead and 1/8 of the change behind. The limiter keeps that within
    both changes, and falls back to upwind at a peak. As a factor on the implicit flux, rather
    than an added flux, the correction cannot make a density negative at any step length.
    """
    change = np.zeros((*flux.shape[:-1], flux.shape[-1] + 1))
    np.subtract(flux[..., 1:], flux[..., :-1], out=change[..., 1:-1])
    ahead = change[..., 1:]
    behind = np.where(community.recruit_bin > 0, ahead, change[..., :-1])
    forward, backward = np.abs(ahead), np.abs(behind)
    size = np.minimum(np.minimum(forward, backward), (3 * forward + backward) / 8)
    limited = np.where(ahead * behind > 0, np.copysign(size, ahead), 0.0)
    return 1 + np.minimum(limited / np.maximum(flux, _VANISHED), 1.0)
