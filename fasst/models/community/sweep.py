"""The points of `analysis.sweep`, and the community at each."""

import math

from fasst.errors import (
    InputError,
    Problem,
    without_warnings,
)
from fasst.models.community.reading import read_setup
from fasst.models.community.setup import Setup
from fasst.scenario.ranges import values_of
from fasst.scenario.scenario import Scenario

_MAX_POINTS = 2500


def sweep_axes(setup: Setup) -> dict[str, list[float]]:
    """The values of each swept key, rising."""
    axes = {}
    for key, values in setup.spec.analysis.sweep.items():
        axes[key] = sorted(set(values_of(values)))
        if len(axes[key]) < 2:
            raise InputError(Problem("needs two different values.", ("analysis", "sweep", key)))
    if (count := math.prod(map(len, axes.values()))) > _MAX_POINTS:
        message = f"has {count:,} points, and the limit is {_MAX_POINTS:,}. Use fewer."
        raise InputError(Problem(message, ("analysis", "sweep")))
    return axes


def swept(scenario: Scenario, point: dict[str, float], original: Setup) -> Setup:
    """The setup at one point of the sweep."""
    changes = {key: int(value) if value.is_integer() else value for key, value in point.items()}
    where = " and ".join(f"{key} = {value:g}" for key, value in point.items())
    try:
        with without_warnings():
            setup = read_setup(scenario.change(changes).spec)
    except InputError as error:
        message = f"at {where}: {error.problems[0].message}"
        raise InputError(Problem(message, ("analysis", "sweep"))) from None
    idle = ("time.years", "initial.", "indicators.", "output.", "analysis.years", "format", "name")
    if setup.species != original.species or any(key.startswith(idle) for key in point):
        message = f"at {where}: sweep keys that change the long run, and not the list of species."
        raise InputError(Problem(message, ("analysis", "sweep")))
    return setup
