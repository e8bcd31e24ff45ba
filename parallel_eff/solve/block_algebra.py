"""Products of tall row-major blocks with small matrices, a cache-sized tile at a time."""

from collections.abc import Callable
from typing import Any

import numpy as np

from parallel_eff.arrays import Array
from parallel_eff.solve.jit import kernel
from parallel_eff.solve.sectors import Kind
from parallel_eff.solve.team import Team
from parallel_eff.solve.threads import each, thread_count


class BlockAlgebra:
    """Works on the first `columns` columns of blocks (states, components, width).

    Small matrices are complex in a complex sector and real otherwise; the blocks are always real.
    """

    def __init__(self, kind: Kind, columns: int, width: int, team: Team) -> None:
        self._complex, self._columns, self._width, self._team = (
            kind == "complex",
            columns,
            width,
            team,
        )

    def overlap(self, x: Array, y: Array) -> Array:
        """x+ y."""
        return self._reduce(self._tiled(_overlap, (x, y)))

    def transform(self, y: Array, matrix: Array) -> None:
        """y <- y matrix."""
        self._tiled(_transform, (y,), self._embed(matrix, y.dtype))

    def subtract(self, y: Array, x: Array, matrix: Array) -> Array:
        """y <- y - x matrix, and return y+ y while each tile is still in cache."""
        return self._reduce(self._tiled(_subtract, (y, x), self._embed(matrix, y.dtype)))

    def _tiled(self, work: Callable[..., Any], blocks: tuple[Array, ...], *small: Array) -> list:
        length = self._width * (2 if self._complex else 1)
        flat = [block.reshape(-1, length) for block in blocks]
        tile = max(32, 2**12 // length)
        cuts = np.linspace(0, len(flat[0]), 2 if thread_count() == 1 else 2 * thread_count() + 1)
        parts = [slice(int(a), int(b)) for a, b in zip(cuts, cuts[1:], strict=False)]
        return each(lambda part: work(*(f[part] for f in flat), *small, tile), parts)

    def _embed(self, matrix: Array, dtype: Any) -> Array:
        w = self._width
        padded = np.zeros((2 * w, 2 * w) if self._complex else (w, w), dtype)
        rows, columns = matrix.shape
        padded[:rows, :columns] = matrix.real
        if self._complex:
            padded[w:, w:] = padded[:w, :w]
            padded[:rows, w : w + columns] = matrix.imag
            padded[w:, :w] = -padded[:w, w:]
        return padded

    def _reduce(self, parts: list[Array]) -> Array:
        gram, w = self._team.sum(np.sum(parts, axis=0)), self._width
        if self._complex:
            gram = gram[:w, :w] + gram[w:, w:] + 1j * (gram[:w, w:] - gram[w:, :w])
        return gram[: self._columns, : self._columns]


def as_vectors(block: Array) -> Array:
    """A block's columns as real or complex amplitudes (states, width)."""
    return block[:, 0] if block.shape[1] == 1 else block[:, 0] + 1j * block[:, 1]


@kernel
def _overlap(x: Array, y: Array, tile: int) -> Array:
    total = np.zeros((x.shape[1], x.shape[1]))
    part = np.empty(total.shape, x.dtype)
    for i in range(0, len(x), tile):
        _add(total, np.dot(x[i : i + tile].T, y[i : i + tile], part), 1)
    return total


@kernel
def _transform(y: Array, matrix: Array, tile: int) -> None:
    scratch = np.empty((tile, y.shape[1]), y.dtype)
    for i in range(0, len(y), tile):
        target = y[i : i + tile].reshape(-1)
        source = np.dot(y[i : i + tile], matrix, scratch[: len(y[i : i + tile])]).reshape(-1)
        for k in range(len(target)):
            target[k] = source[k]


@kernel
def _subtract(y: Array, x: Array, matrix: Array, tile: int) -> Array:
    total = np.zeros((x.shape[1], x.shape[1]))
    part, scratch = np.empty(total.shape, x.dtype), np.empty((tile, y.shape[1]), y.dtype)
    for i in range(0, len(y), tile):
        rows = y[i : i + tile]
        _add(rows, np.dot(x[i : i + tile], matrix, scratch[: len(rows)]), -1)
        _add(total, np.dot(rows.T, rows, part), 1)
    return total


@kernel
def _add(target: Array, source: Array, sign: int) -> None:
    flat, other = target.reshape(-1), source.reshape(-1)
    for k in range(len(flat)):
        flat[k] = flat[k] + other[k] if sign > 0 else flat[k] - other[k]
