"""Which method a task gets, and its time and memory, without solving it."""

from dataclasses import dataclass
from math import log2

import numpy as np

from parallel_eff.solve.charges import DUST, digits
from parallel_eff.solve.sectors import Sector
from parallel_eff.solve.settings import SolverSettings

# Python with NumPy, SciPy, Numba, MPI and PETSc loaded.
BASE_MEMORY_BYTES = 260 * 2**20
WIDEST_STRIP = 48  # columns whose running sums fit the vector registers

_EXCHANGE_RATE = 2e9  # bytes a second that a rank of a team receives; measured within a node


@dataclass(frozen=True)
class Cost:
    """Rough wall time, and peak memory per rank on top of `BASE_MEMORY_BYTES`."""

    seconds: float
    memory_bytes: int
    divisible: bool  # whether several ranks can share the task


def method_for(sector: Sector, settings: SolverSettings) -> str:
    """The solver that is asked for, or "dense" where a Krylov space would fill the sector."""
    columns = len(sector.particles)
    limit = max(300, 40 * columns) if settings.solver == "auto" else max(48, 6 * columns)
    if sector.dimension <= limit:
        return "dense"
    return "block-lanczos" if settings.solver == "auto" else settings.solver


def padded_width(columns: int) -> int:
    """The width of a block that holds so many columns in whole vectors."""
    step = 1 if columns <= 2 else 4 if columns <= WIDEST_STRIP else 16
    return -(-columns // step) * step


def elements_per_row(sector: Sector) -> float:
    """The mean number of off-diagonal elements in a row, if all digits are equally likely."""
    h = sector.hamiltonian
    shares: dict[tuple[tuple[int, int], ...], float] = {}
    for term in h.terms:
        local = digits([h.spins[i] for i in term.sites])
        rows, columns = np.nonzero(np.abs(term.matrix) > DUST * h.energy_scale)
        changes = [tuple(change) for change in (local[columns] - local[rows]).tolist()]
        for change in set(changes):
            move = tuple((i, d) for i, d in zip(term.sites, change, strict=True) if d)
            shares[move] = max(shares.get(move, 0), changes.count(change) / len(local))
    return sum(share for move, share in shares.items() if move)


def estimate(sector: Sector, settings: SolverSettings, ranks: int = 1) -> Cost:
    """The cost of a task on so many ranks; the constants are fits to the benchmark's clusters."""
    method, columns = method_for(sector, settings), len(sector.particles)
    size = float(min(sector.dimension, 10**100))
    field = 2 if sector.kind == "complex" else 1  # real numbers per eigenvector component
    if method == "dense":
        return Cost(0.004 + 2e-10 * field**2 * size**3, int(48 * field * size**2), False)
    parts = 1 if sector.kind == "real" else 2
    rows, per_row = size * field / parts / ranks, elements_per_row(sector)
    received = log2(ranks) ** 1.2  # rows that a rank needs from the others, for each of its own
    seconds = 0.01 + rows * per_row * (15e-9 + 1.5e-9 * len(sector.group))
    memory = rows * (6 * per_row + 25 + 20 * received)
    if method == "krylov-schur":
        vectors, products, width = 6 * columns + 60, 300.0 + 30 * columns, parts
        seconds += products * rows * parts * (1.5e-9 * parts * per_row + 1e-9 * vectors)
        memory += rows * max(110 * parts * per_row, parts * (12 * parts * per_row + 8 * vectors))
    else:
        products, width = 2.2 * log2(size), parts * padded_width(columns)
        per_step = per_row * (0.7e-9 + 0.09e-9 * width) + 0.16e-9 * width**2 * field / parts
        out_of_cache = min(max(1.0, rows * width / 2**19) ** 0.1, 1.8)
        seconds += products * rows * (per_step + 2e-9 * width) * out_of_cache
        ritz_pairs = products * columns
        seconds += ritz_pairs * (7e-5 + 1.5e-7 * field * ritz_pairs)
        memory += rows * 8 * width * (2 if ranks == 1 else 2.3) + 24 * ritz_pairs**2
    seconds += products * rows * received * 8 * width / _EXCHANGE_RATE
    if sector.weights:
        memory += rows * 16 * 3 * len(sector.hamiltonian.spins)
        seconds *= 2
    return Cost(seconds, int(memory), not sector.weights)
