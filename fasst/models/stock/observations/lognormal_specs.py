"""The keys of a table with one value for each unit, and of its errors."""

from typing import Literal, Self

from pydantic import Field, model_validator

from fasst.io.fields import Number, Positive
from fasst.io.tables.spec import TableSpec
from fasst.models.stock.observations.context import ObservationContext
from fasst.models.stock.observations.lognormal_tables import (
    LognormalRows,
    read_at_age,
    read_totals,
)
from fasst.models.stock.observations.observation_set import SetSpec
from fasst.models.stock.observations.super_periods import SuperPeriodsSpec
from fasst.scenario.values import Value


class LognormalSpec(SuperPeriodsSpec, SetSpec, TableSpec):
    """The keys of every table of lognormal values."""

    se_log: Positive | None = None
    """The standard error of the log, for a table without that column."""
    extra_variance: Value = 0.0
    """Added to the square of `se_log`."""
    extra_sd: Value | None = None
    """Added to `se_log` itself, before any `extra_variance`."""
    likelihood: Literal["lognormal", "normal"] = "lognormal"
    """With `normal`, the errors are of the values themselves, which may be 0 or negative. `se` then
    takes the place of `se_log`."""
    se: Positive | None = None
    """The standard error of a normal value in the table's unit, for a table without that column."""
    degrees_of_freedom: Positive | None = None
    """Gives the errors Student's t distribution, so that outliers count for less. The standard
    error is then its scale."""

    @model_validator(mode="after")
    def _has_its_own_error(self) -> Self:
        if self.likelihood == "normal" and self.se_log is not None:
            raise ValueError("a normal likelihood takes se, in the table's unit. Replace se_log.")
        if self.likelihood == "lognormal" and self.se is not None:
            raise ValueError("se needs `likelihood: normal`. Add that, or give se_log.")
        return self

    @property
    def goes_on(self) -> bool:
        """Whether the series goes on in the years that a projection adds."""
        return True

    @property
    def error_column(self) -> str:
        """The key and the column of the standard error."""
        return "se" if self.likelihood == "normal" else "se_log"

    def read_rows(self, setting: ObservationContext, unit: str | None) -> LognormalRows:
        """The table's usable rows. `unit` is that of its values, unless any will do."""
        rows = read_totals(self, setting, unit)
        return rows.continued(setting) if self.goes_on else rows


class AtAgeSpec(LognormalSpec):
    """The keys of a table of lognormal values at age."""

    se_log: Value | None = None  # type: ignore[assignment]
    """The standard error of the log, for a table without that column. It may vary with age, as in
    `{ages: {1: 0.5, 2: 0.3}}`, and with time and region."""
    plus_group: bool = False
    """Whether the table's last age takes in all older fish."""
    correlation: Value | None = None
    """Of the errors of each age with those of the next age in the same period and place. Between
    ages further apart, the correlations multiply: one number gives AR(1)."""
    partial_correlations: list[list[Number]] | None = Field(default=None, max_length=100)
    """Instead, an unstructured correlation: a row for each of the table's ages after the first,
    with a number between -1 and 1 for each younger age, as `[[0], [0, 0]]`."""
    variance_power: Value | None = None
    """The variance of a value is `se_log`^2 times the prediction to this power, so that with 2 the
    CV is `se_log`. Ages with 0 keep `se_log` as the standard error of their log. Both are in
    the table's own unit, before any `scale`."""

    @model_validator(mode="after")
    def _has_one_correlation(self) -> Self:
        if self.correlation is not None and self.partial_correlations is not None:
            raise ValueError("gives correlation and partial_correlations. Keep one.")
        if self.likelihood == "normal":
            raise ValueError("values at age are lognormal. Remove likelihood.")
        if self.degrees_of_freedom and (self.correlation is not None or self.partial_correlations):
            raise ValueError("correlated errors cannot have degrees_of_freedom. Keep one.")
        return self

    def read_rows(self, setting: ObservationContext, unit: str | None) -> LognormalRows:
        return read_at_age(self, setting, unit).continued(setting)
