"""Each population's own reference points, under the fishing that all of them share.

At a given fishing mortality the populations do not act on each other. So one population's
equilibria are those of the stock in which the others get no recruits.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fasst.models.reference_years import Years
from fasst.models.stock.equations.by_population import alone
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.equations.populations import by_population
from fasst.models.stock.inputs.reading import StockInputs
from fasst.models.stock.reference_points.msy import ReferencePoints, reference_points
from fasst.processes.arrays import Array
from fasst.scenario.reference_points import ProxySpec, is_f

_COLLAPSED = 0.1  # of its unfished SSB


def _without_stated_tonnes(inputs: StockInputs) -> StockInputs:
    """An SSB that the scenario states in tonnes is the whole stock's. Proxies hold for each."""
    stated = inputs.spec.reference_points.items()
    kept = {name: point for name, point in stated if is_f(name) or isinstance(point, ProxySpec)}
    return replace(inputs, spec=inputs.spec.model_copy(update={"reference_points": kept}))


@dataclass(frozen=True)
class PopulationPoints:
    """The reference points of each population; of none if the scenario has no populations."""

    names: tuple[str, ...]
    points: Sequence[ReferencePoints]

    @property
    def multipliers(self) -> list[float | None]:
        """The factor on the reference fishing that gives each population's MSY."""
        return [own.msy.multiplier if own.msy else None for own in self.points]

    def status(self, model: StockModel, history: Mapping[str, Array]) -> dict[str, Array]:
        """The result's variables, with NaN for a population that has no MSY.

        `history` has a run's `population_ssb` and its `fishing_mortality` (step, region, fleet).
        """
        if not self.points:
            return {}
        each = [_at_msy(own, model, history["fishing_mortality"]) for own in self.points]
        found = {name: np.stack([own[name] for own in each], axis=-1) for name in each[0]}
        over_msy = history["population_ssb"] / found["population_ssb_msy"]
        return found | {"population_ssb_over_msy": over_msy}

    def notes(self, whole: ReferencePoints) -> list[str]:
        """Which populations have no MSY, and which the whole stock's MSY would all but remove."""
        pairs = zip(self.names, self.points, strict=True)
        notes = [f"{name}: {own.note}" for name, own in pairs if own.note not in (None, whole.note)]
        if not self.points or whole.msy is None or whole.unfished is None:
            return notes
        left, unfished = (
            by_population(state.group_ssb, len(self.names)) for state in (whole.msy, whole.unfished)
        )
        return notes + [
            f"Fishing at the whole stock's F_MSY leaves {name} with {ssb / whole_ssb:.0%} of its "
            "unfished SSB. Judge each population by its own reference points."
            for name, ssb, whole_ssb in zip(self.names, left, unfished, strict=True)
            if ssb < _COLLAPSED * whole_ssb
        ]


def _at_msy(own: ReferencePoints, model: StockModel, fishing_mortality: Array) -> dict[str, Array]:
    msy, named = own.msy, own.named
    assert named is not None
    return {
        "population_msy": np.array(msy.total if msy else np.nan),
        "population_ssb_msy": np.array((msy and msy.spawning_biomass.sum()) or np.nan),
        "population_fbar_msy": np.array(named.fbar(msy.multiplier) if msy else np.nan),
        "population_f_over_f_msy": own.yearly_mortality(model, fishing_mortality) / own.f_msy,
    }


def population_points(
    model: StockModel,
    fishing_mortality: Array,
    inputs: StockInputs,
    years: tuple[Years | None, Years | None] = (None, None),
) -> PopulationPoints:
    """As `reference_points`, with its fishing and recruitment `years`, for each population."""
    names = inputs.populations
    inputs = _without_stated_tonnes(inputs) if names else inputs
    points = [
        reference_points(alone(model, index), fishing_mortality, *years, inputs=inputs)
        for index in range(len(names))
    ]
    return PopulationPoints(names, points)
