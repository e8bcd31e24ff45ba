"""Does bond dilution smooth the jumps of the selection? The mean triplon energy against h.

Three estimates are compared: the two-block cluster alone, the linked-cluster sum over whole blocks
and their unions, and the paper's sum, which also has all clusters with bonds removed.
"""

import numpy as np
from common import FIELDS, Study, dimers, hopping, panels

import parallel_eff as pe

BLOCK = [(0, 0), (1, 0), (0, 1), (1, 1)]
EDGE_SHARING = [*BLOCK, (2, 0), (2, 1)]
CORNER_SHARING = [*BLOCK, (2, 1), (1, 2), (2, 2)]


def trace(model, centres):
    """The sum over a cluster's dimers of their mean on-site energy."""
    return np.trace(pe.view_cluster(model, dimers(*centres)).matrix).real / 3


def estimates(h):
    model = pe.load_model("scbo", Jp=0.62, h=h)
    dimer = trace(model, BLOCK[:1])
    block = trace(model, BLOCK) - 4 * dimer
    # Per dimer the lattice has one block, and two pairs of blocks of each kind.
    undiluted = dimer + block
    for union in EDGE_SHARING, CORNER_SHARING:
        if 2 * len(union) <= study.max_spins:
            whole = trace(model, union)
            alone = whole / len(union)
            undiluted += 2 * (whole - 2 * block - len(union) * dimer)
    diluted = np.trace(hopping(study.run("scbo", Jp=0.62, h=h), (0, 0))[-1]).real / 3
    return alone, undiluted, diluted


study = Study(__doc__, max_spins=14)
if study.max_spins not in (12, 14):
    raise SystemExit("this comparison is defined for --max-spins 12 or 14")
fields = study.scan(*FIELDS)[1:]
curves = np.transpose([estimates(h) for h in fields])
figure, (left, right) = panels(1, 2)
for label, curve in zip(("one cluster", "whole blocks", "with dilution"), curves, strict=True):
    roughness = np.abs(np.diff(curve, 2))
    left.plot(fields, curve - curve[0], ".-", label=label)
    right.semilogy(fields[1:-1], roughness, ".-")
    print(
        f"{label}: second differences reach {roughness.max():.2e} at "
        f"h = {fields[1 + roughness.argmax()]:g}, and add up to {roughness.sum():.2e}"
    )
left.set(xlabel="h", ylabel="change of the mean energy (J)")
left.legend(frameon=False)
right.set(xlabel="h", ylabel="|second difference| (J)")
study.save(figure, "dilution")
