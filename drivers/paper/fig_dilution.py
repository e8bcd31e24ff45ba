"""Does bond dilution smooth the jumps of the selection? The mean triplon energy in two scans.

Three estimates are compared: the two-block cluster alone, the linked-cluster sum over whole blocks
and their unions, and the paper's sum, which also has all clusters with bonds removed.
"""

import numpy as np
from common import FIELDS, Study, dimers, hopping, panels

import parallel_eff as pe

BLOCK = [(0, 0), (1, 0), (0, 1), (1, 1)]
EDGE_SHARING = [*BLOCK, (2, 0), (2, 1)]
CORNER_SHARING = [*BLOCK, (2, 1), (1, 2), (2, 2)]


def trace(model: pe.Model, centres: list[tuple[int, int]]) -> float:
    """The sum over a cluster's dimers of their mean on-site energy."""
    return np.trace(pe.view_cluster(model, dimers(*centres)).matrix).real / 3


def estimates(**parameters: float) -> tuple[float, ...]:
    model = pe.load_model("scbo", **parameters)
    dimer = trace(model, BLOCK[:1])
    block = trace(model, BLOCK) - 4 * dimer
    # Per dimer the lattice has one block, and two pairs of blocks of each kind.
    undiluted = dimer + block
    for union in EDGE_SHARING, CORNER_SHARING:
        if 2 * len(union) <= study.max_spins:
            whole = trace(model, union)
            alone = whole / len(union)
            undiluted += 2 * (whole - 2 * block - len(union) * dimer)
    diluted = np.trace(hopping(study.run("scbo", **parameters), (0, 0))[-1]).real / 3
    return alone, undiluted, diluted


study = Study(__doc__, max_spins=14)
if study.max_spins not in (12, 14):
    raise SystemExit("this comparison is defined for --max-spins 12 or 14")
scans = [
    ("h", study.scan(*FIELDS)[1:], {"Jp": 0.62}),
    ("lam", study.scan(0.9, 1, 11), {"Jp": 0.6, "h": 0.015}),
]
figure, grid = panels(2, 2, height=2.7)
for (left, right), (name, values, fixed) in zip(grid, scans, strict=True):
    curves = np.transpose([estimates(**fixed, **{name: value}) for value in values])
    for label, curve in zip(("one cluster", "whole blocks", "with dilution"), curves, strict=True):
        roughness = np.abs(np.diff(curve, 2))
        left.plot(values, curve - curve[0], ".-", label=label)
        right.semilogy(values[1:-1], roughness, ".-")
        print(
            f"{label}: from {curve[0]:.4f}; second differences reach {roughness.max():.1e} "
            f"at {name} = {values[1 + roughness.argmax()]:g}"
        )
    axis = f"{name} at " + ", ".join(f"{key} = {value}" for key, value in fixed.items())
    left.set(xlabel=axis, ylabel="change of mean energy (J)")
    right.set(xlabel=axis, ylabel="|second difference| (J)")
grid[0, 0].legend(frameon=False)
study.save(figure, "dilution")
