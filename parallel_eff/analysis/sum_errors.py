"""The error of any linked-cluster sum of a result."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from parallel_eff.analysis.errors import sequence_error, spread
from parallel_eff.arrays import Array

if TYPE_CHECKING:
    from parallel_eff.analysis.result import Result


def sum_error(result: "Result", by_order: ArrayLike, other_widths: Iterable[Array] = ()) -> Array:
    """From the finite order, and from the highest order's values under other filter widths."""
    values = np.asarray(by_order)[result.stages]
    # A sum is zero until clusters can hold it, and its first step from there is no divergence.
    first = np.argmax(np.abs(values) > 1e-9 * np.abs(values).max(axis=0), axis=0)
    errors = np.zeros(first.shape)
    for start in np.unique(first):
        errors[first == start] = sequence_error(values[max(start - 1, 0) :, first == start])
    return errors + spread(values[-1], other_widths)
