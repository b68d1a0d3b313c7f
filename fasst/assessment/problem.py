"""The log density of a fit: a pure function of parameters and data, on NumPy or JAX."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fasst.assessment.deviations import DeviationData, Deviations
from fasst.assessment.expansion import with_values
from fasst.assessment.parameters import Parameters, Vector, rising_pairs
from fasst.assessment.regime import InitialRegime
from fasst.assessment.selection import REGIME
from fasst.assessment.states import States
from fasst.errors import Key
from fasst.models.stock.equations.at_age import group_status_ssb, status_ssb
from fasst.models.stock.equations.equilibrium import unfished
from fasst.models.stock.equations.run import run
from fasst.models.stock.history import NUMBERS, History, record_history
from fasst.models.stock.inputs.build import build_model, first_state
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.inputs.start import EquilibriumStart
from fasst.models.stock.observations.indices import Index
from fasst.models.stock.observations.observation_set import ObservationSet, SetData
from fasst.parameters.fleets import FISHED
from fasst.parameters.indexing import PARAMETERS
from fasst.parameters.priors import Prior, merged
from fasst.parameters.quantities import Changes, Combined, Points, Quantity
from fasst.parameters.random_effects.effects import KEY as EFFECTS
from fasst.parameters.random_effects.effects import RandomEffects
from fasst.processes.arrays import Array, Numeric, namespace
from fasst.processes.catch_solver import worth_packing
from fasst.processes.likelihoods.likelihood import Information, Likelihood
from fasst.scenario.scenario import Scenario

SHORTFALL = "catch_shortfall"
LAPLACE = "laplace"
_SHORTFALL_SD = 0.1  # of the log of a catch that the stock cannot supply
_EXTINCT = 1e-9  # of the most that the stock has weighed, or would unfished


class FitData(NamedTuple):
    """All that can change between fits of one problem without compiling it again."""

    sets: tuple[SetData, ...]
    deviations: tuple[DeviationData, ...]
    catches: dict[str, Array]
    """The given catches, in tonnes or fish a year (step, region), by their fleets' names."""
    in_fit: Array
    """The mask of years: 1 for each step up to the last of the data, and 0 for later ones."""
    pin: Array
    """Values towards which parameters are drawn, with the precision `pin_precision`."""
    pin_precision: Array

    def pinned(self, position: int, value: float, tolerance: float) -> "FitData":
        """The data with one parameter kept within about `tolerance` of a value, for a profile."""
        pin, precision = self.pin.copy(), self.pin_precision.copy()
        pin[position], precision[position] = value, tolerance**-2
        return self._replace(pin=pin, pin_precision=precision)


class Evaluation(NamedTuple):
    """The model at one point, beside the data."""

    nll: Array
    """The negative log-likelihood with every prior and penalty: the sum of the components."""
    components: dict[str, Array]
    predictions: tuple[Likelihood, ...]
    """For each set of observations."""
    stock: dict[str, Array]
    """The run, and the best catchabilities of indices; see `derived`."""
    signals: Array
    """Predicted quantities m, with the `precisions` w that make the information sum w dm dm'."""
    precisions: Array
    times: Array
    """The decimal year by which each signal is known."""
    levels: Array
    """Numbers the groups of signals that leave out a common best catchability; otherwise 0."""
    point: Array
    """The point itself, with effects in the place of any states."""

    def marginal(self, nll: float) -> "Evaluation":
        """With the term of Laplace's approximation that makes this the nll, if it has effects."""
        if not any(name.startswith(f"{EFFECTS}.") for name in self.components):
            return self
        components = self.components | {LAPLACE: nll - self.nll}
        return self._replace(nll=np.asarray(nll), components=components)


def dies_out(evaluation: Evaluation, data: FitData) -> bool:
    """Whether the stock is gone by the last year of the data."""
    stock, last = evaluation.stock, np.count_nonzero(data.in_fit)
    biomass = stock["biomass"].sum(axis=1)[: last + 1]
    left = max(biomass[-1], stock["spawning_biomass"][last].sum())  # in eggs, SSB is the larger
    never_there = left <= _EXTINCT * stock["spawning_biomass_unfished"].sum()
    return bool(never_there or biomass[-1] <= _EXTINCT * biomass.max())


