"""The decay length of the hoppings against the gap, for the Ising chain and square lattice.

The length comes from the hoppings alone: it is that of the paper's generic dispersion (z = 1) whose
hoppings have the same ratio at two distances. The gap and the velocity come from the band.
"""

import numpy as np
from common import Study, hopping, panels
from scipy.optimize import brentq


def decay_length(ratio: float, r: int, dimension: int) -> float:
    k = np.linspace(0, 2 * np.pi, 256, endpoint=False)
    across = 2 - 2 * np.cos(k[:, None]) if dimension == 2 else np.zeros((1, 1))

    def mismatch(m: float) -> float:
        t = np.fft.rfft(np.sqrt(2 - 2 * np.cos(k) + across + m**2).mean(axis=0)).real
        return t[r + 1] / t[r] - ratio

    return 1 / (2 * np.arcsinh(brentq(mismatch, 1e-3, 8) / 2))


study = Study(__doc__, max_spins=16)
figure, (raw, scaled) = panels(1, 2, sharey=True)
for model, dimension, couplings in (
    ("tfim-chain", 1, study.scan(0.15, 0.85, 8)),
    ("tfim-square", 2, study.scan(0.1, 0.28, 7)),
):
    r, rows = max(study.max_spins // (4 * dimension), 1), []
    for J in couplings:
        result = study.run(model, J=J)
        near, far = (hopping(result, (step,))[-1, 0, 0].real for step in (r, r + 1))
        gap, beside = result.bands([[0, 0], [0.5, 0]])[:, 0]
        velocity = np.sqrt(beside**2 - gap**2) / (2 * np.sin(0.25))
        rows.append((gap, gap / velocity, decay_length(far / near, r, dimension)))
        print(f"{model}, J = {J:g}: gap {gap:.4f}, length {rows[-1][2]:.3f}, ", end="")
        print(f"length x gap / velocity {rows[-1][1] * rows[-1][2]:.3f}")
    gaps, masses, lengths = np.transpose(rows)
    raw.plot(gaps, lengths, "o-", label=model)
    scaled.plot(masses, lengths, "o")

m = np.linspace(0.15, 2.8, 100)
scaled.plot(m, 1 / m, color="black", linewidth=0.7, label="1 / m")
scaled.set(xlabel="m = gap / velocity")
raw.set(xlabel="gap", ylabel="decay length of the hoppings")
for axes in raw, scaled:
    axes.legend(frameon=False)
study.save(figure, "decay_length")
