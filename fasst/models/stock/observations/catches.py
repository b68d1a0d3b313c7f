"""Catches of fleets that are driven by effort, and discards of any fleet."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fasst.errors import Key
from fasst.io.fields import Name, Positive
from fasst.io.tables.spec import TableSpec
from fasst.models.stock.history import History
from fasst.models.stock.observations.exposure import refuse_discards_without_retention, taken
from fasst.models.stock.observations.indices import MIN_AMOUNT, read_lognormal
from fasst.models.stock.observations.observation_set import ObservationSet, SetData, SetSpec
from fasst.models.stock.observations.places import ObservationContext, StepWeights
from fasst.parameters.quantities import Quantity
from fasst.processes.likelihoods.lognormal import Lognormal
from fasst.processes.likelihoods.normal import Normal
from fasst.scenario.values import Value


class CatchesSpec(SetSpec, TableSpec):
    """Catches of fleets that are driven by effort, lognormal around the model's.

    Columns: the period, `fleet`, `region` (without it, all regions together), the value, `se_log`.
    """

    fleet: Name | None = None
    """The fleet, for a table without that column."""
    unit: Literal["tonnes", "fish"] = "tonnes"
    """What the values count."""
    part: Literal["landed", "discarded", "caught"] = "landed"
    """The fish that are kept, those thrown back (dead or alive), or both."""
    se_log: Positive | None = None
    """The standard error of the log, for a table without that column."""
    extra_variance: Value = 0.0
    """Added to the square of `se_log`."""

    def read(self, key: Key, setting: ObservationContext) -> "ObservedCatches":
        extra_variance = setting.value(self, key, "extra_variance")
        table, places, values, errors = read_lognormal(self, self.se_log, setting, self.unit)
        places = replace(places, fleet=setting.need(table, "fleet", places.fleet))
        refuse_discards_without_retention(table, places, self.part, setting)
        fleets, footprint = setting.inputs.fleets, setting.footprint(places)
        given = [f.catch is not None and f.in_numbers == (self.unit == "fish") for f in fleets]
        table.refuse(
            np.array(given)[places.fleet] & (self.part == "landed"),
            "fleet",
            lambda row: (
                f"{fleets[places.fleet[row]].name} is given its catch, so the model takes it "
                "exactly. Give the fleet effort and catchability instead, or leave out its rows "
                "with `where`."
            ),
        )
        fishing = setting.fishes[footprint.step, footprint.region, footprint.fleet]
        table.refuse(
            np.bincount(footprint.unit, fishing, len(places)) == 0,
            None,
            lambda row: "has a catch where the fleet has no effort. Add some, or remove the row.",
        )
        units = setting.units(places, se_log=errors).drop(columns="sex", errors="ignore")
        return ObservedCatches(
            key, self, units, values[:, None], np.zeros(1), footprint, extra_variance
        )


@dataclass(frozen=True, eq=False)
class ObservedCatches(ObservationSet):
    """Lognormal around the model's catch."""

    label = "Catch"

    spec: CatchesSpec
    footprint: StepWeights
    extra_variance: Quantity

    def quantities(self) -> list[Quantity]:
        return [self.extra_variance]

    def predict(self, history: History, data: SetData) -> Lognormal:
        catch = taken(history, self.footprint, self.spec.part, set(), self.spec.unit == "tonnes")
        variance = data.se_log**2 + history.number(self.extra_variance)
        return Lognormal(Normal(history.xp.log(catch[:, 0, 0] + MIN_AMOUNT), variance[:, None]))
