"""Maximises a smooth function within limits, over amounts or over choices of yes or no.

Amounts are found by sequential linear programming. Choices are first found as amounts from 0 to 1,
then rounded, and then changed one or two at a time, in the order that the gradient suggests.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from fasst.processes.arrays import Array
from fasst.progress import report_progress

TOLERANCE = 1e-9
"""A limit that is missed by less than this is met."""

_PENALTY = 1e3  # on a limit that is missed, against 1 on the aim
_SAFETY = 1e-6  # amounts aim this far inside their limits, so that rounding leaves them there
_MAX_SETBACK = 0.05  # a step that misses the limits by so much more is taken back
_PATIENCE = 8  # steps that gain nothing
_LEVELS = 24
_MAX_BRANCHED = 400
_BRANCHING = {"node_limit": 100, "mip_rel_gap": 1e-3}
_MAX_PAIRED = 700
_MAX_ROUNDS = 150
_RESTARTS = 30


class Edges(NamedTuple):
    """Pairs of choices, with what it costs if the two differ."""

    first: Array = np.zeros(0, dtype=int)
    second: Array = np.zeros(0, dtype=int)
    cost: Array = np.zeros(0)


@dataclass(frozen=True)
class Programme:
    """Maximise `values(x)[0]`, less the cost of edges, while no later value is negative."""

    size: int
    values: Callable[[Array], Array]
    slopes: Callable[[Array, Array], Array]
    """The gradients (value, size), given x and its values."""
    edges: Edges

    @cached_property
    def differences(self) -> sparse.csr_array:
        """The matrix (edge, size) that gives the difference in x along each edge."""
        identity = sparse.eye_array(self.size, format="csr")
        return identity[self.edges.first] - identity[self.edges.second]

    @cached_property
    def laplacian(self) -> sparse.csr_array:
        """The matrix L for which x'Lx is the cost of the edges, if x is of zeros and ones."""
        return (self.differences.T @ sparse.diags_array(self.edges.cost) @ self.differences).tocsr()

    def at(self, x: Array) -> "Point":
        """The point with its values."""
        values = self.values(x)
        if not np.isfinite(values).all():
            return Point(x, values, np.inf, -np.inf)
        first, second, cost = self.edges
        merit = values[0] - cost @ abs(x[first] - x[second])
        return Point(x, values, float(_violation(values)), float(merit))


class Point(NamedTuple):
    """A value of x that has been tried."""

    x: Array
    values: Array
    violation: float
    """By how much it misses the limits, in all."""
    merit: float

    def beats(self, other: "Point") -> bool:
        """Whether it is nearer to the limits or, if as near, has more merit."""
        if abs(self.violation - other.violation) > TOLERANCE / 2:
            return self.violation < other.violation
        return self.violation <= other.violation and self.merit > other.merit + 1e-12


def _violation(values: Array) -> Array:
    return np.where(values[1:] < -TOLERANCE, -values[1:], 0.0).sum(axis=0)


def _best(points: Iterable[Point]) -> Point:
    return min(points, key=lambda point: (point.violation, -point.merit))


def best_amounts(programme: Programme, start: Array, fixed_sum: bool) -> Point:
    """The best x of at least 0 that is found from `start`, whose sum it keeps if `fixed_sum`."""
    reach = (start + start.mean()) / 8
    return _best(_climb(programme, start, reach, upper=np.inf, fixed_sum=fixed_sum, steps=150))


def best_of_all_choices(programme: Programme) -> Point:
    """The best x of zeros and ones, by trying them all."""
    return _best(programme.at(np.array(x)) for x in product((0.0, 1.0), repeat=programme.size))


def searched_choices(
    programme: Programme, trials: int, rivals: Callable[[Array], Iterable[Array]] = lambda _: ()
) -> Point:
    """An x of zeros and ones that none of its `trials` most promising neighbours beats.

    There are many local optima. So the search starts from all zeros, and again from each of the
    `rivals` of what it found from there. The answer is no worse than any start.
    """
    remembering = _remembering(programme)

    def from_start(start: Array) -> Point:
        reach = np.full(programme.size, 0.3)
        *_, relaxed = _climb(programme, start, reach, upper=1.0, fixed_sum=False, steps=30)
        found = _best(map(remembering.at, _roundings(programme, relaxed)))
        found, first = _improved(remembering, found, trials), remembering.at(start)
        return _improved(remembering, first, trials) if first.beats(found) else found

    best = from_start(np.zeros(programme.size))
    best = _best([best, *(from_start(start) for start in rivals(best.x) if start.any())])
    # A few regions are far from linear, and cheap enough to search again from other starts.
    generator = np.random.default_rng(0)
    for _ in range(_RESTARTS if programme.size <= trials / 4 else 0):
        changed = generator.random(programme.size) < generator.uniform(0.2, 0.6)
        best = _best([best, _improved(remembering, remembering.at(abs(best.x - changed)), trials)])
    return best


def _remembering(programme: Programme) -> Programme:
    """The same programme, which works out what belongs to any zeros and ones only once."""

    def remembered(function: Callable[..., Array]) -> Callable[..., Array]:
        known: dict[bytes, Array] = {}

        def look_up(x: Array, *more: Array) -> Array:
            key = np.packbits(x > 0).tobytes()
            if key not in known:
                known[key] = function(x, *more)
            return known[key]

        return look_up

    return replace(
        programme, values=remembered(programme.values), slopes=remembered(programme.slopes)
    )


