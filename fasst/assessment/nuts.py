"""The two programs that JAX compiles for a chain: a look at a position, and a step of NUTS."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

from fasst.assessment.at_age import at_age
from fasst.assessment.problem import Evaluation, FitData, FitProblem
from fasst.errors import InputError
from fasst.parameters.transforms import Box, Transform
from fasst.processes.arrays import Array

MAX_TREE_DEPTH = 10
_TARGET_ACCEPTANCE = 0.9
_FIRST_STEP_SIZE = 0.1


class Chain(NamedTuple):
    """All that one iteration of a chain passes to the next."""

    position: Array
    log_density: Array
    gradient: Array
    adaptation: Any
    """The state of the dual averaging of the step size."""


def refuse_without_sampler() -> None:
    """Raise now, and not after the fit, if the sampler is not installed."""
    if not (find_spec("blackjax") and find_spec("arviz_stats")):
        raise InputError(
            "MCMC needs BlackJAX and arviz-stats, which are not installed. Install fasst with its "
            "extra `fit`, or run pip install blackjax arviz-stats."
        )


def lowerings(
    problem: FitProblem, evaluate: Callable[..., Evaluation]
) -> Iterator[tuple[str, Any]]:
    """`look` gives a new chain at a position, and the model there. `transition` moves one on."""
    import blackjax
    import jax
    import jax.numpy as jnp
    from blackjax.adaptation.step_size import (
        DualAveragingAdaptationState,
        dual_averaging_adaptation,
    )
    from blackjax.mcmc.hmc import HMCState

    box = Box(problem.parameters.lower, problem.parameters.upper)
    begin, adapt, _ = dual_averaging_adaptation(_TARGET_ACCEPTANCE)

    def under(transform: Transform) -> FitProblem:
        return replace(problem, parameters=replace(problem.parameters, transform=transform))

    def density(position: Array, metric: Any, data: FitData, transform: Transform) -> Any:
        centre, factor = metric
        point, log_jacobian = box.point(centre + factor @ position)
        evaluation = evaluate(point, data, transform)
        total = under(transform).log_posterior(evaluation, data) + log_jacobian
        return jnp.where(jnp.isnan(total), -jnp.inf, total), (evaluation.point, evaluation.stock)

    def look(position: Array, metric: Any, data: FitData, transform: Transform) -> Any:
        value_and_grad = jax.value_and_grad(density, has_aux=True)
        (value, (point, stock)), gradient = value_and_grad(position, metric, data, transform)
        stock = stock | {"fbar": at_age(under(transform), point, data)["fbar"]}
        adaptation = jnp.array(begin(_FIRST_STEP_SIZE), dtype=float)
        return Chain(position, value, gradient, adaptation), (point, stock)

    def transition(chain: Chain, seed: Any, warming: Array, *given: Any) -> Any:
        adaptation = DualAveragingAdaptationState(*chain.adaptation)
        step_size = jnp.exp(
            jnp.where(warming, adaptation.log_step_size, adaptation.log_step_size_avg)
        )
        nuts = blackjax.nuts(
            lambda position: density(position, *given)[0],
            step_size,
            inverse_mass_matrix=jnp.ones(len(chain.position)),
            max_num_doublings=MAX_TREE_DEPTH,
        )
        key = jax.random.wrap_key_data(seed, impl="threefry2x32")
        state, info = nuts.step(key, HMCState(*chain[:3]))
        adapted = jnp.array(adapt(adaptation, jnp.nan_to_num(info.acceptance_rate)), dtype=float)
        statistics = {
            "lp": state.logdensity,
            "energy": info.energy,
            "diverging": info.is_divergent,
            "tree_depth": info.num_trajectory_expansions,
            "n_steps": info.num_integration_steps,
            "acceptance_rate": info.acceptance_rate,
            "step_size": step_size,
        }
        kept = jnp.where(warming, adapted, chain.adaptation)
        return Chain._make((*state, kept)), statistics

    parameters = problem.parameters
    position = np.zeros(np.count_nonzero(parameters.lower < parameters.upper))
    metric = parameters.start, np.zeros((len(parameters), len(position)))
    given = metric, problem.data, parameters.transform
    yield "look", jax.jit(look).lower(position, *given)
    adaptation = np.zeros(len(DualAveragingAdaptationState._fields))
    chain = Chain(position, np.zeros(()), position, adaptation)
    seed, warming = np.zeros(2, np.uint32), np.array(True)
    yield "transition", jax.jit(transition).lower(chain, seed, warming, *given)
