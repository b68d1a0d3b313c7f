"""A fixed spread of length at each age: Stock Synthesis's way with size.

The state has no lengths. Whatever is given by length is averaged over an age-length key before the
run, so the step sees a stock by age whose fleets have weights of their own. Fishing then cannot
change length at age, as it does in the joint model.
"""

from dataclasses import dataclass, replace

import numpy as np

from fasst.models.stock.equations.grid import Grid
from fasst.processes.arrays import Array, Index, namespace, scan, special, stack
from fasst.processes.fishing import Gear
from fasst.processes.fleets import Fleets
from fasst.processes.schedule import Schedule, combined, constant

_TRACE = 1e-100  # so that a mean over no fish at all is the plain mean


def mean_over(key: Array, values: Array, among: Array | None = None) -> Array:
    """The mean (..., age, 1) of values over the key's lengths, or over a share `among` of them."""
    if values.shape[-1] == 1:
        return values
    if among is None:
        return (key * values).sum(axis=-1, keepdims=True)
    among = among + _TRACE
    return mean_over(key, values * among) / mean_over(key, among)


def _by_fleet(values: Array) -> Array:
    return values[..., None, :, :, :]


@dataclass(frozen=True)
class LengthSpread:
    """The age-length keys, (period, region, sex, age, length), and what was averaged over them."""

    at_start: Schedule
    """The share of each age class in each length bin, at the start of a step."""
    during: Schedule
    """The same in the middle of the step."""
    fleets: Fleets
    """With their curves by length, and weights of their own."""
    weight: Schedule
    """Tonnes for one fish by length, at the start of a step."""
    catch_weight: Schedule
    maturity: Schedule

    def gear(self, step: Index) -> Gear:
        """What the fleets do to each age and length."""
        return self.fleets.gear(step, self.catch_weight.at(step))

    def averaged_gear(self, gear: Gear, step: Index) -> Gear:
        """A gear by length, as one by age."""
        key = self.during.at(step)
        each = [_by_fleet(gear.weight) if own is None else own for own in gear.each]
        by_fleet, landed, discarded = _by_fleet(key), gear.landed, gear.discarded
        return Gear(
            mean_over(by_fleet, landed),
            None if discarded is None else mean_over(by_fleet, discarded),
            mean_over(key, gear.weight),
            mean_over(by_fleet, each[0], landed),
            None if discarded is None else mean_over(by_fleet, each[1], discarded),
        )

    def averaged_fleets(self) -> Fleets:
        """The fleets by age, such that each catches what it would by length."""
        fleets, key = self.fleets, self.during.map(_by_fleet)
        caught, weight = fleets.selectivity, self.catch_weight.map(_by_fleet)
        kept = fleets.retention or constant(np.ones((1,) * 5), len(caught.period))
        landed = combined(lambda s, r: s * r, caught, kept)
        averaged = replace(
            fleets,
            selectivity=combined(mean_over, key, caught),
            landed_weight=combined(mean_over, key, fleets.landed_weight or weight, landed),
        )
        if fleets.retention is None:
            return averaged
        released = combined(lambda s, r: s * (1 - r), caught, kept)
        dead = combined(lambda s, m: s * m, released, fleets.discard_mortality)
        return replace(
            averaged,
            retention=combined(mean_over, key, kept, caught),
            discard_mortality=combined(mean_over, key, fleets.discard_mortality, released),
            discard_weight=combined(mean_over, key, fleets.discard_weight or weight, dead),
        )


def moments_at_age(
    first: tuple[Array, Array], grown: tuple[Array, Array], grid: Grid
) -> tuple[Array, Array]:
    """The mean and variance of length, (2, ..., age, 1), at the start and the middle of each class.

    `first` are the two moments of the recruits, (..., 1, 1). `grown` are those that fish of each
    bin have half a step later, (..., age, length). A parabola through three bins carries a cohort's
    moments on, which is exact for von Bertalanffy growth.
    """
    xp = namespace(*first, *grown)
    *leading, _, bins = np.broadcast_shapes(*(part.shape for part in (*first, *grown)))
    maps = xp.broadcast_to(stack(grown, axis=0), (2, *leading, grid.ages, bins))

    def half_step(moments: Array, index: Array) -> tuple[Array, Array]:
        mean, variance = moments
        place = mean / grid.width - 0.5
        nearest = xp.clip(xp.round(place), 1, bins - 2).astype(int)
        around = (nearest + np.arange(-1, 2))[None]
        low, mid, high = xp.moveaxis(
            xp.take_along_axis(maps[..., index // 2, :], around, axis=-1)[..., None], -2, 0
        )
        offset, bend = place - nearest, high + low - 2 * mid
        value = mid + offset * (high - low) / 2 + (offset**2 + variance / grid.width**2) * bend / 2
        slope = ((high - low) / 2 + offset * bend)[0] / grid.width
        return xp.stack([value[0], slope**2 * variance + xp.maximum(value[1], 0.0)]), moments

    start = xp.broadcast_to(stack(first, axis=0)[..., 0, :], (2, *leading, 1))
    halves = scan(xp, half_step, start, range(2 * grid.ages))[1]
    by_class = xp.moveaxis(halves.reshape(grid.ages, 2, *halves.shape[1:]), 0, -2)
    return by_class[:, 0], by_class[:, 1]


def normal_key(mean: Array, sd: Array, grid: Grid) -> Array:
    """The shares (..., age, length) of a normal spread. The end bins take the tails."""
    xp = namespace(mean, sd)
    edges = grid.lengths[1:] - grid.width / 2
    below = special(xp).ndtr((edges - mean) / xp.maximum(sd, 1e-6 * grid.width))
    ends = xp.ones_like(below[..., :1])
    return xp.diff(xp.concatenate([0 * ends, below, ends], axis=-1), axis=-1)
