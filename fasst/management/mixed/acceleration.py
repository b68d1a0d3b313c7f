"""The fixed point of a dear function without slopes, for many replicates at once.

Each value costs a trial year of every stock. Anderson's method takes about a third as many as
plain repetition. SciPy's solves one system at a time, which would undo the batching.
"""

from collections.abc import Callable

import numpy as np

from fasst.errors import RunError
from fasst.processes.arrays import Array

_TOLERANCE = 1e-10
_ACCEPTABLE = 1e-3  # after the last trial
_MAX_TRIALS = 200
_MEMORY = 5
_REACH = 4.0  # the most by which a proposal is above or below the plain update


def fixed_point(image: Callable[[Array], Array], start: Array, most: Array) -> Array:
    """The x (replicate, k) between 0 and `most` that an increasing `image` leaves as it is."""
    images: list[Array] = []
    gaps: list[Array] = []
    x, stride = start, np.ones((len(start), 1))
    for _ in range(_MAX_TRIALS):
        plain = image(x)
        gap, size = plain - x, np.maximum(plain, x)
        done = ~(abs(gap) > _TOLERANCE * size).any(axis=1, keepdims=True)
        if done.all():
            break
        images, gaps = [*images[-_MEMORY:], plain], [*gaps[-_MEMORY:], gap]
        weight = np.divide(1, size, out=np.zeros_like(size), where=size > 0)
        proposed = plain
        if len(gaps) > 1:
            changes = np.diff(np.stack(gaps, axis=-1)) * weight[..., None]
            mixture = np.linalg.pinv(changes, rcond=1e-10) @ (gap * weight)[..., None]
            proposed = plain - (np.diff(np.stack(images, axis=-1)) @ mixture)[..., 0]
        # Where a stock cannot yield its quota, the secant points backwards. The plain update
        # still moves the right way, and is taken in ever longer strides.
        backwards = ((proposed - x) * gap * weight**2).sum(axis=1, keepdims=True) <= 0
        stride = np.where(backwards, 2 * stride, 1.0)
        proposed = np.where(backwards, x + stride * gap, proposed)
        proposed = np.clip(proposed, plain / _REACH, np.minimum(plain * _REACH, most))
        x = np.where(done, x, np.where(plain >= most, plain, proposed))
    if (abs(gap) > _ACCEPTABLE * size).any():
        raise RunError(
            "The efforts that fill the quotas were not found. Some quota may be near the most "
            "that its stock can yield: lower it, or give the fleets a max_effort."
        )
    return plain
