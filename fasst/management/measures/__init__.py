"""The measures that an option can take. Each is one class in one file, and one line of the list."""

import operator
from functools import reduce
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, get_args

from pydantic import Field

from fasst.management.measures.measure import Measure

_REGISTRY = (
    "closure:Closure",
    "scale_effort:ScaleEffort",
    "quota:FixedQuota",
    "minimum_size:MinimumSize",
    "selectivity:NewSelectivity",
    "hockey_stick:HockeyStick",
    "index_rule:IndexRule",
    "f_rule:FRule",
    "own_procedure:OwnProcedure",
    "mixed_fishery:MixedFishery",
    "follow_profit:FollowProfit",
)
MEASURES: tuple[type[Measure], ...] = tuple(resolve_name(f"{__name__}.{at}") for at in _REGISTRY)

if TYPE_CHECKING:
    AnyMeasure = Measure
else:
    AnyMeasure = Annotated[reduce(operator.or_, MEASURES), Field(discriminator="measure")]


def measures_that_set(*what: str) -> list[str]:
    """The names of the measures whose `sets` is one of these."""
    chosen = (measure for measure in MEASURES if measure.sets in what)
    return [get_args(measure.model_fields["measure"].annotation)[0] for measure in chosen]
