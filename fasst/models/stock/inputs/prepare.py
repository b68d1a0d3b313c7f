"""Takes a scenario up to its first step, with the checks that need the model's arrays."""

import numpy as np

from fasst.errors import InputError, Problem, listing, warn
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.inputs import recruitment
from fasst.models.stock.inputs.build import build_model, first_state
from fasst.models.stock.inputs.feedback import with_feedback
from fasst.models.stock.inputs.plausibility import warn_of_unit_slips
from fasst.models.stock.inputs.points import at_step_start
from fasst.models.stock.inputs.prepared import Prepared, oldest_fish_die
from fasst.models.stock.inputs.reading import StockInputs, read_inputs
from fasst.models.stock.inputs.start import EquilibriumStart
from fasst.models.stock.schema.scenario import AgeSizeSpec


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
        from fasst.models.stock.inputs.coupling_result import warn_of_doubts

        warn_of_doubts(Prepared(inputs, model, state))
    return Prepared(inputs, model, state)


def _check_equilibrium_exists(inputs: StockInputs) -> None:
    start, by_steepness = inputs.start, inputs.recruitment.steepness is not None
    if (by_steepness or start.needs_equilibrium(inputs.grid)) and not oldest_fish_die(inputs):
        raise InputError(
            Problem(
                "is 0 for the oldest fish, so the stock has no equilibrium. Make it positive, or "
                "give max_recruits and start from a table of numbers by age and length.",
                ("stock", "natural_mortality"),
            )
        )
    maturity = at_step_start(inputs.grid).schedule(inputs.maturity, inputs.calendar.steps)
    if by_steepness and inputs.recruitment.law.scale_key and not maturity.values.any():
        message = "is 0 for every fish on the grid, so steepness means nothing. Check its units."
        raise InputError(Problem(message, ("stock", "maturity")))


def _check_unfished_recruits(inputs: StockInputs, model: StockModel) -> None:
    recruits, parents = model.recruitment.unfished_recruits, model.recruitment.unfished_parents
    for name, ssb in zip(inputs.populations, () if parents is None else parents.T, strict=False):
        if not (ssb > 0).any() and inputs.recruitment.law.scale_key:
            message = (
                "has no spawners even without fishing. Check its maturity, and that its fish reach "
                "its home or have some `homing`."
            )
            raise InputError(Problem(message, ("populations", name)))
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
