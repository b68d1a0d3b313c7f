"""The measures that an option can take.

To add one, subclass `Measure` (or `CatchLimit`, or `ControlRule`) and list it in `AnyMeasure`.
"""

from typing import Annotated

from pydantic import Field

from fasst.management.measures.control_rules import HockeyStick, IndexRule
from fasst.management.measures.effort import Closure, ScaleEffort
from fasst.management.measures.gear import MinimumSize, NewSelectivity
from fasst.management.measures.quota import FixedQuota

AnyMeasure = Annotated[
    Closure | ScaleEffort | FixedQuota | MinimumSize | NewSelectivity | HockeyStick | IndexRule,
    Field(discriminator="measure"),
]
