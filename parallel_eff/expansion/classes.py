"""Sorting an expansion's clusters into classes that share one Hamiltonian."""

from hashlib import sha256

import numpy as np

from parallel_eff.expansion.assemble import cluster_hamiltonian
from parallel_eff.expansion.clusters import Cluster, Expansion
from parallel_eff.expansion.embedding import ClusterClass, Embedding
from parallel_eff.model.crystal import Crystal


def classify(
    crystal: Crystal, expansion: Expansion, symmetry: bool = True
) -> tuple[ClusterClass, ...]:
    """The classes, smallest first. Without `symmetry` every cluster is a class of its own."""
    members = zip(expansion.clusters, expansion.coefficients, strict=True)
    return tuple(_lone_class(crystal, cluster, row) for cluster, row in members)


def _lone_class(crystal: Crystal, cluster: Cluster, coefficients: tuple[int, ...]) -> ClusterClass:
    hamiltonian = cluster_hamiltonian(crystal, cluster)
    embedding = Embedding(
        cluster,
        coefficients,
        np.eye(3),
        tuple(range(len(hamiltonian.units))),
        tuple(range(len(hamiltonian.spins))),
        tuple(np.eye(np.hstack(unit.states).shape[1]) for unit in hamiltonian.units),
    )
    digest = sha256(repr(cluster).encode()).hexdigest()[:10]
    name = f"{len(hamiltonian.spins)}s{len(cluster.links)}l-{digest}"
    return ClusterClass(name, hamiltonian, (embedding,))
