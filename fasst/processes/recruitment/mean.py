"""Recruitment that does not depend on the spawners."""

import numpy as np

from fasst.processes.arrays import Array
from fasst.processes.recruitment.law import RecruitmentLaw


class Mean(RecruitmentLaw):
    """unfished_recruits, whatever S is."""

    name = "mean"
    scale_key = None

    @staticmethod
    def share(spawners: Array, scale: Array) -> Array:
        return np.ones(np.shape(spawners))  # which JAX sees to need no derivative

    @staticmethod
    def share_slope(spawners: Array, scale: Array) -> Array:
        return 0 * spawners

    @staticmethod
    def relative_scale(steepness: Array) -> Array:
        return 0 * steepness
