"""A crystal's motifs as colours, which turn a cluster's Hamiltonian into a coloured graph."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cmp_to_key
from itertools import permutations
from math import factorial

from parallel_eff.arrays import Array
from parallel_eff.expansion.assemble import unit_sites
from parallel_eff.expansion.clusters import Cluster
from parallel_eff.expansion.motifs import Motif, index_of, term_motif, unit_motif, without_dust
from parallel_eff.model.crystal import Crystal

Order = tuple[int, ...]
Patch = tuple[int, tuple[int, ...]]  # a colour, and the sites on which its motif acts, in order
Recolouring = tuple[Patch, ...]  # what becomes of each colour on the sites 0, 1, ...

_MOST_ELEMENTS = 2e7  # that are compared to find a motif's least ordering

_by_value = cmp_to_key(Motif.compare)


class Palette:
    """The distinct motifs in a spin frame, each in the least ordering of its sites.

    Colours ascend with the matrices' values, so any two compare alike whatever else the crystal
    holds. `orders[c]` lists the orderings of the sites that leave colour c as it is.
    """

    def __init__(self, crystal: Crystal, frame: Array) -> None:
        self._crystal = crystal
        units = crystal.units
        owners = [(unit.spins, unit.terms) for unit in units]
        owners += [(units[k.first].spins + units[k.second].spins, k.terms) for k in crystal.links]
        placed = [[(term_motif(crystal, s, t), t.sites) for t in terms] for s, terms in owners]
        for own, unit in zip(placed, units, strict=False):
            own.append((unit_motif(unit), tuple(range(len(unit.spins)))))
        least = [[_least(m.rotated(frame), sites) for m, sites in own] for own in placed]
        distinct: list[Motif] = []
        for motif, _ in (pair for own in least for pair in own):
            if index_of(motif, distinct) is None:
                distinct.append(motif)
        distinct.sort(key=_by_value)
        self._exact = distinct
        self.motifs = [replace(m, matrices=without_dust(m.matrices, m.scale)) for m in distinct]
        self.orders = [
            [order for order in _orderings(m) if m.reordered(order).compare(m) == 0]
            for m in distinct
        ]
        colours = [[(self._colour(m), sites) for m, sites in own] for own in least]
        self._units, self._links = colours[: len(units)], colours[len(units) :]

    def patches(self, cluster: Cluster) -> list[Patch]:
        """A cluster's units and terms, with its sites counted unit by unit."""
        sites = unit_sites(self._crystal, cluster)
        owners = [(self._units[u], own) for (u, _), own in zip(cluster.units, sites, strict=True)]
        owners += [(self._links[k], sites[i] + sites[j]) for k, i, j in cluster.links]
        return [(c, tuple([own[i] for i in on])) for patches, own in owners for c, on in patches]

    def recolouring(self, rotation: Array) -> Recolouring | None:
        """The action of a spin rotation in the frame; None if it leads out of the palette."""
        images = []
        for motif in self._exact:
            image, sites = _least(motif.rotated(rotation), range(len(motif.spins)))
            if (colour := index_of(image, self._exact)) is None:
                return None
            images.append((colour, sites))
        return tuple(self.standard(images))

    def standard(self, patches: Iterable[Patch]) -> list[Patch]:
        """The patches, each with the least of the equivalent orderings of its sites."""
        orders = self.orders
        return [
            (c, sites if len(orders[c]) == 1 else min([_take(sites, o) for o in orders[c]]))
            for c, sites in patches
        ]

    def _colour(self, motif: Motif) -> int:
        return next(c for c, other in enumerate(self._exact) if motif.compare(other) == 0)


def recoloured(patches: Iterable[Patch], recolouring: Recolouring) -> list[Patch]:
    """The patches after a spin rotation."""
    return [(recolouring[c][0], _take(sites, recolouring[c][1])) for c, sites in patches]


def _take(sites: Sequence[int], order: Order) -> tuple[int, ...]:
    return tuple([sites[i] for i in order])


def _orderings(motif: Motif) -> list[Order]:
    """All orderings of the sites; for a large motif, those of a ring."""
    n = len(motif.spins)
    if n < 3 or factorial(n) * motif.matrices.size <= _MOST_ELEMENTS:
        return list(permutations(range(n)))
    return [
        tuple((start + step * i) % n for i in range(n)) for step in (1, -1) for start in range(n)
    ]


def _least(motif: Motif, sites: Sequence[int]) -> tuple[Motif, tuple[int, ...]]:
    order = min(_orderings(motif), key=lambda order: _by_value(motif.reordered(order)))
    return motif.reordered(order), _take(sites, order)
