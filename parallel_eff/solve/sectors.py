"""A cluster's symmetry sectors: the independent eigenproblems that its references lead to."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from parallel_eff.arrays import Array
from parallel_eff.model.cluster import ClusterHamiltonian, References, Symmetry
from parallel_eff.model.spin import is_antiunitary, total_spin
from parallel_eff.solve.charges import DUST, Charge, charge_modulus, digits
from parallel_eff.solve.operations import Operation, as_operation, operation_group, symmetry_group
from parallel_eff.solve.reference_space import (
    ReferenceOperator,
    ReferenceSpace,
    canonical_basis,
    eigenspaces,
)

# "real": a real amplitude per orbit of configurations. "complex": a complex one. "paired": complex
# amplitudes that an antiunitary symmetry ties together in pairs, which makes the problem real.
Kind = Literal["real", "complex", "paired"]

_SMALLEST_TO_SPLIT = 128  # states; below this, symmetry costs more than it saves
_LARGEST_GROUP = 64  # assembly tries every element on every matrix element


@dataclass(frozen=True, eq=False)
class Sector:
    """The states of one charge that every operation of `group` leaves unchanged.

    `basis` has the sector's references as columns, in terms of the cluster's `references`. Each of
    `images` maps them to an equivalent sector, which is then not solved; the first is the identity.
    """

    name: str
    hamiltonian: ClusterHamiltonian
    references: References
    charge: Charge
    group: tuple[Operation, ...]
    kind: Kind
    basis: Array
    images: tuple[tuple[Array, bool], ...]  # the mapped basis, and whether the map is antilinear
    weights: bool = False

    @cached_property
    def particles(self) -> Array:
        """The number of particles of each of the sector's references."""
        return self.references.particles[np.argmax(np.abs(self.basis), axis=0)]

    @cached_property
    def orbits(self) -> int:
        """The number of stored amplitudes, if few configurations are themselves symmetric."""
        return -(-self.charge.count(self.hamiltonian.spins) // len(self.group))

    @property
    def dimension(self) -> int:
        """The number of eigenstates, under the same proviso."""
        return max(self.orbits * (2 if self.kind == "paired" else 1), self.basis.shape[1])

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that determines the exact spectrum on the sector's references."""
        h = self.hamiltonian
        layout = (h.spins, [u.sites for u in h.units], [t.sites for t in h.terms], self.weights)
        digest = hashlib.sha256(f"{_plain(layout)} {h.energy_scale:.11e}".encode())
        numbers = [term.matrix / h.energy_scale for term in h.terms]
        numbers += [states for unit in h.units for states in unit.states]
        for array in (*numbers, self.references.local, self.basis):
            parts = np.ascontiguousarray(array, complex).view(float)
            digest.update(np.array([*array.shape, *np.rint(parts.ravel() * 1e12)], "<i8").tobytes())
        return digest.hexdigest()

    def lift(self, matrix: Array) -> Array:
        """This sector's share of a symmetric matrix on all the cluster's references."""
        shares = [b @ (matrix.conj() if anti else matrix) @ b.conj().T for b, anti in self.images]
        return np.sum(shares, axis=0)


def _plain(value: object) -> object:
    """Nested sequences as lists of floats, whose text is the same in every version of NumPy."""
    return [_plain(v) for v in value] if isinstance(value, list | tuple) else float(value)  # type: ignore[arg-type]


def find_sectors(
    hamiltonian: ClusterHamiltonian, particles: int, symmetry: bool = True, weights: bool = False
) -> tuple[Sector, ...]:
    """The sectors that hold the references of at most so many particles.

    Charges are always used; `symmetry` adds the cluster's point group and SU(2). Spin operators
    connect all sectors, so with `weights` there is just one.
    """
    space = ReferenceSpace(hamiltonian, particles)
    if weights:
        return (_whole_space(space),)
    splitter = _Splitter(space, symmetry)
    return tuple(splitter.sector(leaf) for leaf in splitter.leaves())


def _has_real_terms(hamiltonian: ClusterHamiltonian) -> bool:
    dust = DUST * hamiltonian.energy_scale
    return all(np.abs(term.matrix.imag).max() <= dust for term in hamiltonian.terms)


def _identity(spins: Sequence[float]) -> Operation:
    return Operation(tuple(range(len(spins))), False, False, np.ones(round(2 * sum(spins)) + 1))


def _whole_space(space: ReferenceSpace) -> Sector:
    h, basis = space.hamiltonian, np.eye(len(space.references.local))
    real = _has_real_terms(h) and not any(np.hstack(u.states).imag.any() for u in h.units)
    group, images = (_identity(h.spins),), ((basis, False),)
    kind: Kind = "real" if real else "complex"
    return Sector("all", h, space.references, Charge(1, 0), group, kind, basis, images, True)


@dataclass(frozen=True, eq=False)
class _Branch:
    """A subspace of the references on its way to being a sector."""

    name: str
    charge: Charge
    basis: Array
    group: Sequence[Operation]
    images: Sequence[ReferenceOperator]


class _Splitter:
    """Splits the references by one symmetry after another.

    Any symmetry that keeps a branch's references may split it, whether or not it commutes with
    those used before: the parts stay orthogonal and invariant. So no character table is needed.
    """

    def __init__(self, space: ReferenceSpace, symmetry: bool) -> None:
        self._space, self._spins = space, space.hamiltonian.spins
        h = space.hamiltonian
        self._isotropic = symmetry and h.isotropic
        self._real = _has_real_terms(h)
        worthwhile = symmetry and Charge(1, 0).count(h.spins) > _SMALLEST_TO_SPLIT
        limit = 192 if len(space.references.local) < 200 else 24
        elements = symmetry_group(h.symmetries, limit) if worthwhile else []
        # High orders first: a threefold axis gains more than the mirror that it excludes.
        elements.sort(key=lambda g: -len(symmetry_group([replace(g, rotation=np.eye(3))], 12)))
        if self._real:
            elements.insert(0, Symmetry(tuple(range(len(h.spins))), np.diag([1.0, -1.0, 1.0])))
        self._elements = [(g, as_operation(g, h.spins), space.represent(g)) for g in elements]

    def leaves(self) -> Iterator[_Branch]:
        """The branches that cannot be split further, one of each set of equivalent ones."""
        for branch in self._multiplets() if self._isotropic else self._distinct(self._charges()):
            yield from self._split(branch)

    def sector(self, leaf: _Branch) -> Sector:
        """The sector of a leaf, real if an antiunitary symmetry allows."""
        kind, group, conjugation = self._real_form(leaf)
        basis = canonical_basis(leaf.basis, conjugation)
        images = tuple((image(basis), image.antilinear) for image in leaf.images)
        h, references = self._space.hamiltonian, self._space.references
        return Sector(leaf.name, h, references, leaf.charge, tuple(group), kind, basis, images)

    def _charges(self) -> list[_Branch]:
        modulus = charge_modulus(self._space.hamiltonian)

        def wrap(charge: Array) -> Array:
            return charge % modulus if modulus else charge

        operator = self._space.one_body(lambda spins: np.diag(wrap(digits(spins).sum(axis=1))))
        values, vectors = np.linalg.eigh(operator)
        charges = wrap(np.rint(values).astype(int))
        same = [ReferenceOperator(np.eye(len(values)))]
        branches = []
        for q in map(int, np.unique(charges)):
            name = {0: f"Sz={sum(self._spins) - q:g}", 1: "all"}.get(modulus, f"Z{modulus}={q}")
            basis, group = vectors[:, charges == q], [_identity(self._spins)]
            branches.append(_Branch(name, Charge(modulus, q), basis, group, same))
        return branches

    def _multiplets(self) -> Iterator[_Branch]:
        """The top component of each total spin; lowering it gives the others."""
        lowering = self._space.one_body(lambda s: np.tensordot([1, -1j, 0], total_spin(s), 1))
        for branch in self._charges():
            spin = sum(self._spins) - branch.charge.value
            raised = lowering.conj().T @ branch.basis
            squares, vectors = np.linalg.eigh(raised.conj().T @ raised)
            if squares[0] > 0.5:
                continue
            images = list(branch.images)
            for m in np.arange(spin, -spin, -1):
                step = ReferenceOperator(lowering / np.sqrt(spin * (spin + 1) - m * (m - 1)))
                images.append(step.after(images[-1]))
            top = branch.basis @ vectors[:, squares < 0.5]
            yield replace(branch, name=f"S={spin:g}", basis=top, images=images)

    def _split(self, branch: _Branch) -> Iterator[_Branch]:
        if branch.charge.count(self._spins) > _SMALLEST_TO_SPLIT * len(branch.group):
            known = {g.key for g in branch.group}
            for _, operation, action in self._elements:
                if operation is None or operation.antiunitary or operation.key in known:
                    continue
                if not _maps(action, branch.basis, branch.basis):
                    continue
                parts = [
                    self._narrowed(branch, operation, value, basis)
                    for value, basis in eigenspaces(branch.basis, action.matrix)
                ]
                if len(parts[0].group) <= _LARGEST_GROUP:
                    for part in self._distinct(parts):
                        yield from self._split(part)
                    return
        yield branch

    def _narrowed(self, branch: _Branch, g: Operation, value: complex, basis: Array) -> _Branch:
        fixing = replace(g, phases=g.phases * abs(value) / value)
        group = operation_group([*branch.group, fixing], _LARGEST_GROUP)
        turns = round(float(np.angle(value)) / (2 * np.pi), 3) % 1
        label = {0: "+", 0.5: "-"}.get(turns, f"({turns:.3g})")
        name = branch.name + ("," if len(branch.group) == 1 else "") + label
        return _Branch(name, branch.charge, basis, group, branch.images)

    def _distinct(self, branches: Sequence[_Branch]) -> list[_Branch]:
        """Drop the siblings that a symmetry makes out of earlier ones, and note the maps."""
        kept: list[_Branch] = []
        for branch in branches:
            matches = (
                (i, action)
                for i, other in enumerate(kept)
                for _, _, action in self._elements
                if _maps(action, other.basis, branch.basis)
            )
            if (match := next(matches, None)) is None:
                kept.append(branch)
                continue
            i, action = match
            images = [*kept[i].images, *(image.after(action) for image in branch.images)]
            kept[i] = replace(kept[i], images=images)
        return kept

    def _real_form(
        self, leaf: _Branch
    ) -> tuple[Kind, Sequence[Operation], ReferenceOperator | None]:
        for index, (symmetry, operation, action) in enumerate(self._elements):
            if operation is None or not is_antiunitary(symmetry.rotation):
                continue
            if not np.allclose(action(action(leaf.basis)), leaf.basis, rtol=0, atol=1e-9):
                continue
            if not _maps(action, leaf.basis, leaf.basis):
                continue
            if self._real and index == 0:
                return "real", leaf.group, action
            group = operation_group([*leaf.group, operation], 2 * _LARGEST_GROUP)
            # Pairing pays only if the symmetry moves configurations.
            moves = len({(g.permutation, g.flip) for g in group}) == len(group)
            if moves and len(group) <= 2 * _LARGEST_GROUP:
                return "paired", group, action
        return "complex", leaf.group, None


def _maps(action: ReferenceOperator, source: Array, target: Array) -> bool:
    """Whether the operator takes the one span to the other."""
    if source.shape != target.shape:
        return False
    image = action(source)
    return bool(np.abs(image - target @ (target.conj().T @ image)).max() < 1e-10)
