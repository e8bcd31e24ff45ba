"""The linked-cluster sum: effective blocks of clusters to couplings of the infinite lattice."""
