"""From a scenario to the problem that a fit solves, with all its faults told at once."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fasst.assessment.catches import observe_catches
from fasst.assessment.deviations import Deviations
from fasst.assessment.expansion import Expansion
from fasst.assessment.parameters import Parameters, build_parameters
from fasst.assessment.problem import FitData, FitProblem, catch_name
from fasst.assessment.random_effects.routes import with_effects, with_route
from fasst.assessment.regime import read_regime
from fasst.assessment.selection import DEVIATIONS, Chosen, leaders, select
from fasst.assessment.shares import share_rows
from fasst.errors import InputError, Key, Problem, Problems
from fasst.models.stock.inputs.prepare import prepare
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.observations.kinds import ObservedStockSpec, read_observations
from fasst.parameters.indexing import Supplied, by_step_and_region, with_parameters
from fasst.parameters.priors import Prior, RandomWalk, read_prior, soft_bounds
from fasst.parameters.quantities import Constant, constants
from fasst.processes.arrays import Array
from fasst.scenario.estimate import ParameterSpec
from fasst.scenario.scenario import Scenario


def _with_rates(chosen: Chosen, rates: Mapping[str, Key | None], problems: Problems) -> Chosen:
    """The chosen numbers, and the F of each observed catch, whether or not an entry names it."""
    chosen = dict(chosen)
    for name, asking in rates.items():
        if asking is None:
            chosen.pop(name, None)
            continue
        key, entry = chosen.setdefault(name, (asking, ParameterSpec(parameter=name)))
        if entry.blocks is not None or entry.random_walk is not None:
            problems.add(
                "cannot tie together the F of a fleet with catch_se_log, which is free in every "
                "step. Give that fleet's catch under observations.catches instead.",
                key,
            )
    return chosen


def _priors(chosen: Chosen, parameters: Parameters, problems: Problems) -> tuple[Prior, ...]:
    """One for each entry of `estimate` that gives a prior."""
    keys, priors = [key for key, _ in chosen.values()], []
    for key, entry in dict(chosen.values()).items():
        if entry.prior is not None:
            at = np.flatnonzero([other == key for other in keys])
            numbers = [parameters.numbers[i] for i in at]
            with problems.gather((*key, "prior")):
                bounds = parameters.bounds[:, at]
                priors.append(read_prior(entry.prior, at, numbers, bounds, parameters.transform))
    return tuple(priors)


def _soft_bounds(chosen: Chosen) -> tuple[Prior, ...]:
    entries = [entry for _, entry in chosen.values()]
    at = np.flatnonzero([entry.soft_bounds for entry in entries])
    return (soft_bounds(at, np.array([entries[i].bounds for i in at]).T),) if at.size else ()


def _random_walks(
    expansion: Expansion,
    positions: Mapping[str, int],
    numbers: Mapping[str, Constant],
    problems: Problems,
) -> tuple[Prior, ...]:
    walks = []
    for sd, names in expansion.walks.values():
        path = [numbers[name] for name in names if name in numbers]
        if len(path) > 1:
            of_log, start = path[0].bounds.minimum is not None, np.array([n.value for n in path])
            if of_log and start.min() <= 0:
                problems.add("cannot start a random walk at 0. Start it above.", path[0].key[:-1])
            at = np.array([positions.get(str(number.name), -1) for number in path])
            walks.append(RandomWalk(at, start * (at < 0), sd, of_log))
    return tuple(walks)


def _with_catches_as_data(
    inputs: StockInputs, positions: Mapping[str, int]
) -> tuple[StockInputs, dict[str, Array]]:
    """The inputs with each catch that is not estimated taken from the data, and those catches."""
    fleets, catches, steps = [], {}, inputs.calendar.steps
    for fleet in inputs.fleets:
        catch = fleet.catch
        if catch is not None and positions.keys().isdisjoint(constants([catch])):
            catches[fleet.name] = by_step_and_region(catch, steps) * np.ones(inputs.grid.regions)
            catch = Supplied(catch_name(fleet.name), catch, steps)
        fleets.append(replace(fleet, catch=catch))
    return replace(inputs, fleets=tuple(fleets)), catches


def _deviations(
    expansion: Expansion, chosen: Chosen, index: Mapping[str, int], problems: Problems
) -> tuple[Deviations, ...]:
    found = []
    for path in DEVIATIONS:
        series, sd = expansion.deviations.get(path), f"{path}.sd"
        if series is None:
            if sd in chosen:
                problems.add(f"needs the deviations too. Add {path} to `estimate`.", chosen[sd][0])
        elif any(name not in index for names in series.names for name in names):
            if not problems.found:  # or else they could not be written out
                message = f"fixes some of {path}. Choose which are estimated with `years` instead."
                problems.add(message, ("estimate",))
        elif any(chosen.get(names[0], ((), series.entry))[1].prior for names in series.names):
            message = f"gives a prior to some of {path}, whose sd is their prior. Remove it."
            problems.add(message, ("estimate",))
        else:
            members = np.array([[index[name] for name in names] for names in series.names])
            found.append(Deviations(path, series, members, index.get(sd)))
    return tuple(found)


def read_problem(scenario: Scenario, *, plan: bool = False) -> FitProblem:
    """Read a scenario's observations and parameters; it need have neither. Needs no JAX.

    With `plan`, the tables need only say where to sample, and their values are to be replaced.
    """
    if not isinstance(scenario.spec, ObservedStockSpec):
        message = f"is {scenario.spec.model}, and only age_size can be fitted."
        raise InputError(Problem(message, ("model",)))
    if scenario.spec.ecosystem is not None and scenario.spec.ecosystem.feedback:
        message = "cannot be fitted: a fit takes the ecosystem's history as given. Make it false."
        raise InputError(Problem(message, ("ecosystem", "feedback")))
    problems, inputs = Problems(), prepare(scenario.spec, lumped=True).inputs
    observed = read_observations(inputs, problems, plan)
    unread = bool(problems.found)
    expansion = Expansion(scenario, inputs, tuple(observed))
    expansion.expand(problems)
    rates = observe_catches(expansion)

    quantities = expansion.quantities()
    numbers, naming = constants(quantities), Problems()
    series = {
        path: [name for names in found.names for name in names if name in numbers]
        for path, found in expansion.deviations.items()
    }
    chosen = _with_rates(select(scenario.spec, numbers, series, naming), rates, problems)
    chosen = with_effects(chosen, expansion, unread, problems)
    followed = leaders(chosen, numbers, naming)
    # The numbers of observations that could not be read are unknown, which is no second fault.
    problems.found += [
        p for p in naming.found if not (unread and p.message.startswith("observations"))
    ]
    walking = {name for _, walk in expansion.walks.values() for name in walk}
    rows = share_rows(chosen, numbers, expansion.inputs, problems)
    chosen = {name: own for name, own in chosen.items() if own[1].same_as is None}
    parameters = build_parameters(
        chosen, numbers, quantities, walking=walking, leaders=followed, rows=rows, problems=problems
    )
    positions = parameters.positions
    priors = {
        "priors": _priors(chosen, parameters, problems),
        "soft_bounds": _soft_bounds(chosen),
        "random_walks": _random_walks(expansion, positions, numbers, problems),
    }
    deviations = _deviations(expansion, chosen, positions, problems)
    regime = read_regime(expansion.inputs, chosen, positions, problems)
    problems.raise_if_any()

    steps = inputs.calendar.steps
    inputs, catches = _with_catches_as_data(expansion.inputs, positions)
    inputs, sets = with_parameters((inputs, expansion.sets), positions, steps)
    data = FitData(
        sets=(*observed.values(), *(found.data(()) for found in sets[len(observed) :])),
        deviations=tuple(found.first_data() for found in deviations),
        catches=catches,
        in_fit=np.ones(steps),
        pin=np.zeros(len(parameters)),
        pin_precision=np.zeros(len(parameters)),
    )
    priors = {name: found for name, found in priors.items() if found}
    problem = FitProblem(
        scenario, expansion.layout, inputs, sets, parameters, priors, deviations, data
    )
    return with_route(replace(problem, regime=regime))


def refuse_nothing_to_fit(problem: FitProblem) -> None:
    """Raise unless there are both observations and parameters."""
    problems = Problems()
    if not problem.sets:
        problems.add("is missing, so there is nothing to fit. Add some.", ("observations",))
    if not problem.fixed_effects:
        problems.add("names no number. List paths, such as [stock.growth.k].", ("estimate",))
    problems.raise_if_any()
