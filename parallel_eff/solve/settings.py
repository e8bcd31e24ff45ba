"""How a sector is to be solved."""

from dataclasses import dataclass

SOLVERS = ("auto", "block-lanczos", "krylov-schur")


@dataclass(frozen=True)
class SolverSettings:
    """`tol` bounds the error of H_eff in units of the energy scale; `smoothing` is an energy."""

    solver: str = "auto"
    tol: float = 1e-10
    smoothing: float = 0.0
    additive: bool = True  # whether the blocks that must converge have the Schur step
