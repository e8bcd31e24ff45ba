"""Products of tall row-major blocks with small matrices, a cache-sized tile at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from parallel_eff.arrays import Array
from parallel_eff.solve.jit import kernel
from parallel_eff.solve.splitting import Kind
from parallel_eff.solve.team import Team
from parallel_eff.solve.threads import each, thread_count


class BlockAlgebra:
    """Works on the first `columns` columns of blocks (states, components, width).

    Small matrices are complex in a complex sector and real otherwise; the blocks are always real.
    """

    def __init__(self, kind: Kind, columns: int, width: int, team: Team) -> None:
        self.team, self._complex = team, kind == "complex"
        self._columns, self._width = columns, width

    def overlap(self, x: Array, y: Array) -> Array:
        """x+ y, which must be Hermitian."""
        return self._hermitian(self._mixed(_overlap, (x, y)))

    def general_overlap(self, x: Array, y: Array) -> Array:
        """x+ y."""
        plus = self._mixed(_overlap, (x, y))
        if not self._complex:
            return plus
        minus = self._mixed(_overlap, (y, x)).T
        return (plus + minus) / 2 + 1j * (plus - minus) / 2

    def transform(self, y: Array, matrix: Array) -> None:
        """y <- y matrix."""
        self._tiled(_transform, (y,), self._embed(matrix))

    def subtract(self, y: Array, x: Array, matrix: Array) -> Array:
        """y <- y - x matrix, and return y+ y while each tile is still in cache."""
        return self._hermitian(self._mixed(_subtract, (y, x), self._embed(matrix)))

    def _tiled(self, work: Callable[..., Any], blocks: tuple[Array, ...], *small: Any) -> list:
        length = self._width * (2 if self._complex else 1)
        flat = [block.reshape(-1, length) for block in blocks]
        tile = max(32, 2**12 // length)
        cuts = np.linspace(0, len(flat[0]), 2 if thread_count() == 1 else 2 * thread_count() + 1)
        parts = [slice(int(a), int(b)) for a, b in zip(cuts, cuts[1:], strict=False)]
        return each(lambda part: work(*(f[part] for f in flat), *small, tile), parts)

    def _embed(self, matrix: Array) -> Array:
        w = self._width
        padded = np.zeros((2 * w, 2 * w) if self._complex else (w, w))
        rows, columns = matrix.shape
        padded[:rows, :columns] = matrix.real
        if self._complex:
            padded[w:, w:] = padded[:w, :w]
            padded[:rows, w : w + columns] = matrix.imag
            padded[w:, :w] = -padded[:w, w:]
        return padded

    def _mixed(self, work: Callable[..., Any], blocks: tuple[Array, ...], *small: Array) -> Array:
        """The real plus the imaginary part of an overlap, summed over threads and ranks."""
        parts = self._tiled(work, blocks, *small, self._width)
        return self.team.sum(np.sum(parts, axis=0))[: self._columns, : self._columns]

    def _hermitian(self, mixed: Array) -> Array:
        real = (mixed + mixed.T) / 2
        return real + 1j * (mixed - real) if self._complex else real


def as_vectors(block: Array) -> Array:
    """A block's columns as real or complex amplitudes (states, width)."""
    return block[:, 0] if block.shape[1] == 1 else block[:, 0] + 1j * block[:, 1]


@kernel
def _overlap(x: Array, y: Array, width: int, tile: int) -> Array:
    total, part = np.zeros((width, width)), np.empty((width, width))
    scratch = np.empty((tile, y.shape[1]))
    for i in range(0, len(x), tile):
        _add_overlap(total, x[i : i + tile], y[i : i + tile], part, scratch)
    return total


@kernel
def _transform(y: Array, matrix: Array, tile: int) -> None:
    scratch = np.empty((tile, y.shape[1]))
    for i in range(0, len(y), tile):
        rows = y[i : i + tile]
        target, source = rows.reshape(-1), np.dot(rows, matrix, scratch[: len(rows)]).reshape(-1)
        for k in range(len(target)):
            target[k] = source[k]


@kernel
def _subtract(y: Array, x: Array, matrix: Array, width: int, tile: int) -> Array:
    total, part = np.zeros((width, width)), np.empty((width, width))
    scratch = np.empty((tile, y.shape[1]))
    for i in range(0, len(y), tile):
        rows = y[i : i + tile]
        _add(rows, np.dot(x[i : i + tile], matrix, scratch[: len(rows)]), -1.0)
        _add_overlap(total, rows, rows, part, scratch)
    return total


@kernel
def _add_overlap(total: Array, x: Array, y: Array, part: Array, scratch: Array) -> None:
    """Add the real plus the imaginary part of x+ y.

    One is symmetric and the other antisymmetric, so their sum gives both for half the arithmetic.
    """
    width = len(total)
    if y.shape[1] > width:
        mixed = scratch[: len(y)]
        for i in range(len(y)):
            for k in range(width):
                mixed[i, k] = y[i, k] + y[i, np.uint64(width + k)]
            for k in range(width):
                mixed[i, np.uint64(width + k)] = y[i, np.uint64(width + k)] - y[i, k]
        y = mixed
    _add(total, np.dot(x.reshape(-1, width).T, y.reshape(-1, width), part), 1.0)


@kernel
def _add(target: Array, source: Array, sign: float) -> None:
    flat, other = target.reshape(-1), source.reshape(-1)
    for k in range(len(flat)):
        flat[k] += sign * other[k]
