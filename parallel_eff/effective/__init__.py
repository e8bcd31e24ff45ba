"""A spectrum to an effective Hamiltonian: selection, Schur complement, rotation, filter."""
