"""Transforms between a parameter's value and the scale on which it is estimated, with Jacobians.

A *point* holds one coordinate for each parameter. On this scale a change of 1 is large for every
parameter, which is why a fit needs no phases, and why one limit on the gradient serves all.
"""

from typing import NamedTuple

import numpy as np

from fasst.processes.arrays import Array, namespace

LINEAR, LOG, ASINH = range(3)
"""The forms of a coordinate. ASINH is like LOG for large values, but can reach 0 and come back."""
MAX_LOG = 25.0


def scaled(form: Array, ratio: Array) -> Array:
    """The coordinates of values that are these multiples of their units."""
    log = np.log(np.maximum(ratio, np.exp(-MAX_LOG)))
    return np.where(form == LOG, log, np.where(form == ASINH, np.arcsinh(ratio), ratio))


class Transform(NamedTuple):
    """From a point to values. It is all arrays, so other starting values need no new program."""

    form: Array
    unit: Array
    """A value is this times its coordinate, or times the coordinate's exp or sinh."""
    base: Array
    """Added to a value: the l50 under an l95, where that is not estimated."""
    above: Array
    """The parameter that is added to each, or -1: the l50 under an l95."""
    rows: Array
    """(row, parameter): the shares that are scaled together, such as those that leave a region."""
    row_total: Array
    """What each row adds up to."""
    row_rest: Array
    """1 where the total includes a share that is no parameter, as of the fish that stay; or 0."""
    is_free: Array
    """False for a coordinate that is held, as one of the shares is."""

    def of_first(self, count: int) -> "Transform":
        """That of the first parameters alone, none of which may be tied to a later one."""
        own = [name for name in self._fields if name not in ("row_total", "row_rest")]
        return self._replace(**{name: getattr(self, name)[..., :count] for name in own})

    def _uncoupled(self, point: Array) -> Array:
        xp, log, sinh = namespace(point, self.form), self.form == LOG, self.form == ASINH
        ratio = xp.where(log, xp.exp(point * log), xp.where(sinh, xp.sinh(point * sinh), point))
        return ratio * self.unit + self.base

    @property
    def is_share(self) -> Array:
        """Which values belong to a row of shares."""
        return self.rows.sum(axis=0) > 0

    def _row_sums(self, uncoupled: Array) -> Array:
        return (self.rows * uncoupled).sum(axis=1) + self.row_rest

    def _by_member(self, by_row: Array) -> Array:
        """A factor for each row, as one for each parameter; 1 outside the rows."""
        return (self.rows * by_row[:, None]).sum(axis=0) + ~self.is_share

    def values(self, point: Array) -> Array:
        """The numbers at a point, as the scenario has them."""
        values = self._uncoupled(point)
        values = values + values[self.above] * (self.above >= 0)
        return values * self._by_member(self.row_total / self._row_sums(values))

    def point(self, values: Array) -> Array:
        """The inverse of `values`."""
        beneath = self.base + values[self.above] * (self.above >= 0)
        left = np.maximum(self.row_total - (self.rows * values).sum(axis=1), np.exp(-MAX_LOG))
        odds = values / self._by_member(np.where(self.row_rest, left, 1.0))
        return scaled(self.form, (odds - beneath) / self.unit)

    def log_jacobian(self, point: Array) -> Array:
        """log |d values / d point|, over the free coordinates.

        Adding an l50 to an l95 is a shear, which adds nothing. Scaling shares u to a total T, with
        u_h held, multiplies by (T / sum u) for each free one, and by u_h / sum u.
        """
        xp, sinh = namespace(point, self.form), self.form == ASINH
        own = xp.log(self.unit) + point * (self.form == LOG) + xp.log(xp.cosh(point * sinh))
        uncoupled = self._uncoupled(point)
        sums = self._row_sums(uncoupled)
        free = (own + xp.log(self._by_member(self.row_total / sums))) * self.is_free
        return free.sum() + xp.log(self._row_sums(uncoupled * ~self.is_free) / sums).sum()


class Box(NamedTuple):
    """Maps all real numbers onto the limits of a point, for a sampler that knows no bounds."""

    lower: Array
    upper: Array

    def point(self, unbounded: Array) -> tuple[Array, Array]:
        """The point, and log |d point / d unbounded| over the coordinates that are not held.

        It is logistic between two limits, and a softplus beside one.
        """
        xp, has_low, has_high = namespace(unbounded), *np.isfinite(self)
        low, high = np.where([has_low, has_high], self, 0.0)
        rise, fall = xp.logaddexp(0.0, unbounded), xp.logaddexp(0.0, -unbounded)
        width = np.where(has_low & has_high, high - low, 1.0)
        from_low = low + xp.where(has_high, width * xp.exp(-fall), rise)
        point = xp.where(has_low, from_low, xp.where(has_high, high - fall, unbounded))
        slopes = np.log(np.where(width > 0, width, 1.0)) - fall * has_low - rise * has_high
        return point, (slopes * (width > 0)).sum()

    def unbounded(self, point: Array) -> Array:
        """The inverse of `point`. A coordinate on a limit is taken to lie just inside it."""
        has_low, has_high = np.isfinite(self)
        over, under = np.maximum([point - self.lower, self.upper - point], 1e-8)
        with np.errstate(all="ignore"):
            rise, fall = (gap + np.log(-np.expm1(-gap)) for gap in (over, under))
            cases = [has_low & has_high, has_low, has_high]
            return np.select(cases, [np.log(over / under), rise, -fall], point)
