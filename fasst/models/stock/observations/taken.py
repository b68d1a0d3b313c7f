"""The fish that a fleet takes within the footprint of its observations."""

import numpy as np

from fasst.io.tables.table import Table
from fasst.models.stock.history import History
from fasst.models.stock.observations.exposure import WholeSteps, by_timing
from fasst.models.stock.observations.places import ObservationContext, Places, StepWeights
from fasst.processes.arrays import Array, add_up
from fasst.processes.cells import lump

# A fleet that caught nothing is taken to have fished this much, so that a sample from it still has
# a composition: that of the fish which its gear selects.
TRACE_OF_FISHING = 1e-12


def taken(
    history: History, footprint: StepWeights, part: str, keep: set[str], tonnes: bool = False
) -> Array:
    """The catch of each unit, (unit, sex, age, length), summed along all but the axes to `keep`."""
    wanted = tuple(0 if axis in keep else 1 for axis in ("sex", "age", "length"))
    return sum(_taken(seen, part, wanted, tonnes) for seen in by_timing(history, footprint))


def _taken(seen: WholeSteps, part: str, wanted: tuple[int, ...], tonnes: bool) -> Array:
    per_fish = seen.selectivity()
    if seen.history.model.fleets.retention is not None and part != "caught":
        per_fish = per_fish * (seen.retention() if part == "landed" else 1 - seen.retention())
    if tonnes:
        per_fish = per_fish * seen.weight()
    needed = tuple(
        w if size == 1 else 0 for w, size in zip(wanted, per_fish.shape[1:], strict=True)
    )
    rate = seen.fishing_mortality() + TRACE_OF_FISHING
    fish = (seen.exposure(needed) * rate[..., None, None, None]).sum(axis=1) * per_fish
    return add_up(lump(fish, wanted), seen.entries.unit, seen.entries.units)


def refuse_discards_without_retention(
    table: Table, places: Places, part: str, setting: ObservationContext
) -> None:
    """Raise for rows of discards from a fleet that keeps all that it catches."""
    fleets = setting.inputs.fleets
    keeps_all = np.array([fleet.retention is None for fleet in fleets])
    table.refuse(
        keeps_all[places.fleet] & (part == "discarded"),
        "fleet",
        lambda row: f"{fleets[places.fleet[row]].name} discards nothing. Give it a retention.",
    )
