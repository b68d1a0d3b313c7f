"""The catch before the run, against that of the fished equilibrium from which it starts."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field

from fasst.errors import InputError, Key
from fasst.io.fields import Name, Number
from fasst.models.stock.history import History
from fasst.models.stock.inputs.build import at_baseline
from fasst.models.stock.inputs.points import over_a_step
from fasst.models.stock.inputs.start import EquilibriumStart
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.lognormal_sets import (
    MIN_AMOUNT,
    LognormalSet,
    lognormal_fields,
)
from fasst.models.stock.observations.lognormal_specs import LognormalSpec
from fasst.models.stock.observations.observation_set import SetData
from fasst.models.stock.observations.places import ALL, Indices
from fasst.processes.arrays import add_up
from fasst.processes.likelihoods.likelihood import Likelihood


class EquilibriumCatchesSpec(LognormalSpec):
    """The usual landings before the run, lognormal around those of its first equilibrium.

    Columns as for `catches`. The period is the run's first year, or a part of it.
    """

    pools_years = False

    fleet: Name | None = None
    """The fleet, for a table without that column."""
    unit: Literal["tonnes", "fish"] = "tonnes"
    """What the values count."""
    added_share: Number = Field(default=0.0, ge=0)
    """This share of each observed catch is added to it and to the model's, which limits the penalty
    on a model's catch that is far too small."""

    def read(self, key: Key, setting: ObservationContext) -> "EquilibriumCatches":
        start, calendar = setting.inputs.start, setting.calendar
        if not isinstance(start, EquilibriumStart) or start.fishing_mortality is None:
            raise InputError("needs a fished start. Add initial.fishing_mortality.")
        rows = self.read_rows(setting, self.unit)
        places = replace(rows.places, fleet=setting.need(rows.table, "fleet", rows.places.fleet))
        rows.table.refuse(
            places.time + places.duration > calendar.start + 1 + 1e-6,
            None,
            lambda row: f"lies beyond the first year. Date it in {calendar.start}.",
        )
        rows.table.refuse(
            np.array([rate is None for rate in start.fishing_mortality])[places.fleet],
            "fleet",
            lambda row: "did not fish before the run. Add it to initial.fishing_mortality.",
        )
        fields = lognormal_fields(self, key, rows._replace(places=places), setting)
        # A fleet need not fish in the run where it did before it.
        fields["footprint"] = setting.footprint(replace(places, fleet=places.fleet * 0 + ALL))
        return EquilibriumCatches(**fields, fleets=places.fleet)


@dataclass(frozen=True, eq=False)
class EquilibriumCatches(LognormalSet):
    """Lognormal around the equilibrium's landings."""

    label = "Equilibrium catch"

    spec: EquilibriumCatchesSpec
    fleets: Indices

    def predict(self, history: History, data: SetData) -> Likelihood:
        inputs, entries, added = history.inputs, self.footprint, self.spec.added_share
        assert isinstance(inputs.start, EquilibriumStart)
        landed = inputs.start.catch(
            at_baseline(inputs, history.model, history.changes),
            over_a_step(inputs.grid, history.changes),
            in_numbers=self.spec.unit == "fish",
        )
        parts = landed[entries.step, entries.region, self.fleets[entries.unit]]
        catch = add_up(parts * (entries.end - entries.start), entries.unit, entries.units)
        catch = (catch + added * data.observed[:, 0]) / (1 + added)
        return self.around(history.xp.log(catch + MIN_AMOUNT), history, data)