def catch_name(fleet: str) -> str:
    """The key of a fleet's catch among the changes."""
    return f"<catch of {fleet}>"


def run_for(
    inputs: StockInputs,
    sets: tuple[ObservationSet, ...],
    changes: Changes,
    xp: ModuleType = np,
) -> tuple[History, Array]:
    """The run that predicts these sets, and the unfished spawning biomass by region."""
    axes = frozenset(axis for found in sets for axis in found.axes())
    model = build_model(inputs, changes)
    model = model if any(found.needs_ages() for found in sets) else model.lumped()
    state = first_state(inputs, model, changes)
    virgin = state if inputs.start == EquilibriumStart() else unfished(model.lumped())
    keep = np.unique([step for found in sets for step in found.steps_seen()]).astype(np.int64)
    history = record_history(model, state, inputs, changes, axes, keep, xp)
    if inputs.populations:
        unfished_ssb = model.recruitment.pool(group_status_ssb(model, virgin))
        history.of_populations["population_ssb_unfished"] = xp.asarray(unfished_ssb)
    return history, status_ssb(model, virgin)


@dataclass(frozen=True, eq=False)
class FitProblem:
    """A scenario with its observations and parameters. `reading.read_problem` makes it."""

    scenario: Scenario
    """As it was given."""
    layout: Mapping[Key, Any]
    """The maps by year in which `written` puts blocks, random walks and deviations."""
    inputs: StockInputs
    """With the estimated numbers and the catches taken from `changes`, as are the `sets`."""
    sets: tuple[ObservationSet, ...]
    parameters: Parameters
    priors: dict[str, tuple[Prior, ...]]
    """By the component that they add to."""
    deviations: tuple[Deviations, ...]
    data: FitData
    """As the scenario gives them."""
    regime: InitialRegime | None = None
    states: States | None = None
    """Where Laplace's approximation works with log numbers in the place of effects."""
    uses_fisher: bool = False
    """Whether the model is so large that it takes the Fisher information for the Hessian."""
    fishes_anywhere: bool = False
    """Whether a compiled run also solves for catches where the scenario has none."""

    @property
    def random_effects(self) -> list[RandomEffects]:
        """The entries that have effects. Those come last among the parameters, in this order."""
        return [entry for entry in self.inputs.random_effects if entry.given is not None]

    @property
    def fixed_effects(self) -> int:
        """How many of the parameters are not random effects."""
        return len(self.parameters) - sum(entry.numbers.size for entry in self.random_effects)

    @property
    def years_of_effects(self) -> NDArray[np.intp]:
        """The year, counted from 0, in which each random effect begins to act."""
        steps = [np.repeat(e.first_steps, e.numbers[0].size) for e in self.random_effects]
        return np.concatenate(steps) // self.inputs.calendar.steps_per_year

    def in_states(self, point: Vector, data: FitData) -> Vector:
        """The point with log numbers in the place of the effects that have `states`."""
        if self.states is None:
            return point
        changes = self.changes(point, data)
        model = build_model(self.inputs, changes)
        state = first_state(self.inputs, model, changes)
        numbers = run(model, state, lambda outcome: outcome.numbers).records
        return self.states.with_cells(point, np.log(np.maximum(numbers, 1e-300)))

    def log_density(self, parameters: Array, data: FitData, *, jacobian: bool = False) -> Array:
        """The log posterior at a point, up to a constant.

        Without `jacobian` it is the penalised log likelihood, whose maximum is the estimate on any
        scale. With it, it is a density of the point itself, as MCMC needs; a parameter without a
        prior is then uniform between its bounds.
        """
        evaluation = self.evaluate(parameters, data)
        return self.log_posterior(evaluation, data) if jacobian else -evaluation.nll

    def log_posterior(self, evaluation: Evaluation, data: FitData) -> Array:
        """`log_density` with `jacobian`, at a point that has been evaluated."""
        values = self.parameters.values(evaluation.point)
        of_logs = sum(p.log_jacobian(values) for priors in self.priors.values() for p in priors)
        pairs = zip(self.deviations, data.deviations, strict=True)
        joint = evaluation.nll + sum(series.to_joint(values, tuned) for series, tuned in pairs)
        return of_logs + self.parameters.transform.log_jacobian(evaluation.point) - joint

    def changes(self, point: Array, data: FitData | None = None) -> dict[str, Array]:
        """What `build_model` needs for the model at a point, by default with the given catches."""
        catches = (self.data if data is None else data).catches
        supplied = {catch_name(fleet): catch for fleet, catch in catches.items()}
        if self.fished is not None:
            supplied[FISHED] = self.fished
        return {PARAMETERS: self._values(point), **supplied}

    @cached_property
    def fished(self) -> NDArray[np.bool_] | None:
        """The (region, fleet) whose catches a compiled run solves for; None for all."""
        if self.fishes_anywhere or not self.data.catches:
            return None
        fished = self._fished_in(self.data)
        return fished if worth_packing(fished) else None

    def _fished_in(self, data: FitData) -> NDArray[np.bool_]:
        fished = np.zeros((self.inputs.grid.regions, len(self.inputs.fleets)), dtype=bool)
        for column, fleet in enumerate(self.inputs.fleets):
            given = data.catches.get(fleet.name)
            fished[:, column] = fleet.catch is not None if given is None else given.any(axis=0)
        return fished

    def solves_for(self, data: FitData) -> bool:
        """Whether all the catches of these data lie where the problem's own are `fished`."""
        if self.fished is None or data.catches is self.data.catches:
            return True
        return not (self._fished_in(data) & ~self.fished).any()

    def _values(self, point: Array) -> Array:
        """`Parameters.values`, which spares the random effects a transform that does nothing."""
        fixed, transform = self.fixed_effects, self.parameters.transform
        if fixed == len(point):
            return transform.values(point)
        values = transform.of_first(fixed).values(point[:fixed])
        return namespace(values, point).concatenate([values, point[fixed:]])

    def written(self, values: Vector, more: Mapping[Key, Any] | None = None) -> Scenario:
        """The scenario with these values of the parameters in place, and `more` by key."""
        estimates = {number.key: float(values[i]) for number, i in self.parameters.places}
        return with_values(self.scenario, {**self.layout, **estimates, **(more or {})})

    def until(self, data: FitData, end: float, ends: Sequence[float] | None = None) -> FitData:
        """The data without anything observed after the decimal year `end`, or its set's `ends`."""
        sets = [
            part._replace(weight=part.weight * (found.known_at <= own + 1e-6))
            for found, part, own in zip(self.sets, data.sets, ends or repeat(end), strict=False)
        ]
        earlier = self.inputs.calendar.times[1:] <= end + 1e-6
        return data._replace(sets=tuple(sets), in_fit=data.in_fit * earlier)

    @cached_property
    def begins(self) -> Vector:
        """The decimal year before which each parameter has no effect."""
        begins = np.full(len(self.parameters), -np.inf)
        for series in self.deviations:
            begins[series.members] = np.array(series.series.times)[:, None]
        return begins

    @cached_property
    def _widths(self) -> list[Quantity]:
        """The l95 less the l50 of each logistic curve that a fit could turn over."""
        own = [quantity for found in self.sets for quantity in found.quantities()]
        names = self.parameters.positions
        return [
            Combined(np.subtract, (high, low))
            for low, high in rising_pairs([*self.inputs.quantities(), *own])
            if any(getattr(part, "name", None) in names for part in (*low.walk(), *high.walk()))
        ]

    def allows(self, point: Vector) -> bool:
        """Whether a point makes a valid scenario, beyond the bounds of its single numbers."""
        if not self._widths:
            return True
        points, steps = Points({}, {}, self.changes(point)), self.inputs.calendar.steps
        return all((points.schedule(width, steps).values > 0).all() for width in self._widths)

    def _run(self, point: Array, data: FitData, in_states: bool) -> tuple[History, Array, Array]:
        """As `run_for`, and the point with effects in the place of any states."""
        xp, states = namespace(point), self.states if in_states else None
        if states is None:
            return *run_for(self.inputs, self.sets, self.changes(point, data), xp), point
        changes = self.changes(point, data) | dict.fromkeys(states.entries, np.zeros(()))
        changes[NUMBERS] = states.numbers(point)
        history, virgin = run_for(self.inputs, self.sets, changes, xp)
        return history, virgin, states.deviations(point, history.expected)

    def evaluate(self, point: Array, data: FitData, in_states: bool = False) -> Evaluation:
        """The negative of `log_density`, with its components and the run behind it."""
        history, virgin, point = self._run(point, data, in_states)
        xp, values = namespace(point), self._values(point)
        stock = {
            "spawning_biomass": history.spawning_biomass,
            "spawning_biomass_unfished": xp.asarray(virgin),
            "ssb": history.ssb,
            "biomass": history.biomass,
            "recruits": history.recruits,
            "catch": history.catch,
            "fishing_mortality": history.fishing_mortality.mean(axis=1),
            **history.of_populations,
        }
        terms: dict[str, tuple[Any, Information, Numeric]] = {}
        predictions = []
        rows: list[tuple[Numeric, ...]] = []
        for found, part in zip(self.sets, data.sets, strict=True):
            prediction = found.predict(history, part)
            predictions.append(prediction)
            weight, known_at = part.weight[:, None], found.known_at[:, None]
            information: Information = [
                (m, w * weight) for m, w in prediction.information(part.observed)
            ]
            if isinstance(found, Index) and found.catchability is None:
                best = found.best_log_catchability(history, part)
                stock[found.name], alike = xp.exp(best), found.alike[:, None]
                mean, precision = information.pop(0)
                level = 1 + alike + len(rows) * (self.inputs.grid.regions + 1)
                rows.append((mean - best[alike], precision, known_at, level))
            nll = (part.weight * prediction.nll(part.observed)).sum()
            terms[found.name] = nll, information, known_at
        if history.model.fleets.catch is not None:
            ends = self.inputs.calendar.times[1:, None, None]
            terms[SHORTFALL] = *_shortfall(history, data.in_fit), ends
        for name, priors in self.priors.items():
            nlls, parts = zip(*(prior.nll(values) for prior in merged(priors)), strict=True)
            terms[name] = sum(nlls), [pair for part in parts for pair in part], 0.0
        for series, tuned in zip(self.deviations, data.deviations, strict=True):
            begins = self.begins[series.members]
            terms[series.path.removeprefix("stock.")] = *series.nll(values, tuned), begins + 1e-3
        if self.regime is not None:
            terms[REGIME] = *self.regime.nll(values, history.model), 0.0
        for entry in self.random_effects:
            changes = {PARAMETERS: values}
            nll, scores, log_spreads = entry.process(changes).nll(entry.values(changes))
            terms[f"{EFFECTS}.{entry.name}"] = nll, [(scores, 1.0), (log_spreads, 1.0)], 0.0

        components = {name: term[0] for name, term in terms.items()}
        nll = sum(components.values()) + (data.pin_precision * (values - data.pin) ** 2).sum() / 2
        rows += [(*pair, times, 0) for _, pairs, times in terms.values() for pair in pairs]
        rows.append((values, data.pin_precision, self.begins + 1e-3, 0))
        columns = zip(*(xp.broadcast_arrays(*row) for row in rows), strict=True)
        signals, precisions, times, levels = (
            xp.concatenate([part.ravel() for part in column]) for column in columns
        )
        return Evaluation(
            nll, components, tuple(predictions), stock, signals, precisions, times, levels, point
        )


def _shortfall(history: History, weight: Array) -> tuple[Array, Information]:
    """A penalty that leads back from a stock too small for its catch; 0 where it is all taken."""
    calendar, fleets, xp = history.model.calendar, history.model.fleets, history.xp
    assert fleets.catch is not None
    asked = fleets.catch.at(np.arange(calendar.steps)) * calendar.step_length
    share = xp.where(asked > 0, history.counted / xp.where(asked > 0, asked, 1.0), 1.0)
    missing = xp.where(share < 1 - 1e-9, xp.log((share + 1e-3) / 1.001), 0.0) / _SHORTFALL_SD
    weight = weight[:, None, None]
    return (weight * missing**2).sum() / 2, [(missing, weight * (missing != 0))]
