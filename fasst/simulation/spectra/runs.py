"""Running one spectrum: the limits on its size, its failure in words, and its accuracy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

from fasst.errors import InputError, Key, Problem, RunError, warn
from fasst.processes.calendar import Calendar
from fasst.scenario.spectra.sections import SpectrumSpec
from fasst.simulation.kind import Description
from fasst.spectrum.grid import Array
from fasst.spectrum.shape import FEWEST_BINS, slope_and_curvature
from fasst.spectrum.stable_steps import BlowUp, Dynamics, Trajectory, integrate, steps_needed

MOST_BINS = 3200
_MOST_STORED = 30_000_000
_MOST_STEPS = 20_000_000
_STORED_ARRAYS = 8


def calendar_of(spec: SpectrumSpec) -> Calendar:
    """The times at which the run is stored."""
    return Calendar(spec.time.start, spec.time.years, spec.time.steps_per_year)


def refuse_large(calendar: Calendar, bins: int, key: Key) -> None:
    """Stop before anything is allocated for a grid or a run that memory could not hold."""
    if bins > MOST_BINS:
        message = f"gives {bins:,} bins, and the limit is {MOST_BINS:,}. Use a coarser grid."
        raise InputError(Problem(message, key))
    if calendar.steps * bins > _MOST_STORED:
        message = (
            f"would store {calendar.steps:,} spectra of {bins:,} bins, and the limit is "
            f"{_MOST_STORED:,} values. Lower years or steps_per_year."
        )
        raise InputError(Problem(message, ("time",)))


def measured_bins(sizes: Array, size_range: tuple[float, float]) -> np.ndarray:
    """Which bins the slope and curvature are fitted to."""
    lowest, highest = size_range
    inside = (sizes >= lowest * (1 - 1e-9)) & (sizes <= highest * (1 + 1e-9))
    if inside.sum() < FEWEST_BINS:
        message = (
            f"{lowest:g} to {highest:g} holds fewer than {FEWEST_BINS} bins of the grid, which "
            f"runs from {sizes[0]:.3g} to {sizes[-1]:.3g}. Give a wider range within it."
        )
        raise InputError(Problem(message, ("size_range",)))
    return inside


@dataclass(frozen=True)
class Setup:
    """A spectrum that is ready to run."""

    calendar: Calendar
    dynamics: Dynamics
    sizes: Array
    state: Array
    fishing: Array
    """(step, bin), or (1, bin) if it never changes."""
    measured: np.ndarray
    """The bins of `size_range`."""
    cure: str
    """Why this spectrum would blow up, and what to change."""
    unit: str = ""

    @property
    def elapsed(self) -> Array:
        """Years since the start, at each stored time."""
        return np.arange(self.calendar.steps + 1) / self.calendar.steps_per_year

    def solver_steps(self) -> int:
        """About how many steps the solver needs. Refuses a run that would take days."""
        steps = steps_needed(self.dynamics, self.state, self.fishing, self.calendar.years)
        return refuse_slow(max(steps, self.calendar.steps), self.calendar)

    def run(self, solver: Callable[[Array, Array, Array], Trajectory] | None = None) -> Trajectory:
        """Integrate the equation, or call a `solver` with the state, times and fishing."""
        try:
            if solver is not None:
                return solver(self.state, self.elapsed, self.fishing)
            self.solver_steps()
            return integrate(self.dynamics, self.state, self.elapsed, self.fishing)
        except BlowUp as failure:
            raise RunError(
                f"The run stopped in year {self.calendar.start + failure.time:.6g}: at a size of "
                f"about {self.sizes[failure.position]:.2g}{self.unit}, {failure.symptom}. "
                f"{self.cure}"
            ) from None

    def catch_rates(self, trajectory: Trajectory) -> Array:
        """What is being caught at each stored time, (time, bin), in the state's unit a year."""
        fishing = np.broadcast_to(self.fishing, (self.calendar.steps, self.state.size))
        if not self.fishing.any():
            return np.zeros_like(trajectory.states)
        rows = zip(self.elapsed, trajectory.states, [*fishing, fishing[-1]], strict=True)
        return np.array([self.dynamics.change(*row).fished for row in rows])

    def shape(self, density: Array) -> dict[str, Array]:
        """The slope and curvature of (time, bin) densities, as result variables."""
        measured = density[:, self.measured[: density.shape[1]]]
        if ((measured > 0).sum(axis=1) < FEWEST_BINS).any():
            warn("At times size_range is all but empty. Slope and curvature are then given as 0.")
        slope, curvature = slope_and_curvature(np.log(self.sizes[self.measured]), measured)
        return {"slope": slope, "curvature": curvature}

    def attributes(self, trajectory: Trajectory) -> dict[str, object]:
        """What a result says of how it was measured and solved."""
        return {"size_range": self.sizes[self.measured][[0, -1]], "solver_steps": trajectory.steps}

    def describe(self, facts: dict[str, dict[str, str]], steps: int | None = None) -> Description:
        """A model's own facts, with those that all share."""
        calendar, bins = self.calendar, self.state.size
        lowest, highest = self.sizes[self.measured][[0, -1]]
        run = {
            "years": f"{calendar.start} to {calendar.start + calendar.years}",
            "sizes": f"{self.sizes[0]:.3g} to {self.sizes[-1]:.3g}{self.unit}",
            "slope measured over": f"{lowest:.3g} to {highest:.3g}{self.unit}",
            "highest fishing mortality": f"{self.fishing.max():.3g} a year",
        }
        size = {
            "bins": bins,
            "stored times": calendar.steps + 1,
            "solver steps": steps or self.solver_steps(),
        }
        memory = 8 * bins * (_STORED_ARRAYS * calendar.steps + 4 * bins)
        return Description({"Run": run, **facts}, size=size, memory=memory)


def refuse_slow(steps: int, calendar: Calendar) -> int:
    """Pass on a number of solver steps, unless it is out of reach."""
    if steps > _MOST_STEPS:
        message = (
            f"the fastest rate is about {steps / calendar.years:.2g} a year, so a stable run would "
            f"take {steps:.2g} steps, and the limit is {_MOST_STEPS:.2g}. Check the units of the "
            "rates and the first spectrum, or use fewer years or a coarser grid."
        )
        raise InputError(Problem(message, ("time", "years")))
    return steps


def accuracy_facts(given: xr.Dataset, finer: xr.Dataset, amount: str) -> dict[str, str]:
    """How far results move when bins and solver steps are halved."""
    facts = {"last slope": f"{float(given['slope'][-1] - finer['slope'][-1]):+.2g}"}
    for label, coarse, fine in (
        (f"last {amount}", given[amount][-1], finer[amount][-1]),
        ("whole catch", given["catch"].sum(), finer["catch"].sum()),
    ):
        if fine > 0:
            facts[label] = f"{float(coarse / fine - 1):+.2%}"
    return facts
