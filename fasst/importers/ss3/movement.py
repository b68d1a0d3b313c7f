"""Movement: from the share that moves at the end of a season to a rate."""

import math
from typing import Any

from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.links import Link, exp
from fasst.importers.ss3.parameters import Parameter
from fasst.importers.ss3.tokens import Row

_AS_THE_FIRST, _AS_THE_YOUNG = -9999, -9998
_AS_GOOD_AS_NONE, _SOME = 1e-3, 0.2  # a year; a fit has no gradient to follow from the first
Move = tuple[Row, list[Parameter]]


def _moves(draft: Draft) -> list[Move]:
    """The first growth pattern's movements, with the codes for shared parameters resolved."""
    biology, moves = draft.model.control.biology, []
    for row, own in zip(biology.moves, biology.move_parameters, strict=True):
        first = biology.move_parameters[0]
        young, old = (f if p.value == _AS_THE_FIRST else p for p, f in zip(own, first, strict=True))
        if row[1] == 1:
            moves.append((row, [young, young if old.value == _AS_THE_YOUNG else old]))
    return moves


def _rate(draft: Draft, move: Move, moves: list[Move], end: int) -> Link:
    """The rate at one end of the ramp that moves the same share of the fish in a season."""
    (row, parameters), timeline = move, draft.timeline
    edges = timeline.season_edges
    share_of_year = edges[int(row[0])] - edges[int(row[0]) - 1]
    scale = share_of_year if len(edges) > 2 else 1.0
    weights = {r[3]: exp(p[end].value) for r, p in moves if (r[0], r[2]) == (row[0], row[2])}
    stay = weights.pop(row[2], 1.0)
    odds = scale * sum(weights.values()) / stay
    factor = scale / stay / (share_of_year * timeline.unit)
    start = factor * exp(parameters[end].value) * math.log1p(odds) / odds
    if parameters[end].estimated and start < _AS_GOOD_AS_NONE:
        draft.approximate(f"Estimated movement that starts near 0 starts at {_SOME} a year instead")
        start = _SOME
    return Link(parameters[end], lambda value: factor * exp(value), by_log=True, start=start)


def _by_age(draft: Draft, move: Move, moves: list[Move]) -> Any:
    unit, first = draft.timeline.unit, draft.model.control.biology.first_moving_age
    row, (young, old) = move
    rate: Any = _rate(draft, move, moves, 0)
    if old is not young:
        knots = [(age + 0.5) * unit for age in (row[4], max(row[5], row[4] + 1))]
        values = [rate, _rate(draft, move, moves, 1)]
        rate = {"model": "spline", "by": "age", "knots": knots, "values": values}
    return {"model": "knife_edge", "age": first * unit, "high": rate} if first > 0 else rate


def movement(draft: Draft) -> dict[str, Any] | None:
    """The scenario's `movement`."""
    moves, timeline, rates = _moves(draft), draft.timeline, []
    for source, target in dict.fromkeys((row[2], row[3]) for row, _ in moves if row[2] != row[3]):
        seasons = {move[0][0]: move for move in moves if move[0][2:4] == [source, target]}
        steps = [seasons.get(timeline.season_of_step(step)) for step in range(timeline.steps)]
        if timeline.steps > 1:
            for season in seasons.keys() - {move[0][0] for move in steps if move}:
                draft.leave_out("Movement in a season shorter than a step", f"season {season:g}")
        values = [_by_age(draft, move, moves) if move else 0 for move in steps]
        rate = {"seasons": values * round(1 / timeline.unit)} if len(values) > 1 else values[0]
        ends = {"from": draft.regions[int(source) - 1], "to": draft.regions[int(target) - 1]}
        rates.append(ends | {"rate": rate})
    if not rates:
        return None
    draft.approximate(
        "Fish move throughout a season, at the rate at which the same share would leave, and not "
        "at its end. Some therefore move twice"
    )
    return {"rates": rates}
