"""The two-triplon bound states of SrCu2(BO3)2 with its DM terms, at zero field and momentum.

    python drivers/scbo_bound_states.py [--max-spins 14] [--output runs/pairs] [JP ...]

Each row sets the highest order beside the one before it. The solves are kept in --output.
"""

import argparse
from pathlib import Path

import numpy as np

import parallel_eff as pe

GAMMA = [[0, 0]]
LEVELS = 10  # without DM terms, four singlets and two triplets


def lowest_levels(result: pe.Result) -> tuple[np.ndarray, float]:
    """The lowest two-triplon energies, and the lower edge of the continuum."""
    (spectrum,) = result.bound_states(GAMMA)
    energies = sorted(state.energy for state in spectrum.states + spectrum.marginal)
    return np.array(energies[:LEVELS]), spectrum.continua[0, 0]


def row(coupling: float, max_spins: int, output: Path) -> str:
    model = pe.load_model("scbo", Jp=coupling, h=0)
    options = {"particles": 2, "smoothing": "auto", "store": output / "store"}
    result = pe.run(model, max_spins=max_spins, output=output / f"Jp={coupling:g}", **options)
    before = pe.run(model, max_spins=result.orders[-2], **options)
    (levels, edge), (earlier, _) = lowest_levels(result), lowest_levels(before)
    overlap = min(cluster.smallest_singular_value for cluster in result.clusters)
    kinds = sorted({warning.split(" in cluster")[0].split(":")[0] for warning in result.warnings})
    cells = [
        f"{coupling:g}",
        f"{result.bands(GAMMA)[0, 0]:.3f}",
        ", ".join(f"{level:.3f}" for level in levels[:2]),
        f"{abs(levels[:2] - earlier[:2]).max():.4f}",
        f"{abs(levels - earlier).max():.4f}",
        f"{edge:.3f}",
        f"{overlap:.2f}",
        ", ".join(kinds) or "none",
    ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "couplings", nargs="*", type=float, default=[0.3, 0.4, 0.45, 0.5, 0.55, 0.62]
    )
    parser.add_argument("--max-spins", type=int, default=14, choices=range(12, 33, 2))
    parser.add_argument("--output", type=Path, default=Path("runs/pairs"))
    arguments = parser.parse_args()
    print(
        "| Jp | Triplon gap | Two lowest pair levels | Their change | Largest change of the lowest "
        "ten | Continuum from | Smallest overlap | Warnings |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for coupling in arguments.couplings:
        print(row(coupling, arguments.max_spins, arguments.output), flush=True)


if __name__ == "__main__":
    main()
