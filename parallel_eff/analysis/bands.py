"""Band energies at every order, and their errors."""

import numpy as np
from numpy.typing import ArrayLike

from parallel_eff.analysis.errors import band_steps, sequence_error, spread
from parallel_eff.analysis.hoppings import Hoppings
from parallel_eff.arrays import Array


def bands_by_order(hoppings: Hoppings, k: ArrayLike) -> Array:
    """Ascending energies, as (orders, momenta, bands)."""
    return np.array([np.linalg.eigvalsh(hoppings.fourier(m, k)) for m in hoppings.matrices])


def band_errors(hoppings: Hoppings, stages: list[int], k: ArrayLike) -> Array:
    """The error from the finite order and from the filter's width, as (momenta, bands)."""
    energies = bands_by_order(hoppings, k)[stages]
    others = [np.linalg.eigvalsh(hoppings.fourier(m, k)) for m in hoppings.other_widths]
    typical = band_steps(hoppings.matrices[stages])
    return sequence_error(energies, typical) + spread(energies[-1], others)
