"""A model's space group, with the global spin rotation that goes with each operation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import accumulate

import numpy as np

from parallel_eff.arrays import Array
from parallel_eff.expansion.motifs import Motif, index_of, term_motif, unit_motif, without_dust
from parallel_eff.expansion.site_maps import Site, SiteMap, anchored, site_maps
from parallel_eff.expansion.spin_rotations import RotationFinder
from parallel_eff.model.crystal import Crystal

_Place = tuple[bool, tuple[Site, ...]]  # whether a motif is a unit's, and its sites


@dataclass(frozen=True, eq=False)
class SpaceOperation:
    """Moves the sites and turns every spin by `rotation`; determinant -1 means antiunitary."""

    sites: SiteMap
    rotation: Array


@dataclass(frozen=True, eq=False)
class SpaceGroup:
    """What keeps the Hamiltonian, and the units' subspaces of each number of particles.

    `operations` has one element for each map of the sites, up to lattice translations; the others
    are its products with the `spin_rotations`, which move no site. Both begin with the identity.
    If `isotropic`, or about a U(1) `axis`, proper rotations by any angle come on top.
    """

    operations: tuple[SpaceOperation, ...]
    spin_rotations: tuple[Array, ...]
    isotropic: bool
    axis: Array | None


def space_group(crystal: Crystal) -> SpaceGroup:
    """The symmetries of the summed terms, among the isometries of the sites."""
    motifs: list[Motif] = []

    def number(motif: Motif) -> int:
        if (index := index_of(motif, motifs)) is not None:
            return index
        motifs.append(motif)
        return len(motifs) - 1

    @cache
    def reordered(index: int, order: tuple[int, ...]) -> int:
        return number(motifs[index].reordered(order))

    table = {place: number(motif) for place, motif in _summed_motifs(crystal).items()}
    demands = {}
    for site_map in site_maps(crystal):
        pairs = set()
        for (is_unit, sites), index in table.items():
            image, order = anchored([site_map(site) for site in sites])
            source, target = reordered(index, order), table.get((is_unit, image))
            if target is None or motifs[source].spins != motifs[target].spins:
                break
            pairs.add((source, target))
        else:
            demands[site_map] = tuple(sorted(pairs))
    finder = RotationFinder(motifs)
    found = {pairs: next(finder.rotations(pairs), None) for pairs in set(demands.values())}
    return SpaceGroup(
        tuple(SpaceOperation(m, r) for m, p in demands.items() if (r := found[p]) is not None),
        _distinct(list(finder.rotations(next(iter(demands.values()))))),
        finder.isotropic,
        finder.axis,
    )


def _summed_motifs(crystal: Crystal) -> dict[_Place, Motif]:
    """The units' and terms' motifs, by their sites in standard form."""
    starts = [0, *accumulate(len(unit.spins) for unit in crystal.units)]
    origin = (0,) * crystal.dimension
    table: dict[_Place, Motif] = {}

    def add(sites: Sequence[Site], motif: Motif) -> None:
        standard, order = anchored(sites)
        motif, place = motif.reordered(order), (motif.is_unit, standard)
        before = table[place].matrices if place in table else 0
        table[place] = replace(motif, matrices=motif.matrices + before)

    owners = [([(u, origin)], unit.terms) for u, unit in enumerate(crystal.units)]
    owners += [([(k.first, origin), (k.second, k.offset)], k.terms) for k in crystal.links]
    for units, terms in owners:
        sites = [(s, cell) for u, cell in units for s in range(starts[u], starts[u + 1])]
        spins = [spin for u, _ in units for spin in crystal.units[u].spins]
        if len(units) == 1:
            add(sites, unit_motif(crystal.units[units[0][0]]))
        for term in terms:
            if term.sites:
                add([sites[i] for i in term.sites], term_motif(crystal, spins, term))
    return {place: m for place, m in table.items() if without_dust(m.matrices, m.scale).any()}


def _distinct(rotations: Sequence[Array]) -> tuple[Array, ...]:
    """A weak term fixes a rotation only roughly, so it may have been found twice."""
    kept: list[Array] = []
    for rotation in rotations:
        if not any(np.abs(rotation - other).max() < 1e-3 for other in kept):
            kept.append(rotation)
    return tuple(kept)
