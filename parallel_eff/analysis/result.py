"""The reduced result of a run."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from parallel_eff.analysis.bands import band_errors, bands_by_order
from parallel_eff.analysis.errors import sequence_error, spread, stages
from parallel_eff.analysis.extrapolate import extrapolate
from parallel_eff.analysis.ground_state import list_bond_energies, list_magnetisation
from parallel_eff.analysis.hoppings import Hoppings
from parallel_eff.analysis.manifold import list_couplings
from parallel_eff.analysis.weights import (
    neutron_intensity,
    structure_factor,
    structure_factor_errors,
)
from parallel_eff.arrays import Array
from parallel_eff.errors import InputError
from parallel_eff.expansion.clusters import Cluster
from parallel_eff.model.crystal import Crystal

if TYPE_CHECKING:
    from parallel_eff.analysis.bound_states import PairSpectrum
    from parallel_eff.analysis.topology import BandGroup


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
    """The effective Hamiltonian of the infinite lattice, at every order of the expansion.

    Momenta are Cartesian, one list per momentum: `result.bands([[0, 0], [3.14, 0]])`.
    """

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
    solver_error: float = 0.0  # the solves' errors and rounding, weighted by the coefficients

    def __repr__(self) -> str:
        return f"<Result of {self.name!r} to {self.max_spins} spins, {len(self.warnings)} warnings>"

    @property
    def max_spins(self) -> int:
        """The highest order: the number of spins of the largest cluster."""
        return self.orders[-1]

    @property
    def stages(self) -> list[int]:
        """The indices of the orders on which error estimates rest; in a chain, all."""
        return stages(self.orders, self.crystal.dimension)

    @property
    def rule(self) -> str:
        """In words, the rule that made the clusters' effective Hamiltonians."""
        if self.smoothing:
            return f"resonance filter (smoothing {self.smoothing:g})"
        return "the paper's rule (smoothing 0)"

    @property
    def ground_energy_per_spin(self) -> float:
        """The sum at the highest order."""
        return float(self.ground_energies[-1])

    @property
    def ground_energy_error(self) -> float:
        """The estimated error of `ground_energy_per_spin`."""
        solver = self.solver_error / self.crystal.spins_per_cell
        return float(sequence_error(self.ground_energies[self.stages])) + solver

    def require_hoppings(self) -> Hoppings:
        """`hoppings`, or a refusal that says why there are none."""
        if self.hoppings is not None:
            return self.hoppings
        if self.crystal.is_manifold:
            raise InputError(
                "this run is of a degenerate manifold, which has couplings and no bands; "
                "`parallel-eff hoppings` prints them"
            )
        raise InputError("this run holds only the ground state; run it with --particles 1")

    def bands(self, k: ArrayLike) -> Array:
        """Ascending excitation energies at the highest order, as (momenta, bands)."""
        return np.linalg.eigvalsh(self.require_hoppings().bloch(k))

    def band_errors(self, k: ArrayLike) -> Array:
        """The estimated error of each of `bands(k)`."""
        return band_errors(self.require_hoppings(), self.stages, k) + self.solver_error

    def extrapolated_bands(self, k: ArrayLike) -> Array:
        """An estimate of the limit of `bands(k)` at infinite order; it lies within their errors."""
        energies = bands_by_order(self.require_hoppings(), k)[self.stages]
        return np.sort(extrapolate(energies, self.band_errors(k)))

    def hopping_errors(self) -> Array:
        """The estimated error of each element of `hoppings.matrices[-1]`."""
        hoppings = self.require_hoppings()
        width = spread(hoppings.matrices[-1], hoppings.other_widths)
        return sequence_error(hoppings.matrices[self.stages]) + width + self.solver_error

    def bound_states(self, k: ArrayLike) -> "tuple[PairSpectrum, ...]":
        """The two-particle continuum and the states outside it, at each total momentum."""
        from parallel_eff.analysis.bound_states import pair_spectra

        return pair_spectra(self, k)

    def truncated(self, max_range: float | None) -> "Result":
        """The result without hoppings longer than `max_range`; None keeps all."""
        if max_range is None:
            return self
        if not max_range >= 0:
            raise InputError(f"the range of hoppings must be zero or more, not {max_range:g}")
        return replace(self, hoppings=self.require_hoppings().truncated(max_range))

    def weights(self, k: ArrayLike) -> Array:
        """Each band's structure factor S^ab per spin, as (momenta, bands, 3, 3)."""
        return structure_factor(self, k)

    def weight_errors(self, k: ArrayLike) -> Array:
        """The estimated error of each of `weights(k)`."""
        return structure_factor_errors(self, k)

    def intensity(self, k: ArrayLike, energies: ArrayLike, resolution: float) -> Array:
        """The neutron intensity per spin, as (momenta, energies); `resolution` is a full width."""
        return neutron_intensity(self, k, energies, resolution)

    def magnetisation(self) -> list[dict[str, Any]]:
        """The ground state's <S> on each site of the cell: "site", "value", "error"."""
        return list_magnetisation(self)

    def bond_energies(self) -> list[dict[str, Any]]:
        """The ground state's energy on each set of sites: "sites", "cells", "value", "error"."""
        return list_bond_energies(self)

    def couplings(self, max_range: float | None = None) -> list[dict[str, Any]]:
        """A manifold's Hamiltonian: "operators", "units", "cells", "range", "value", "error"."""
        return list_couplings(self, max_range)

    def chern(self) -> "tuple[BandGroup, ...]":
        """The groups of bands that gaps separate, with their Chern numbers."""
        from parallel_eff.analysis.topology import chern_groups

        return chern_groups(self)
