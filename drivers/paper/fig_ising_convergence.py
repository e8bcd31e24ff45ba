"""The Ising chain: how the on-site term and the gap approach their exact values."""

import numpy as np
from common import Study, hopping, panels
from scipy.special import ellipe

study = Study(__doc__, max_spins=16)
figure, (on_site, gap) = panels(1, 2, sharey=True)
for J in (0.25, 0.5, 0.75, 1.0):
    result = study.run("tfim-chain", J=J)
    mean_energy = 4 / np.pi * (1 + J) * ellipe(4 * J / (1 + J) ** 2)
    errors = {
        on_site: np.abs(hopping(result, (0,)).ravel() - mean_energy),
        gap: np.abs(result.hoppings.matrices.sum(axis=1).ravel() - 2 * (1 - J)),
    }
    for axes, error in errors.items():
        axes.semilogy(result.orders, error + 1e-16, "o-", markersize=3, label=f"J = {J:g}")
    print(f"J = {J:g}: error of t_0 {errors[on_site][-1]:.1e}, of the gap {errors[gap][-1]:.1e}")

on_site.set(title="on-site term", xlabel="spins", ylabel="distance from the exact value")
gap.set(title="gap", xlabel="spins")
gap.legend(frameon=False)
study.save(figure, "ising_convergence")
