"""Fbar as an observation: an outside estimate, or a ballpark value with a wide error."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from fasst.errors import InputError, Key, Problem
from fasst.models.stock.history import History
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.exposure import amounts, taken
from fasst.models.stock.observations.lognormal_sets import (
    MIN_AMOUNT,
    LognormalSet,
    lognormal_fields,
)
from fasst.models.stock.observations.lognormal_specs import LognormalSpec
from fasst.models.stock.observations.observation_set import SetData
from fasst.models.stock.observations.places import ALL, StepWeights
from fasst.processes.likelihoods.likelihood import Likelihood

_Age = Annotated[int, Field(ge=0)]


class FbarSpec(LognormalSpec):
    """Values of Fbar, per year, lognormal around the model's.

    Columns: the period, `region` (without it, all regions together), the value, `se_log`. The F of
    an age is the fish that all fleets kill, over the mean number alive.
    """

    pools_years = False

    ages: tuple[_Age, _Age] | None = None
    """The first and the last age; by default, `fbar_ages`."""

    def read(self, key: Key, setting: ObservationContext) -> "ObservedFbar":
        inputs, rows = setting.inputs, self.read_rows(setting, None)
        rows.table.refuse(
            rows.places.fleet != ALL, "fleet", lambda row: "is not all fleets. Remove the column."
        )
        whole = inputs.grid.whole_ages
        first, last = self.ages or inputs.fbar_ages
        if not whole[0] <= first <= last <= whole[-1]:
            message = f"must give a first and a last age from {whole[0]:g} to {whole[-1]:g}."
            raise InputError(Problem(message, ("ages",)))
        if not inputs.fleets:
            raise InputError("needs fishing. Add fleets.")
        count, units = len(inputs.fleets), len(rows.places)
        places = rows.places.take(np.arange(units).repeat(count))
        fished = setting.footprint(replace(places, fleet=np.tile(np.arange(count), units)))
        return ObservedFbar(
            **lognormal_fields(self, key, rows, setting),
            fleets=replace(fished, units=units, unit=fished.unit // count),
            classes=inputs.grid.into_whole_ages[(first <= whole) & (whole <= last)].T,
        )


@dataclass(frozen=True, eq=False)
class ObservedFbar(LognormalSet):
    """Lognormal around the model's Fbar."""

    label = "Fbar"

    fleets: StepWeights
    """The entries of each unit, for every fleet."""
    classes: NDArray[np.float64]
    """(class, age): which age classes make up each of the ages."""

    def axes(self) -> set[str]:
        return super().axes() | {"age"}

    def predict(self, history: History, data: SetData) -> Likelihood:
        dead = taken(history, self.fleets, "dead", {"age"})[:, 0, :, 0] @ self.classes
        alive = amounts(history, self.footprint, lambda _: [], {"age"})[:, 0, :, 0] @ self.classes
        fbar = (dead / (alive + MIN_AMOUNT)).mean(axis=1)
        return self.around(history.xp.log(fbar + MIN_AMOUNT), history, data)
