"""The one catch solver: the fishing mortality that takes given catches, or that lands quotas.

A catch is F x what is available, and what is available falls as any fleet fishes harder. So the
solver finds x = target / available(x), where x is a fleet's F or a factor on the F of a quota's
fleets. A model supplies only its `Supply`. Values by fleet are (..., region, fleet).

Where most fleets fish in few regions, each region has unknowns only for its own.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np

from fasst.processes.arrays import Array, Numeric, invert_dominant, namespace
from fasst.processes.roots import QUADRATIC, newton_solve

_LINEAR = 1e-12  # the tolerance where the slopes are approximate, and convergence is linear
_MIN_FLEETS_TO_PACK = 6
_MAX_FILL_TO_PACK = 0.75
_MIN_WORK_TO_PACK = 50_000  # regions times fleets cubed, below which NumPy gains nothing by it


class Supply(Protocol):
    """The fish that fleets can take within a step. Under JAX it must be a nest of tuples."""

    @property
    def exact_slopes(self) -> bool:
        """Whether `linearised` gives the true derivatives."""

    def unfished(self) -> Array:
        """`available` without any fishing, which is an upper bound on it."""

    def is_unfished(self, fishing_mortality: Array) -> Any:
        """Whether `available` is known to be `unfished` at and around these rates."""

    def available(self, fishing_mortality: Array) -> Array:
        """Each fleet's catch a year for each unit of its own F, when all fish at these rates."""

    def linearised(self, fishing_mortality: Array) -> tuple[Array, Array]:
        """`available`, and its slopes (..., region, fleet, fleet) in the last axis's F."""


class Catches(NamedTuple):
    """The catches that some fleets are told to take, each in its own region. The unknown is F."""

    rate: Array
    """Tonnes, or fish, a year."""
    given: Array
    """Where `rate` decides the fishing mortality."""
    in_numbers: Array
    """Which fleets count fish rather than tonnes, (fleet,)."""
    max_fishing_mortality: float
    fished: Array | None = None
    """On NumPy, (region, fleet): where `rate` can be above 0, if that is JAX's."""

    def targets(self) -> tuple[Array, Numeric]:
        """What each unknown is to take, and the most that it may be."""
        return self.rate * self.given, self.max_fishing_mortality

    def fishing_mortality(self, unknowns: Array, usual: Array) -> Array:
        """The F of all fleets."""
        return namespace(unknowns, usual).where(self.given, unknowns, usual)

    def available(self, by_fleet: Array, usual: Array) -> Array:
        """What is available for each unit of each unknown."""
        return by_fleet

    def slopes(self, by_fleet: Array, usual: Array) -> Array:
        """The slopes of `available` in the unknowns."""
        return by_fleet * self.given[..., None, :]


class _PackedCatches(NamedTuple):
    """`Catches` whose unknowns are (..., region, slot), a slot for each fleet that fishes there."""

    catches: Catches
    fleet: Array
    """The fleet in each (region, slot)."""
    used: Array
    """False for the slots that a region with fewer fleets has left over."""
    holds: Array
    """The same as booleans (region, slot, fleet). Unlike a lookup, a sum has a cheap derivative."""

    @property
    def in_numbers(self) -> Array:
        return self.catches.in_numbers

    def targets(self) -> tuple[Array, Numeric]:
        rate, most = self.catches.targets()
        return self.available(rate, rate), most

    def fishing_mortality(self, unknowns: Array, usual: Array) -> Array:
        by_fleet = (unknowns[..., None] * self.holds).sum(axis=-2)
        return self.catches.fishing_mortality(by_fleet, usual)

    def available(self, by_fleet: Array, usual: Array) -> Array:
        return (by_fleet[..., None, :] * self.holds).sum(axis=-1)

    def slopes(self, by_fleet: Array, usual: Array) -> Array:
        regions, _, fleets = self.holds.shape
        rows = np.arange(regions)[:, None] * fleets + self.fleet
        pairs = rows[:, :, None] * fleets + self.fleet[:, None, :]
        return by_fleet.reshape(*by_fleet.shape[:-3], -1)[..., pairs] * self.used[:, None, :]


