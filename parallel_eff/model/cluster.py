"""The Hamiltonian of one finite cluster, which knows no lattice, and its reference states."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from parallel_eff.arrays import Array
from parallel_eff.model.crystal import Term


@dataclass(frozen=True, eq=False)
class ClusterUnit:
    """A unit's sites in the cluster, and its local states as in `Unit.states`."""

    sites: tuple[int, ...]
    states: tuple[Array, Array, Array]


@dataclass(frozen=True, eq=False)
class Symmetry:
    """Moves the state of site i to site permutation[i] and turns every spin by `rotation`.

    `rotation` is orthogonal; determinant -1 means antiunitary. A symmetry keeps the Hamiltonian,
    maps units to units, and keeps the number of particles of their local states.
    """

    permutation: tuple[int, ...]
    rotation: Array


@dataclass(frozen=True, eq=False)
class ClusterHamiltonian:
    """An open cluster. Each unit's sites are consecutive, and no two terms have the same sites."""

    spins: tuple[float, ...]
    units: tuple[ClusterUnit, ...]
    terms: tuple[Term, ...]
    energy_scale: float
    symmetries: tuple[Symmetry, ...] = ()  # generators
    isotropic: bool = False  # every spin rotation is a symmetry


@dataclass(frozen=True, eq=False)
class References:
    """The product states of at most so many particles, in ascending number of particles.

    `local[r, u]` is the state of unit u in reference r: a column of `hstack(unit.states)`. The
    one-particle references run by unit, then by local state; a manifold's run as in `numpy.kron`.
    """

    local: Array
    particles: Array


def references(units: Sequence[Sequence[Array]], particles: int) -> References:
    """The references of units, each given by its `states`."""
    counts = tuple(tuple(block.shape[1] for block in states) for states in units)
    return _references(counts, particles)


@cache
def _references(counts: tuple[tuple[int, ...], ...], most: int) -> References:
    rows: list[tuple[int, tuple[int, ...], tuple[int, ...]]] = [(0, (), ())]
    for count in counts:
        numbers = [n for n, size in enumerate(count) for _ in range(size)]
        rows = [
            (total + n, (*pattern, -n), (*local, index))
            for total, pattern, local in rows
            for index, n in enumerate(numbers)
            if total + n <= most
        ]
    rows.sort()
    return References(np.array([row[2] for row in rows]), np.array([row[0] for row in rows]))


def reference_map(
    target: References, source: References, units: Sequence[int], local_maps: Sequence[Array]
) -> Array:
    """The matrix, from `source` to `target` references, of a product of local maps.

    Target unit u receives the state of source unit units[u], through the matrix local_maps[u].
    """
    product = np.ones((len(target.local), len(source.local)), complex)
    for u, (origin, local_map) in enumerate(zip(units, local_maps, strict=True)):
        product *= local_map[target.local[:, u, None], source.local[None, :, origin]]
    return product
