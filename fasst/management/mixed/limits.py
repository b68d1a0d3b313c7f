"""The TACs of a year on fleets that catch several stocks: where each fleet stops, and its discards.

Think of all fleets raising their effort together. A quota is full at some factor on that effort,
and a fleet stops at its first full quota, at its last, or at that of a named stock. Fishing that
is under the same quotas and rule forms a *unit*, with one factor for the year.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from fasst.management.mixed.acceleration import fixed_point
from fasst.management.plan import FIRST_QUOTA, LAST_QUOTA, MET, NO_RULE
from fasst.processes.arrays import Array

_MIN_FACTOR = 1e-9  # a trial needs some catch, to show what a fleet would take


class Tac(NamedTuple):
    """One TAC, as a limit on the year."""

    part: Array
    """The part that each (season, region, fleet) fishes for; -1 for none."""
    species: Array
    tonnes: Array
    """(replicate, part)."""
    max_effort: float


class Account(NamedTuple):
    """A year's catch against its TACs. Tonnes are (replicate, season, region, fleet, species)."""

    over_quota: Array
    unused: Array
    shortfall: Array
    """What was unused by fleets at their largest effort."""
    stopped_by: Array
    """The share of each fleet's planned effort that each stock stopped, (replicate, fleet,
    species)."""


class _Sums:
    """Adds the entries of an array (replicate, entry, ...) up by group. Group -1 is left out."""

    def __init__(self, group: Array, groups: int):
        from scipy.sparse import csr_array

        (entries,) = np.nonzero(group.ravel() >= 0)
        places = group.ravel()[entries], entries
        self._matrix = csr_array((np.ones(len(entries)), places), shape=(groups, group.size))
        self._axes = group.ndim

    def __call__(self, values: Array) -> Array:
        groups, entries = self._matrix.shape
        rest = values.shape[1 + self._axes :]
        columns = values.reshape(len(values), entries, -1).swapaxes(0, 1).reshape(entries, -1)
        return (self._matrix @ columns).reshape(groups, len(values), *rest).swapaxes(0, 1)


