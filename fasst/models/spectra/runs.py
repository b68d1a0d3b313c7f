"""Running one spectrum: the limits on its size, its failure in words, and its accuracy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import xarray as xr

from fasst.errors import InputError, Key, Problem, RunError, warn
from fasst.models.kind import Description
from fasst.models.spectra.bins import MIN_BINS, Bins, measured_bins
from fasst.models.spectra.numerics import BlowUp, Dynamics, Trajectory, integrate, steps_needed
from fasst.processes.arrays import Array
from fasst.processes.calendar import Calendar
from fasst.results.variables import Variable, build_dataset

MAX_BINS = 3200
_MAX_STORED = 30_000_000
_MAX_STEPS = 20_000_000
_STORED_ARRAYS = 8


def refuse_large(calendar: Calendar, bins: int, key: Key) -> None:
    """Stop before anything is allocated for a grid or a run that memory could not hold."""
    if bins > MAX_BINS:
        message = f"gives {bins:,} bins, and the limit is {MAX_BINS:,}. Use a coarser grid."
        raise InputError(Problem(message, key))
    if calendar.steps * bins > _MAX_STORED:
        message = (
            f"would store {calendar.steps:,} spectra of {bins:,} bins, and the limit is "
            f"{_MAX_STORED:,} values. Lower years or steps_per_year."
        )
        raise InputError(Problem(message, ("time",)))


class IndividualBased(Protocol):
    """A simulation of single fish that stands in for a spectrum's equation."""

    def steps_needed(self, fishing: Array, years: float) -> int:
        """About how many steps a run takes."""

    def simulate(
        self, state: Array, times: Array, fishing: Array, seed: int | Sequence[int]
    ) -> Trajectory:
        """A run, at the times that were asked for."""


@dataclass(frozen=True)
class Setup:
    """A spectrum that is ready to run."""

    calendar: Calendar
    dynamics: Dynamics
    bins: Bins
    state: Array
    fishing: Array
    """(step, bin), or (1, bin) if it never changes."""
    cure: str
    """Why this spectrum would blow up, and what to change."""
    individuals: IndividualBased | None = None
    """If given, they are simulated in place of the equation."""

    @property
    def elapsed(self) -> Array:
        """Years since the start, at each stored time."""
        return np.arange(self.calendar.steps + 1) / self.calendar.steps_per_year

    def solver_steps(self, fishing: Array, years: int) -> int:
        """About how many steps the solver needs. Refuses a run that would take days."""
        if self.individuals is None:
            steps = steps_needed(self.dynamics, self.state, fishing, years)
        else:
            steps = self.individuals.steps_needed(fishing, years)
        if steps > _MAX_STEPS:
            message = (
                f"the fastest rate is about {steps / years:.2g} a year, so a stable run would take "
                f"{steps:.2g} steps, and the limit is {_MAX_STEPS:.2g}. Check the units of the "
                "rates and the first spectrum, or use fewer years or a coarser grid."
            )
            raise InputError(Problem(message, ("time", "years")))
        return max(steps, years * self.calendar.steps_per_year)

    def run(self, seed: int) -> Trajectory:
        """The scenario's own years."""
        self.solver_steps(self.fishing, self.calendar.years)
        return self.advance(self.state, self.elapsed, self.fishing, seed)

    def advance(
        self, state: Array, elapsed: Array, fishing: Array, seed: int | Sequence[int]
    ) -> Trajectory:
        """Carry a state through these times, or say when and why it cannot be done."""
        try:
            if self.individuals is not None:
                return self.individuals.simulate(state, elapsed, fishing, seed)
            return integrate(self.dynamics, state, elapsed, fishing)
        except BlowUp as failure:
            size = f"{self.bins.samples[failure.position].mean():.2g}{self.bins.unit}"
            raise RunError(
                f"The run stopped in year {self.calendar.start + failure.time:.7g}: at a "
                f"{self.bins.axis} of about {size}, {failure.symptom}. {self.cure}"
            ) from None

    def dataset(
        self, trajectory: Trajectory, own: Mapping[str, Any], variables: Mapping[str, Variable]
    ) -> xr.Dataset:
        """The result of `run`, with a model's `own` variables."""
        calendar, bins, states = self.calendar, self.bins, trajectory.states
        caught = np.zeros_like(states)
        if self.fishing.any():
            fishing = np.broadcast_to(self.fishing, trajectory.fished.shape)
            rows = zip(self.elapsed, states, [*fishing, fishing[-1]], strict=True)
            caught = np.array([self.dynamics.change(*row).fished for row in rows])
        mortality = np.divide(caught, states, out=np.zeros_like(states), where=states > 0)
        yearly = trajectory.fished.reshape(calendar.years, -1, self.state.size).sum(axis=1)
        density = bins.densities(states)
        held = density[:, measured_bins(bins.sizes, bins.size_range)] > 0
        if (held.sum(axis=1) < MIN_BINS).any():
            warn("At times size_range is all but empty. Slope and curvature are then given as 0.")
        arrays = {
            "density": density,
            "biomass" if "biomass" in variables else "total": states @ bins.amount,
            **bins.shape(states),
            "catch": trajectory.fished @ bins.catch,
            "catch_at_size": (yearly * bins.catch)[:, : bins.sizes.size],
            "yield_rate": caught @ bins.catch,
            "fishing_mortality": mortality[:, : bins.sizes.size],
            **own,
        }
        coords = {
            **calendar.coords,
            bins.axis: bins.sizes,
        }
        attrs = {"size_range": np.array(bins.size_range), "solver_steps": trajectory.steps}
        return build_dataset(arrays, coords, variables, attrs)

    def describe(self, facts: dict[str, dict[str, str]]) -> Description:
        """A model's own facts, with those that all share."""
        calendar, bins = self.calendar, self.state.size
        (lowest, highest), sizes, unit = self.bins.size_range, self.bins.sizes, self.bins.unit
        run = {
            "years": calendar.years_in_words,
            "sizes": f"{sizes[0]:.3g} to {sizes[-1]:.3g}{unit}",
            "slope measured over": f"{lowest:.3g} to {highest:.3g}{unit}",
            "highest fishing mortality": f"{self.fishing[:, self.bins.catch > 0].max():.3g} a year",
        }
        size = {
            "bins": bins,
            "stored times": calendar.steps + 1,
            "solver steps": self.solver_steps(self.fishing, calendar.years),
        }
        memory = 8 * bins * (_STORED_ARRAYS * calendar.steps + 4 * bins)
        return Description({"Run": run, **facts}, size=size, memory=memory)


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
