"""Beverton and Holt's curve."""

from fasst.processes.arrays import Array
from fasst.processes.recruitment.law import RecruitmentLaw


class BevertonHolt(RecruitmentLaw):
    """max_recruits S / (half_saturation + S)."""

    name = "beverton_holt"
    scale_key = "half_saturation", "The SSB, in tonnes, that gives half of `max_recruits`."

    @staticmethod
    def share(spawners: Array, scale: Array) -> Array:
        return spawners / (scale + spawners)

    @staticmethod
    def share_slope(spawners: Array, scale: Array) -> Array:
        return scale / (scale + spawners) ** 2

    @staticmethod
    def relative_scale(steepness: Array) -> Array:
        return (1 - steepness) / (5 * steepness - 1)
