"""The reduced result of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from parallel_eff.arrays import Array
from parallel_eff.expansion.clusters import Cluster
from parallel_eff.model.crystal import Crystal


@dataclass(frozen=True, eq=False)
class Hoppings:
    """The one-particle effective Hamiltonian, measured from the ground state.

    Modes run by unit, then by local state. matrices[o, c, a, b] moves a particle from mode b in the
    cell at the origin to mode a in cells[c], at the o-th order. With
    d = cells[c] @ vectors + positions[a] - positions[b], H(k) is the sum of matrices * exp(-i k.d).
    """

    vectors: Array  # (dimension, 3)
    positions: Array  # (modes, 3)
    labels: tuple[str, ...]
    cells: Array  # (cells, dimension)
    matrices: Array  # (orders, cells, modes, modes)


@dataclass(frozen=True, eq=False)
class ClusterQuality:
    """How clean the selection was on one class of clusters."""

    name: str
    shape: Cluster  # one member of the class
    spins: int
    coefficients: tuple[int, ...]  # per order, summed over the class
    smallest_singular_value: float
    cost: float
    runner_up_cost: float
    solver_error: float


@dataclass(frozen=True, eq=False)
class Result:
    """The effective Hamiltonian of the infinite lattice, at every order of the expansion."""

    name: str
    energy_unit: str
    crystal: Crystal
    orders: tuple[int, ...]
    ground_energies: Array  # per spin, at each order
    hoppings: Hoppings | None  # None without particles
    smoothing: float  # the width of the resonance filter; 0 is the paper's rule
    clusters: tuple[ClusterQuality, ...]
    warnings: tuple[str, ...]
    # JSON: "model" (its tables), "parameters", "options", "versions", and the run's counts.
    record: Mapping[str, Any]
    # Sums beyond one particle, as named arrays by topic: "pairs", "manifold", "weights".
    sums: Mapping[str, Mapping[str, Array]] = field(default_factory=dict)
