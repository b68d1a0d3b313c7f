"""A scenario's own years, run for what management needs of them."""

from dataclasses import dataclass

import numpy as np

from fasst.errors import RunError
from fasst.management.operating import StockStatus
from fasst.models.stock.equations.model import Rates, StockModel
from fasst.models.stock.equations.run import biomasses, closing_rates, run
from fasst.models.stock.equations.step import Outcome, State
from fasst.processes.arrays import Array
from fasst.processes.cells import totals


@dataclass(frozen=True)
class HistoricalSeries:
    """Arrays lead with time, then have any leading axes of the state."""

    fishing_mortality: Array
    """(step, ..., region, fleet)."""
    last_catch: Array
    """Tonnes in the last year, (season, ..., region, fleet)."""
    statuses: list[StockStatus]
    """At each New Year, the last included."""
    last: State


def stock_status(model: StockModel, numbers: Array, rates: Rates, step: int | None) -> StockStatus:
    """The tonnes of fish, and with a `step` also those that its gear selects."""
    both, selected = biomasses(numbers, rates), None
    if step is not None:
        per_fish = model.fleets.selectivity.at(step) * rates.weight[..., None, :, :, :]
        selected = totals(numbers, per_fish)[..., None]
    return StockStatus(both["spawning_biomass"][..., None], both["biomass"][..., None], selected)


def _fishing(outcome: Outcome) -> tuple[Array, Array]:
    catch = outcome.catch
    return np.broadcast_to(catch.fishing_mortality, catch.landed.shape), catch.landed


def run_history(model: StockModel, state: State) -> HistoricalSeries:
    """Run a model, or a stack of models, through its calendar."""
    calendar, rates_at = model.calendar, model.reusing_rates()
    seasons, statuses, mortality = calendar.steps_per_year, [], []
    for first in range(0, calendar.steps, seasons):
        statuses.append(stock_status(model, state.numbers, rates_at(first), first))
        year = range(first, first + seasons)
        state, records, _ = run(
            model, state, _fishing, steps=year, rates_at=lambda i, _: rates_at(i)
        )
        mortality.append(records[0])
    statuses.append(
        stock_status(model, state.numbers, closing_rates(model), calendar.steps - seasons)
    )
    if not np.isfinite(statuses[-1].biomass).all():
        raise RunError(
            "The biomass is not finite at the end of the scenario's years. Check the size of the "
            "recruitment, and the range of any parameters that are drawn."
        )
    return HistoricalSeries(np.concatenate(mortality), records[1], statuses, state)


def shortfall_note(model: StockModel, fishing_mortality: Array) -> str | None:
    """A warning if some fleet was held to the largest fishing mortality, and missed its catch."""
    fleets = model.fleets
    held = (fishing_mortality > 0.999 * fleets.max_fishing_mortality) & fleets.given_catch
    if not held.any():
        return None
    year = model.calendar.year_of_step[held.reshape(len(held), -1).any(axis=1).argmax()]
    return (
        f"The stock is too small for its given catches, first in {year}, so its fishing mortality "
        "is the largest allowed rather than a real one. `fasst simulate` shows the shortfall."
    )
