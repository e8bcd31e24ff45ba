"""The Hamiltonian of a cluster as it stands in the lattice."""

from collections.abc import Iterator, Sequence
from itertools import accumulate

from parallel_eff.arrays import Array
from parallel_eff.expansion.clusters import Cluster
from parallel_eff.model.cluster import ClusterHamiltonian, ClusterUnit
from parallel_eff.model.crystal import Crystal, Term
from parallel_eff.model.spin import multiplicity


def cluster_hamiltonian(crystal: Crystal, cluster: Cluster) -> ClusterHamiltonian:
    """The terms of the cluster's units and links, with sites counted unit by unit."""
    units = [crystal.units[u] for u, _ in cluster.units]
    spins = tuple(spin for unit in units for spin in unit.spins)
    summed: dict[tuple[int, ...], Array] = {}
    for sites, term in placed_terms(crystal, cluster):
        order = sorted(range(len(sites)), key=sites.__getitem__)
        matrix = reorder_operator(term.matrix, [spins[site] for site in sites], order)
        key = tuple(sorted(sites))
        summed[key] = summed.get(key, 0) + matrix
    return ClusterHamiltonian(
        spins,
        tuple(
            ClusterUnit(sites, unit.states)
            for sites, unit in zip(unit_sites(crystal, cluster), units, strict=True)
        ),
        tuple(Term(sites, summed[sites]) for sites in sorted(summed)),
        crystal.energy_scale,
    )


def unit_sites(crystal: Crystal, cluster: Cluster) -> list[tuple[int, ...]]:
    """The sites of each of the cluster's units."""
    sizes = [len(crystal.units[u].spins) for u, _ in cluster.units]
    return [
        tuple(range(end - size, end)) for size, end in zip(sizes, accumulate(sizes), strict=True)
    ]


def placed_terms(crystal: Crystal, cluster: Cluster) -> Iterator[tuple[tuple[int, ...], Term]]:
    """Each term of the crystal in the cluster, with the cluster's sites that it acts on."""
    sites = unit_sites(crystal, cluster)
    for own, (u, _) in zip(sites, cluster.units, strict=True):
        for term in crystal.units[u].terms:
            yield tuple(own[i] for i in term.sites), term
    for link, first, second in cluster.links:
        both = sites[first] + sites[second]
        for term in crystal.links[link].terms:
            yield tuple(both[i] for i in term.sites), term


def reorder_operator(matrix: Array, spins: Sequence[float], order: Sequence[int]) -> Array:
    """An operator on sites with `spins`, rewritten so that site i is the old site order[i]."""
    shape = [multiplicity(spin) for spin in spins]
    axes = [*order, *(len(shape) + i for i in order)]
    return matrix.reshape(shape + shape).transpose(axes).reshape(matrix.shape)
