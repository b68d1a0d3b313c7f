"""How a stock is tied to its ecosystem: where its fish are in it, and how their rates follow it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from fasst.models.ecosystem.conditions import AtWeight, Conditions, mean, place_on, stacked
from fasst.models.ecosystem.models import Ecosystem, EcosystemRun
from fasst.models.ecosystem.reading import home_regions, read_ecosystem
from fasst.models.ecosystem.schema import EcosystemSpec
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.growth import Growth
from fasst.models.stock.equations.model import Rates
from fasst.models.stock.inputs.growth import GrowthInputs, growth_at
from fasst.parameters.quantities import Combined, Points, Quantity
from fasst.parameters.values import ValueReader
from fasst.processes.arrays import Array
from fasst.processes.cells import totals
from fasst.processes.schedule import Steps
from fasst.processes.units import GRAMS_PER_TONNE
from fasst.scenario.bounds import FRACTION

_KEY = ("ecosystem",)


@dataclass(frozen=True, eq=False)
class EcosystemHistory:
    """The ecosystem through the stock's years."""

    relative: Conditions
    """Over the baseline's, (step, region or 1, weight) in the stock's steps and regions."""
    baseline: Conditions
    """Likewise, in the ecosystem's regions."""
    run: EcosystemRun
    """As the last year left it. Copy it to go on."""


@dataclass(frozen=True, eq=False)
class Coupling:
    """An ecosystem, and the stock's rates at its baseline."""

    ecosystem: Ecosystem
    name: str
    home: Steps
    """The ecosystem's region of each of the stock's."""
    substeps: int
    """The ecosystem's steps in one of the stock's."""
    feedback: bool
    weight: Quantity
    natural_mortality: Quantity
    growth: GrowthInputs
    predation_share: Quantity
    growth_response: Quantity | None
    """None if growth does not follow the food."""
    history: EcosystemHistory | None = None
    """None until the ecosystem has been run."""

    def quantities(self) -> list[Quantity]:
        """What the coupling adds to the stock's."""
        return [self.predation_share, *filter(None, [self.growth_response])]

    def relative(self, steps: Iterable[Conditions], baseline: Conditions) -> Conditions:
        """The ecosystem's steps within one of the stock's, over the baseline, by its regions."""
        found = mean(list(steps)).over(baseline)
        if len(self.ecosystem.regions) == 1:
            return found
        return Conditions(*(values[..., self.home, :] for values in found))

    def baseline_of(self, run: EcosystemRun) -> Conditions:
        """Take the baseline through one of the stock's steps."""
        return mean([run.advance_baseline() for _ in range(self.substeps)])

    def guests(self, numbers: Array, tonnes: Array) -> Array | None:
        """The stock as grams (..., region, weight) in the ecosystem; None without feedback."""
        if not self.feedback:
            return None
        grid, grams = self.ecosystem.grid, GRAMS_PER_TONNE * tonnes[..., None, :, :, :]
        distance = abs(place_on(grid, grams) - np.arange(grid.bins)[:, None, None, None])
        mass = totals(numbers, grams * np.maximum(1 - distance, 0.0))
        return (np.arange(len(self.ecosystem.regions))[:, None] == self.home) @ mass

    def followed(self) -> tuple[Quantity, GrowthInputs]:
        """Natural mortality and growth through the ecosystem's history."""
        assert self.history is not None
        by_step = [
            np.unique(values, axis=0, return_inverse=True) for values in self.history.relative
        ]
        return self._following(*((values, period.ravel()) for values, period in by_step))

    def respond(self, rates: Rates, grid: Grid, points: Points, now: Conditions) -> Rates:
        """A step's rates under relative conditions (replicate, region, weight).

        `points` hold that one step. The rates that follow the ecosystem gain the replicate axis.
        """
        mortality, growth = self._following((now.predation, None), (now.food, None))
        rates = replace(rates, mortality=replace(rates.mortality, natural=points.value(mortality)))
        if self.growth_response is None:
            return rates
        return replace(rates, growth=Growth(growth_at(growth, grid, points)))

    def _following(
        self, predation: tuple[Array, Steps | None], food: tuple[Array, Steps | None]
    ) -> tuple[Quantity, GrowthInputs]:
        eaten, fed = (AtWeight(*by, self.ecosystem.grid, self.weight) for by in (predation, food))
        mortality = Combined(_mortality, (self.natural_mortality, self.predation_share, eaten))
        if self.growth_response is None:
            return mortality, self.growth
        rate = Combined(_growth, (self.growth.rate, self.growth_response, fed))
        return mortality, replace(self.growth, rate=rate)

    def after(
        self, relative: list[Conditions], baseline: list[Conditions], run: EcosystemRun
    ) -> "Coupling":
        """The coupling with these steps as its history."""
        return replace(self, history=EcosystemHistory(stacked(relative), stacked(baseline), run))

    def run_alone(self, first_year: int, steps: int) -> "Coupling":
        """The coupling with its history, for an ecosystem that does not feel the stock."""
        run = self.ecosystem.begin(first_year, None)
        baseline = [self.baseline_of(run) for _ in range(steps)]
        within = range(self.substeps)
        relative = [self.relative((run.advance(None) for _ in within), usual) for usual in baseline]
        return self.after(relative, baseline, run)


def read_coupling(
    spec: EcosystemSpec,
    reader: ValueReader,
    weight: Quantity,
    natural_mortality: Quantity,
    growth: GrowthInputs,
) -> Coupling | None:
    """The coupling, with no history yet; None if its problems, left with `reader`, allow none."""
    share = reader.read(spec.predation_share, (*_KEY, "predation_share"), bounds=FRACTION)
    response = None
    if spec.growth_response != 0:
        response = reader.read(spec.growth_response, (*_KEY, "growth_response"))
    with reader.problems.gather(_KEY):
        name, ecosystem = read_ecosystem(spec, reader.calendar)
        return Coupling(
            ecosystem,
            name,
            home_regions(reader.regions.names, ecosystem.regions),
            ecosystem.calendar.steps_per_year // reader.calendar.steps_per_year,
            spec.feedback,
            weight,
            natural_mortality,
            growth,
            share,
            response,
        )
    return None


def _mortality(natural: Array, share: Array, predation: Array) -> Array:
    """M (1 - s + s p), with p the predation mortality over the baseline's."""
    return natural * (1 + share * (predation - 1))


def _growth(rate: Array, response: Array, food: Array) -> Array:
    """g f^r, with f the food over the baseline's."""
    return rate * food**response
