"""What every kind of observation gives a fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pydantic import Discriminator, Field, Tag

from fasst.errors import InputError, Key, Problem, dotted, unknown_name
from fasst.io.fields import Name, Number, Section
from fasst.models.stock.history import History
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.places import StepWeights
from fasst.models.stock.observations.super_periods import SuperPeriodsSpec
from fasst.parameters.quantities import Quantity
from fasst.processes.arrays import Array
from fasst.processes.likelihoods.likelihood import Likelihood

_Weight = Annotated[Number, Field(ge=0)]
_DIGITS = 6


def map_or_number(value: Any) -> str:
    """The form of a key that is one number, or a map of them."""
    return "<map>" if isinstance(value, Mapping) else "<number>"


class SetSpec(Section):
    """The keys of one set of observations. These are what every kind may state."""

    weight: Annotated[
        Annotated[_Weight, Tag("<number>")] | Annotated[dict[Name, _Weight], Tag("<map>")],
        Discriminator(map_or_number),
    ] = 1.0
    """Multiplies the log-likelihood; 0 shows the data without fitting them. A map gives it by
    fleet or, for an index, by region."""
    reweight: Literal["francis"] | None = None
    """Tunes each `weight` until the residuals vary as much as the likelihood expects."""

    def read(self, key: Key, setting: ObservationContext) -> "ObservationSet":
        """Read the set that stands under `key`."""
        raise NotImplementedError


class SetData(NamedTuple):
    """The numbers of one set that can change without compiling the fit again."""

    observed: Array
    """(unit, bin). The values of a composition add up to its input sample size."""
    weight: Array
    """The factor on each unit's log likelihood; 0 leaves the unit out."""
    se_log: Array
    """The standard error of each unit's log, or its `se`; 0 in kinds that have none."""


@dataclass(frozen=True, eq=False)
class ObservationSet:
    """One table of observations, read and placed on the model's steps."""

    weighted_by: ClassVar[str] = "fleet"
    """The column of `units` by which `weight` may be a map, and by which it is tuned."""
    bin_column: ClassVar[str | None] = None
    """What the bins are of, if a unit has several."""
    label: ClassVar[str] = "Value"
    """What its series through time measure, for the axis of a plot."""
    hindcast: ClassVar[bool] = False
    """Whether a retrospective scores the forecasts of those series."""
    in_projections: ClassVar[bool] = False
    """Whether an operating model goes on giving such data. Tagging does not go on."""
    value_column: ClassVar[str | None] = "value"
    """The `column` that names the values among the `drawn_rows`."""
    table_key: ClassVar[Key] = ()
    """Where, within its section, the table of those values is named."""

    key: Key
    spec: SetSpec
    units: pd.DataFrame
    """Describes each unit: `time` (its period's start) and `duration`, in years, and `fleet`,
    `region` or whatever else applies. An empty name stands for all together."""
    observed: NDArray[np.float64]
    bins: NDArray[np.float64]
    """The lower edge of each bin."""

    @property
    def kind(self) -> str:
        """Its key under `observations`."""
        return str(self.key[1])

    @property
    def name(self) -> str:
        """Such as lengths, or indices.survey."""
        return dotted(self.key[1:])

    @property
    def known_at(self) -> NDArray[np.float64]:
        """The decimal year by which each unit had been observed."""
        time, duration = self.units["time"].to_numpy(), self.units["duration"].to_numpy()
        if isinstance(self.spec, SuperPeriodsSpec):
            return self.spec.spanned(time, duration)[1]
        return time + duration

    def quantities(self) -> list[Quantity]:
        """The values of its own, whose numbers can be estimated."""
        return []

    def axes(self) -> set[str]:
        """Which of sex, age and length the run's exposure must keep apart for it."""
        return {axis for quantity in self.quantities() for axis in quantity.along}

    def needs_ages(self) -> bool:
        """Whether the model must carry age even if no rate depends on it."""
        return "age" in self.axes()

    def steps_seen(self) -> list[int]:
        """The steps whose first numbers the run must keep: those that are observed in part."""
        footprints = [value for value in vars(self).values() if isinstance(value, StepWeights)]
        return [step for found in footprints for step in found.step[~found.whole].tolist()]

    def predict(self, history: History, data: SetData) -> Likelihood:
        """The distribution of its observations, on NumPy or JAX."""
        raise NotImplementedError

    def data(self, known: tuple[str, ...]) -> SetData:
        """The observations with the scenario's weights; a map of them may name the `known`."""
        errors = self.units.get("se_log", self.units.get("se", np.zeros(len(self.units))))
        return SetData(self.observed, self._weights(known), np.array(errors, dtype=float))

    def _weights(self, known: tuple[str, ...]) -> NDArray[np.float64]:
        weight = self.spec.weight
        if not isinstance(weight, dict):
            return np.full(len(self.units), weight, dtype=float)
        names = self.units[self.weighted_by]
        problems = [
            Problem(
                unknown_name(self.weighted_by, name, known)
                if name not in known
                else f"weighs {name}, which has no rows of its own here. Remove it.",
                ("weight", name),
            )
            for name in weight.keys() - {"default", *names}
        ]
        if problems:
            raise InputError(problems)
        default = weight.get("default", 1.0)
        return np.array([weight.get(name, default) for name in names], dtype=float)

    def rows(self, **values: Array) -> pd.DataFrame:
        """A row for each unit and bin, with a column for each of `values`, (unit, bin or 1)."""
        count = len(self.bins)
        frame = self.units.iloc[np.repeat(np.arange(len(self.units)), count)]
        frame = frame.rename_axis("unit").reset_index()
        if self.bin_column is not None:
            frame[self.bin_column] = np.tile(self.bins, len(self.units))
        shape = (len(self.units), count)
        return frame.assign(**{k: np.broadcast_to(v, shape).ravel() for k, v in values.items()})

    @property
    def drawn_scale(self) -> float:
        """The `scale` of the table of `drawn_rows`."""
        return 1.0

    def drawn_rows(self, drawn: Array) -> pd.DataFrame:
        """The `rows` of a table that is read back as these values."""
        rounded = np.vectorize(lambda value: float(f"{value:.{_DIGITS}g}"))
        return self.rows(value=rounded(drawn / self.drawn_scale))

    def counted_rows(self, drawn: Array) -> pd.DataFrame:
        """`drawn_rows` for counts, without zeros. One whole unit stays, to show the bins."""
        column = str(self.value_column)
        rows = self.rows(**{column: drawn.astype(int)})
        return rows[(rows[column] > 0) | (rows["unit"] == 0)]