def _climb(
    programme: Programme, start: Array, reach: Array, *, upper: float, fixed_sum: bool, steps: int
) -> Iterator[Point]:
    """The points of a search in which each x has a move limit, halved whenever x turns back."""
    here, last_move, first_reach = programme.at(start), np.zeros_like(start), reach
    slopes = programme.slopes(here.x, here.values)
    yield here
    stalled = 0
    for step in range(steps):
        report_progress("Following the gradient", step, None)
        low, high = np.maximum(here.x - reach, 0.0), np.minimum(here.x + reach, upper)
        move = _linear_step(programme, here, slopes, (low, high), fixed_sum=fixed_sum) - here.x
        if stalled == _PATIENCE or (abs(move) < 1e-5 * first_reach).all():
            return
        there = programme.at(here.x + move)
        if there.violation > here.violation + _MAX_SETBACK or there.violation == np.inf:
            reach = reach / 2
            continue
        same = abs(there.merit - here.merit) < _SAFETY
        same &= abs(there.violation - here.violation) <= _SAFETY * here.violation
        stalled = stalled + 1 if same else 0
        goes_on = (move * last_move > 0) & (abs(move) > 0.99 * reach)
        reach = reach * np.where(move * last_move < 0, 0.5, np.where(goes_on, 1.2, 1.0))
        here, last_move = there, np.where(move != 0, move, last_move)
        slopes = programme.slopes(here.x, here.values)
        yield here


def _linear_step(
    programme: Programme,
    here: Point,
    slopes: Array,
    box: tuple[Array, Array],
    *,
    fixed_sum: bool = False,
    whole: bool = False,
) -> Array:
    """The best x in a box, were all values linear; with `whole`, of whole numbers.

    The unknowns are x, by how much each limit is missed, and each edge's absolute difference.
    """
    differences, limits = programme.differences, len(slopes) - 1
    edges = differences.shape[0]
    missed, absolute = -sparse.eye_array(limits), -sparse.eye_array(edges)
    cost = np.r_[-slopes[0], np.full(limits, _PENALTY), programme.edges.cost]
    rows = [
        [sparse.csr_array(-slopes[1:]), missed, None],
        [differences, None, absolute],
        [-differences, None, absolute],
    ]
    room = here.values[1:] - slopes[1:] @ here.x - (0.0 if whole else _SAFETY)
    constraints = [LinearConstraint(sparse.block_array(rows), ub=np.r_[room, np.zeros(2 * edges)])]
    others = np.zeros(limits + edges)
    is_x = np.r_[np.ones(programme.size), others]
    if fixed_sum:
        constraints.append(LinearConstraint(is_x, here.x.sum(), here.x.sum()))
    solution = milp(
        cost * programme.size,  # or the solver would take the slopes of small cells for zero
        constraints=constraints,
        integrality=is_x * whole,
        bounds=Bounds(np.r_[box[0], others], np.r_[box[1], others + np.inf]),
        options=dict(_BRANCHING),
    )
    return here.x if solution.x is None else np.clip(solution.x[: programme.size], *box)


def _roundings(programme: Programme, relaxed: Point) -> Iterator[Array]:
    """Choices of the largest amounts, and the best way to round were all values linear.

    The second is needed where a cost of edges has given many neighbours one and the same amount.
    """
    slopes = programme.slopes(relaxed.x, relaxed.values)
    rank = np.lexsort((-slopes[0], -relaxed.x.round(3))).argsort()
    surely, maybe = relaxed.x > 0.999, relaxed.x > 0.001
    counts = np.r_[np.linspace(surely.sum(), maybe.sum(), _LEVELS).round(), relaxed.x.sum() // 1]
    for number in np.unique(counts):
        yield 1.0 * (rank < number)
    if (maybe & ~surely).sum() <= _MAX_BRANCHED:
        box = 1.0 * surely, 1.0 * maybe
        yield _linear_step(programme, relaxed, slopes, box, whole=True).round()


def _improved(programme: Programme, here: Point, trials: int) -> Point:
    """Take the first better neighbour, until none of the `trials` most promising is better."""
    generator = np.random.default_rng(0)
    for done in range(_MAX_ROUNDS):
        report_progress("Trying changes", done, None)
        nearby = map(programme.at, _neighbours(programme, here, trials, generator))
        better = next((point for point in nearby if point.beats(here)), None)
        if better is None:
            break
        here = better
    return here


def _neighbours(
    programme: Programme, here: Point, trials: int, generator: np.random.Generator
) -> Iterator[Array]:
    """Points that differ in one or two choices, the best first by the gradient."""
    free = generator.permutation(programme.size)[:_MAX_PAIRED]
    sign = 1 - 2 * here.x[free]
    changes = programme.slopes(here.x, here.values)[:, free] * sign
    first, second = np.triu_indices(len(free))
    both = first != second
    values = here.values[:, None] + changes[:, first] + both * changes[:, second]
    laplacian = programme.laplacian
    joint = laplacian[free][:, free].toarray() * np.outer(sign, sign)
    alone = 2 * sign * (laplacian @ here.x)[free] + joint.diagonal()
    cost = alone[first] + both * (alone[second] + 2 * joint[first, second])
    for index in np.lexsort((cost - values[0], _violation(values)))[:trials]:
        x, changed = here.x.copy(), free[[first[index], second[index]]]
        x[changed] = 1 - here.x[changed]
        yield x
