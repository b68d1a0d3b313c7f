"""Takes a scenario up to its first step, with the checks that need the model's arrays."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fasst.errors import InputError, Problem, listing, warn
from fasst.processes.cells import total
from fasst.scenario.age_size import AgeSizeSpec
from fasst.simulation.age_size import recruitment
from fasst.simulation.age_size.inputs import StockInputs, read_inputs
from fasst.simulation.age_size.parameters import at_baseline, build_model, first_state
from fasst.simulation.age_size.plausibility import warn_of_unit_slips
from fasst.simulation.age_size.points import at_step_start, over_a_step
from fasst.simulation.age_size.start import EquilibriumStart
from fasst.simulation.ecosystem.feedback import with_feedback
from fasst.stock.equilibrium import unfished
from fasst.stock.model import StockModel
from fasst.stock.step import State


@dataclass(frozen=True)
class Prepared:
    """A scenario that is ready to run."""

    inputs: StockInputs
    model: StockModel
    state: State

    @cached_property
    def unfished_spawning_biomass(self) -> NDArray[np.float64] | None:
        """Tonnes by region at New Year, under the first year's rates; None if fish never die."""
        if not _oldest_fish_die(self.inputs):
            return None
        starts_so = self.inputs.start == EquilibriumStart()
        state = self.state if starts_so else unfished(at_baseline(self.inputs, self.model).lumped())
        return total(state.numbers, self.model.rates(0).spawning_weight)


def prepare(spec: AgeSizeSpec, *, lumped: bool = False) -> Prepared:
    """Read, check and build a scenario. If `lumped`, age is summed out where no rate needs it."""
    inputs = read_inputs(spec)
    warn_of_unit_slips(inputs)
    _check_equilibrium_exists(inputs)
    if inputs.ecosystem is not None and inputs.ecosystem.feedback:
        inputs = with_feedback(inputs)
    model = build_model(inputs)
    _check_unfished_recruits(inputs, model)
    model = model.lumped() if lumped else model
    state = first_state(inputs, model)
    if isinstance(inputs.start, EquilibriumStart) and not state.numbers.any():
        warn(
            "The stock starts with no fish, because recruits do not replace their parents at "
            "equilibrium. Check stock.recruitment, stock.maturity and the mortalities."
        )
    if inputs.ecosystem is not None:
        from fasst.simulation.ecosystem.result import warn_of_doubts

        warn_of_doubts(Prepared(inputs, model, state))
    return Prepared(inputs, model, state)


def _oldest_fish_die(inputs: StockInputs) -> bool:
    schedule = over_a_step(inputs.grid).schedule(inputs.natural_mortality, inputs.calendar.steps)
    first_year = schedule.values[np.unique(schedule.period[: inputs.calendar.steps_per_year])]
    return bool((first_year[..., -1, :].max(axis=(0, -1)) > 0).all())


def _check_equilibrium_exists(inputs: StockInputs) -> None:
    start, by_steepness = inputs.start, inputs.recruitment.steepness is not None
    if (by_steepness or start.needs_equilibrium(inputs.grid)) and not _oldest_fish_die(inputs):
        raise InputError(
            Problem(
                "is 0 for the oldest fish, so the stock has no equilibrium. Make it positive, or "
                "give max_recruits and start from a table of numbers by age and length.",
                ("stock", "natural_mortality"),
            )
        )
    maturity = at_step_start(inputs.grid).schedule(inputs.maturity, inputs.calendar.steps)
    if by_steepness and not maturity.values.any():
        message = "is 0 for every fish on the grid, so steepness means nothing. Check its units."
        raise InputError(Problem(message, ("stock", "maturity")))


def _check_unfished_recruits(inputs: StockInputs, model: StockModel) -> None:
    recruits = model.recruitment.unfished_recruits
    if recruits is None or (possible := np.isfinite(recruits) & (recruits >= 0)).all():
        return
    message = "cannot be reached, as no fish matures. Check stock.maturity and stock.growth."
    if np.isfinite(recruits).all():
        names = listing(np.array(inputs.regions.names)[~possible])
        message = (
            f"is less in {names} than movement alone brings there. Raise it, or give "
            "unfished_recruits, or one total with `pooling: global`."
        )
    raise InputError(Problem(message, (*recruitment.KEY, "unfished_spawning_biomass")))
