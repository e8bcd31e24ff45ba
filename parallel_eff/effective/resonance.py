"""The resonance filter: each mode takes its unmixed state from all eigenstates near it."""

import numpy as np

from parallel_eff.arrays import Array
from parallel_eff.effective.rotation import minimal_rotation, projected_energy

# The window exp(-x^4) is below 1e-13 beyond this many widths.
REACH = 2.35
# Error bars compare the result with those at these multiples of the width.
WIDTH_VARIATIONS = (0.5, 1.5)
_MAX_ROUNDS = 500


def auto_width(energy_scale: float) -> float:
    """The width that `--smoothing auto` stands for."""
    return 0.05 * energy_scale


def unmixed_states(
    energies: Array, rows: Array, start: Array, lower_states: Array, width: float
) -> Array:
    """Iterate the filter from the dressed references `start` until H_eff stands still."""
    states = start
    matrix = projected_energy(energies, states)
    rounding = 2e-14 * np.abs(energies).max()
    for _ in range(_MAX_ROUNDS):
        levels, modes = np.linalg.eigh(matrix)
        window = np.exp(-(np.clip((energies[:, None] - levels) / width, -5, 5) ** 4))
        filtered = window * (rows.conj().T @ modes)
        filtered -= lower_states @ (lower_states.conj().T @ filtered)
        states = minimal_rotation(rows, np.linalg.qr(filtered)[0])
        matrix, before = projected_energy(energies, states), matrix
        if np.abs(matrix - before).max() <= rounding:
            break
    return states
