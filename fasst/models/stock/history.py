"""A run of the model, with all that is kept of it for comparing with observations."""

from dataclasses import dataclass, field
from types import ModuleType
from typing import Any

import numpy as np

from fasst.models.stock.equations import by_population
from fasst.models.stock.equations.at_age import spawning_season
from fasst.models.stock.equations.grid import Grid
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.run import biomasses, closed, run, run_from
from fasst.models.stock.equations.step import Outcome, State
from fasst.models.stock.inputs.points import over_a_step
from fasst.models.stock.inputs.reading import StockInputs
from fasst.parameters.quantities import Changes, Quantity
from fasst.processes.arrays import Array, namespace
from fasst.processes.cells import lump
from fasst.processes.schedule import Schedule, Steps

NUMBERS = "<numbers>"
"""The key among the changes of any numbers from which each step is to start."""


@dataclass(frozen=True)
class History:
    """What happened in each step. Strang's step has two sub-steps of mortality, and Lie's one."""

    model: StockModel
    inputs: StockInputs
    changes: Changes
    exposure: Array
    """Fish-years, (step, sub-step, region, sex, age, length), summed along unused axes."""
    fishing_mortality: Array
    """(step, sub-step, region, fleet)."""
    counted: Array
    """The catch (step, region, fleet), in the unit in which it is given."""
    catch: Array
    """Tonnes landed, (step, region)."""
    biomass: Array
    """Tonnes, (time, region)."""
    spawning_biomass: Array
    ssb: Array
    """At each year's spawning time, (year, region)."""
    recruits: Array
    kept_steps: Steps
    kept_numbers: Array
    expected: Any = None
    """If the numbers were supplied: those that each step expected, as in `Run`."""
    within_steps: dict[bytes, tuple[Array, Array]] = field(default_factory=dict)
    """The exposure and F in parts of steps, kept for other sets that are observed in the same."""
    of_populations: dict[str, Array] = field(default_factory=dict)
    """If there are populations: their SSB and recruits, under their names in a result."""

    @property
    def grid(self) -> Grid:
        """The scenario's own, which has ages even if the model's are summed out."""
        return self.inputs.grid

    @property
    def xp(self) -> ModuleType:
        """The array library of the run."""
        return namespace(self.exposure)

    def numbers(self, step: Steps, region: Array | slice) -> Array:
        """The fish (..., sex, age, length) in some regions at the start of some `kept_steps`."""
        return self.kept_numbers[np.searchsorted(self.kept_steps, step), region]

    def schedule(self, quantity: Quantity) -> Schedule:
        """A value of the scenario through the run."""
        return over_a_step(self.grid, self.changes).schedule(quantity, self.model.calendar.steps)

    def number(self, quantity: Quantity) -> Array:
        """A value that varies with nothing."""
        return self.schedule(quantity).values.reshape(())


def pick(schedule: Schedule, step: Array, *members: Array) -> Array:
    """The values at each of a list of steps and, if given, regions and fleets."""
    indices = (schedule.period[step], *members)
    chosen = [i * (size > 1) for i, size in zip(indices, schedule.values.shape, strict=False)]
    if all((index == index[0]).all() for index in chosen):
        chosen = [index[:1] for index in chosen]
    return schedule.values[tuple(chosen)]


def record_history(
    model: StockModel,
    state: State,
    inputs: StockInputs,
    changes: Changes,
    axes: frozenset[str],
    kept_steps: Steps,
    xp: ModuleType,
) -> History:
    """Run the model. A joint exposure keeps only its `axes`, and those that any gear needs."""
    axes |= {"sex"} if "population" in axes else set()  # the two share the axis of kinds
    asked = tuple(
        size if axis in axes or model.grid.size != "joint" else 1
        for axis, size in zip(("sex", "age", "length"), model.grid.shape[1:], strict=True)
    )
    gear = (*model.fleets.curves(), model.catch_weight)
    cell = np.broadcast_shapes(asked, *(schedule.values.shape[-3:] for schedule in gear))

    def record(outcome: Outcome) -> dict[str, Array]:
        catch, catches = outcome.catch, outcome.rates.mortality.catches
        in_numbers = catches is not None and catches.in_numbers.any()
        return {
            "exposure": xp.stack([lump(part.exposure, cell) for part in catch.harvests]),
            "fishing_mortality": xp.stack([part.fishing_mortality for part in catch.harvests]),
            "counted": catch.counted(catches.in_numbers)
            if catches and in_numbers
            else catch.landed,
            "catch": catch.landed.sum(axis=-1),
            "recruits": outcome.recruits,
            **({} if outcome.ssb is None else {"ssb": outcome.ssb}),
            **biomasses(outcome.numbers, outcome.rates),
            **by_population.record_totals(outcome),
        }

    if (supplied := changes.get(NUMBERS)) is None:
        finished = run(model, state, record, keep=kept_steps, xp=xp)
    else:
        finished = run_from(model, state, supplied, record, kept_steps)
    records: dict[str, Any] = closed(model, finished)
    by_step = records.get("ssb", records["spawning_biomass"][:-1])
    spawning_steps = slice(spawning_season(model), None, model.calendar.steps_per_year)
    records["ssb"] = by_step[spawning_steps]
    if model.grid.populations > 1:
        records["of_populations"] = {
            "population_ssb": records.pop("population_ssb")[spawning_steps],
            "population_recruits": records.pop("population_recruits"),
        }
    records["expected"] = finished.expected
    return History(
        model, inputs, changes, **records, kept_steps=kept_steps, kept_numbers=finished.kept
    )
