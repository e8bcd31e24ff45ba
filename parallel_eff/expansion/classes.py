"""Sorting an expansion's clusters into classes that share one Hamiltonian."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from hashlib import sha256

import numpy as np

from parallel_eff.arrays import Array
from parallel_eff.expansion.assemble import cluster_hamiltonian, unit_sites
from parallel_eff.expansion.canonical import Form, canonical_form, inverse
from parallel_eff.expansion.clusters import Cluster, Expansion
from parallel_eff.expansion.embedding import ClusterClass, Embedding
from parallel_eff.expansion.palette import Patch, recoloured
from parallel_eff.expansion.representative import Representatives
from parallel_eff.model.cluster import ClusterHamiltonian, ClusterUnit
from parallel_eff.model.crystal import Crystal, Unit
from parallel_eff.model.spin import is_antiunitary, reorder_states, rotation_operator


def classify(
    crystal: Crystal, expansion: Expansion, symmetry: bool = True
) -> tuple[ClusterClass, ...]:
    """The classes, smallest first. Without `symmetry` every cluster is a class of its own.

    Clusters share a class if renumbering the sites, and a spin rotation of the space group, turn
    the one's terms and local subspaces into the other's. Their shapes in the lattice may differ.
    """
    members = zip(expansion.clusters, expansion.coefficients, strict=True)
    if not symmetry:
        return _named_apart(_lone_class(crystal, cluster, row) for cluster, row in members)
    sorter = _Sorter(crystal)
    for cluster, row in members:
        sorter.add(cluster, row)
    return _named_apart(
        ClusterClass(pile.name, pile.hamiltonian, tuple(pile.embeddings)) for pile in sorter.piles
    )


@dataclass(eq=False)
class _Pile:
    """A class while it is being collected."""

    name: str
    hamiltonian: ClusterHamiltonian
    embeddings: list[Embedding] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.owners = [u for u, unit in enumerate(self.hamiltonian.units) for _ in unit.sites]


class _Sorter:
    """Takes one canonical form per cluster: a new class enters those of all its rotated images."""

    def __init__(self, crystal: Crystal) -> None:
        self._crystal, self._representatives = crystal, Representatives(crystal)
        self.piles: list[_Pile] = []
        # A form's class, the rotation from there to the lattice, and the class's site for each.
        self._forms: dict[Form, tuple[_Pile, Array, list[int]]] = {}
        self._local_maps: dict[tuple[int, int, bytes, tuple[int, ...]], Array] = {}

    def add(self, cluster: Cluster, coefficients: tuple[int, ...]) -> None:
        """Embed the cluster in its class, which may be new."""
        palette, groups = self._representatives.palette, unit_sites(self._crystal, cluster)
        patches, size = palette.patches(cluster), groups[-1][-1] + 1
        form, numbers = canonical_form(palette, patches, size)
        if form not in self._forms:
            self._open(cluster, patches, size)
        pile, rotation, class_sites = self._forms[form]
        sites = tuple([class_sites[number] for number in numbers])
        units = tuple([pile.owners[sites[group[0]]] for group in groups])
        local_maps, turn = [], rotation.tobytes()
        for (u, _), group, origin in zip(cluster.units, groups, units, strict=True):
            source = pile.hamiltonian.units[origin]
            order = tuple([sites[i] - source.sites[0] for i in group])
            key = (u, id(source.states), turn, order)  # one colour's units share their states
            if key not in self._local_maps:
                spins = [pile.hamiltonian.spins[i] for i in source.sites]
                target = self._crystal.units[u]
                self._local_maps[key] = _local_map(target, source, spins, rotation, order)
            local_maps.append(self._local_maps[key])
        embedding = Embedding(cluster, coefficients, rotation, units, sites, tuple(local_maps))
        pile.embeddings.append(embedding)

    def _open(self, cluster: Cluster, patches: list[Patch], size: int) -> None:
        source = self._representatives
        images = [
            (*canonical_form(source.palette, recoloured(patches, recolouring), size), rotation)
            for recolouring, rotation in source.rotations.items()
        ]
        least, least_numbers, to_least = min(images, key=lambda image: image[0])
        hamiltonian, class_sites = source.hamiltonian(least, size)
        pile = _Pile(_name(size, cluster, source.text(least)), hamiltonian)
        self.piles.append(pile)
        for form, numbers, rotation in images:
            sites = [class_sites[least_numbers[i]] for i in inverse(numbers)]
            self._forms.setdefault(form, (pile, source.frame.T @ rotation @ to_least.T, sites))


def _local_map(
    target: Unit, source: ClusterUnit, spins: list[float], rotation: Array, order: tuple[int, ...]
) -> Array:
    """<a| g |b> on one unit, with exact zeros between different numbers of particles."""
    states = np.hstack(source.states)
    states = states.conj() if is_antiunitary(rotation) else states
    moved = reorder_states(rotation_operator(spins, rotation) @ states, spins, order)
    particles = np.repeat(range(3), [block.shape[1] for block in target.states])
    overlap = (np.hstack(target.states).conj().T @ moved) * (particles[:, None] == particles)
    return overlap / overlap[0, 0] if target.states[0].shape[1] == 1 else overlap


def _lone_class(crystal: Crystal, cluster: Cluster, coefficients: tuple[int, ...]) -> ClusterClass:
    hamiltonian = cluster_hamiltonian(crystal, cluster)
    size = len(hamiltonian.spins)
    embedding = Embedding(
        cluster,
        coefficients,
        np.eye(3),
        tuple(range(len(hamiltonian.units))),
        tuple(range(size)),
        tuple(np.eye(sum(s.shape[1] for s in unit.states)) for unit in hamiltonian.units),
    )
    return ClusterClass(_name(size, cluster, repr(cluster)), hamiltonian, (embedding,))


def _name(size: int, cluster: Cluster, description: str) -> str:
    return f"{size}s{len(cluster.links)}l-{sha256(description.encode()).hexdigest()[:8]}"


def _named_apart(classes: Iterable[ClusterClass]) -> tuple[ClusterClass, ...]:
    """Short hashes can collide."""
    named: dict[str, ClusterClass] = {}
    for one in classes:
        name = one.name
        while name in named:
            name += "x"
        named[name] = replace(one, name=name)
    return tuple(named.values())