class Limits:
    """All TACs of a year. Arrays by unit are (replicate, unit), or (replicate, unit, TAC)."""

    def __init__(self, limits: Sequence[Tac], stop_at: Array, usual: Array, largest: Array):
        """`usual` is the planned F (replicate, season, region, fleet), `largest` the largest
        factor on it, and `stop_at` the rule (season, region, fleet)."""
        self._usual = usual
        firsts = np.cumsum([0, *(limit.tonnes.shape[1] for limit in limits)])
        parts = [
            np.where(limit.part >= 0, limit.part + first, -1)
            for limit, first in zip(limits, firsts[:-1], strict=True)
        ]
        fleet = np.broadcast_to(np.arange(stop_at.shape[-1]), stop_at.shape)
        traits = np.stack([fleet, stop_at, *parts], axis=-1).reshape(stop_at.size, -1)
        units, unit = np.unique(traits, axis=0, return_inverse=True)
        self._unit, self._part = unit.reshape(stop_at.shape), units[:, 2:]
        self._by_unit = _Sums(self._unit, len(units))
        self._by_part = _Sums(self._part, firsts[-1])
        self._by_fleet = _Sums(units[:, 0], stop_at.shape[-1])
        self._tonnes = np.hstack([limit.tonnes for limit in limits])
        self._counted = np.array([limit.species for limit in limits], dtype=float)

        rule = units[:, 1:2]
        self._at_first = (rule == FIRST_QUOTA) | (rule == NO_RULE)
        self._named = (rule > LAST_QUOTA) & (self._counted.T[np.maximum(rule[:, 0], 0)] > 0)
        caps = np.where(self._part >= 0, [limit.max_effort for limit in limits], np.inf)
        self._largest = np.tile(caps.min(axis=1), (len(self._tonnes), 1))
        rows = np.arange(len(self._tonnes)).reshape(-1, 1, 1, 1)
        np.minimum.at(self._largest, (rows, self._unit), largest)
        self._stopped_at = np.zeros(self._largest.shape, dtype=int)
        self._is_capped = np.zeros(self._largest.shape, dtype=bool)

    def solve(self, catch_at: Callable[[Array], Array], guess: Array | None) -> Array:
        """The factors (replicate, season, region, fleet) on the planned F, all fleets together.

        `catch_at` gives the year's catch under any F. `guess` is an earlier year's answer.
        """

        def needed(factors: Array) -> Array:
            factors = np.maximum(factors, _MIN_FACTOR)
            catch = catch_at(self._usual * factors[:, self._unit])
            catch = np.broadcast_to(catch, (len(factors), *catch.shape[1:]))
            return self._stops(self._counted_by_unit(catch) / factors[..., None])

        start = np.ones(self._largest.shape)
        if guess is not None:
            start[:, self._unit] = guess
        factors = fixed_point(needed, np.minimum(start, self._largest), self._largest)
        return factors[:, self._unit]

    def _counted_by_unit(self, catch: Array) -> Array:
        return self._by_unit(catch) @ self._counted.T * (self._part >= 0)

    def _stops(self, per_factor: Array) -> Array:
        """The factor at which each unit stops, if its catches stay in proportion to that.

        Fleets that race for a quota leave more of it to the others when they stop early, so units
        are settled in the order in which they stop. With shares by fleet, one round settles all.
        """
        catches = per_factor > 0
        named = catches & self._named
        has_named = named.any(axis=-1, keepdims=True)
        can_stop = np.where(has_named, named, catches)
        sign = np.where(self._at_first | has_named, 1.0, -1.0)
        settled = ~catches.any(axis=-1)
        factors, tac = np.ones(settled.shape), np.full(settled.shape, -1)
        left_early = np.zeros_like(catches)
        while not settled.all():
            left = self._tonnes - self._by_part(per_factor * left_early * factors[..., None])
            rate = self._by_part(per_factor * ~left_early)
            full_at = np.divide(np.maximum(left, 0), rate, out=np.zeros_like(rate), where=rate > 0)
            full_at = full_at[:, self._part]
            choice = np.where(can_stop, sign * full_at, np.inf).argmin(axis=-1)
            wanted = np.take_along_axis(full_at, choice[..., None], axis=-1)[..., 0]
            factors = np.where(settled, factors, np.minimum(wanted, self._largest))
            tac = np.where(settled, tac, np.where(wanted <= self._largest, choice, -1))

            sooner = catches & ~left_early & (factors[..., None] < full_at)
            will_rise = (self._by_part(1.0 * sooner) > 0)[:, self._part] & can_stop
            own_will = np.take_along_axis(will_rise, choice[..., None], axis=-1)[..., 0]
            settled |= (tac < 0) | ~np.where(sign[..., 0] > 0, own_will, will_rise.any(axis=-1))
            left_early |= sooner & settled[..., None]
        self._stopped_at, self._is_capped = tac, catches.any(axis=-1) & (tac < 0)
        return factors

    def _in_cells(self, by_part: Array) -> Array:
        """Each part's value for its catches, (replicate, season, region, fleet, species)."""
        return ((by_part[:, self._part] * (self._part >= 0)) @ self._counted)[:, self._unit]

    def account(self, catch: Array, areas: Array) -> Account:
        """Set the year's catch against the TACs. Fish are landed until their quota is full."""
        left, over_quota = self._tonnes, np.zeros_like(catch)
        for season in range(catch.shape[1]):
            now = (np.arange(catch.shape[1]) == season)[:, None, None, None]
            taken = self._by_part(self._counted_by_unit(catch * now))
            over = np.where(taken - left > MET * self._tonnes, taken - left, 0.0)
            left = np.maximum(left - taken, 0.0)
            if over.any():
                over_quota += catch * now * self._in_cells(over / np.where(taken > 0, taken, 1.0))

        left = np.where(left > MET * self._tonnes, left, 0.0)
        caught = self._by_part(self._counted_by_unit(catch))
        weights = np.where(self._in_cells(caught) > 0, catch, 1.0)
        totals = self._by_part(self._counted_by_unit(weights))
        unused = weights * self._in_cells(left / np.where(totals > 0, totals, 1.0))

        shares = self._counted / self._counted.sum(axis=1, keepdims=True)
        effort = self._by_unit(self._usual * areas[:, None])
        stopped = (effort * (self._stopped_at >= 0))[..., None] * shares[self._stopped_at]
        whole = self._by_fleet(effort)[..., None]
        return Account(
            over_quota=over_quota,
            unused=unused,
            shortfall=unused * self._is_capped[:, self._unit, None],
            stopped_by=self._by_fleet(stopped) / np.where(whole > 0, whole, 1.0),
        )
