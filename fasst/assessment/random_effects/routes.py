"""Makes a scenario's random effects parameters of its fit, and chooses how to integrate them."""

import math
from collections.abc import Sequence
from dataclasses import replace

from fasst.assessment.expansion import Expansion
from fasst.assessment.problem import FitProblem
from fasst.assessment.selection import Chosen
from fasst.assessment.states import find_states
from fasst.errors import InputError, Key, Problem, Problems
from fasst.models.stock.inputs.random_effects import check_used
from fasst.parameters.quantities import Quantity, constants
from fasst.parameters.random_effects.effects import KEY, RandomEffects
from fasst.parameters.random_effects.matern import MaternField
from fasst.scenario.estimate import ParameterSpec

MAX_EFFECTS = 5000
"""In one fit, whose joint covariance is held whole."""
MIN_SD = 0.01
"""Where the search for a standard deviation ends, if the data would have it at 0."""
_MAX_WORK = 3e7  # cells times steps times effects, of one exact Hessian in deviations
_MIN_LOG_FISH = -600.0


def with_effects(chosen: Chosen, expansion: Expansion, unread: bool, problems: Problems) -> Chosen:
    """The chosen numbers, and then every effect. `unread` is whether observations had faults."""
    entries = expansion.inputs.random_effects
    effects: dict[str, tuple[Key, ParameterSpec]] = {}
    if not unread:
        check_used(entries, expansion.quantities(), problems)
    for entry in (entry for entry in entries if entry.given is not None):
        numbers, key = entry.numbers.ravel(), (KEY, entry.name)
        expansion.layout[*key, "given"] = entry.written(entry.values({}))
        effects |= {str(n.name): (key, ParameterSpec(parameter=KEY)) for n in numbers}
    for name in sorted(effects.keys() & chosen.keys())[:1]:
        problems.add(f"{name} is a random effect, which is integrated out.", chosen[name][0])
    chosen = dict(chosen)
    for name, bounds in _default_bounds(entries).items():
        if name in chosen and chosen[name][1].bounds is None:
            asking, own = chosen[name]
            chosen[name] = asking, own.model_copy(update={"bounds": bounds})
    return chosen | effects


def _fields(entries: Sequence[RandomEffects]) -> list[tuple[MaternField, Quantity]]:
    """Each smooth field, with its range."""
    structures = (structure for entry in entries for structure in entry.structures)
    return [(field, reach) for _, field, reach in structures if isinstance(field, MaternField)]


def _default_bounds(entries: Sequence[RandomEffects]) -> dict[str, tuple[float, float | None]]:
    """Where the search for an sd or a range ends, since the likelihood levels out beyond."""
    sds = constants([entry.sd for entry in entries if entry.sd])
    bounds: dict[str, tuple[float, float | None]] = {
        name: (MIN_SD, None) for name, number in sds.items() if number.value > MIN_SD
    }
    for field, reach in _fields(entries):
        low, high = field.discernible_ranges
        for name, number in constants([reach]).items():
            bounds[name] = min(low, number.value), max(high, number.value)
    return bounds


def with_route(problem: FitProblem) -> FitProblem:
    """The problem with `states` if it can have them, or else `uses_fisher` if it is large.

    A model with a smooth field counts as large: its movement costs far more than its cells do.
    """
    count = len(problem.parameters) - problem.fixed_effects
    if not count:
        return problem
    if count > MAX_EFFECTS:
        message = f"has {count:,} effects, and a fit takes {MAX_EFFECTS:,}. Group ages or regions."
        raise InputError(Problem(message, (KEY,)))
    inputs, parameters = problem.inputs, problem.parameters
    positions = {name: position for position, name in enumerate(parameters.names)}
    banded = replace(problem, states=find_states(inputs, positions))
    # A cell that no fish can reach has no log.
    if banded.states and banded.in_states(parameters.start, problem.data).min() > _MIN_LOG_FISH:
        return banded
    work = math.prod(inputs.grid.shape) * inputs.calendar.steps * count
    return replace(problem, uses_fisher=work > _MAX_WORK or bool(_fields(problem.random_effects)))
