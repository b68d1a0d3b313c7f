"""The hockey stick, or segmented regression."""

from fasst.processes.arrays import Array, namespace
from fasst.processes.recruitment.law import RecruitmentLaw


class HockeyStick(RecruitmentLaw):
    """max_recruits min(1, S / breakpoint)."""

    name = "hockey_stick"
    scale_key = "breakpoint", "The SSB, in tonnes, below which recruitment falls."

    @staticmethod
    def share(spawners: Array, scale: Array) -> Array:
        return spawners / namespace(spawners, scale).maximum(spawners, scale)

    @staticmethod
    def share_slope(spawners: Array, scale: Array) -> Array:
        return (spawners < scale) / namespace(spawners, scale).maximum(spawners, scale)

    @staticmethod
    def relative_scale(steepness: Array) -> Array:
        return 0.2 / steepness