def worth_packing(fished: Array) -> bool:
    """Whether unknowns for these (region, fleet) alone are fewer by enough to gain time."""
    fleets = fished.shape[-1]
    return bool(
        fleets >= _MIN_FLEETS_TO_PACK and fished.sum(axis=-1).max() <= _MAX_FILL_TO_PACK * fleets
    )


def _packed(catches: Catches) -> Catches | _PackedCatches:
    fished, rate = catches.fished, catches.rate
    if isinstance(rate, np.ndarray):
        if rate.size * rate.shape[-1] ** 2 < _MIN_WORK_TO_PACK:
            return catches
        fished = (rate * catches.given).reshape(-1, *rate.shape[-2:]).max(axis=0) > 0
    if fished is None or not worth_packing(fished):
        return catches
    fleet = np.argsort(~fished, axis=-1, kind="stable")[:, : max(fished.sum(axis=-1).max(), 1)]
    used = np.take_along_axis(fished, fleet, axis=-1)
    holds = (fleet[..., None] == np.arange(fished.shape[-1])) & used[..., None]
    return _PackedCatches(catches, fleet, used, holds)


class Targets(Protocol):
    """What the solver is to take: `Catches`, or the `Quotas` of a projection."""

    @property
    def in_numbers(self) -> Array:
        """Which fleets count fish rather than tonnes."""

    def targets(self) -> tuple[Array, Numeric]:
        """What each unknown is to take, and the most that it may be."""

    def fishing_mortality(self, unknowns: Array, usual: Array) -> Array:
        """The F of all fleets."""

    def available(self, by_fleet: Array, usual: Array) -> Array:
        """What is available for each unit of each unknown."""

    def slopes(self, by_fleet: Array, usual: Array) -> Array:
        """The slopes of `available` in the unknowns."""


def solve_fishing_mortality(supply: Supply, targets: Targets, usual: Array) -> Array:
    """The F that takes the targets, all fleets together. Other fleets fish at their `usual` F.

    A target that is out of reach gets the most fishing that it is allowed.
    """
    if isinstance(targets, Catches):
        targets = _packed(targets)
    start, _ = _needed(targets, targets.available(supply.unfished(), usual))
    solved = supply.is_unfished(targets.fishing_mortality(start, usual))
    if solved is True:  # known before the run, so that JAX need not compile a solver
        return targets.fishing_mortality(start, usual)
    unknowns = newton_solve(
        _update,
        _image,
        start,
        (supply, targets, usual),
        xp=namespace(start, usual, *(supply if isinstance(supply, tuple) else ())),
        tolerance=QUADRATIC if supply.exact_slopes else _LINEAR,
        solved=solved,
    )
    return targets.fishing_mortality(unknowns, usual)


def _needed(targets: Targets, available: Array) -> tuple[Array, Array]:
    """The unknowns that take the targets from what is available, and their slopes in that."""
    rate, most = targets.targets()
    xp = namespace(available, rate)
    within_reach = rate < most * available
    safe = xp.where(within_reach, available, 1.0)
    share = xp.where(within_reach, rate / safe, 0.0)
    return xp.where(within_reach, share, xp.where(rate > 0, most, 0.0)), -share / safe


def _image(unknowns: Array, system: Any) -> Array:
    supply, targets, usual = system
    available = supply.available(targets.fishing_mortality(unknowns, usual))
    return _needed(targets, targets.available(available, usual))[0]


def _update(unknowns: Array, system: Any) -> tuple[Array, Array]:
    supply, targets, usual = system
    available, slopes = supply.linearised(targets.fishing_mortality(unknowns, usual))
    needed, slope = _needed(targets, targets.available(available, usual))
    xp, identity = namespace(needed), np.eye(needed.shape[-1])
    inverse = invert_dominant(identity - slope[..., None] * targets.slopes(slopes, usual))
    # Where its rows do not add up to positive sums, the linearised stock cannot yield the
    # catches and Newton's step points backwards. The plain update still moves the right way.
    trusted = (inverse.sum(axis=-1) > 0).all(axis=-1)[..., None, None]
    inverse = xp.where(trusted, inverse, identity)
    stepped = unknowns + (inverse * (needed - unknowns)[..., None, :]).sum(axis=-1)
    stepped = xp.minimum(xp.maximum(stepped, 0.0), targets.targets()[1])
    return xp.where(slope < 0, stepped, needed), inverse
