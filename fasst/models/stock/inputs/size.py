"""How large a run is, worked out before anything is allocated."""

from fasst.errors import InputError, Problem, Problems
from fasst.models.memory import beyond_memory
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.inputs.growth import GrowthInputs
from fasst.parallel.records import MAX_BYTES_IN_MEMORY
from fasst.parameters.movement import MovementInputs
from fasst.parameters.quantities import Quantity
from fasst.processes.calendar import Calendar
from fasst.processes.movement import max_probabilities
from fasst.processes.schedule import shared_periods

_WORKING_STATES = 10
_COPIES_WHILE_BUILDING = 4

_CURES = {
    "the fish": "Use fewer regions, fewer steps a year, wider length bins or a lower max_age.",
    "growth": "Use wider length bins, or let growth vary with fewer of time, region and age.",
    "movement": "Use fewer regions, or let movement vary with fewer of time, age and length.",
    "the results": "Run fewer years, or use fewer steps a year, regions or fleets.",
}


def _variants(quantities: list[Quantity], sizes: dict[str, int], steps: int) -> int:
    """How many different values some quantities take together, along time and the given axes."""
    count = len(shared_periods((p for q in quantities for p in q.periods()), steps)[0])
    for axis, size in sizes.items():
        count *= size if any(axis in quantity.along for quantity in quantities) else 1
    return count


def _result_bytes(
    grid: Grid, calendar: Calendar, fleets: int, snapshots: int
) -> tuple[float, float]:
    """Of the totals by step, and of the numbers by length, which go to disk if they are many."""
    by_length = grid.bins * (snapshots * grid.kinds * grid.ages + calendar.years * fleets)
    by_age = calendar.years * grid.kinds * len(grid.whole_ages) * (1 + 2 * fleets)
    return 8.0 * grid.regions * (
        calendar.steps * (3 + 5 * fleets) + by_age
    ), 8.0 * grid.regions * by_length


def check_disk(grid: Grid, calendar: Calendar, fleets: int, snapshots: int, free: float) -> None:
    """Refuse a run whose records would not fit into `free` bytes."""
    needed = sum(_result_bytes(grid, calendar, fleets, snapshots))
    if needed > max(free, MAX_BYTES_IN_MEMORY):
        message = (
            f"the results would take about {needed / 1e9:,.1f} GB, and their disk has "
            f"{free / 1e9:,.1f} GB free. Write them elsewhere, or keep fewer years or snapshots."
        )
        raise InputError(Problem(message, ("output",)))


def memory_needed(
    grid: Grid,
    calendar: Calendar,
    growth: GrowthInputs | None,
    movement: MovementInputs | None,
    fleets: int,
    snapshots: int,
) -> dict[str, float]:
    """The bytes that each part of a run needs."""
    regions, kinds, ages, lengths = grid.shape
    sizes = {"population": grid.populations, "sex": grid.sexes, "age": ages}
    growing = 0
    if growth is not None:
        variants = _variants(growth.quantities(), {"region": regions, **sizes}, calendar.steps)
        growing = variants * (
            lengths**2 if grid.size == "joint" else ages * grid.bins * (1 + fleets)
        )
    moving = 0.0
    if movement is not None:
        by_link = _variants(movement.quantities(), {"length": lengths, **sizes}, calendar.steps)
        moving = _COPIES_WHILE_BUILDING * by_link * len(movement.links.source)
        dense = by_link * regions**2
        moving += dense if movement.time is not None else min(dense, max_probabilities(regions))
    by_step, by_length = _result_bytes(grid, calendar, fleets, snapshots)
    return {
        "the fish": 8.0 * _WORKING_STATES * regions * kinds * ages * lengths,
        "growth": 8.0 * _COPIES_WHILE_BUILDING * growing,
        "movement": 8.0 * moving,
        "the results": by_step + min(by_length, 2 * MAX_BYTES_IN_MEMORY),
    }


def check_memory(needs: dict[str, float], problems: Problems) -> bool:
    """Whether a run is within the limit; if not, a problem says what to coarsen."""
    largest = max(needs, key=needs.__getitem__)
    problem = beyond_memory(sum(needs.values()), f"It is mostly for {largest}. {_CURES[largest]}")
    if problem is not None:
        problems.found.append(problem)
    return problem is None
