"""The resonance filter."""

from dataclasses import replace

import numpy as np
import pytest
import rings

import parallel_eff as pe
from parallel_eff.effective.blocks import effective_blocks, effective_matrix
from parallel_eff.effective.spectrum import Spectrum
from parallel_eff.model.cluster import ClusterUnit
from parallel_eff.model.crystal import Term

CORNERS = [[0, 0], [np.pi / 2, np.pi / 2], [np.pi, 0]]


def level_crossing(detuning, width):
    """The effective energy of a reference at 0 that a level at `detuning` couples to."""
    values, vectors = np.linalg.eigh([[0, 0.005], [0.005, detuning]])
    return effective_matrix(Spectrum(values, vectors[:1], np.ones(1, int), np.zeros(2)), width)[
        0, 0
    ]


def test_the_filter_removes_the_jump_at_a_level_crossing():
    detunings = np.linspace(-0.2, 0.2, 400)
    plain, filtered = (np.diff([level_crossing(d, w) for d in detunings]) for w in (0, 0.05))
    assert np.abs(plain).max() > 0.009
    assert np.abs(filtered).max() < 1e-4
    assert level_crossing(0.2, 0.05) == pytest.approx(level_crossing(0.2, 0), abs=1e-14)


@pytest.mark.parametrize("particles", [1, 2])
def test_a_narrow_filter_is_the_papers_rule(particles):
    spectrum = rings.slow_spectrum(rings.polarized(7, strength=0.15), particles)
    plain = effective_matrix(spectrum)
    changes = [np.abs(effective_matrix(spectrum, w) - plain).max() for w in (0.3, 1e-5, 1e-300)]
    assert changes[0] > 1e-4
    assert changes[1] < 1e-12
    assert changes[2] == 0


def side_by_side(a, b):
    def moved(sites):
        return tuple(site + len(a.spins) for site in sites)

    units = tuple(ClusterUnit(moved(unit.sites), unit.states) for unit in b.units)
    terms = tuple(Term(moved(term.sites), term.matrix) for term in b.terms if term.sites)
    return replace(a, spins=a.spins + b.spins, units=a.units + units, terms=a.terms + terms)


def test_disconnected_clusters_add_under_the_filter():
    rng = np.random.default_rng(0)

    def orthogonal_dimers(count, coupling):
        pairs = [(0, 2), (1, 2), (0, 4), (1, 4)][: 2 * count - 2]
        return rings.dimers(
            count, {p: coupling * np.eye(3) + 0.01 * rng.normal(size=(3, 3)) for p in pairs}
        )

    def hoppings(h, width):
        vacuum, particles = effective_blocks(rings.slow_spectrum(h), width)
        return particles.matrix - vacuum.matrix[0, 0] * np.eye(len(particles.matrix))

    a, b = orthogonal_dimers(3, 0.66), orthogonal_dimers(2, 0.4)
    joint = hoppings(side_by_side(a, b), 0.05)
    assert np.abs(hoppings(a, 0.05) - hoppings(a, 0)).max() > 1e-6
    assert np.abs(joint[:9, :9] - hoppings(a, 0.05)).max() < 1e-9
    assert np.abs(joint[9:, 9:] - hoppings(b, 0.05)).max() < 1e-9
    assert np.abs(joint[:9, 9:]).max() < 1e-9


def test_the_filter_keeps_the_symmetries_of_the_model():
    model, k = pe.load_model("scbo", h=0.01), [[0.7, 0.2], [-0.2, 0.7], [2.0, np.pi - 2.0]]
    bands = {
        (width, symmetry): pe.run(model, max_spins=8, smoothing=width, symmetry=symmetry).bands(k)
        for width, symmetry in [(0.3, False), (0.3, True), (0, True)]
    }
    unaided = bands[0.3, False]
    assert np.abs(unaided - bands[0, True]).max() > 1e-5
    assert np.abs(unaided - bands[0.3, True]).max() < 1e-9
    assert np.abs(unaided[0] - unaided[1]).max() < 1e-9  # the fourfold axis
    assert np.abs(unaided[2, ::2] - unaided[2, 1::2]).max() < 1e-9  # pairs on the zone's edge


@pytest.mark.parametrize(
    ("name", "parameters", "k", "limit"),
    [("scbo", {"Jp": 0.5}, CORNERS, 2e-4), ("tfim-chain", {"J": 0.5}, [[0], [1], [np.pi]], 1e-6)],
)
def test_away_from_resonances_the_filter_changes_little(name, parameters, k, limit, tmp_path):
    model = pe.load_model(name, **parameters)
    filtered, plain = (
        pe.run(model, max_spins=14, smoothing=w, store=tmp_path) for w in ("auto", 0)
    )
    assert filtered.smoothing > 0
    assert np.abs(filtered.bands(k) - plain.bands(k)).max() < limit


def test_the_filter_gives_the_levels_of_an_independent_prototype():
    result = pe.run(pe.load_model("scbo", h=0.01), max_spins=14, smoothing=0.05)
    assert result.bands([[0, 0]])[0, [0, -1]] == pytest.approx([0.4184, 0.4721], abs=5e-5)
