"""Which of an option's measures act on each of several stocks, in that stock's own terms."""

from collections.abc import Sequence

import numpy as np

from fasst.errors import Problems, listing
from fasst.management.measures.control_rule import ControlRule
from fasst.management.measures.measure import Measure
from fasst.management.operating import Fishery


def is_for_each_stock(measure: Measure) -> bool:
    """Whether it is worked out within a stock. Effort, and a TAC of several, lie above them."""
    is_one_tac = measure.sets == "catch" and measure.scope.species.sum() == 1
    return measure.sets == "gear" or is_one_tac


def check_against_stocks(measures: Sequence[Measure], fishery: Fishery, problems: Problems) -> None:
    """Note each measure that needs one stock, or whose fleets do not catch its stocks."""
    for measure in measures:
        stocks = listing(np.array(fishery.species)[measure.scope.species])
        needs_one = isinstance(measure, ControlRule) and (measure.closes_loop or measure.needs_ages)
        if measure.sets in ("gear", "catch") and not measure.scope.where.any():
            message = f"has no fleet that catches {stocks}. Change its fleets or its species."
            problems.add(message, measure.key)
        elif needs_one and not is_for_each_stock(measure):
            message = "is for one stock. Write one for each, and name it in `species`."
            problems.add(message, measure.key)


def as_for_stock(measure: Measure, stock: Fishery) -> Measure | None:
    """A measure without its species, and without the fleets that a stock lacks; None if it then
    has no fleet."""
    changes: dict[str, object] = {"species": None}
    if measure.fleets is not None:
        changes["fleets"] = tuple(name for name in measure.fleets if name in stock.fleets)
        if not changes["fleets"]:
            return None
    if isinstance(shares := getattr(measure, "fleet_shares", None), dict):
        changes["fleet_shares"] = {k: v for k, v in shares.items() if v or k in stock.fleets}
    return measure.model_copy(update=changes)
