"""Spin operators and rotations.

A site's basis runs from m = S down to m = -S. In a product of sites the first is the most
significant, as in `numpy.kron`.
"""

from collections.abc import Sequence
from functools import cache, reduce

import numpy as np

from parallel_eff.arrays import Array


def multiplicity(spin: float) -> int:
    """2S + 1."""
    return round(2 * spin) + 1


@cache
def spin_matrices(spin: float) -> Array:
    """Sx, Sy and Sz, stacked."""
    m = spin - np.arange(multiplicity(spin))
    raising = np.diag(np.sqrt(spin * (spin + 1) - m[1:] * (m[1:] + 1)), 1)
    stack = np.array([(raising + raising.T) / 2, (raising - raising.T) / 2j, np.diag(m)])
    stack.flags.writeable = False
    return stack


def kron(factors: Sequence[Array]) -> Array:
    """The Kronecker product of any number of matrices."""
    return reduce(np.kron, factors, np.ones((1, 1)))


def total_spin(spins: Sequence[float]) -> Array:
    """The three components of the sum of the spins, stacked."""
    ones = [np.eye(multiplicity(spin)) for spin in spins]
    return sum(
        np.array([kron([*ones[:i], s, *ones[i + 1 :]]) for s in spin_matrices(spin)])
        for i, spin in enumerate(spins)
    )  # type: ignore[return-value]


def is_antiunitary(rotation: Array) -> bool:
    """Whether an orthogonal matrix acting on spins involves time reversal, S -> -S."""
    return bool(np.linalg.det(rotation) < 0)


def rotation_operator(spins: Sequence[float], rotation: Array) -> Array:
    """The unitary U, up to a phase, that takes states with <S> = s to <S> = rotation @ s.

    If the determinant is -1 the operation is antiunitary: a state goes to U @ state.conj().
    """
    from scipy.spatial.transform import Rotation

    if is_antiunitary(rotation):
        rotation = rotation @ np.diag([1.0, -1.0, 1.0])  # conjugation itself reverses Sy
    vector = Rotation.from_matrix(rotation).as_rotvec()
    factors = []
    for spin in spins:
        angles, axes = np.linalg.eigh(np.tensordot(vector, spin_matrices(spin), 1))
        factors.append((axes * np.exp(-1j * angles)) @ axes.conj().T)
    return kron(factors)


def reorder_states(states: Array, spins: Sequence[float], order: Sequence[int]) -> Array:
    """Column vectors on sites with `spins`, rewritten so that site i is the old site order[i]."""
    shape = [multiplicity(spin) for spin in spins]
    return states.reshape(*shape, -1).transpose(*order, len(shape)).reshape(states.shape)
