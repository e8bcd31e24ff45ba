"""Whether a spectrum holds enough, accurately enough, for its effective Hamiltonian."""

from collections.abc import Sequence

import numpy as np

from parallel_eff.effective.blocks import Block, effective_blocks
from parallel_eff.effective.resonance import REACH
from parallel_eff.effective.rotation import additive_rows
from parallel_eff.effective.spectrum import Spectrum

# Transition amplitudes converge as the residual, energies as its square: they get more room.
_AMPLITUDE_WEIGHT = 1e-3


def holds(spectrum: Spectrum, smoothing: float, tolerance: float) -> bool:
    """Whether the blocks under this filter width are right to `tolerance`, an energy."""
    return solver_error(spectrum, smoothing) <= tolerance


def solver_error(spectrum: Spectrum, smoothing: float) -> float:
    """The estimated error of the blocks' matrix elements; inf if states may be missing."""
    if len(spectrum.energies) < len(spectrum.particles):
        return np.inf
    if np.isinf(spectrum.complete_below) and not spectrum.residuals.any():
        return 0.0
    blocks = effective_blocks(spectrum, smoothing)
    if not selection_is_final(spectrum, blocks):
        return np.inf
    if reach(spectrum, blocks, smoothing) >= spectrum.complete_below:
        return np.inf
    if spectrum.earlier is None:
        return residual(spectrum, blocks)
    return _change(spectrum, blocks, spectrum.earlier, smoothing)


def residual(spectrum: Spectrum, blocks: Sequence[Block]) -> float:
    """The largest residual of a dressed reference."""
    squares = [spectrum.residuals**2 @ np.abs(block.rotation) ** 2 for block in blocks]
    return float(np.sqrt(np.concatenate(squares).max()))


def reach(spectrum: Spectrum, blocks: Sequence[Block], smoothing: float) -> float:
    """The energy up to which eigenstates enter the blocks."""
    selected = max(spectrum.energies[block.selected].max() for block in blocks)
    modes = max(np.linalg.eigvalsh(block.matrix)[-1] for block in blocks)
    return float(max(selected, modes + REACH * smoothing)) + 1e-8 * spectrum.energy_scale


def selection_is_final(spectrum: Spectrum, blocks: Sequence[Block]) -> bool:
    """Whether no state that the spectrum lacks could lower the deformation.

    The rows X of the missing states satisfy X X+ = 1 - S S+, so their singular values are at most
    x = |X|. Swapping k of them in adds at least k (1 - x)^2 to the cost; taking k selected states
    out saves at most k (1 - sigma)^2 for the worst sigma, as singular values interlace.
    """
    if np.isinf(spectrum.complete_below):
        return True
    amplitudes = spectrum.amplitudes
    weights, directions = np.linalg.eigh(np.eye(len(amplitudes)) - amplitudes @ amplitudes.conj().T)
    everything = np.hstack([amplitudes, directions * np.sqrt(np.maximum(weights, 0))])
    lower_states = np.zeros((everything.shape[1], 0))
    for block in blocks:
        rows = everything[spectrum.particles == block.particles]
        if lower_states.size:
            rows = additive_rows(rows, everything[: lower_states.shape[1]], lower_states)
        largest = np.linalg.norm(rows[:, amplitudes.shape[1] :], 2)
        if 1 - largest <= np.abs(1 - block.singular_values).max():
            return False
        padded = np.pad(block.rotation, ((0, len(amplitudes)), (0, 0)))
        lower_states = np.hstack([lower_states, padded])
    return True


def _change(spectrum: Spectrum, blocks: Sequence[Block], earlier: Spectrum, width: float) -> float:
    """How far the blocks have moved since the earlier spectrum."""
    change = 0.0
    for now, before in zip(blocks, effective_blocks(earlier, width), strict=True):
        change = max(change, np.abs(now.matrix - before.matrix).max())
        if spectrum.transitions is not None and earlier.transitions is not None and now.particles:
            moved = np.tensordot(now.rotation.conj(), spectrum.transitions, (0, 0))
            moved -= np.tensordot(before.rotation.conj(), earlier.transitions, (0, 0))
            change = max(change, _AMPLITUDE_WEIGHT * spectrum.energy_scale * np.abs(moved).max())
    return float(change)
