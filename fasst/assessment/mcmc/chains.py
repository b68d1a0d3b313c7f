"""Runs the chains side by side, in rounds, between which progress is shown and saved.

Each iteration has random numbers of its own, so neither the length of the rounds nor the worker
that ran them changes a draw.
"""

from __future__ import annotations

import time
from dataclasses import dataclass, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from fasst.assessment.fitting import Fit
from fasst.assessment.mcmc.metric import Metric, hessian_metric
from fasst.assessment.nuts import Chain, refuse_without_sampler
from fasst.assessment.problem import FitData
from fasst.assessment.variables import derived
from fasst.errors import Problems
from fasst.parallel.checkpoint import Arrays, Checkpoint, Pacer
from fasst.parallel.execution import Execution
from fasst.parallel.tasks import run_tasks
from fasst.processes.noise import stream
from fasst.progress import report_progress, watch_progress

if TYPE_CHECKING:
    from fasst.assessment.objective import Objective

DEFAULT_CHAINS, DEFAULT_LENGTH = 4, 1000
SERIES = (
    *("total_ssb", "fbar", "total_spawning_biomass", "total_spawning_biomass_unfished"),
    *("total_depletion", "total_recruits"),
)
"""The derived quantities that are kept with each draw."""
_LIMITS = {"chains": (2, 256), "chain_length": (10, 100_000)}
_MIN_WARM_UP = 100
_MAX_VALUES = 2.5e8  # 2 GB
_SECONDS_IN_A_ROUND = 4.0
_TASK, _SAVED = "MCMC", "mcmc-"


