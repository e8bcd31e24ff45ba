"""The levels of SrCu2(BO3)2 at Gamma against h, by the paper's rule and with the filter.

Prints the largest change of a level between neighbouring fields; the Zeeman term alone gives one
step of h.
"""

import numpy as np
from common import FIELDS, Study, panels

WIDTH = 0.05

study = Study(__doc__, max_spins=14)
fields = study.scan(*FIELDS)
figure, grid = panels(1, 2, height=3.6, sharey=True)
for axes, study.smoothing in zip(grid[::-1], (WIDTH, 0), strict=True):
    results = [study.run("scbo", Jp=0.62, h=h) for h in fields]
    levels = np.array([result.bands([[0, 0]])[0] for result in results])
    axes.plot(fields, levels, ".-", markersize=4, linewidth=0.8)
    axes.set(xlabel="h", title=results[0].rule)
    if study.leads:
        print(f"{results[0].rule}: largest step {np.abs(np.diff(levels, axis=0)).max():.4f}")
grid[0].set_ylabel(f"levels at Γ, {study.max_spins} spins")
if study.leads:
    study.save(figure, "smoothing")
