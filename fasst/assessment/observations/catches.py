"""Catches of fleets that are driven by effort, and discards of any fleet."""

from dataclasses import dataclass, replace

import numpy as np

from fasst.assessment.distributions import Lognormal, Normal
from fasst.assessment.history import History
from fasst.assessment.observations.indices import LEAST_AMOUNT, read_lognormal
from fasst.assessment.observations.observation_set import ObservationSet, SetData
from fasst.assessment.observations.places import Footprint, Setting
from fasst.assessment.observations.taken import refuse_discards_without_retention, taken
from fasst.errors import Key
from fasst.scenario.observations import CatchesSpec
from fasst.simulation.quantities import Quantity


@dataclass(frozen=True, eq=False)
class ObservedCatches(ObservationSet):
    """Lognormal around the model's catch."""

    spec: CatchesSpec
    footprint: Footprint
    extra_variance: Quantity

    def quantities(self) -> list[Quantity]:
        return [self.extra_variance]

    def predict(self, history: History, data: SetData) -> Lognormal:
        catch = taken(history, self.footprint, self.spec.part, set(), self.spec.unit == "tonnes")
        variance = self.units["se_log"].to_numpy() ** 2 + history.number(self.extra_variance)
        return Lognormal(Normal(history.xp.log(catch[:, 0, 0] + LEAST_AMOUNT), variance[:, None]))


def read_catches(spec: CatchesSpec, key: Key, setting: Setting) -> ObservedCatches:
    """Catches of the scenario."""
    extra_variance = setting.value(spec, key, "extra_variance")
    table, places, values, errors = read_lognormal(spec, setting)
    places = replace(places, fleet=setting.need(table, "fleet", places.fleet))
    refuse_discards_without_retention(table, places, spec.part, setting)
    fleets, footprint = setting.inputs.fleets, setting.footprint(places)
    given = [f.catch is not None and f.in_numbers == (spec.unit == "fish") for f in fleets]
    table.refuse(
        np.array(given)[places.fleet] & (spec.part == "landed"),
        "fleet",
        lambda row: (
            f"{fleets[places.fleet[row]].name} is given its catch, so the model takes it exactly. "
            "Give the fleet effort and catchability instead, or leave out its rows with `where`."
        ),
    )
    fishing = setting.fishes[footprint.step, footprint.region, footprint.fleet]
    table.refuse(
        np.bincount(footprint.unit, fishing, len(places)) == 0,
        None,
        lambda row: "has a catch where the fleet has no effort. Add the effort, or remove the row.",
    )
    units = setting.units(places, se_log=errors).drop(columns="sex", errors="ignore")
    return ObservedCatches(
        key, spec, units, values[:, None], np.zeros(1), footprint, extra_variance
    )
