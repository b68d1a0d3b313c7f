"""Movement: the odds of moving against staying, as each season ends."""

import math
from typing import Any

from fasst.importers.ss3.draft import Draft
from fasst.importers.ss3.formulas import exp_of, identity, product, times
from fasst.importers.ss3.time_varying import value_of
from fasst.importers.ss3.tokens import Row

_AS_THE_FIRST, _AS_THE_YOUNG = -9999, -9998


def _log_weights(draft: Draft) -> dict[tuple[float, ...], Any]:
    """The first growth pattern's by age, for each season, source and destination."""
    biology, found = draft.model.control.biology, dict[tuple[float, ...], Any]()
    for row, own in zip(biology.moves, biology.move_parameters, strict=True):
        first = biology.move_parameters[0]
        young, old = (f if p.value == _AS_THE_FIRST else p for p, f in zip(own, first, strict=True))
        if row[1] == 1:
            ends = [
                value_of(draft, p) for p in (young, young if old.value == _AS_THE_YOUNG else old)
            ]
            found[row[0], row[2], row[3]] = _ramp(draft, row, ends)
    return found


def _ramp(draft: Draft, row: Row, ends: list[Any]) -> Any:
    if identity(ends[0]) == identity(ends[1]):
        return ends[0]
    knots = [age * draft.timeline.unit for age in (row[4], max(row[5], row[4] + 1))]
    return {"model": "linear", "by": "age", "knots": knots, "values": ends}


def _odds(draft: Draft, logs: dict[tuple[float, ...], Any], move: tuple[float, ...]) -> Any:
    if move not in logs:
        return 0
    data, timeline, (season, source, _) = draft.model.data, draft.timeline, move
    start, end = timeline.season_edges[int(season) - 1 : int(season) + 1].tolist()
    # The youngest whole age that is old enough by the last subseason.
    reached = end - (end - start) / data.subseasons - draft.settlement.time
    first = draft.model.control.biology.first_moving_age
    youngest = math.ceil(first - reached - 1e-9) if first > 0 else 0
    return product(
        end - start,
        exp_of(logs[move]),
        exp_of(times(logs.get((season, source, source), 0), -1)),
        {"model": "knife_edge", "age": youngest * timeline.unit} if youngest > 0 else 1,
    )


def movement(draft: Draft) -> dict[str, Any] | None:
    """The scenario's `movement`."""
    logs, timeline, shares = _log_weights(draft), draft.timeline, []
    last_steps = [max(timeline.shares(season)) for season in range(1, len(timeline.season_edges))]
    ending = {step: season for season, step in enumerate(last_steps, 1)}
    for season in {move[0] for move in logs} - set(ending.values()):
        draft.leave_out(
            "Movement in a season that ends in the same step as the next, which changes where the "
            "fish are",
            f"season {season:g}",
        )
    for source, target in dict.fromkeys(move[1:] for move in logs if move[1] != move[2]):
        moves = ((ending.get(step, 0), source, target) for step in range(timeline.steps))
        ends = {"from": draft.regions[int(source) - 1], "to": draft.regions[int(target) - 1]}
        shares.append(ends | {"share": draft.by_step([_odds(draft, logs, m) for m in moves])})
    if not shares:
        return None
    return {"time": "each_step", "odds": True, "shares": shares}
