"""What every stock-recruit curve has."""

from typing import ClassVar

from fasst.processes.arrays import Array, namespace


class RecruitmentLaw:
    """Recruits a year as `max_recruits` times a share, which depends on S against a scale.

    S is the spawning biomass, and both it and the scale are in tonnes. The docstring of a law goes
    into the manual.
    """

    name: ClassVar[str]
    """The word for it in `stock.recruitment.model`."""
    scale_key: ClassVar[tuple[str, str] | None]
    """The scenario's key for the scale, and its meaning; None if the curve is flat."""
    max_steepness: ClassVar[float | None] = 1.0
    """Where a law has none, its scale never reaches 0, and may not be given as 0."""

    @staticmethod
    def share(spawners: Array, scale: Array) -> Array:
        """The share of `max_recruits`, at most 1. The two are never both 0."""
        raise NotImplementedError

    @staticmethod
    def share_slope(spawners: Array, scale: Array) -> Array:
        """The derivative of `share` in S."""
        raise NotImplementedError

    @staticmethod
    def relative_scale(steepness: Array) -> Array:
        """The scale over the unfished S, such that a fifth of that S gives `steepness` of R0."""
        raise NotImplementedError

    @classmethod
    def recruits(cls, spawners: Array, max_recruits: Array, scale: Array) -> Array:
        """Fish a year. With a scale of 0 (a steepness of 1) they are constant, even at S = 0."""
        return max_recruits * cls.share(_not_both_zero(spawners, scale), scale)

    @classmethod
    def slope(cls, spawners: Array, max_recruits: Array, scale: Array) -> Array:
        """Recruits gained for each tonne of spawners."""
        return max_recruits * cls.share_slope(_not_both_zero(spawners, scale), scale)

    @classmethod
    def from_steepness(
        cls, steepness: Array, recruits: Array, spawners: Array
    ) -> tuple[Array, Array]:
        """The most recruits and the scale of the curve through an unfished point."""
        relative = cls.relative_scale(steepness)
        return recruits / cls.share(1 + 0 * relative, relative), relative * spawners


def _not_both_zero(spawners: Array, scale: Array) -> Array:
    return namespace(spawners, scale).where(spawners + scale > 0, spawners, 1.0)
