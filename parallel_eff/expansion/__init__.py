"""Clusters, their symmetry classes and their integer coefficients."""
