"""The effective Hamiltonian of a class of clusters, put together from its sectors."""

import numpy as np

from parallel_eff.arrays import Array
from parallel_eff.effective.blocks import effective_matrix
from parallel_eff.reduction.solved import SolvedClass


def cluster_matrix(solved: SolvedClass, smoothing: float) -> Array:
    """H_eff on all the class's references, in absolute energies."""
    pairs = zip(solved.sectors, solved.spectra, strict=True)
    return np.sum([sector.lift(effective_matrix(s, smoothing)) for sector, s in pairs], axis=0)


def excitation_block(solved: SolvedClass, matrix: Array, particles: int) -> Array:
    """The block of so many particles of a `cluster_matrix`, measured from the ground state."""
    rows = np.flatnonzero(solved.sectors[0].references.particles == particles)
    return matrix[np.ix_(rows, rows)] - matrix[0, 0].real * np.eye(len(rows))
