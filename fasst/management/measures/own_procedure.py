"""A management procedure that is a Python function."""

from typing import Literal, Self

from pydantic import model_validator

from fasst.io.fields import Name
from fasst.management.measures.control_rule import ControlRule


class OwnProcedure(ControlRule):
    """A Python function sets the TAC, from sampled data and any assessment's estimates."""

    measure: Literal["procedure"]
    function: Name
    """Its name among the `procedures` that `fasst.compare` is given."""

    @model_validator(mode="after")
    def _leaves_the_data_to_the_function(self) -> Self:
        if "average" in self.model_fields_set:
            raise ValueError("average has no effect, as the function gets all years. Remove it.")
        if self.region_shares == "ssb":
            raise ValueError("for shares by region, give `last_year` and return a TAC for each.")
        return self

    @property
    def closes_loop(self) -> bool:
        return True

    def action(self) -> str:
        return f"TAC from the function {self.function}"
