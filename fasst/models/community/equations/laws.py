"""The laws that a community may follow, and the two named sets of them."""

from dataclasses import dataclass
from typing import Literal

Preset = Literal["mizer", "pedersen"]


@dataclass(frozen=True)
class Laws:
    """One choice for each process. The equations stand beside the code that applies them."""

    encounter: Literal["lognormal", "lognormal_smaller_prey", "box"]
    satiation: Literal["holling", "none"]
    metabolism: Literal["power", "none"]
    maturity: Literal["logistic_in_log_weight", "logistic_in_weight", "step"]
    allocation: Literal["share_of_surplus", "fixed_cost"]
    predation: Literal["from_feeding", "none"]
    background_mortality: Literal["by_asymptotic_weight", "constant", "none"]
    starvation: Literal["proportional", "none"]
    reproduction: Literal["beverton_holt", "proportional"]
    resource: Literal["semichemostat", "logistic", "parabolic", "constant"]
    switching: Literal["none", "best_prey"]
    scheme: Literal["upwind", "upwind_centred", "quick"]


PRESETS: dict[Preset, Laws] = {
    "mizer": Laws(
        encounter="lognormal_smaller_prey",
        satiation="holling",
        metabolism="power",
        maturity="logistic_in_log_weight",
        allocation="share_of_surplus",
        predation="from_feeding",
        background_mortality="by_asymptotic_weight",
        starvation="none",
        reproduction="beverton_holt",
        resource="semichemostat",
        switching="none",
        scheme="upwind",
    ),
    "pedersen": Laws(
        encounter="lognormal",
        satiation="holling",
        metabolism="power",
        maturity="logistic_in_weight",
        allocation="fixed_cost",
        predation="from_feeding",
        background_mortality="constant",
        starvation="proportional",
        reproduction="proportional",
        resource="semichemostat",
        switching="none",
        scheme="upwind_centred",
    ),
}
