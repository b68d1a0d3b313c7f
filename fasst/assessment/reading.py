"""From a scenario to the problem that a fit solves, with all its faults told at once."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from fasst.assessment.deviations import Deviations
from fasst.assessment.expansion import Expansion, expand, explicit_catchabilities, with_values
from fasst.assessment.parameters import build_parameters
from fasst.assessment.priors import RandomWalks, build_priors
from fasst.assessment.problem import FitData, FitProblem
from fasst.assessment.selection import DEVIATIONS, select
from fasst.errors import InputError, Key, Problem, Problems
from fasst.models.stock.inputs.prepare import prepare
from fasst.models.stock.inputs.reading import StockInputs, read_inputs
from fasst.models.stock.observations.kinds import ObservedStockSpec, read_observations
from fasst.models.stock.observations.observation_set import ObservationSet, SetData
from fasst.parameters.quantities import Constant, Quantity, constants
from fasst.scenario.estimate import ParameterSpec
from fasst.scenario.scenario import Scenario


def _quantities(inputs: StockInputs, sets: Mapping[ObservationSet, SetData]) -> list[Quantity]:
    return [*inputs.quantities(), *(quantity for found in sets for quantity in found.quantities())]


def _random_walks(
    expansion: Expansion, names: list[str], numbers: Mapping[str, Constant], problems: Problems
) -> RandomWalks:
    steps = [
        (before, after, sd)
        for sd, walk in expansion.walks.values()
        for before, after in pairwise(name for name in walk if name in numbers)
    ]
    known = sorted({name for step in steps for name in step[:2]} - set(names))
    index = {name: position for position, name in enumerate([*names, *known])}
    of_log = [numbers[before].bounds.minimum is not None for before, _, _ in steps]
    for (before, after, _), log in zip(steps, of_log, strict=True):
        for number in (numbers[before], numbers[after]):
            if log and number.value <= 0:
                problems.add("cannot start a random walk at 0. Start it above.", number.key[:-1])
    return RandomWalks(
        np.array([numbers[name].value for name in known], dtype=float),
        before=np.array([index[name] for name, _, _ in steps], dtype=np.intp),
        after=np.array([index[name] for _, name, _ in steps], dtype=np.intp),
        sd=np.array([sd for _, _, sd in steps], dtype=float),
        of_log=np.array(of_log, dtype=bool),
    )


def _deviations(
    expansion: Expansion, chosen: Mapping[str, tuple[Key, ParameterSpec]], problems: Problems
) -> tuple[Deviations, ...]:
    index, found = {name: position for position, name in enumerate(chosen)}, []
    for path in DEVIATIONS:
        series, sd = expansion.deviations.get(path), f"{path}.sd"
        if series is None:
            if sd in chosen:
                problems.add(f"needs the deviations too. Add {path} to `estimate`.", chosen[sd][0])
        elif any(name not in index for names in series.names for name in names):
            message = f"fixes some of {path}. Choose which are estimated with `years` instead."
            problems.add(message, ("estimate",))
        else:
            members = np.array([[index[name] for name in names] for names in series.names])
            found.append(Deviations(path, series, members, index.get(sd)))
    return tuple(found)


def read_problem(scenario: Scenario) -> FitProblem:
    """Read a scenario's observations and parameters; it need have neither. Needs no JAX."""
    if not isinstance(scenario.spec, ObservedStockSpec):
        message = f"is {scenario.spec.model}, and only age_size can be fitted."
        raise InputError(Problem(message, ("model",)))
    if scenario.spec.ecosystem is not None and scenario.spec.ecosystem.feedback:
        message = "cannot be fitted: a fit takes the ecosystem's history as given. Make it false."
        raise InputError(Problem(message, ("ecosystem", "feedback")))
    problems, inputs = Problems(), prepare(scenario.spec, lumped=True).inputs
    sets = read_observations(inputs, problems)
    unread = bool(problems.found)
    indices = {s.key: list(s.units["region"].unique()) for s in sets if s.kind == "indices"}
    if explicit := explicit_catchabilities(scenario, indices, inputs.grid.regions):
        scenario = with_values(scenario, explicit)
        inputs = read_inputs(scenario.spec)
        sets = read_observations(inputs, problems)
    expansion = expand(scenario, inputs, constants(_quantities(inputs, sets)), problems)
    if expansion.values:
        scenario = with_values(scenario, expansion.values)
        with problems.gather():
            inputs = read_inputs(scenario.spec)
        sets = read_observations(inputs, problems)

    quantities = _quantities(inputs, sets)
    numbers, naming = constants(quantities), Problems()
    series = {
        path: [name for names in found.names for name in names if name in numbers]
        for path, found in expansion.deviations.items()
    }
    chosen = select(scenario.spec, numbers, series, naming)
    # The numbers of observations that could not be read are unknown, which is no second fault.
    problems.found += [
        p for p in naming.found if not (unread and p.message.startswith("observations"))
    ]
    walking = {name for _, walk in expansion.walks.values() for name in walk}
    parameters = build_parameters(chosen, numbers, quantities, walking, problems)
    priors = build_priors(parameters, chosen, problems)
    walks = _random_walks(expansion, parameters.names, numbers, problems)
    deviations = _deviations(expansion, chosen, problems)
    problems.raise_if_any()
    tuned = tuple(found.first_data() for found in deviations)
    unpinned = np.zeros(len(parameters)), np.zeros(len(parameters))
    data = FitData(tuple(sets.values()), tuned, np.ones(inputs.calendar.steps), *unpinned)
    return FitProblem(scenario, inputs, tuple(sets), parameters, priors, walks, deviations, data)


def refuse_nothing_to_fit(problem: FitProblem) -> None:
    """Raise unless there are both observations and parameters."""
    problems = Problems()
    if not problem.sets:
        problems.add("is missing, so there is nothing to fit. Add some.", ("observations",))
    if not len(problem.parameters):
        problems.add("names no number. List paths, such as [stock.growth.k].", ("estimate",))
    problems.raise_if_any()
