"""Check a scenario without running it."""

from fasst.simulation.kind import Description
from fasst.simulation.models import ScenarioLike, load_scenario, model_kind


def check(scenario: ScenarioLike, *, accuracy: bool = False) -> Description:
    """Read a scenario and all its files, and say what was understood.

    Raises one InputError with every problem. The answer has `facts`, `tables`, `size` and
    `memory` (bytes). With `accuracy`, it also estimates the error that the time step and the
    grid cause, which takes a few runs.
    """
    scenario = load_scenario(scenario)
    with scenario.locating():
        return model_kind(scenario.spec.model).describe(scenario, accuracy)
