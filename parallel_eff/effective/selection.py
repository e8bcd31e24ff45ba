"""The minimal-deformation criterion: which eigenstates stand for the references."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from parallel_eff.arrays import Array

# Levels closer than this, relative to the largest energy, count as one.
DEGENERATE = 1e-11
_SEARCH_EFFORT = 20_000  # candidates at one depth, times the squared number of references


@dataclass(frozen=True, eq=False)
class Selection:
    """The chosen columns, and the cost of the best choice that differs from them in one."""

    states: Array
    cost: float
    runner_up_cost: float


def deformation(rows: Array) -> Array:
    """|T - 1|^2 = sum (sigma - 1)^2 of a matrix, or of each in a stack."""
    return np.sum((np.linalg.svd(rows, compute_uv=False) - 1) ** 2, axis=-1)


def degenerate_levels(energies: Array, scale: float) -> list[Array]:
    """The index sets of all levels with more than one state; `energies` ascend."""
    apart = np.diff(energies) > DEGENERATE * max(scale, np.abs(energies).max())
    edges = np.flatnonzero(np.r_[True, apart, True])
    return [np.arange(edges[i], edges[i + 1]) for i in np.flatnonzero(np.diff(edges) > 1)]


def concentrating_rotation(rows: Array) -> Array:
    """The unitary after which as few columns of `rows` as possible are not zero."""
    return np.linalg.svd(rows)[2].conj().T


def select_states(rows: Array) -> Selection:
    """Choose as many columns as there are rows, so that they deform the references least.

    Pivoted QR and single swaps nearly always find the minimum. Under strong mixing they may stop
    short of it, so a branch-and-bound search follows wherever that is affordable.
    """
    selection = _descend(rows, qr(rows, mode="r", pivoting=True)[1][: len(rows)])
    chosen, rest = rows[:, selection.states], np.delete(rows, selection.states, axis=1)
    if outweighs(np.linalg.svd(chosen, compute_uv=False), rest):
        return selection
    better = _branch_and_bound(rows, selection.cost - 1e-12)
    return selection if better is None else _descend(rows, better)


def outweighs(singular_values: Array, rest: Array) -> bool:
    """Whether swapping in any columns of `rest`, or mixtures of them, is sure to raise the cost.

    Swapping k in adds at least k (1 - |rest|)^2. Taking k out saves at most k (1 - sigma)^2 for the
    worst sigma, as singular values interlace.
    """
    largest = np.sqrt(np.abs(np.linalg.eigvalsh(rest @ rest.conj().T)[-1]))
    return bool(1 - largest > np.abs(1 - singular_values).max())


def _descend(rows: Array, chosen: Array) -> Selection:
    cost = float(deformation(rows[:, chosen]))
    while True:
        trials = _promising_swaps(rows, chosen)
        if not len(trials):
            return Selection(np.sort(chosen), cost, np.inf)
        costs = deformation(rows[:, trials].transpose(1, 0, 2))
        best = int(np.argmin(costs))
        if costs[best] > cost - 1e-13:
            return Selection(np.sort(chosen), cost, float(costs[best]))
        chosen, cost = trials[best], float(costs[best])


def _branch_and_bound(rows: Array, limit: float) -> Array | None:
    """The best selection if it costs less than `limit`; None if not, or if the search is too wide.

    The cost of a set of columns is at least the sum of the costs of its parts.
    """
    size = len(rows)
    alone = (1 - np.linalg.norm(rows, axis=0)) ** 2
    order = np.argsort(alone)
    before = np.r_[0, np.cumsum(alone[order])]
    partial, costs = np.empty((1, 0), int), np.zeros(1)
    for left in range(size, 0, -1):
        least = before[left:] - before[:-left]  # of the next `left` columns from each on
        later = np.arange(len(least)) > partial.max(axis=1, initial=-1)[:, None]
        parent, column = np.nonzero(later & (costs[:, None] + least < limit))
        if not 0 < len(parent) <= _SEARCH_EFFORT // size**2:
            return None
        partial = np.column_stack([partial[parent], column])
        costs = deformation(rows[:, order[partial]].transpose(1, 0, 2))
    return order[partial[np.argmin(costs)]] if costs.min() < limit else None


def _promising_swaps(rows: Array, chosen: Array) -> Array:
    """Selections one swap away, ranked by two cheap measures since each exact cost is an SVD."""
    size = len(chosen)
    others = np.setdiff1d(np.arange(rows.shape[1]), chosen)
    kept, spare = rows[:, chosen], rows[:, others]
    u, sigma, vh = np.linalg.svd(kept)
    # The volume after the swap, relative to the present one.
    volume = np.abs((vh.conj().T / np.maximum(sigma, 1e-8)) @ u.conj().T @ spare)
    # A lower bound on the gain: the cost if the minimal rotation were not adapted to the swap.
    target = u @ vh
    gain = np.sum(np.abs(kept - target) ** 2, axis=0)[:, None] + (
        2 * np.abs(target.conj().T @ spare) - np.sum(np.abs(spare) ** 2, axis=0) - 1
    )
    count = min(volume.size, max(4, 4096 // size**2))
    if not count:
        return np.empty((0, size), int)
    best = [np.argpartition(-score.ravel(), count - 1)[:count] for score in (volume, gain)]
    leaving, entering = np.unravel_index(np.union1d(*best), volume.shape)
    trials = np.tile(chosen, (len(leaving), 1))
    trials[np.arange(len(leaving)), leaving] = others[entering]
    return trials
