"""A stock that is ready to run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fasst.models.stock.equations.at_age import group_status_ssb
from fasst.models.stock.equations.equilibrium import PerRecruit, unfished
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.populations import by_region
from fasst.models.stock.equations.step import State
from fasst.models.stock.inputs.build import at_baseline
from fasst.models.stock.inputs.points import over_a_step
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.inputs.start import EquilibriumStart


@dataclass(frozen=True)
class Prepared:
    """A scenario that is ready to run."""

    inputs: StockInputs
    model: StockModel
    state: State

    def lumped(self) -> "Prepared":
        """The same with age summed out, where no rate depends on it."""
        if (model := self.model.lumped()) is self.model:
            return self
        numbers = self.state.numbers.sum(axis=-2, keepdims=True)
        return Prepared(self.inputs, model, self.state._replace(numbers=numbers))

    @cached_property
    def per_recruit(self) -> PerRecruit | None:
        """The unfished stock to which steepness refers; None for a curve in its own terms."""
        recruitment, new_year = self.model.recruitment, self.unfished_group_ssb
        recruits, parents = recruitment.unfished_recruits, recruitment.unfished_parents
        if recruits is None or parents is None or new_year is None:
            return self.inputs.start.per_recruit
        ssb = recruitment.pool(new_year) if recruitment.spawning_time is None else parents[0]
        each = np.where(recruits > 0, recruits, 1.0)
        return PerRecruit(ssb / each, parents / each)

    @property
    def unfished_spawning_biomass(self) -> NDArray[np.float64] | None:
        """`unfished_group_ssb` by region."""
        ssb = self.unfished_group_ssb
        return None if ssb is None else by_region(ssb, self.model.grid.populations)

    @cached_property
    def unfished_group_ssb(self) -> NDArray[np.float64] | None:
        """The SSB by group under the first year's rates; None if fish never die."""
        if not oldest_fish_die(self.inputs):
            return None
        starts_so = self.inputs.start == EquilibriumStart()
        state = self.state if starts_so else unfished(at_baseline(self.inputs, self.model).lumped())
        return group_status_ssb(self.model, state)


def oldest_fish_die(inputs: StockInputs) -> bool:
    """Whether they do in the first year. If not, the stock has no equilibrium."""
    schedule = over_a_step(inputs.grid).schedule(inputs.natural_mortality, inputs.calendar.steps)
    first_year = schedule.values[np.unique(schedule.period[: inputs.calendar.steps_per_year])]
    return bool((first_year[..., -1, :].max(axis=(0, -1)) > 0).all())
