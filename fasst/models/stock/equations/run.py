"""The time loop of the stock, for simulating, fitting and reference points alike."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from fasst.models.stock.equations.model import Rates, StockModel
from fasst.models.stock.equations.step import Outcome, State, begin, deviate, step
from fasst.processes.arrays import Array, each, namespace, recomputed, scan
from fasst.processes.cells import totals

Recorder = Callable[[Outcome], Any]
"""Gives the arrays that are kept of a step: one, or a tuple or dict of them."""


class Run(NamedTuple):
    """What is left of a run."""

    last: State
    records: Any
    """The recorder's arrays, with a leading axis of steps."""
    kept: Array
    """The numbers at the start of the steps that were to be kept."""
    expected: Any = None
    """Of `run_from`: the numbers (step, ...) that each step would have had from the one before."""


def biomasses(numbers: Array, rates: Rates) -> dict[str, Array]:
    """Tonnes of all fish and of spawners, (..., region)."""
    both = totals(numbers, rates.biomass_weights)
    return {"biomass": both[..., 0], "spawning_biomass": both[..., 1]}


def record_totals(outcome: Outcome) -> dict[str, Array]:
    """The biomass at a step's start, and its recruits and catches."""
    catch = outcome.catch
    return {
        **biomasses(outcome.numbers, outcome.rates),
        "recruits": outcome.recruits,
        "catch": catch.landed,
        "discards": catch.discarded,
        "fishing_mortality": catch.fishing_mortality,
    }


def run(
    model: StockModel,
    state: State,
    record: Recorder = record_totals,
    *,
    steps: range | None = None,
    keep: Sequence[int] | Array = (),
    rates_at: Callable[[Any, State], Rates] | None = None,
    xp: Any = None,
) -> Run:
    """Take a model, or a stack of models, through `steps`; by default, through all.

    `keep` lists steps, in order. `rates_at` replaces the model's own rates by some that may depend
    on the state. `xp` forces an array library, for a recorder that needs JAX's.
    """
    recruitment = model.recruitment
    xp = xp or namespace(model.xp.zeros(()), *state, *(s.values for s in recruitment.schedules()))
    own_rates = model.reusing_rates() if xp is np else model.rates

    def one_step(state: State, index: Array) -> tuple[State, Any, Array]:
        rates = own_rates(index) if rates_at is None else rates_at(index, state)
        after, outcome = step(model, state, rates, recruitment.at(index))
        return after, record(outcome), outcome.numbers

    advance = recomputed(xp, one_step)
    steps = range(model.calendar.steps) if steps is None else steps
    rows = np.asarray(keep, dtype=int) - steps.start
    if xp is not np:
        # A backward pass needs the numbers of every step anyway, and an array of just the kept
        # ones would be copied whole at each.
        def stacking(state: State, index: Array) -> tuple[State, Any]:
            after, records, numbers = advance(state, index)
            return after, (records, numbers if len(rows) else None)

        last, (records, numbers) = scan(xp, stacking, state, steps)
        return Run(last, records, numbers[rows] if len(rows) else np.zeros(0))
    kept = np.zeros((len(rows), *state.numbers.shape))
    slot = {int(index): row for row, index in enumerate(keep)}

    def keeping(state: State, index: int) -> tuple[State, Any]:
        after, records, numbers = advance(state, index)
        if index in slot:
            kept[slot[index]] = numbers
        return after, records

    last, records = scan(np, keeping, state, steps)
    return Run(last, records, kept)


def run_from(
    model: StockModel, state: State, numbers: Array, record: Recorder, keep: Sequence[int] | Array
) -> Run:
    """A run in which each step starts from supplied `numbers`, so that all are taken at once.

    They stand for the fish after `deviate`. A cell of the first step that is 0 keeps the state's.
    """
    xp, recruitment = namespace(numbers), model.recruitment
    steps = xp.arange(model.calendar.steps)

    def deviated(index: Array, fish: Array) -> Array:
        return deviate(begin(State(fish, state.spawners)), None, recruitment.at(index)).numbers

    def one_step(index: Array, fish: Array, spawners: Array) -> tuple[State, Any]:
        spawning = replace(recruitment.at(index), deviation=np.ones(1), survival=None)
        after, outcome = step(model, State(fish, spawners), model.rates(index), spawning)
        return after, record(outcome)

    def later(first: Array, others: Array) -> Array:
        return xp.concatenate([first[None], others[:-1]])

    numbers = xp.where(numbers > 0, numbers, deviated(np.zeros((), int), state.numbers))
    spawners = xp.broadcast_to(state.spawners, (len(steps), *state.spawners.shape))
    for _ in range(recruitment.waiting):  # each pass hands the spawners on by a step
        after, records = each(xp, one_step, steps, numbers, spawners)
        spawners = later(state.spawners, after.spawners)
    expected = each(xp, deviated, steps, later(state.numbers, after.numbers))
    last = State(after.numbers[-1], after.spawners[-1])
    return Run(last, records, numbers[np.asarray(keep, dtype=int)], expected)


def closing_rates(model: StockModel) -> Rates:
    """The rates by which the last state is weighed: those of the same season a year before."""
    return model.rates(model.calendar.steps - model.calendar.steps_per_year)


def closed(model: StockModel, finished: Run) -> dict[str, Array]:
    """A run's records, with any biomasses among them extended to the end of the last step."""
    records = dict(finished.records)
    for name, last in biomasses(finished.last.numbers, closing_rates(model)).items():
        if name in records:
            records[name] = namespace(records[name], last).concatenate([records[name], last[None]])
    return records


def spawning_biomass(model: StockModel, state: State) -> Array:
    """Tonnes (time, region) at the start of every step and at the end of the last."""
    finished = run(model, state, lambda outcome: biomasses(outcome.numbers, outcome.rates))
    return closed(model, finished)["spawning_biomass"]
