"""Clusters in the lattice, and the weights with which an expansion sums them."""

from dataclasses import dataclass

from parallel_eff.model.crystal import Cell


@dataclass(frozen=True)
class Cluster:
    """Connected units and links, up to a lattice translation.

    `units` lists (unit of the crystal, cell). A link (l, i, j) is `crystal.links[l]` with
    units[i] as its first unit and units[j] as its second.
    """

    units: tuple[tuple[int, Cell], ...]
    links: tuple[tuple[int, int, int], ...]


@dataclass(frozen=True)
class Expansion:
    """An extensive quantity per cell, at orders[o], is sum_c coefficients[c][o] * O(clusters[c]).

    `orders` ascends, in spins of the largest cluster. Every cluster has a non-zero coefficient at
    some order. `warnings` names links that are missing from the sum.
    """

    name: str
    orders: tuple[int, ...]
    clusters: tuple[Cluster, ...]
    coefficients: tuple[tuple[int, ...], ...]
    warnings: tuple[str, ...] = ()
