"""Matrix elements of SrCu2(BO3)2 against lam at Jp = 0.6, h = 0.015, beside first order."""

import numpy as np
from common import Study, hopping, panels

# The paper's name, the hop from an A dimer, the element, and its part.
ELEMENTS = [
    ("$R_{01}$", (0, 0), (0, 0), np.real),
    ("Im $I_{01}$", (0, 0), (0, 1), np.imag),
    ("$R_{11}$", (1, 0), (0, 1), np.real),
    ("Im $I_{11}$", (1, 0), (0, 0), np.imag),
    ("$R_{23}$", (1, 1), (2, 2), np.real),
    ("Re $C_{21}$", (1, 1), (0, 1), np.real),
    ("Im $C_{21}$", (1, 1), (0, 1), np.imag),
    ("$R_{31}$", (2, 0), (0, 0), np.real),
    ("Im $I_{31}$", (2, 0), (0, 1), np.imag),
]
SMALL = 1e-4

study = Study(__doc__, max_spins=14)
lams = np.union1d(study.scan(0, 1, 21), study.scan(0.9, 1, 11))[1:]  # nothing is linked at 0
results = [study.run("scbo", Jp=0.6, h=0.015, lam=lam) for lam in lams]
weak = [study.run("scbo", 8, Jp=0.6, h=0.015, lam=lam) for lam in (SMALL, -SMALL)]
figure, grid = panels(3, 3, height=2.2, sharex=True)
for axes, (name, step, (a, b), part) in zip(grid.flat, ELEMENTS, strict=True):
    values = np.array([part(hopping(result, step)[:, a, b]) for result in results])
    for spins, curve in zip(results[-1].orders, values.T, strict=True):
        axes.plot(lams, curve, ".-", markersize=3, linewidth=1, label=f"{spins} spins")
    plus, minus = (part(hopping(result, step)[-1, a, b]) for result in weak)
    first_order = (plus + minus) / 2 + lams * (plus - minus) / (2 * SMALL)
    axes.plot(lams, first_order, "k--", linewidth=1, label="first order")
    axes.set_title(name, fontsize=10)
    axes.ticklabel_format(axis="y", scilimits=(-2, 2), useOffset=False)
    print(
        f"{name} at lam = 1: {values[-1, -1]:.3g}; first order {first_order[-1].round(7) + 0:.3g}"
    )

grid[0, 0].legend(frameon=False, fontsize=8)
figure.supxlabel("lam", fontsize=10)
figure.supylabel("matrix element (J)", fontsize=10)
study.save(figure, "matrix_elements")
