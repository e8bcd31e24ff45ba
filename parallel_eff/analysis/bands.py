"""Band energies at every order, and their errors."""

import numpy as np
from numpy.typing import ArrayLike

from parallel_eff.analysis.errors import sequence_error
from parallel_eff.analysis.hoppings import Hoppings
from parallel_eff.arrays import Array


def bands_by_order(hoppings: Hoppings, k: ArrayLike) -> Array:
    """Ascending energies, as (orders, momenta, bands)."""
    return np.array([np.linalg.eigvalsh(hoppings.fourier(m, k)) for m in hoppings.matrices])


def band_errors(hoppings: Hoppings, k: ArrayLike) -> Array:
    """The error from the finite order and from the filter's width, as (momenta, bands)."""
    energies = bands_by_order(hoppings, k)
    others = [np.linalg.eigvalsh(hoppings.fourier(m, k)) for m in hoppings.other_widths]
    return sequence_error(energies) + _spread(energies[-1], others)


def hopping_errors(hoppings: Hoppings) -> Array:
    """The same for each matrix element, as (cells, modes, modes)."""
    spread = _spread(hoppings.matrices[-1], list(hoppings.other_widths))
    return sequence_error(hoppings.matrices) + spread


def _spread(value: Array, others: list[Array]) -> Array:
    return np.abs(np.array([value, *others]) - value).max(axis=0)
