"""The eigenpairs of the block tridiagonal Lanczos matrix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eig_banded, get_lapack_funcs

from parallel_eff.arrays import Array


@dataclass(frozen=True, eq=False)
class RitzPairs:
    """Ascending values, with what is needed of their vectors."""

    values: Array
    amplitudes: Array  # (references, pairs): the first block of each vector
    residuals: Array
    overlaps: Array  # (pairs, columns): vectors+ @ probes


def ritz_pairs(
    diagonal: Sequence[Array], couplings: Sequence[Array], probes: Array | None = None
) -> RitzPairs:
    """The last of `couplings` leads out of the Krylov space; `probes` has a row per Lanczos vector.

    The vectors themselves are never formed, which would take most of the time.
    """
    edges = np.cumsum([0, *map(len, diagonal)])
    size, first, last = edges[-1], edges[1], len(couplings[-1])
    matrix = np.zeros((size, size), diagonal[-1].dtype, order="F")
    for j, (start, end) in enumerate(zip(edges, edges[1:], strict=False)):
        matrix[start:end, start:end] = diagonal[j]
        if j:
            matrix[start:end, edges[j - 1] : start] = couplings[j - 1]
    leaving = np.pad(couplings[-1].conj().T, ((edges[-2], 0), (0, 0)))
    extra = [] if probes is None else [probes.real, probes.imag]
    values, seen = _eigen_overlaps(matrix, np.hstack([np.eye(size, first), leaving, *extra]))
    amplitudes, residuals, rest = np.split(seen, [first, first + last], axis=1)
    real, imaginary = np.split(rest, 2, axis=1)
    norms = np.linalg.norm(residuals, axis=1)
    return RitzPairs(values, amplitudes.conj().T, norms, real + 1j * imaginary)


def _eigen_overlaps(lower: Array, columns: Array) -> tuple[Array, Array]:
    """The eigenvalues of a Hermitian matrix, and eigenvectors+ @ columns."""
    if len(lower) == 1:
        return lower[0].real, columns
    names, adjoint = (
        (("hetrd", "unmqr"), "C") if np.iscomplexobj(lower) else (("sytrd", "ormqr"), "T")
    )
    tridiagonalise, reflect = get_lapack_funcs(names, [lower])
    work = 64 * (len(lower) + columns.shape[1]) + 8192
    packed, diagonal, off, tau, _ = tridiagonalise(lower, lower=1, lwork=work, overwrite_a=1)
    columns[1:] = reflect("L", adjoint, packed[1:, :-1], tau, columns[1:], work)[0]
    values, vectors = eig_banded(np.array([diagonal, np.r_[off, 0]]), lower=True)
    # Real and imaginary parts side by side, so that the vectors stay real.
    return values, (vectors.T @ np.ascontiguousarray(columns).view(float)).view(columns.dtype)
