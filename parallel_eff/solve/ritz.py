"""The eigenpairs of the block tridiagonal Lanczos matrix."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import eigh

from parallel_eff.arrays import Array


def ritz_pairs(diagonal: Sequence[Array], couplings: Sequence[Array]) -> tuple[Array, Array, Array]:
    """Values, vectors and residual norms; the last coupling leads out of the Krylov space."""
    edges = np.cumsum([0, *map(len, diagonal)])
    matrix = np.zeros((edges[-1], edges[-1]), diagonal[-1].dtype, order="F")
    for j, (start, end) in enumerate(zip(edges, edges[1:], strict=False)):
        matrix[start:end, start:end] = diagonal[j]
        if j:
            matrix[start:end, edges[j - 1] : start] = couplings[j - 1]
    values, vectors = eigh(matrix, overwrite_a=True, check_finite=False, driver="evd")
    return values, vectors, np.linalg.norm(couplings[-1] @ vectors[edges[-2] :], axis=0)
