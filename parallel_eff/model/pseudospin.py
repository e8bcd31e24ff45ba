"""The operators in which a degenerate manifold's Hamiltonian is written."""

from functools import cache

import numpy as np

from parallel_eff.arrays import Array


@cache
def pseudospin_basis(size: int) -> Array:
    """The identity, then the Gell-Mann matrices in their usual order; for two states X, Y, Z."""
    one = np.eye(size)
    basis: list[Array] = [one + 0j]
    for k in range(1, size):
        for j in range(k):
            upper = np.outer(one[j], one[k])
            basis += [upper + upper.T, -1j * (upper - upper.T)]
        basis.append(np.diag(one[:k].sum(axis=0) - k * one[k]) * np.sqrt(2 / (k * (k + 1))))
    stack = np.array(basis)
    stack.flags.writeable = False
    return stack


def pseudospin_name(size: int, index: int) -> str:
    """The name of pseudospin_basis(size)[index]."""
    return "1XYZ"[index] if size == 2 else f"L{index}"
