"""The numerical methods of the single-spectrum models: time steps, growth flux and quadrature.

The time step is the three-stage Runge-Kutta of Shu and Osher. It is an average of Euler steps, so
it keeps densities non-negative whenever no bin loses more than it holds in one Euler step. Each
model states its fastest loss rate, and the step follows that rate as the spectrum changes.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from fasst.errors import RunError
from fasst.processes.arrays import Array
from fasst.progress import report_progress

_COURANT = 0.9
"""The largest share of a bin that may leave it in one step."""
_RUNAWAY = 1e3
"""Rates this many times those of the start are taken as on their way to infinity."""
_OVERFLOW = 1e150
_NEGLIGIBLE = 1e-150
"""Smaller densities become 0: their products turn subnormal, which is many times slower."""
OUTFLOW_LIMIT = 2.0
"""The flux out of a bin is at most this many times the flux at its centre."""


class Change(NamedTuple):
    """How a state is changing at one instant. Rates are per year."""

    derivative: Array
    fastest: float
    """The largest rate at which any bin is being emptied."""
    fished: Array
    """The part of the loss, in the units of `derivative`, that is caught."""


class Dynamics(Protocol):
    """A spectrum's equation, discrete in size and continuous in time."""

    def change(self, time: float, state: Array, fishing: Array) -> Change:
        """The change `time` years into the run, under this fishing mortality by bin."""

    def inspect(self, time: float, state: Array) -> None:
        """Raise BlowUp if the state shows that the equation has lost its solution."""


class BlowUp(RunError):
    """The equation has no finite, smooth solution past `time`, in years from the start."""

    def __init__(self, time: float, position: int, symptom: str):
        super().__init__(time, position, symptom)
        self.time, self.position, self.symptom = time, position, symptom

    def __str__(self) -> str:
        return f"After {self.time:.4g} years, {self.symptom}."


@dataclass(frozen=True)
class Trajectory:
    """A run, at the times that were asked for."""

    states: Array
    """(time, bin)"""
    fished: Array
    """(interval, bin): what was caught between two times, in the units of the state."""
    steps: int
    """How many steps the solver took."""


def steps_needed(dynamics: Dynamics, state: Array, fishing: Array, years: float) -> int:
    """About how many steps a run takes, if its rates stay as they start."""
    fastest = dynamics.change(0.0, state, fishing.max(axis=0)).fastest
    return math.ceil(min(years * fastest / _COURANT, 1e18))


def integrate(dynamics: Dynamics, state: Array, times: Array, fishing: Array) -> Trajectory:
    """Run through the times. `fishing` is (interval, bin); an axis of length 1 is repeated."""
    intervals = len(times) - 1
    fishing = np.broadcast_to(fishing, (intervals, state.size))
    states = np.empty((intervals + 1, state.size))
    fished = np.zeros((intervals, state.size))
    states[0] = state
    first = dynamics.change(times[0], state, fishing.max(axis=0)).fastest
    ceiling = _RUNAWAY * max(first, 1.0)
    steps = 0
    for interval in range(intervals):
        time, end = float(times[interval]), float(times[interval + 1])
        while time < end:
            state, caught, time = _step(dynamics, state, time, end, fishing[interval], ceiling)
            fished[interval] += caught
            steps += 1
        dynamics.inspect(end, state)
        states[interval + 1] = state
        report_progress("Simulating", interval + 1, intervals)
    return Trajectory(states, fished, steps)


def _step(
    dynamics: Dynamics, state: Array, time: float, end: float, fishing: Array, ceiling: float
) -> tuple[Array, Array, float]:
    """One step towards `end`: the new state, the catch and the new time."""
    first = dynamics.change(time, state, fishing)
    fastest = first.fastest
    while fastest <= ceiling and state.max() < _OVERFLOW:
        remaining = max(math.ceil((end - time) * fastest / _COURANT), 1)
        length = (end - time) / remaining
        ahead = state + length * first.derivative
        second = dynamics.change(time + length, ahead, fishing)
        midway = 0.75 * state + 0.25 * (ahead + length * second.derivative)
        third = dynamics.change(time + length / 2, midway, fishing)
        if length * second.fastest <= 1 and length * third.fastest <= 1:
            state = (state + 2 * (midway + length * third.derivative)) / 3
            state[state < _NEGLIGIBLE] = 0.0
            caught = (first.fished + second.fished + 4 * third.fished) * (length / 6)
            return state, caught, end if remaining == 1 else time + length
        fastest = 2 * _COURANT / length
    raise BlowUp(time, int(state.argmax()), "the density is growing without bound")


def face_flux(flux: Array, limited: bool = True) -> Array:
    """The flux through the upper face of each bin but the first and last, from that at centres.

    Third order, biased upwind. Plain upwind differences would add a diffusivity of half a bin
    times the growth rate, which is enough to hide the waves that these models are about. The
    limit acts only beside a nearly empty bin, so small waves see a linear scheme.
    """
    centre = flux[1:-1]
    face = (5 * centre + 2 * flux[2:] - flux[:-2]) / 6
    return np.minimum(np.maximum(face, 0.0), OUTFLOW_LIMIT * centre) if limited else face


def gauss_nodes(lowest: float, highest: float, order: int, panels: int = 1) -> tuple[Array, Array]:
    """Nodes and weights for the interval, with `order` nodes in each of its equal panels."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    width = (highest - lowest) / panels
    placed = lowest + width * (np.arange(panels)[:, None] + (nodes + 1) / 2)
    return placed.ravel(), np.tile(weights * width / 2, panels)
