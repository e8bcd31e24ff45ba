"""What a symmetry must keep: each term, and each unit's subspaces of 0, 1 and 2 particles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from parallel_eff.arrays import Array
from parallel_eff.model.crystal import Crystal, Term, Unit
from parallel_eff.model.operators import reordered
from parallel_eff.model.spin import is_antiunitary, multiplicity, rotation_operator

# Relative to the energy scale: far above rounding errors, far below any coupling that is meant.
TOLERANCE = 1e-11
_CHUNK = 1 << 15  # numbers compared at a time; large motifs mostly differ early


@dataclass(frozen=True, eq=False)
class Motif:
    """Operators on a few sites: one term's matrix, or a unit's three projectors."""

    spins: tuple[float, ...]
    matrices: Array
    scale: float

    @property
    def is_unit(self) -> bool:
        """Whether the matrices are a unit's projectors."""
        return len(self.matrices) > 1

    def reordered(self, order: Sequence[int]) -> "Motif":
        """The same operators, with the old site order[i] as site i."""
        matrices = np.array([reordered(m, self.spins, order) for m in self.matrices])
        return Motif(tuple(self.spins[i] for i in order), matrices, self.scale)

    def rotated(self, rotation: Array) -> "Motif":
        """The operators after every spin is turned."""
        turns = {spin: rotation_operator([spin], rotation) for spin in set(self.spins)}
        matrices = self.matrices.conj() if is_antiunitary(rotation) else self.matrices
        for _ in range(2):  # U M U+ = (U (U M)+)+
            for site, spin in enumerate(self.spins):
                matrices = self.on_site(turns[spin], site, matrices)
            matrices = matrices.conj().swapaxes(1, 2)
        return replace(self, matrices=np.ascontiguousarray(matrices))

    def on_site(self, operator: Array, site: int, matrices: Array) -> Array:
        """The product of an operator on one site and a stack of matrices on all."""
        before = len(matrices) * prod(map(multiplicity, self.spins[:site]))
        return (operator @ matrices.reshape(before, len(operator), -1)).reshape(matrices.shape)

    def compare(self, other: "Motif") -> int:
        """-1, 0 or 1: an order on motifs that rounding errors do not change."""
        mine, theirs = (self.is_unit, self.spins), (other.is_unit, other.spins)
        if mine != theirs:
            return -1 if mine < theirs else 1
        a, b = (np.ravel(motif.matrices).view(float) for motif in (self, other))
        for start in range(0, len(a), _CHUNK):
            difference = a[start : start + _CHUNK] - b[start : start + _CHUNK]
            if (beyond := np.abs(difference) > TOLERANCE * self.scale).any():
                return int(np.sign(difference[np.argmax(beyond)]))
        return 0


def unit_motif(unit: Unit) -> Motif:
    """The projectors on a unit's local states."""
    return Motif(unit.spins, np.array([s @ s.conj().T for s in unit.states], complex), 1.0)


def term_motif(crystal: Crystal, spins: Sequence[float], term: Term) -> Motif:
    """A term whose sites index `spins`."""
    own = tuple(spins[i] for i in term.sites)
    return Motif(own, np.array([term.matrix], complex), crystal.energy_scale)


def index_of(motif: Motif, known: Sequence[Motif]) -> int | None:
    """Where an equal motif stands in a list."""
    return next((i for i, other in enumerate(known) if motif.compare(other) == 0), None)


def without_dust(array: Array, scale: float = 1.0) -> Array:
    """The array with real and imaginary parts below the tolerance set to exactly 0."""
    if np.iscomplexobj(array):
        return without_dust(array.real, scale) + 1j * without_dust(array.imag, scale)
    return np.where(np.abs(array) > TOLERANCE * scale, array, 0.0)
