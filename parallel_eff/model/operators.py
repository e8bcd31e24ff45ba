"""Dense matrices on a few sites: embedding, averaging, and the split into traceless terms."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from parallel_eff.arrays import Array
from parallel_eff.model.crystal import Term
from parallel_eff.model.spin import multiplicity

ROUNDING = 1e-14  # relative to the numbers that were added


def dense_matrix(spins: Sequence[float], terms: Iterable[Term]) -> Array:
    """The sum of the terms as a complex matrix in the product basis of all sites."""
    shape = [multiplicity(spin) for spin in spins]
    total = np.zeros(shape * 2, complex)
    rows = list(range(len(spins)))
    for term in terms:
        others = [site for site in rows if site not in term.sites]
        columns = [site if site in others else len(spins) + site for site in rows]
        axes = [*others, *term.sites, *(columns[site] for site in term.sites)]
        diagonal = np.einsum(total, rows + columns, axes)  # a view: equal states of the others
        diagonal += term.matrix.reshape(diagonal.shape[len(others) :])
    return total.reshape(math.prod(shape), -1)


def reordered(matrix: Array, spins: Sequence[float], order: Sequence[int]) -> Array:
    """An operator on sites with `spins`, rewritten so that site i is the old site order[i]."""
    shape = [multiplicity(spin) for spin in spins]
    axes = [*order, *(len(shape) + site for site in order)]
    return matrix.reshape(shape * 2).transpose(axes).reshape(matrix.shape)


def reduced_density(states: Array, spins: Sequence[float], sites: Sequence[int]) -> Array:
    """The density matrix on `sites` of the even mixture of the columns of `states`."""
    tensor = states.reshape(*map(multiplicity, spins), -1)
    rows = math.prod(tensor.shape[site] for site in sites)
    amplitudes = np.moveaxis(tensor, sites, range(len(sites))).reshape(rows, -1)
    return amplitudes @ amplitudes.conj().T / states.shape[1]


def averaged(term: Term, spins: Sequence[float], sites: Sequence[int], density: Array) -> Term:
    """What a term does to its other sites when its ascending `sites` are in the state `density`."""
    kept = tuple(site for site in term.sites if site not in sites)
    order = [term.sites.index(site) for site in (*kept, *sites)]
    matrix = reordered(term.matrix, [spins[site] for site in term.sites], order)
    shape = (len(matrix) // len(density), len(density))
    return Term(kept, np.einsum("aibj,ji->ab", matrix.reshape(shape * 2), density))


def traceless_parts(term: Term, spins: Sequence[float]) -> Iterator[Term]:
    """Parts that add up to `term`, each with no partial trace over any of its sites."""
    noise = ROUNDING * abs(term.matrix).max()

    def split(matrix: Array, kept: tuple[int, ...], rest: tuple[int, ...]) -> Iterator[Term]:
        if abs(matrix).max() <= noise:
            return
        if not rest:
            yield Term(kept, matrix)
            return
        before = math.prod(multiplicity(spins[site]) for site in kept)
        size = multiplicity(spins[rest[0]])
        tensor = matrix.reshape((before, size, len(matrix) // (before * size)) * 2)
        mean = np.einsum("aibcid->abcd", tensor) / size
        traceless = tensor - np.einsum("abcd,ij->aibcjd", mean, np.eye(size))
        yield from split(mean.reshape(len(matrix) // size, -1), kept, rest[1:])
        yield from split(traceless.reshape(matrix.shape), (*kept, rest[0]), rest[1:])

    return split(term.matrix, (), term.sites)


def cleaned(values: Array, size: float = 1.0) -> Array:
    """A complex copy without the real and imaginary parts that are rounding errors of `size`."""
    real, imaginary = (np.where(abs(x) > ROUNDING * size, x, 0) for x in (values.real, values.imag))
    return real + 1j * imaginary


class TermSum:
    """A running sum of operators on sites with `spins`, kept as traceless parts."""

    def __init__(self, spins: Sequence[float], terms: Iterable[Term] = ()) -> None:
        self.spins = tuple(spins)
        self._parts: dict[tuple[int, ...], Array] = {}
        self._sizes: dict[tuple[int, ...], float] = {}
        for term in terms:
            self.add(term)

    def add(self, term: Term, size: float = 0.0) -> None:
        """Add an operator; `size` is that of the numbers it was computed from, if greater."""
        size = max(size, abs(term.matrix).max())
        for part in traceless_parts(term, self.spins):
            self._parts[part.sites] = self._parts.get(part.sites, 0) + part.matrix
            self._sizes[part.sites] = max(self._sizes.get(part.sites, 0.0), size)

    def not_hermitian(self) -> list[tuple[int, ...]]:
        """The sites of each part that is not Hermitian."""
        return [
            sites
            for sites, matrix in self._parts.items()
            if abs(matrix - matrix.conj().T).max() > 100 * ROUNDING * self._sizes[sites]
        ]

    def terms(self) -> tuple[Term, ...]:
        """The Hermitian parts that are not zero, in ascending order of sites."""
        terms = (
            Term(sites, cleaned((matrix + matrix.conj().T) / 2, self._sizes[sites]))
            for sites, matrix in sorted(self._parts.items())
        )
        return tuple(term for term in terms if term.matrix.any())
