"""How the error estimates of band energies compare with the true errors.

    python drivers/calibrate.py

The truth is the exact band of the Ising chain, and for the other two models a higher order.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import parallel_eff as pe

MOMENTA = np.linspace(0, np.pi, 13)[:, None]
SOLVER_NOISE = 1e-9  # smaller true errors say nothing about the orders

# The parameter, its values, the highest order that is judged, and the order that is the truth.
MODELS = {
    "tfim-chain": ("J", (0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 1.0), 14, 14),
    "ladder": ("x", (0.1, 0.2, 0.3, 0.4, 0.5), 12, 16),
    "alternating-chain": ("x", (0.1, 0.2, 0.3, 0.4, 0.5), 12, 16),
}


def lower_orders(result: pe.Result, highest: int) -> Iterator[pe.Result]:
    """The bands of the runs that would have stopped at the second order, the third, and so on."""
    for count in range(2, result.orders.index(highest) + 2):
        hoppings = replace(result.hoppings, matrices=result.hoppings.matrices[:count])
        yield replace(result, orders=result.orders[:count], hoppings=hoppings)


def samples(name: str) -> np.ndarray:
    """Rows of the true error, the estimate, and the true error of the extrapolated energy."""
    parameter, values, judged, solved = MODELS[name]
    rows = []
    for value in values:
        result = pe.run(pe.load_model(name, **{parameter: value}), max_spins=solved, smoothing=0)
        truth = result.bands(MOMENTA)
        if name == "tfim-chain":
            truth = 2 * np.sqrt(1 + value**2 - 2 * value * np.cos(MOMENTA))
        for early in lower_orders(result, judged):
            plain, accelerated = early.bands(MOMENTA), early.extrapolated_bands(MOMENTA)
            columns = abs(plain - truth), early.band_errors(MOMENTA), abs(accelerated - truth)
            rows.append(np.column_stack([column[:, 0] for column in columns]))
    table = np.vstack(rows)
    return table[table[:, 0] > SOLVER_NOISE]


def main() -> None:
    print(
        "| Model | Couplings | Energies | Within the estimate | Estimate / true error, median "
        "| Smallest | Extrapolation: better, worse |"
    )
    print("|---|---|---|---|---|---|---|")
    for name, (parameter, values, _, _) in MODELS.items():
        true, estimate, extrapolated = samples(name).T
        ratio = estimate / true
        print(
            f"| `{name}` | {parameter} = {values[0]:g} to {values[-1]:g} | {len(true)} "
            f"| {np.mean(ratio >= 1):.1%} | {np.median(ratio):.1f} | {ratio.min():.2f} "
            f"| {np.mean(extrapolated < true / 2):.0%}, {np.mean(extrapolated > 2 * true):.0%} |"
        )


if __name__ == "__main__":
    main()
