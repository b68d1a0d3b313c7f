"""The prior of an estimated `initial.regime`: that of the mean deviation of many year classes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fasst.assessment.selection import DEVIATIONS, REGIME, Chosen
from fasst.errors import Problems
from fasst.models.stock.equations.model import StockModel
from fasst.models.stock.inputs.reading import StockInputs
from fasst.processes.arrays import Array
from fasst.processes.likelihoods.likelihood import Information
from fasst.scenario.estimate import ParameterSpec


@dataclass(frozen=True)
class InitialRegime:
    """Normal around 0, with the sd of recruitment over the stock's mean age."""

    position: int
    weight: float
    sd: float
    sd_position: int | None
    """Which parameter takes the place of `sd`, if that is estimated."""

    def nll(self, values: Array, model: StockModel) -> tuple[Array, Information]:
        """Half the squared score. The mean age follows the first year's M, if that is estimated."""
        rates, grid = model.natural_mortality.at(0), model.grid
        middle = np.searchsorted(grid.class_ages, grid.whole_ages[-1] // 2 - 1e-9)
        mortality = rates[0, 0, middle if rates.shape[-2] > 1 else 0].mean()
        sd = self.sd if self.sd_position is None else values[self.sd_position]
        score = values[self.position] * (1 / mortality - 0.5) / sd
        return self.weight * score**2 / 2, [(score, self.weight)]


def read_regime(
    inputs: StockInputs, chosen: Chosen, positions: Mapping[str, int], problems: Problems
) -> InitialRegime | None:
    """None unless the regime is estimated, with a weight above 0."""
    if REGIME not in positions:
        return None
    key, entry = chosen.get(REGIME, (("estimate",), ParameterSpec(parameter=REGIME)))
    deviations = inputs.spec.stock.recruitment.deviations
    if isinstance(entry.weight, dict) or not entry.weight:
        return None
    if deviations is None or not deviations.sd:
        cure = f"Add {DEVIATIONS[0]}.sd, or give this entry weight: 0."
        problems.add(f"takes its prior from the sd of recruitment. {cure}", key)
        return None
    sd_position = positions.get(f"{DEVIATIONS[0]}.sd")
    return InitialRegime(positions[REGIME], entry.weight, deviations.sd, sd_position)