@dataclass(frozen=True)
class Sampling:
    """How much to sample."""

    chains: int
    length: int
    """The draws that each chain keeps."""

    @property
    def warm_up(self) -> int:
        """The iterations before those, in which the step size is tuned."""
        return max(self.length // 4, _MIN_WARM_UP)


def read_sampling(
    mcmc: bool, chains: Any, length: Any, standard_errors: bool, parameters: int
) -> Sampling | None:
    """What a fit with so many parameters was asked to sample, if anything."""
    problems = Problems()
    for (name, (least, most)), value in zip(_LIMITS.items(), (chains, length), strict=True):
        if value is not None and not mcmc:
            problems.add(f"{name} applies only to mcmc. Ask for that too, or leave it out.")
        elif value is not None and not (
            isinstance(value, Integral) and least <= int(value) <= most
        ):
            problems.add(f"{name} is {value!r}. Give a whole number from {least} to {most:,}.")
    if mcmc and not standard_errors:
        problems.add("mcmc needs the Hessian. Leave the standard errors on.")
    problems.raise_if_any()
    if not mcmc:
        return None
    sampling = Sampling(int(chains or DEFAULT_CHAINS), int(length or DEFAULT_LENGTH))
    if sampling.chains * sampling.length * parameters > _MAX_VALUES:
        problems.add(f"The draws of {parameters:,} parameters would exceed 2 GB. Ask for fewer.")
    problems.raise_if_any()
    refuse_without_sampler()
    return sampling


@dataclass(frozen=True)
class _Target:
    """What every chain samples. A worker of a cluster compiles it once for itself."""

    objective: Objective
    data: FitData
    metric: Metric
    warm_up: int

    def call(self, program: str, *arguments: Any) -> Any:
        return self.objective.sampler(program, *arguments, tuple(self.metric), self.data)


def _advance(target: _Target, item: tuple[int, Chain | None, range]) -> Arrays:
    """A chain's state after some iterations, and what it keeps of them, (draw, ...)."""
    number, chain, iterations = item
    problem, draws = target.objective.problem, []
    with watch_progress(None):
        chain = chain or target.call("look", np.zeros(target.metric.factor.shape[1]))[0]
    for iteration in iterations:
        generator = stream(problem.scenario.spec.seed, f"chain {number} iteration {iteration}")
        seed = generator.integers(2**32, size=2, dtype=np.uint32)
        warming = np.array(iteration < target.warm_up)
        chain, statistics = target.call("transition", chain, seed, warming)
        if not warming:
            _, (point, stock) = target.call("look", chain.position)
            series = derived(stock, problem.inputs)
            kept = {name: series[name] for name in SERIES}
            draws.append({"values": problem.parameters.stated(point), **kept, **statistics})
    by_name = {name: np.array([draw[name] for draw in draws]) for name in (draws or [{}])[0]}
    return chain._asdict() | by_name


def _round(target: _Target, items: list[Any], execution: Execution) -> Arrays:
    """What `_advance` gives, with the chains along a first axis."""
    found: dict[int, Any] = {}
    unsaved = replace(execution, checkpoint=None)
    with watch_progress(None):
        run_tasks(
            _advance,
            target,
            items,
            found.__setitem__,
            unsaved,
            name=_TASK,
            seconds_each=_SECONDS_IN_A_ROUND,
            threads=True,
        )
    return {name: np.stack([found[i][name] for i in range(len(items))]) for name in found[0]}


def _joined(rounds: list[Arrays]) -> Arrays:
    """The last round's state, with the draws of all."""
    last, sampled = rounds[-1], [part for part in rounds if "values" in part]
    drawn = last.keys() - {*Chain._fields, "done"}
    return last | {name: np.concatenate([part[name] for part in sampled], axis=1) for name in drawn}


def _saved_rounds(checkpoint: Checkpoint | None) -> list[Arrays]:
    return [checkpoint.load(name) for name in checkpoint.names(_SAVED)] if checkpoint else []


def _for_sampling(fit: Fit) -> FitData:
    """Sampled deviations have their whole variance, so they need the whole bias adjustment."""
    pairs = zip(fit.problem.deviations, fit.data.deviations, strict=True)
    return fit.data._replace(deviations=tuple(series.for_sampling(old) for series, old in pairs))


def run_chains(fit: Fit, sampling: Sampling, execution: Execution) -> Arrays:
    """The parameters' `values`, the `SERIES` and the sampler's statistics, (chain, draw, ...)."""
    checkpoint, pacer = execution.checkpoint, Pacer()
    rounds = _saved_rounds(checkpoint)
    # A resumed fit finds its optimum again only to a tolerance, so the chains keep their metric.
    metric = Metric(**checkpoint.load("metric")) if checkpoint and rounds else hessian_metric(fit)
    if execution.client is None:
        fit.objective.compile("nuts")
    target = _Target(fit.objective, _for_sampling(fit), metric, sampling.warm_up)
    total, saved = sampling.warm_up + sampling.length, len(rounds)
    done, size = int(rounds[-1]["done"]) if rounds else 0, 1
    while done < total:
        report_progress(_TASK, done, total)
        started, iterations = time.monotonic(), range(done, min(done + size, total))
        items = [
            (i, Chain(*(rounds[-1][key][i, ...] for key in Chain._fields)) if rounds else None)
            for i in range(sampling.chains)
        ]
        done = iterations.stop
        rounds.append(_round(target, [(*item, iterations) for item in items], execution))
        rounds[-1]["done"] = np.array(done)
        seconds_each = (time.monotonic() - started + 1e-3) / size
        size = int(np.clip(_SECONDS_IN_A_ROUND / seconds_each, 1, 4 * size))
        if checkpoint is not None and (pacer.due or (saved and done == total)):
            started = time.monotonic()
            if not saved:
                checkpoint.save("metric", metric._asdict())
            rounds[saved:] = [_joined(rounds[saved:])]
            checkpoint.save(f"{_SAVED}{saved:08}", rounds[saved])
            saved += 1
            pacer.saved(started)
    report_progress(_TASK, total, total)
    return {k: v for k, v in _joined(rounds).items() if k not in (*Chain._fields, "done")}
