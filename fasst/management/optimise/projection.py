"""A study's projection as a function that JAX differentiates. It takes the steps of `compare`."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from fasst.errors import InputError
from fasst.management.fishing import Fishing
from fasst.management.optimise.outcome import CentralRun, Outcome
from fasst.management.stock.operating import StockOperatingState
from fasst.processes.arrays import Array, recomputed, scan, summed
from fasst.processes.quotas import Quotas

try:
    import jax

    from fasst.assessment.compiling import compiled, own_settings
except ImportError:
    raise InputError(
        "Optimising needs JAX, which is not installed. Install fasst with its extra `fit`: run "
        'pip install ".[fit]" in the folder that holds its source, or pip install jax.'
    ) from None

jax.tree_util.register_dataclass(Quotas)  # the catch solver must see the TACs to differentiate them

YearOfFishing = Callable[[Array, CentralRun], Sequence[Fishing]]
"""Each season's fishing in a scenario, given the array that is being chosen."""

_SHARPNESS = 200.0  # of the smooth maximum of F, as a share of the largest that is allowed
_SHORTFALL_WEIGHT = 10.0
_SMALL = 100_000  # cells times steps, below which optimised code never repays its compiling


class Projection:
    """The weighted mean of the scenarios' outcomes, as `Outcome.flat` gives them."""

    def __init__(self, runs: Sequence[CentralRun], fishing: YearOfFishing, shape: tuple[int, ...]):
        def outcome(choice: Array) -> Array:
            return summed(run.weight * _project(run, fishing(choice, run)).flat() for run in runs)

        def gradient(choice: Array, weights: Array) -> Array:
            return jax.grad(lambda at: traced(at) @ weights)(choice)

        traced, none = jax.jit(outcome), np.zeros(shape)
        small = sum(run.work for run in runs) < _SMALL
        with own_settings():
            weights = np.zeros(jax.eval_shape(traced, none).shape)
            self._outcome = compiled(traced.lower(none), small)
            self._gradient = compiled(jax.jit(gradient).lower(none, weights), small)

    def __call__(self, choice: Array) -> Array:
        """The outcome of a choice."""
        with own_settings():
            return np.asarray(self._outcome(choice))

    def gradient(self, choice: Array, weights: Array) -> Array:
        """That of a weighted sum of the outcome, by one backward pass."""
        with own_settings():
            return np.asarray(self._gradient(choice, weights))


def _project(run: CentralRun, year: Sequence[Fishing]) -> Outcome:
    xp: Any = jax.numpy

    def one_year(state: Any, index: Array) -> tuple[Any, tuple[Array, ...]]:
        survival = None if run.survival is None else xp.asarray(run.survival)[index]
        factors = xp.asarray(run.recruitment)[index]
        stock = StockOperatingState(run.model.year, state, factors, None, survival)
        steps = [stock.advance(season, fishing) for season, fishing in enumerate(year)]
        status = stock.status(len(year))
        ssb = (status.spawning_biomass if status.latest_ssb is None else status.latest_ssb).sum()
        catch = xp.stack([step.catch for step in steps])
        mortality = xp.stack([step.fishing_mortality for step in steps])
        return stock.state, (catch, ssb, mortality)

    start = jax.tree.map(xp.asarray, run.model.state)
    _, (catch, ssb, mortality) = scan(xp, recomputed(xp, one_year), start, range(run.years))
    catch = catch.mean(axis=0)
    return Outcome(catch.sum(axis=(0, 1, 2, 4)), ssb, _strain(run, year, catch, mortality))


def _strain(run: CentralRun, year: Sequence[Fishing], catch: Array, mortality: Array) -> Array:
    """See `Outcome.strain`. Where F has reached its limit, only the shortfall has a slope."""
    xp: Any = jax.numpy
    highest, missing = [], 0.0
    for season, fishing in enumerate(year):
        if (quotas := fishing.quotas) is not None:
            limit = run.model.year.fleets.max_fishing_mortality
            highest.append(mortality[:, season][..., quotas.group >= 0].ravel() / limit)
            missing += (quotas.rate / len(year) - quotas.landed(catch[season])).sum()
    if not highest:
        return xp.zeros(())
    smooth = jax.nn.logsumexp(_SHARPNESS * xp.concatenate(highest)) / _SHARPNESS
    return smooth + _SHORTFALL_WEIGHT * missing / run.model.baseline.last_catch.sum()
