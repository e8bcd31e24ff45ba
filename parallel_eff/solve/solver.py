"""One sector to its spectrum."""

from typing import Any

from parallel_eff.effective.spectrum import Spectrum
from parallel_eff.solve.basis import build_basis
from parallel_eff.solve.checkpoint import Checkpoint
from parallel_eff.solve.cost import estimate, method_for
from parallel_eff.solve.eigenvectors import solve_dense
from parallel_eff.solve.krylov_schur import solve_krylov_schur
from parallel_eff.solve.lanczos import solve_lanczos
from parallel_eff.solve.matrix import assemble
from parallel_eff.solve.memory import release_freed_memory
from parallel_eff.solve.sectors import Sector
from parallel_eff.solve.settings import SolverSettings
from parallel_eff.solve.team import Team

_LARGE = 2**16  # states; a smaller task would lose more time than it frees memory


def solve_sector(
    sector: Sector, settings: SolverSettings, comm: Any = None, checkpoint: Checkpoint | None = None
) -> Spectrum:
    """Collective on the mpi4py communicator, if there is one; every rank gets the spectrum."""
    team = Team(comm if comm is not None and estimate(sector, settings).divisible else None)
    is_large = sector.dimension >= _LARGE
    if is_large:
        release_freed_memory()
    matrix = assemble(build_basis(sector, team), team)
    if is_large:
        release_freed_memory()
    method = method_for(sector, settings)
    if method == "dense":
        return solve_dense(matrix)
    solve = solve_lanczos if method == "block-lanczos" else solve_krylov_schur
    return solve(matrix, settings, checkpoint)
