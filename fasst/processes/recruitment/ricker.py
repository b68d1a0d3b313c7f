"""Ricker's curve."""

from fasst.processes.arrays import Array, namespace
from fasst.processes.recruitment.law import RecruitmentLaw


class Ricker(RecruitmentLaw):
    """max_recruits x exp(1 - x), with x = S / peak_spawning_biomass; its steepness may exceed 1."""

    name = "ricker"
    scale_key = "peak_spawning_biomass", "The SSB, in tonnes, that gives `max_recruits`."
    max_steepness = None

    @staticmethod
    def share(spawners: Array, scale: Array) -> Array:
        return spawners / scale * namespace(spawners, scale).exp(1 - spawners / scale)

    @staticmethod
    def share_slope(spawners: Array, scale: Array) -> Array:
        return (1 - spawners / scale) / scale * namespace(spawners, scale).exp(1 - spawners / scale)

    @staticmethod
    def relative_scale(steepness: Array) -> Array:
        return 0.8 / namespace(steepness).log(5 * steepness)
