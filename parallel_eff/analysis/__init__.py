"""The reduced result: bands, errors, topology, bound states and spectral weights."""
