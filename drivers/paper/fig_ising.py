"""The Ising chain: hoppings against distance, and bands beside the exact ones."""

import numpy as np
from common import Study, hopping, panels

study = Study(__doc__, max_spins=16)
figure, (decay, critical, bands) = panels(1, 3)
r, k = np.arange(1, study.max_spins), np.linspace(0, np.pi, 121)
for n, J in enumerate((0.25, 0.5, 0.75, 1.0)):
    result = study.run("tfim-chain", J=J)
    t = np.array([abs(hopping(result, (step,))[-1, 0, 0]) for step in r])
    energies, exact = result.bands(k)[:, 0], 2 * np.sqrt(1 + J**2 - 2 * J * np.cos(k))
    decay.semilogy(r, t, "o-", markersize=3, color=f"C{n}", label=f"J = {J:g}")
    bands.plot(k / np.pi, exact, color="black", linewidth=0.7)
    bands.plot(k[::6] / np.pi, energies[::6], "o", markersize=3, color=f"C{n}")
    print(f"J = {J:g}: largest error of the band {np.abs(energies - exact).max():.1e}")

half = len(r) // 2 + 1
slope = np.polyfit(np.log(r[1:half]), np.log(t[1:half]), 1)[0]
print(f"J = 1: t falls as r^{slope:.2f} from r = 2 to {half}")
critical.loglog(r, t, "o", markersize=4, color="C3", label="J = 1")
critical.loglog(r, 2 / (np.pi * r**2), color="black", linewidth=0.7, label=r"$2 / \pi r^2$")
for axes in decay, critical:
    axes.set(xlabel="distance r", ylabel="$|t_r|$")
    axes.legend(frameon=False, fontsize=8)
bands.set(xlabel=r"$k / \pi$", ylabel="energy (lines: exact)", xlim=(0, 1))
figure.suptitle(f"Ising chain, {study.max_spins} spins")
study.save(figure, "ising")
