"""Error estimates from the sequence of orders."""

import numpy as np
from numpy.typing import ArrayLike

from parallel_eff.arrays import Array


def sequence_error(values: ArrayLike) -> Array:
    """How far the last of `values` (orders along axis 0) may be from their limit."""
    values = np.asarray(values)
    if len(values) == 1:
        return np.abs(values[0])
    return tail(np.abs(np.diff(values, axis=0)))


def tail(steps: Array) -> Array:
    """The sum of the steps still to come, from the sizes of those so far (along axis 0)."""
    if len(steps) == 1:
        return steps[0]
    return np.maximum(steps[-1], 0.5 * steps[-2])
