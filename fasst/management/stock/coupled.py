"""A stock in its ecosystem as the operating model of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fasst.management.fishing import Fishing
from fasst.management.operating import Baseline, Fishery, OperatingState, StepCatch, StockStatus
from fasst.management.replicates import Replicates
from fasst.management.stock.operating import StockOperatingModel, StockOperatingSpec
from fasst.management.surroundings import (
    EcosystemOperatingModel,
    ecosystem_fishery,
    ecosystem_operating_model,
)
from fasst.models.stock.inputs.feedback import with_feedback
from fasst.models.stock.inputs.points import over_a_step
from fasst.models.stock.inputs.reading import StockInputs
from fasst.parameters.quantities import Constant, Points, Quantity
from fasst.processes.arrays import Array


class _DrawnPoints(Points):
    """Points of one step whose changes are arrays, which give the first axis to replicates."""

    def value(self, quantity: Quantity) -> Array:
        if isinstance(quantity, Constant) and quantity.name in self.changes:
            return self.changes[str(quantity.name)].reshape(-1, 1, 1, 1, 1)
        return super().value(quantity)


@dataclass(frozen=True)
class CoupledOperatingModel:
    """A stock and its ecosystem after their history."""

    inputs: StockInputs
    draws: Mapping[str, Array]
    stock: StockOperatingModel
    ecosystem: EcosystemOperatingModel

    @property
    def baseline(self) -> Baseline:
        """Where the history left both."""
        # A trial leaves the ecosystem out, so it is too rough to lift a cap from half steps.
        return replace(self.stock.baseline, half_steps=False, ecosystem=self.ecosystem.baseline)

    def begin(self, replicates: Replicates, years: int) -> "CoupledOperatingState":
        """A fresh projection."""
        return CoupledOperatingState(self, replicates, years)


class CoupledOperatingState:
    """The stock's side. Before each of its steps, `ecosystem` is taken through the same time."""

    def __init__(self, origin: CoupledOperatingModel, replicates: Replicates, years: int):
        self._stock = origin.stock.begin(replicates, years)
        self.ecosystem = origin.ecosystem.begin(replicates, years)
        self._coupling, self._usual = origin.ecosystem.coupling, origin.ecosystem.usual
        self._grid, calendar = origin.inputs.grid, origin.inputs.calendar
        self._last_year = np.arange(calendar.steps)[-calendar.steps_per_year :, None]
        points = over_a_step(self._grid)
        self._points = _DrawnPoints(points.positions, points.widths, origin.draws)
        self._show_stock(0)

    def _show_stock(self, step: int) -> None:
        guests = self._coupling.guests(self._stock.numbers, self._stock.rates(step).weight)
        alike = guests is not None and not np.ptp(guests, axis=0).any()
        self.ecosystem.guests = guests[:1] if alike else guests  # type: ignore[index]

    def status(self, step: int) -> StockStatus:
        """The stock now."""
        return self._stock.status(step)

    def trial(self) -> OperatingState:
        """A copy of the stock alone, under its usual rates."""
        return self._stock.trial()

    def advance(self, step: int, fishing: Fishing) -> StepCatch:
        """Take one step, under the conditions that the ecosystem has just been through."""
        now = self._coupling.relative(self.ecosystem.seen, self._usual[step])
        self.ecosystem.seen.clear()
        points = replace(self._points, steps=self._last_year[step % len(self._last_year)], memo={})
        rates = self._coupling.respond(self._stock.rates(step), self._grid, points, now)
        taken = self._stock.advance(step, fishing, rates)
        self._show_stock(step + 1)
        return taken


@dataclass(frozen=True)
class CoupledOperatingSpec:
    """An age-size scenario that has an ecosystem, with its files read."""

    stock: StockOperatingSpec
    fishery: Fishery

    def after_history(
        self, draws: Sequence[Mapping[str, float]], by_age: bool
    ) -> CoupledOperatingModel:
        """Run the history. With feedback, each draw has an ecosystem's history of its own."""
        inputs, projection = self.stock.inputs, self.stock.projection
        assert inputs.ecosystem is not None
        own = [with_feedback(inputs, changes) for changes in draws if inputs.ecosystem.feedback]
        couplings = [each.ecosystem for each in own or [inputs] if each.ecosystem is not None]
        return CoupledOperatingModel(
            inputs,
            {
                name: np.array([draw[name] for draw in draws])
                for name in (draws[0] if draws else ())
            },
            self.stock.after_history(draws, by_age, own),
            ecosystem_operating_model(
                couplings, inputs.calendar, projection.fishing_years, projection.years
            ),
        )


def in_its_ecosystem(stock: StockOperatingSpec) -> CoupledOperatingSpec:
    """A stock's operating model, with its ecosystem's fleets open to measures."""
    coupling, fishery = stock.inputs.ecosystem, stock.fishery
    assert coupling is not None
    around = ecosystem_fishery(coupling, fishery.calendar, stock.projection.fishing_years)
    regions, sexes, _, lengths = stock.inputs.grid.shape
    # Each replicate may come to have a community and growth matrices of its own.
    cells = fishery.cells + around.cells + regions * sexes * lengths**2 // 2
    return CoupledOperatingSpec(stock, replace(fishery, ecosystem=around, cells=cells))
