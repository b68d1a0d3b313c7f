"""The `fleets` of a scenario."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Tag, model_validator

from fasst.io.fields import Name, Positive, Section
from fasst.scenario.values import Value


def _name_or_value(value: Any) -> str:
    return "<name>" if isinstance(value, str) else "<value>"


Selectivity = Annotated[
    Annotated[Name, Tag("<name>")] | Annotated[Value, Tag("<value>")],
    Discriminator(_name_or_value),
]
"""A value, or the name of the fleet whose selectivity is shared."""


class FleetSpec(Section):
    """One fleet, driven by exactly one of `fishing_mortality`, `effort` and `catch`."""

    selectivity: Selectivity
    """The share of the fishing mortality that acts on each fish, or a fleet to share it with."""
    fishing_mortality: Value | None = None
    """Per year, on fully selected fish."""
    effort: Value | None = None
    """The level of effort, in any unit. Where it is not given, it is zero."""
    catchability: Value | None = None
    """The fishing mortality, per year, that one unit of effort causes."""
    catch: Value | None = None
    """What is landed in a year, or in the period of a table's row. Where not given, it is zero."""
    catch_unit: Literal["tonnes", "fish"] = "tonnes"
    """What `catch` counts."""
    retention: Value | None = None
    """The share of the fish caught that is landed; by default, all."""
    discard_mortality: Value = 1.0
    """The share of the fish thrown back that dies."""

    def _drivers(self) -> list[str]:
        keys = ("fishing_mortality", "effort", "catch")
        return [key for key in keys if getattr(self, key) is not None]

    @model_validator(mode="after")
    def _is_driven_one_way(self) -> Self:
        given = self._drivers()
        if len(given) != 1:
            raise ValueError(
                f"give one of fishing_mortality, effort and catch, not {' and '.join(given)}"
                ". To drop one that comes from a base scenario, set it to null."
                if given
                else "say how hard the fleet fishes: add fishing_mortality, effort or catch."
            )
        if (self.effort is None) != (self.catchability is None):
            raise ValueError("effort and catchability go together: give both or neither.")
        for key, needs in (("catch_unit", "catch"), ("discard_mortality", "retention")):
            if key in self.model_fields_set and getattr(self, needs) is None:
                raise ValueError(f"{key} has no effect without {needs}: add that, or remove it.")
        return self


class StockFleetSpec(FleetSpec):
    """One fleet, driven by exactly one of `fishing_mortality`, `effort` and `catch`."""

    weight: Value | None = None
    """The weight in kg of one fish that this fleet lands; by default, the stock's."""
    discard_weight: Value | None = None
    """The weight in kg of one fish that it throws back; by default, the stock's."""
    catch_se_log: Positive | None = None
    """Makes `catch` an observation with this standard error of the log: a fit estimates F for each
    step and region that has one. `fishing_mortality` may then stand beside it, as in `fitted.yaml`,
    and drives the fleet in any run."""

    def _drivers(self) -> list[str]:
        given = super()._drivers()
        observed = self.catch_se_log is not None and given == ["fishing_mortality", "catch"]
        return given[:1] if observed else given

    @model_validator(mode="after")
    def _has_what_its_keys_need(self) -> Self:
        if self.catch_se_log is not None and self.catch is None:
            raise ValueError("catch_se_log has no effect without catch: add that, or remove it.")
        if self.discard_weight is not None and self.retention is None:
            raise ValueError("discard_weight has no effect without retention: add that.")
        return self
