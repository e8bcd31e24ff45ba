"""An expansion that holds every cluster of order n has the perturbation series through n.

Halving the coupling must then shrink the difference by 2^(n + 1); a wrong last term gives 2^n.
"""

from functools import cache

import numpy as np
import pytest
from numpy.polynomial.polynomial import polyval

import parallel_eff as pe

PI = np.pi
NO_DM = {"h": 0, "D": 0, "Ds": 0, "Dns": 0, "Dp": 0}

# The model's coupling, the larger of its two values, the expansion and its size.
RUNS = {
    "scbo": ("Jp", 0.16, "blocks", 18),
    "alternating-chain": ("x", 0.1, "rectangles", 12),
    "ladder": ("x", 0.08, "rectangles", 16),
    "square-bilayer": ("x", 0.03, "sites", 12),
    "tfim-square": ("J", 0.16, "sites", 8),
    "tfim-triangular": ("J", 0.02, "sites", 6),
    "tfim-honeycomb": ("J", 0.04, "sites", 6),
    "tfim-kagome": ("J", 0.02, "sites", 6),
}
GAPS = {
    "scbo": (
        [0, 0],
        [
            1,
            0,
            -1,
            -1 / 2,
            -1 / 8,
            5 / 32,
            -7 / 384,
            -2051 / 4608,
            -39091 / 55296,
            -268849 / 663552,
        ],
    ),
    "alternating-chain": ([0], [1, -1 / 2, -3 / 8, 1 / 32, -5 / 384, -761 / 12288]),
    "ladder": ([PI], [1, -1, 1 / 2, 1 / 4, -1 / 8, -35 / 128, -157 / 1024, 503 / 2048]),
    "square-bilayer": ([PI, PI], [1, -2, 0, -3 / 2, -3 / 2, -35 / 64]),
    "tfim-square": ([0, 0], [1, -4, -4, -12, -36, -176, -656.25, -3692.75]),
    "tfim-triangular": ([0, 0], [1, -6, -12, -42, -252, -1576.5]),
    "tfim-honeycomb": ([0, 0], [1, -3, -1.5, -3, -10.125, -28.5]),
    "tfim-kagome": ([0, 0], [1, -4, -4, -6, -36, -130.5]),
}
GROUND_ENERGIES = {
    "alternating-chain": [-3 / 8, 0, -3 / 64, -3 / 256, -13 / 4096, -89 / 49152],
    "ladder": [-3 / 8, 0, -3 / 16, -3 / 32, 3 / 256, 45 / 512, 159 / 2048],
}


@cache
def results(name):
    parameter, larger, expansion, max_spins = RUNS[name]
    options = {"expansion": expansion, "max_spins": max_spins, "smoothing": 0, "tol": 1e-13}
    fixed = NO_DM if name == "scbo" else {}
    return {
        x: pe.run(pe.load_model(name, **{parameter: x}, **fixed), **options)
        for x in (larger, larger / 2)
    }


def assert_holds(series, values):
    """`values` maps a coupling, and then half of it, to the sum."""
    larger, smaller = (value - polyval(x, series) for x, value in values.items())
    assert abs(larger / smaller) > 0.75 * 2 ** len(series)


@pytest.mark.parametrize("name", GAPS)
def test_gap(name):
    k, series = GAPS[name]
    half = 0.5 if name.startswith("tfim") else 1  # these give half the gap, in powers of J/2
    assert_holds(series, {half * x: half * r.bands([k])[0, 0] for x, r in results(name).items()})


@pytest.mark.parametrize("name", GROUND_ENERGIES)
def test_ground_energy(name):
    energies = {x: result.ground_energy_per_spin for x, result in results(name).items()}
    assert_holds(GROUND_ENERGIES[name], energies)


@pytest.mark.parametrize(
    ("level", "series"),
    [
        (0, [2, -1, -2, -1, 3 / 8, 23 / 16]),
        (1, [2, -1, -2, -1, 7 / 8, 43 / 16]),
    ],
)
def test_singlet_bound_states_of_the_shastry_sutherland_model(level, series):
    """The series are those of Knetter et al., Phys. Rev. Lett. 85, 3958, as far as 12 spins go."""
    assert_holds(series, {x: singlets(x)[level] for x in (0.08, 0.04)})


@cache
def singlets(x):
    model = pe.load_model("scbo", Jp=x, **NO_DM)
    (spectrum,) = pe.run(model, max_spins=12, particles=2, smoothing=0).bound_states([[0, 0]])
    return [state.energy for state in spectrum.states if state.label == "S=0"]
