"""Block Lanczos from the references: the first block of each Ritz vector is all that is needed."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from parallel_eff.arrays import Array
from parallel_eff.effective.spectrum import Spectrum
from parallel_eff.solve.basis import write_references
from parallel_eff.solve.block_algebra import BlockAlgebra, as_vectors
from parallel_eff.solve.block_storage import block_pair
from parallel_eff.solve.checkpoint import Checkpoint, is_due, resume, save
from parallel_eff.solve.cost import padded_width
from parallel_eff.solve.matrix import SectorMatrix
from parallel_eff.solve.probes import Probes, dressed_vacuum, probe
from parallel_eff.solve.recurrence import Recurrence
from parallel_eff.solve.ritz import ritz_pairs
from parallel_eff.solve.settings import SolverSettings
from parallel_eff.solve.spectra import excess_error, make_spectrum

# The Lanczos matrix grows no further; the spectrum then shows how far it is from convergence.
_MOST_RITZ_PAIRS = 6000
_MOST_STEPS = 1000


def solve_lanczos(
    matrix: SectorMatrix, settings: SolverSettings, checkpoint: Checkpoint | None
) -> Spectrum:
    """Iterate until H_eff stands still."""
    sector, team = matrix.basis.sector, matrix.team
    columns = len(sector.particles)
    probes = probe(matrix.basis, _ground_state(matrix)) if sector.weights else None
    layout = [0, len(matrix.basis.states), matrix.basis.components, columns]
    with _started(matrix, columns) as recurrence:
        overlaps: list[Array] = []
        if (state := resume(checkpoint, team, layout)) is not None:
            recurrence.restore(state)
            overlaps = [state["overlaps"]] if probes else []
        del state
        limit = min(_MOST_STEPS, max(12, _MOST_RITZ_PAIRS // columns))
        earlier, next_check = None, max(10, recurrence.steps)
        while True:
            if probes:
                vectors = as_vectors(recurrence.block)[:, :columns]
                overlaps.append(
                    np.tensordot(recurrence.normaliser.conj(), probes.overlaps(vectors), (0, 0))
                )
            recurrence.advance()
            steps = recurrence.steps
            if recurrence.exhausted or steps >= min(next_check, limit):
                spectrum = replace(_spectrum(matrix, recurrence, probes, overlaps), earlier=earlier)
                if recurrence.exhausted or steps >= limit:
                    return spectrum
                if not team.any(earlier is None or excess_error(spectrum, settings) > 1):
                    return spectrum
                earlier, next_check = replace(spectrum, earlier=None), steps + max(4, steps // 5)
            if checkpoint is not None and is_due(checkpoint, team):
                extra = {"overlaps": np.concatenate(overlaps)} if probes else {}
                save(checkpoint, team, layout, recurrence.saved() | extra)


@contextmanager
def _started(matrix: SectorMatrix, columns: int) -> Iterator[Recurrence]:
    """A recurrence that starts from the first so many references."""
    width = padded_width(columns)
    with block_pair(matrix, width) as pair:
        write_references(matrix.basis, pair.blocks[0], columns)
        algebra = BlockAlgebra(matrix.basis.sector.kind, columns, width, matrix.team)
        yield Recurrence(pair, algebra, columns)


def _spectrum(
    matrix: SectorMatrix, recurrence: Recurrence, probes: Probes | None, overlaps: list[Array]
) -> Spectrum:
    sector = matrix.basis.sector
    values, vectors, residuals = ritz_pairs(recurrence.diagonal, recurrence.couplings)
    return make_spectrum(
        sector,
        values,
        vectors[: len(sector.particles)],
        residuals,
        np.tensordot(vectors.conj(), np.concatenate(overlaps), (0, 0)) if probes else None,
        solver="block-lanczos",
        products=recurrence.steps,
        **(probes.expectations if probes else {}),
    )


def _ground_state(matrix: SectorMatrix) -> Array:
    """The dressed vacuum as a vector: one pass finds its coefficients, a second adds it up."""
    with _started(matrix, 1) as recurrence:
        while True:
            recurrence.advance()
            if recurrence.exhausted or recurrence.steps % 5 == 0:
                values, vectors, residuals = ritz_pairs(recurrence.diagonal, recurrence.couplings)
                mixture = dressed_vacuum(values, vectors[0])
                if residuals @ np.abs(mixture) < 1e-10 or recurrence.steps >= _MOST_STEPS:
                    break
    ground = np.zeros(len(matrix.basis.states), complex)
    with _started(matrix, 1) as recurrence:
        for coefficient in vectors @ mixture:
            ground += as_vectors(recurrence.block)[:, 0] * (
                recurrence.normaliser[0, 0] * coefficient
            )
            recurrence.advance()
    return ground
