"""One cluster to its spectrum: sectors, matrices, kernels, PETSc and SLEPc."""
