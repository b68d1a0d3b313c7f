"""Catches and discards as observations: in all, or of each age."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fasst.errors import Key
from fasst.io.fields import Name
from fasst.models.stock.history import History
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.exposure import Part, refuse_discards_without_retention, taken
from fasst.models.stock.observations.lognormal_sets import (
    LognormalSet,
    axes_of_values,
    lognormal_fields,
)
from fasst.models.stock.observations.lognormal_specs import AtAgeSpec, LognormalSpec
from fasst.models.stock.observations.observation_set import SetData
from fasst.parameters.quantities import Quantity
from fasst.processes.likelihoods.likelihood import Likelihood
from fasst.scenario.bounds import POSITIVE
from fasst.scenario.values import Value


class CatchesSpec(LognormalSpec):
    """Catches of fleets that are driven by effort, lognormal around the model's.

    Columns: the period, `fleet`, `region` (without it, all regions together), the value, `se_log`.
    """

    fleet: Name | None = None
    """The fleet, for a table without that column."""
    unit: Literal["tonnes", "fish"] = "tonnes"
    """What the values count."""
    part: Part = "landed"
    """The fish that are kept, those thrown back (dead or alive), both (`caught`), or the kept ones
    and the dead discards (`dead`)."""
    catch_multiplier: Value | None = None
    """The true catch over the table's, as for years of misreporting. It may vary with time, region
    and, in a catch at age, with age."""

    @property
    def is_fraction(self) -> bool:
        """Whether the values are shares of all that the fleet catches."""
        return False

    def read(self, key: Key, setting: ObservationContext) -> "ObservedCatches":
        rows = self.read_rows(setting, None if self.is_fraction else self.unit)
        table, multiplier = rows.table, None
        if self.is_fraction and not setting.plan and np.median(rows.values) > 1:
            message = "is a fraction above 1. For percentages, add scale: 0.01."
            table.refuse(rows.values == rows.values.max(), None, lambda row: message)
        places = replace(rows.places, fleet=setting.need(table, "fleet", rows.places.fleet))
        refuse_discards_without_retention(table, places, self.part, setting)
        fleets, footprint = setting.inputs.fleets, self.footprint(places, None, setting)
        given = [f.catch is not None and f.in_numbers == (self.unit == "fish") for f in fleets]
        table.refuse(
            np.array(given)[places.fleet] & (self.part == "landed" and rows.ages is None),
            "fleet",
            lambda row: (
                f"{fleets[places.fleet[row]].name} is given its catch, so the model takes it "
                "exactly. Give the fleet effort and catchability instead, or leave out its rows "
                "with `where`."
            ),
        )
        fishing = setting.fishes[footprint.step, footprint.region, footprint.fleet]
        table.refuse(
            (np.bincount(footprint.unit, fishing, len(places)) == 0) & (not self.is_fraction),
            None,
            lambda row: "has a catch where the fleet has no effort. Add some, or remove the row.",
        )
        if self.catch_multiplier is not None:
            along = axes_of_values(rows, setting)
            multiplier = setting.value(self, key, "catch_multiplier", bounds=POSITIVE, along=along)
        fields = lognormal_fields(self, key, rows._replace(places=places), setting)
        return ObservedCatches(**fields, multiplier=multiplier)


class DiscardsSpec(CatchesSpec):
    """The discards of fleets that have a retention, as an amount or as a fraction of the catch.

    Columns as for `catches`.
    """

    part: Literal["discarded"] = "discarded"
    """All fish that are thrown back, dead or alive."""
    fraction: bool = False
    """True if the values are the discards over all that is caught, in `unit`."""

    @property
    def is_fraction(self) -> bool:
        return self.fraction


class CatchAtAgeSpec(AtAgeSpec, CatchesSpec):
    """The catch of each age, lognormal around the model's.

    Columns as for `catches`, and `age`; or a column for each age. Zeros, negative numbers and
    empty cells are missing.
    """

    unit: Literal["tonnes", "fish"] = "fish"
    """What the values count. For thousands of fish, add `scale: 1000`."""
    plus_group: bool = True
    """Whether the table's last age takes in all older fish."""


@dataclass(frozen=True, eq=False)
class ObservedCatches(LognormalSet):
    """Around a part of the model's catch."""

    spec: CatchesSpec
    multiplier: Quantity | None = None

    @property
    def label(self) -> str:  # type: ignore[override]
        """For the axis of a plot."""
        if self.spec.is_fraction:
            return "Fraction of the catch"
        return "Discards" if self.spec.part == "discarded" else "Catch"

    def quantities(self) -> list[Quantity]:
        return [*super().quantities(), *filter(None, [self.multiplier])]

    def predict(self, history: History, data: SetData) -> Likelihood:
        tonnes = self.spec.unit == "tonnes"
        catch = taken(history, self.footprint, self.spec.part, self.kept_axes, tonnes)
        mean = self.log_by_unit(catch)
        if self.spec.is_fraction:
            mean = mean - self.log_by_unit(taken(history, self.footprint, "caught", (), tonnes))
        if self.multiplier is not None:
            mean = mean - history.xp.log(self.value(history, self.multiplier))
        return self.around(mean, history, data)
