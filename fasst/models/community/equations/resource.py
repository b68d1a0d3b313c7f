"""The resource spectrum: each bin solved exactly for a step of constant grazing."""

import numpy as np
from scipy.special import exprel

from fasst.models.community.equations.model import Community
from fasst.processes.arrays import Array

_SEED_BANK = 1e-10
"""The share of capacity that grazing cannot reach. Logistic growth never returns from zero."""


def advance_resource(community: Community, resource: Array, mortality: Array, dt: float) -> Array:
    """The resource P after `dt` years, with rate r, capacity K and mortality m.

    semichemostat  P' = r (K - P) - m P
    logistic       P' = r P (1 - P / K) - m P
    parabolic      P' = r P (1 - (P / K)^2) - m P
    constant       P = K
    """
    rate, capacity = community.resource_rate, community.resource_capacity
    law = community.laws.resource
    if law == "semichemostat":
        turnover = rate + mortality
        steady = rate * capacity / turnover
        return steady + (resource - steady) * np.exp(turnover * -dt)
    if law == "constant":
        return np.broadcast_to(capacity, resource.shape)
    # (K / P)^power obeys a linear equation; exprel keeps its solution finite where r = m.
    power = 1 if law == "logistic" else 2
    filled = np.divide(resource, capacity, out=np.zeros(resource.shape), where=capacity > 0)
    exponent = np.minimum(power * (mortality - rate) * dt, 100.0)
    inverse = np.exp(exponent) / np.maximum(filled, _SEED_BANK) ** power
    inverse += power * rate * dt * exprel(exponent)
    return capacity * np.maximum(inverse ** (-1 / power), _SEED_BANK)
