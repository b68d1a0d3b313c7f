"""What a fit minimises: pure, on NumPy or JAX, with the data as an argument."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np

from fasst.assessment.deviations import DeviationData, Deviations
from fasst.assessment.parameters import Parameters, Vector, rising_pairs
from fasst.assessment.priors import Priors, RandomWalks
from fasst.models.stock.equations.equilibrium import unfished
from fasst.models.stock.history import History, record_history, spawning_biomass_of
from fasst.models.stock.inputs.build import build_model, first_state
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.inputs.start import EquilibriumStart
from fasst.models.stock.observations.indices import Index
from fasst.models.stock.observations.observation_set import ObservationSet, SetData
from fasst.parameters.quantities import Combined, NumberVector, Points, Quantity
from fasst.processes.arrays import Array, namespace
from fasst.processes.likelihoods.likelihood import Information, Likelihood
from fasst.scenario.scenario import Scenario

SHORTFALL = "catch_shortfall"
_SHORTFALL_SD = 0.1  # of the log of a catch that the stock cannot supply


class FitData(NamedTuple):
    """All that can change between fits of one problem without compiling it again."""

    sets: tuple[SetData, ...]
    deviations: tuple[DeviationData, ...]
    catch_weight: Array
    """By step, the factor on the penalty for a catch that cannot be taken."""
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


def run_for(
    inputs: StockInputs,
    sets: tuple[ObservationSet, ...],
    changes: Mapping[str, Array],
    xp: ModuleType = np,
) -> tuple[History, Array]:
    """The run that predicts these sets, and the unfished spawning biomass by region."""
    axes = frozenset(axis for found in sets for axis in found.axes())
    model = build_model(inputs, changes)
    model = model if any(found.needs_ages() for found in sets) else model.lumped()
    state = first_state(inputs, model, changes)
    virgin = state if inputs.start == EquilibriumStart() else unfished(model.lumped())
    keep = np.unique([step for found in sets for step in found.steps_seen()]).astype(np.int64)
    history = record_history(model, state, inputs.grid, changes, axes, keep, xp)
    return history, spawning_biomass_of(model, virgin)


@dataclass(frozen=True, eq=False)
class FitProblem:
    """A scenario with its observations and parameters. `reading.read_problem` makes it."""

    scenario: Scenario
    """With its blocks, random walks and deviations written out."""
    inputs: StockInputs
    sets: tuple[ObservationSet, ...]
    parameters: Parameters
    priors: Priors
    walks: RandomWalks
    deviations: tuple[Deviations, ...]
    data: FitData
    """As the scenario gives them."""

    def changes(self, point: Array) -> NumberVector:
        """The estimated numbers at a point, by path."""
        return NumberVector(self.parameters.names, self.parameters.values(point))

    def until(self, data: FitData, end: float) -> FitData:
        """The data without anything that was observed after the decimal year `end`."""
        sets = [
            part._replace(weight=part.weight * (found.known_at <= end + 1e-6))
            for found, part in zip(self.sets, data.sets, strict=True)
        ]
        earlier = self.inputs.calendar.times[1:] <= end + 1e-6
        return data._replace(sets=tuple(sets), catch_weight=data.catch_weight * earlier)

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
        names = set(self.parameters.names)
        return [
            Combined(np.subtract, (high, low))
            for low, high in rising_pairs([*self.inputs.quantities(), *own])
            if any(getattr(part, "name", None) in names for part in (*low.walk(), *high.walk()))
        ]

    def allows(self, point: Vector) -> bool:
        """Whether a point makes a valid scenario, beyond the bounds of its single numbers."""
        points, steps = Points({}, {}, dict(self.changes(point))), self.inputs.calendar.steps
        return all((points.schedule(width, steps).values > 0).all() for width in self._widths)

    def evaluate(self, point: Array, data: FitData) -> Evaluation:
        """Run the model at a point and compare it with the data."""
        xp, values = namespace(point), self.parameters.values(point)
        changes = NumberVector(self.parameters.names, values)
        history, virgin = run_for(self.inputs, self.sets, changes, xp)
        stock = {
            "spawning_biomass": history.spawning_biomass,
            "spawning_biomass_unfished": xp.asarray(virgin),
            "biomass": history.biomass,
            "recruits": history.recruits,
            "catch": history.catch,
            "fishing_mortality": history.fishing_mortality.mean(axis=1),
        }
        terms: dict[str, tuple[Array, Information, Array]] = {}
        predictions = []
        rows: list[tuple[Array, ...]] = []
        for found, part in zip(self.sets, data.sets, strict=True):
            prediction = found.predict(history, part)
            predictions.append(prediction)
            weight, known_at = part.weight[:, None], found.known_at[:, None]
            information = [(m, w * weight) for m, w in prediction.information(part.observed)]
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
            terms[SHORTFALL] = *_shortfall(history, data.catch_weight), ends
        if self.priors:
            terms["priors"] = *self.priors.nll(values), 0.0
        if self.walks.sd.size:
            terms["random_walks"] = *self.walks.nll(values), 0.0
        for series, tuned in zip(self.deviations, data.deviations, strict=True):
            begins = self.begins[series.members]
            terms[series.path.removeprefix("stock.")] = *series.nll(values, tuned), begins + 1e-3

        components = {name: term[0] for name, term in terms.items()}
        nll = sum(components.values()) + (data.pin_precision * (values - data.pin) ** 2).sum() / 2
        rows += [(*pair, times, 0) for _, pairs, times in terms.values() for pair in pairs]
        rows.append((values, data.pin_precision, self.begins + 1e-3, 0))
        columns = zip(*(xp.broadcast_arrays(*row) for row in rows), strict=True)
        signals = (xp.concatenate([part.ravel() for part in column]) for column in columns)
        return Evaluation(nll, components, tuple(predictions), stock, *signals)


def _shortfall(history: History, weight: Array) -> tuple[Array, Information]:
    """A penalty that leads back from a stock too small for its catch; 0 where it is all taken."""
    calendar, fleets, xp = history.model.calendar, history.model.fleets, history.xp
    assert fleets.catch is not None
    asked = fleets.catch.at(np.arange(calendar.steps)) * calendar.step_length
    share = xp.where(asked > 0, history.counted / xp.where(asked > 0, asked, 1.0), 1.0)
    missing = xp.where(share < 1 - 1e-9, xp.log((share + 1e-3) / 1.001), 0.0) / _SHORTFALL_SD
    weight = weight[:, None, None]
    return (weight * missing**2).sum() / 2, [(missing, weight)]
