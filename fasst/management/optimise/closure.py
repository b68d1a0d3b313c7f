"""The search for a closure: which regions, in which seasons."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fasst.management.fishing import Fishing
from fasst.management.measures.measure import MeasureContext
from fasst.management.operating import Fishery
from fasst.management.optimise.aim import Aim
from fasst.management.optimise.outcome import CentralRun
from fasst.management.optimise.schema import ClosureSearchSpec, OptimiseSpec
from fasst.management.optimise.search import TOLERANCE, Edges, best_of_all_choices, searched_choices
from fasst.management.plan import MONTHS, Slices, after_closures
from fasst.processes.arrays import Array
from fasst.processes.noise import stream

if TYPE_CHECKING:
    from fasst.management.optimise.projection import Projection

_KEY = ("optimise", "closure")
_WORK_OF_A_ROUND = 2e7  # cells times steps, over all the changes that are tried
_MAX_ENUMERATED = 12
_TRIALS = (20, 300)


class ClosureSearch:
    """The closures that a study allows. x is 1 where closed, flattened from (season, region)."""

    name = "closure"

    def __init__(self, spec: OptimiseSpec, fisheries: Sequence[Fishery], context: MeasureContext):
        self._aim, self._fisheries = spec, fisheries
        self._spec = own = spec.closure or ClosureSearchSpec()
        self._regions = regions = context.fishery.regions
        self._slices = Slices(context.fishery.calendar.steps_per_year)
        self._fleets = context.chosen("fleet", own.fleets, (*_KEY, "fleets"))
        self._places = np.flatnonzero(context.chosen("region", own.regions, (*_KEY, "regions")))
        self._seasons = own.seasons or [list(range(1, MONTHS + 1))]
        self._during = np.array([np.isin(self._slices.month + 1, each) for each in self._seasons])
        self._share_of_year = np.array([len(months) / MONTHS for months in self._seasons])
        self.areas = context.fishery.areas
        self.area = np.outer(self._share_of_year, self.areas[self._places]).ravel()
        self.area /= self.areas.sum()
        """The share of all water, over the year, that each entry of x closes."""
        if own.compactness and regions.borders is None:
            message = "needs borders, and these regions have no polygons. Remove it."
            context.problems.add(message, (*_KEY, "compactness"))
        if not context.problems.found and not self._fished(context.fishery).any():
            message = "can have no effect: its fleets do not fish in its regions and seasons. "
            context.problems.add(message + "Name others.", _KEY)

    @property
    def tries_all(self) -> bool:
        """Whether the search is exhaustive."""
        return len(self.area) <= _MAX_ENUMERATED

    def _fished(self, fishery: Fishery) -> Array:
        """Whether each entry of x would stop any fishing."""
        by_slice = fishery.fished[self._slices.season][..., self._fleets].any(axis=-1)
        return self.gathered(np.asarray(by_slice)) > 0

    def spread(self, x: Array) -> Array:
        """The share that is closed, (slice, region)."""
        closed = np.zeros((len(self._slices.month), len(self.areas)))
        closed[:, self._places] = self._during.T @ x.reshape(len(self._seasons), -1)
        return closed

    def gathered(self, by_slice: Array) -> Array:
        """Amounts (slice, region) added up for each entry of x."""
        return (1.0 * self._during @ by_slice[:, self._places]).ravel()

    def projection(self, runs: Sequence[CentralRun]) -> "Projection":
        """The outcome of any shares (slice, region) that are closed."""
        from fasst.management.optimise.projection import Projection

        slices = self._slices
        to_seasons = slices.by_season(np.eye(len(slices.month))[None])[0]

        def fishing(shares: Any, run: CentralRun) -> list[Fishing]:
            usual = run.model.baseline.fishing_mortality[:, slices.season]
            closed = shares[..., None] * self._fleets
            by_slice = after_closures(usual, self.areas, closed, closed * self._spec.displace)
            return [Fishing((by_slice * each[:, None, None]).sum(axis=1)) for each in to_seasons]

        return Projection(runs, fishing, (len(slices.month), len(self.areas)))

    def gains(self, projection: "Projection", weights: Array) -> Array:
        """The gradient (step of the year, region) of a weighted outcome, with nothing closed."""
        by_slice = projection.gradient(self.spread(0 * self.area), weights)
        return (self._slices.season == np.arange(self._slices.seasons)[:, None]) @ by_slice

    @cached_property
    def _rules(self) -> tuple[Array, Array]:
        """A matrix and bounds on its product with x that leave displaced effort a place to go."""
        rows = [np.zeros((0, len(self.area)))]
        for fishery in self._fisheries if self._spec.displace else ():
            for season, during in enumerate(self._during):
                fished = fishery.fished[self._slices.season[during]][..., self._fleets]
                grounds = np.unique(fished.swapaxes(1, 2).reshape(-1, len(self.areas)), axis=0)
                inside = grounds[:, self._places]
                at_risk = inside[inside.any(axis=1) & (inside.sum(axis=1) == grounds.sum(axis=1))]
                rows.append(np.kron(np.arange(len(self._during)) == season, 1.0 * at_risk))
        matrix = np.vstack(rows)
        return matrix, matrix.sum(axis=1) - 1

    def _edges(self) -> tuple[Edges, Array]:
        """The costs of borders within the regions that may close, and of those round them."""
        borders, count = self._regions.borders, len(self._places)
        if borders is None or not self._spec.compactness or not len(borders.length):
            return Edges(), 0 * self.area
        index = np.full(len(self.areas), -1)
        index[self._places] = np.arange(count)
        first, second = index[borders.source], index[borders.target]
        cost = self._spec.compactness * borders.length / (borders.length.sum() / 2)
        inner, outer = (first >= 0) & (first < second), (first >= 0) & (second < 0)
        offsets = count * np.arange(len(self._seasons))[:, None]
        edges = Edges(
            first=(offsets + first[inner]).ravel(),
            second=(offsets + second[inner]).ravel(),
            cost=np.outer(self._share_of_year, cost[inner]).ravel(),
        )
        rim = np.bincount(first[outer], cost[outer], count)
        return edges, np.outer(self._share_of_year, rim).ravel()

    def search(
        self, runs: Sequence[CentralRun], projection: "Projection", aim: Aim, seed: int
    ) -> tuple[dict[str, Array], Array]:
        """The best x and the simple choices, by option; and the outcome of the best."""
        edges, rim = self._edges()
        outcome = _OfChoices(self, projection)
        programme = aim.programme(outcome, self.area, edges=edges, costs=rim, rules=self._rules)
        trials = int(np.clip(_WORK_OF_A_ROUND / sum(run.work for run in runs), *_TRIALS))
        if self.tries_all:
            best = best_of_all_choices(programme)
        else:
            best = searched_choices(
                programme, trials, lambda x: self._simple_choices(runs, x, seed).values()
            )
        return {"optimised": best.x, **self._simple_choices(runs, best.x, seed)}, outcome(best.x)

    def _simple_choices(
        self, runs: Sequence[CentralRun], best: Array, seed: int
    ) -> dict[str, Array]:
        """Closures of the area that the limits state, or else of as much as the best."""
        limits = self._aim.limits
        area, at_least = float(self.area @ best), False
        if limits.max_area is not None and self._aim.maximise == "ssb":
            area = limits.max_area
        elif limits.min_area is not None:
            area, at_least = max(area, limits.min_area), True
        density = (sum(run.weight * run.spawners for run in runs) / self.areas)[self._places]
        orders = {
            "random": stream(seed, "random closure").permutation(len(self._places)),
            "most_spawners": np.argsort(-density, kind="stable"),
        }
        return {name: self._filled(order, area, at_least) for name, order in orders.items()}

    def _filled(self, order: Array, area: float, at_least: bool) -> Array:
        """Close regions in this order, in all seasons, up to an area."""
        x, (matrix, bounds) = 0 * self.area, self._rules
        for entry in (order[:, None] + len(order) * np.arange(len(self._seasons))).ravel():
            closed = self.area @ x
            too_much = closed + self.area[entry] > area + TOLERANCE
            if not (closed >= area - TOLERANCE if at_least else too_much):
                x[entry] = (matrix @ x + matrix[:, entry] <= bounds).all()
        return x

    def measures(self, x: Array) -> list[dict[str, Any]]:
        """A choice as the measures of a study."""
        names, measures = np.array(self._regions.names)[self._places], []
        for months, closed in zip(self._seasons, x.reshape(len(self._seasons), -1), strict=True):
            if closed.any():
                scope = {"fleets": self._spec.fleets, "months": self._spec.seasons and months}
                measures.append(
                    {"measure": "closure", "displace": self._spec.displace}
                    | {key: value for key, value in scope.items() if value}
                    | {"regions": names[closed > 0].tolist()}
                )
        return measures


@dataclass(frozen=True)
class _OfChoices:
    """A projection of closed shares as one of x."""

    search: ClosureSearch
    projection: "Projection"

    def __call__(self, x: Array) -> Array:
        return self.projection(self.search.spread(x))

    def gradient(self, x: Array, weights: Array) -> Array:
        return self.search.gathered(self.projection.gradient(self.search.spread(x), weights))
