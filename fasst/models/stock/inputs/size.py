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

MAX_STEPS = 1_000_000
MAX_AGES = 100_000
MAX_LENGTH_BINS = 5_000
_WORKING_STATES = 10
_COPIES_WHILE_BUILDING = 4

_CURES = {
    "the fish": "Use fewer regions, fewer steps a year, wider length bins or a lower max_age.",
    "growth": "Use wider length bins, or let growth vary with fewer of time, region and age.",
    "movement": "Use fewer regions, or let movement vary with fewer of time, age and length.",
    "the results": "Run fewer years, or use fewer steps a year, regions or fleets.",
}


def check_grid(grid: Grid, calendar: Calendar, problems: Problems) -> bool:
    """Whether each axis is within its limit; if not, a problem says what to coarsen."""
    known = len(problems.found)
    for key, count, most, what, cure in (
        ("time", calendar.steps, MAX_STEPS, "time steps", "Lower years or steps_per_year"),
        ("grid", grid.ages, MAX_AGES, "age classes", "Lower max_age or time.steps_per_year"),
        ("grid", grid.bins, MAX_LENGTH_BINS, "length bins", "Widen length_bin"),
    ):
        if count > most:
            problems.add(f"gives {count:,} {what}, and the limit is {most:,}. {cure}.", (key,))
    return len(problems.found) == known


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
    by_length = grid.bins * (snapshots * grid.sexes * grid.ages + calendar.years * fleets)
    return 8.0 * grid.regions * calendar.steps * (3 + 5 * fleets), 8.0 * grid.regions * by_length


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
    growth: GrowthInputs,
    movement: MovementInputs | None,
    fleets: int,
    snapshots: int,
) -> dict[str, float]:
    """The bytes that each part of a run needs."""
    regions, sexes, ages, lengths = grid.shape
    sizes = {"sex": sexes, "age": ages}
    matrices = _variants(growth.quantities(), {"region": regions, **sizes}, calendar.steps)
    moving = 0.0
    if movement is not None:
        by_link = _variants(movement.quantities(), {"length": lengths, **sizes}, calendar.steps)
        moving = _COPIES_WHILE_BUILDING * by_link * len(movement.links.source)
        moving += min(by_link * regions**2, max_probabilities(regions))
    by_step, by_length = _result_bytes(grid, calendar, fleets, snapshots)
    return {
        "the fish": 8.0 * _WORKING_STATES * regions * sexes * ages * lengths,
        "growth": 8.0 * _COPIES_WHILE_BUILDING * matrices * lengths**2,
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
