"""`model: arino`: from the scenario to rates by bin."""

from dataclasses import dataclass

import numpy as np

from fasst.errors import InputError, Key, Problem, Problems, warn
from fasst.io.tables.reading import read_table
from fasst.io.tables.spec import TableSpec
from fasst.models.spectra.arino.dynamics import Arino
from fasst.models.spectra.arino.population import (
    Cannibalism,
    Kernel,
    Population,
    Rate,
    SizeGrid,
    fixed_ratio_cannibalism,
    general_cannibalism,
    product_cannibalism,
)
from fasst.models.spectra.arino.schema import ArinoSpec, CannibalismSpec, FishingSpec
from fasst.models.spectra.bins import SAMPLES, Bins, measured_bins
from fasst.models.spectra.rates import RateReader
from fasst.models.spectra.runs import Setup, refuse_large
from fasst.processes.arrays import Array
from fasst.scenario.values import Value

_CURE = (
    "Births outweigh deaths, and nothing checks the population at its present size. "
    "Add or raise cannibalism, lower fecundity, or run fewer years."
)
_PAST_THE_GRID = 1e-3
_COARSE = 0.25
"""A first bin that holds more than this share of the population does not resolve it."""


@dataclass(frozen=True)
class ArinoInputs:
    """All that a run or an analysis starts from."""

    setup: Setup
    population: Population
    kernel: Kernel | None
    """l(s, u), unless cannibalism is absent or at a fixed ratio."""
    selectivity: Array
    """The last year's fishing by bin, at 1 where it is highest; 1 throughout if there is none."""

    @property
    def last_fishing(self) -> Array:
        """The mean rate by bin over the last year."""
        return self.setup.fishing[-self.setup.calendar.steps_per_year :].mean(axis=0)


def _bounded(reader: RateReader, value: Value, key: Key, grid: SizeGrid) -> Rate:
    """A rate that is finite from size 0 up, as the paper's integrals need."""
    rate = reader.fixed(value, key)
    rate(grid.edges)
    return rate


def _kernel_table(spec: TableSpec) -> Kernel:
    """A row holds up to the next prey and predator size; the first holds below its size too."""
    table, problems = read_table(spec), Problems()
    columns = []
    for name in ("prey_size", "predator_size"):
        with problems.gather():
            columns.append(np.unique(table.numbers(name, minimum=0), return_inverse=True))
    problems.raise_if_any()
    (prey, row), (predators, column) = columns
    values = table.numbers(spec.column or "rate", minimum=0, scale=spec.scale)
    if not len(table) or prey.size * predators.size > 100 * len(table):
        message = "must have a row for each prey_size and predator_size of a grid."
        raise InputError(Problem(message, (), table.file))
    matrix = np.full((prey.size, predators.size), np.nan)
    matrix[row, column] = values
    for index in np.flatnonzero(matrix[row, column] != values)[:3]:
        problems.found.append(table.problem(int(index), None, "has a twin with another value."))
    needed = prey[:, None] < np.append(predators[1:], np.inf)
    for i, j in np.argwhere(np.isnan(matrix) & needed)[:3]:
        message = f"has no row for prey_size {prey[i]:g} and predator_size {predators[j]:g}."
        problems.add(message + " Add it, with 0 if there is no cannibalism.", file=table.file)
    problems.raise_if_any()
    matrix = np.nan_to_num(matrix)
    return lambda s, u: matrix[
        np.searchsorted(prey[1:], s, "right"), np.searchsorted(predators[1:], u, "right")
    ]


def _cannibalism(
    spec: ArinoSpec, reader: RateReader, grid: SizeGrid
) -> tuple[Cannibalism | None, Kernel | None]:
    given, key, problems = spec.cannibalism, ("cannibalism",), Problems()
    if given is None:
        return None, None
    if not isinstance(given, CannibalismSpec):
        rate = _bounded(reader, given, key, grid)

        def by_prey(s: Array, u: Array) -> Array:
            return rate(s) * np.ones_like(u)

        return product_cannibalism(grid, rate, np.ones_like), by_prey

    with problems.gather():
        prey = _bounded(reader, given.prey, (*key, "prey"), grid)
    with problems.gather():
        predator = reader.fixed(given.predator, (*key, "predator"))
    with problems.gather((*key, "kernel")):
        both = _kernel_table(given.kernel) if given.kernel else lambda s, u: 1.0
    problems.raise_if_any()

    def kernel(s: Array, u: Array) -> Array:
        return prey(s) * predator(u) * both(s, u)

    if ratio := given.size_ratio:
        _bounded(reader, given.predator, (*key, "predator"), grid)
        return fixed_ratio_cannibalism(grid, lambda s: kernel(s, ratio * s), ratio), None
    tiny = grid.width * np.array([1e-6, 1e-9])
    eaten = tiny * kernel(tiny / 2, tiny)
    if eaten[1] > 1.01 * eaten[0]:
        message = (
            "rises so fast towards size 0 that the integral for predation diverges. "
            "prey times predator may go as 1 / size at the most."
        )
        raise InputError(Problem(message, (*key, "predator")))
    if given.kernel is None:
        return product_cannibalism(grid, prey, predator), kernel
    return general_cannibalism(grid, kernel), kernel


