"""What the criterion needs to know of a Hamiltonian."""

from dataclasses import dataclass

from parallel_eff.arrays import Array


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Eigenpairs (or Ritz pairs) seen through the reference states.

    No state with reference weight is missing below the energy `complete_below`. An iterative
    solver that judges convergence by comparison leaves its last spectrum but one in `earlier`.
    """

    energies: Array  # (states,), ascending
    amplitudes: Array  # (references, states): <reference|state>
    particles: Array  # (references,), ascending: the sector of each reference
    residuals: Array  # (states,)
    complete_below: float = float("inf")
    energy_scale: float = 1.0  # of the couplings; thresholds are relative to it
    solver: str = "dense"
    products: int = 0  # of the Hamiltonian with a block of vectors, or with one vector
    earlier: "Spectrum | None" = None
    # Only with spectral weights. The ground state |0> has a positive overlap with the vacuum.
    transitions: Array | None = None  # (states, sites, 3): <state| S^a_i |0>
    magnetisation: Array | None = None  # (sites, 3): <0| S^a_i |0>
    term_energies: Array | None = None  # (terms,): <0| term |0>
