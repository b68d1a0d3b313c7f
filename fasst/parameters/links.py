"""Link functions: the scale on which random effects and covariates are added to a value."""

from functools import partial

from fasst.parameters.quantities import Combined, Quantity
from fasst.processes.arrays import Array, namespace
from fasst.scenario.bounds import Bounds


def _shifted(bounds: Bounds, value: Array, shift: Array) -> Array:
    low, high = bounds.minimum, bounds.maximum
    if low is None:
        return value + shift
    above = (value - low) * namespace(shift).exp(shift)
    return low + (above if high is None else above * (high - low) / (above + high - value))


def shifted(value: Quantity, shift: Quantity, bounds: Bounds) -> Quantity:
    """A value with a shift of its log, its logit or itself, as it has one limit, two or none."""
    return Combined(partial(_shifted, bounds), (value, shift))