def _fishing(
    spec: ArinoSpec, reader: RateReader, grid: SizeGrid, samples: Array
) -> tuple[Array, Array]:
    """The rate by (step, bin), and the selectivity that would hold if it were not 0."""
    given = spec.fishing
    if not isinstance(given, FishingSpec):
        return reader.through_time(given or 0.0, ("fishing",), samples), np.ones(grid.bins + 1)
    problems = Problems()
    with problems.gather():
        mortality = reader.through_time(given.mortality, ("fishing", "mortality"), samples)
    with problems.gather():
        selectivity = reader.through_time(given.selectivity, ("fishing", "selectivity"), samples)
    if given.from_size and given.from_size > grid.largest:
        problems.add(
            "is past grid.max_size. Lower it, or widen the grid.", ("fishing", "from_size")
        )
    problems.raise_if_any()
    if given.from_size:
        selectivity = selectivity * np.clip((grid.edges - given.from_size) / grid.width + 1, 0, 1)
    return mortality * selectivity, selectivity[-1]


def _first_state(spec: ArinoSpec, reader: RateReader, grid: SizeGrid) -> Array:
    density, total = spec.initial.density, spec.initial.total
    if density is None:
        state, total = np.exp(-10 * grid.sizes / grid.largest), total or 1.0
    else:
        state = grid.means(_bounded(reader, density, ("initial", "density"), grid)) * grid.width
    state[-1] = 0.0
    if not state.any():
        raise InputError(Problem("is 0 at every size. Give some fish.", ("initial", "density")))
    return state * total / state.sum() if total else state


def prepare(spec: ArinoSpec) -> ArinoInputs:
    """Read every input, and raise all problems at once."""
    calendar, grid = spec.calendar, SizeGrid(spec.grid.max_size, spec.grid.bins)
    refuse_large(calendar, grid.bins, ("grid", "bins"))
    reader, problems, rates = RateReader(calendar, "size"), Problems(), []
    samples = np.minimum(grid.edges[:, None] + SAMPLES * grid.width, grid.largest)
    for name in ("growth", "mortality", "fecundity"):
        with problems.gather():
            rates.append(_bounded(reader, getattr(spec, name), (name,), grid))
    with problems.gather():
        cannibalism, kernel = _cannibalism(spec, reader, grid)
    with problems.gather():
        fishing, selectivity = _fishing(spec, reader, grid, samples)
    with problems.gather():
        state = _first_state(spec, reader, grid)
    with problems.gather():
        size_range = spec.size_range or (grid.largest / 20, grid.largest / 2)
        measured_bins(grid.sizes[:-1], size_range)
    if spec.efficiency and spec.cannibalism is None:
        problems.add("has no food to act on. Give cannibalism, or remove it.", ("efficiency",))
    problems.raise_if_any()

    growth, mortality, fecundity = rates
    population = Population.from_rates(
        grid, growth, mortality, fecundity, cannibalism, spec.efficiency
    )
    speeds, newborn, per_newborn = population.growth_rates(np.full_like(state, grid.width))
    if newborn + per_newborn <= 1e-8 * speeds[0]:
        message = "is 0 at size 0, so no newborn ever enters: births are f(0) N(0). Raise it."
        raise InputError(Problem(message, ("growth",)))
    whole = np.ones_like(state)
    bins = Bins("size", grid.sizes[:-1], samples, size_range, 1 / grid.width, whole, whole)
    setup = Setup(calendar, Arino(population), bins, state, fishing, _CURE)
    last = fishing[-calendar.steps_per_year :].mean(axis=0)
    pattern = last if last.any() else selectivity
    return ArinoInputs(setup, population, kernel, pattern / (pattern.max() or 1.0))


def _warn_of_short_grid(state: Array, population: Population) -> None:
    """The open bin is exact only if no rate changes with size."""
    rates = [population.growth, population.mortality, population.fecundity]
    if population.cannibalism is not None:
        mortality = population.cannibalism.mortality
        rates += [mortality[0, 1:], mortality[:-1, -1]]
    varies = population.efficiency or any(np.ptp(rate) > 1e-9 * rate.max() for rate in rates)
    if varies and state[-1] > _PAST_THE_GRID * state.sum():
        warn(
            f"{state[-1] / state.sum():.1%} of the population is larger than grid.max_size, and "
            "is given the rates of that size. Raise grid.max_size."
        )


def warn_of_grid(state: np.ndarray, inputs: ArinoInputs) -> None:
    """Say so if the grid is too short or too coarse for this state."""
    _warn_of_short_grid(state, inputs.population)
    if state[0] > _COARSE * state.sum():
        warn(
            f"The first bin holds {state[0] / state.sum():.0%} of the population, so the grid is "
            "too coarse. Raise grid.bins or lower grid.max_size."
        )
