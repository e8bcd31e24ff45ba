"""The component of total spin that a model conserves, and local states that carry it sharply."""

from dataclasses import dataclass

import numpy as np

from parallel_eff.arrays import Array
from parallel_eff.model.crystal import Crystal, Term
from parallel_eff.model.spin import total_spin

_BROKEN = 1e-11


@dataclass(frozen=True, eq=False)
class ConservedSpin:
    """Per unit and for its columns of `hstack(states)`: the new states, and their spin.

    Spins are measured from the vacuum's along `axis`, which is zero if no component is conserved.
    """

    axis: Array
    isotropic: bool
    bases: tuple[Array, ...]
    projections: tuple[Array, ...]


def conserved_spin(crystal: Crystal) -> ConservedSpin:
    """Rotations must keep the Hamiltonian, and each unit's states of each number of particles."""
    axes = _conserved_axes(crystal)
    axis = np.eye(3)[2] if len(axes) == 3 else axes.sum(axis=0)
    axis = axis * np.sign(axis[np.argmax(np.abs(axis))])
    bases, projections = [], []
    for unit in crystal.units:
        operator = np.tensordot(axis, total_spin(unit.spins), 1)
        size = sum(states.shape[1] for states in unit.states)
        basis, values, start = np.eye(size, dtype=complex), np.zeros(size), 0
        for states in unit.states if axis.any() else ():
            part = slice(start, start := start + states.shape[1])
            values[part], basis[part, part] = np.linalg.eigh(states.conj().T @ operator @ states)
        bases.append(basis)
        projections.append(np.rint(values - values[0]).astype(int))
    return ConservedSpin(axis, len(axes) == 3, tuple(bases), tuple(projections))


def _conserved_axes(crystal: Crystal) -> Array:
    """Orthonormal rows n for which n.S commutes with everything."""
    breaking = []
    for unit in crystal.units:
        breaking += [_term_change(t, unit.spins) / crystal.energy_scale for t in unit.terms]
        breaking += [_change(states @ states.conj().T, unit.spins) for states in unit.states]
    for link in crystal.links:
        spins = crystal.units[link.first].spins + crystal.units[link.second].spins
        breaking += [_term_change(t, spins) / crystal.energy_scale for t in link.terms]
    axes, sizes, _ = np.linalg.svd(np.hstack(breaking), full_matrices=False)
    return axes.T[sizes < _BROKEN]


def _term_change(term: Term, spins: tuple[float, ...]) -> Array:
    if not term.sites:
        return np.zeros((3, 0))
    return _change(term.matrix, tuple(spins[site] for site in term.sites))


def _change(matrix: Array, spins: tuple[float, ...]) -> Array:
    """The commutator with each component of the total spin, as a real row."""
    total = total_spin(spins)
    return np.ascontiguousarray(total @ matrix - matrix @ total).view(float).reshape(3, -1)
