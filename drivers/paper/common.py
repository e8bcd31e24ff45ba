"""What the paper's scripts share: their options, one store, and the way figures are saved."""

import argparse
import sys
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import parallel_eff as pe

PATH = ("G", "X", "M", "G")
THIRD_NEIGHBOURS = 2.0  # the range at which the paper cuts the hoppings of SrCu2(BO3)2
FIELDS = (0.0, 0.03, 31)  # one grid for all scans of h, so that they share their solves


class Study:
    """The command line of one script."""

    def __init__(
        self,
        description: str,
        max_spins: int,
        smoothing: float | str = 0,
        band_spins: list[int] | None = None,
    ) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("-o", "--output", type=Path, default=Path("runs/paper"))
        parser.add_argument("--store", type=Path, help="default: OUTPUT/store")
        parser.add_argument("--max-spins", type=int, default=max_spins, help="default: %(default)s")
        parser.add_argument("--points", type=int, help="of each scan of a parameter")
        if band_spins:
            parser.add_argument("--band-spins", type=int, nargs="+", default=band_spins)
        self.options = parser.parse_args()
        self.max_spins: int = self.options.max_spins
        self.smoothing = smoothing

    @property
    def leads(self) -> bool:
        """Whether this is the one process that prints and draws under mpirun."""
        mpi = sys.modules.get("mpi4py.MPI")  # a run under a launcher has loaded it
        return mpi is None or mpi.COMM_WORLD.rank == 0

    def run(self, model: str, max_spins: int | None = None, **parameters: float) -> pe.Result:
        """A built-in model's result; clusters solved before come from the store."""
        papers = "blocks" if model == "scbo" else "rectangles"
        return pe.run(
            pe.load_model(model, **parameters),
            max_spins=max_spins or self.max_spins,
            expansion=None if self.smoothing else papers,
            smoothing=self.smoothing,
            store=self.options.store or self.options.output / "store",
        )

    def scan(self, start: float, stop: float, points: int) -> np.ndarray:
        """Evenly spaced values, rounded so that equal values are equal in the store."""
        return np.linspace(start, stop, self.options.points or points).round(10)

    def save(self, figure: Figure, name: str) -> None:
        """Write OUTPUT/name.png."""
        file = self.options.output / f"{name}.png"
        file.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(file, dpi=110)
        print(f"wrote {file}")


def panels(
    rows: int, columns: int, height: float = 3.2, **options: object
) -> tuple[Figure, np.ndarray]:
    """A figure of the docs' width; `height` is that of one row."""
    figure = Figure(figsize=(9, rows * height), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def hopping(result: pe.Result, step: tuple[float, ...], source: int = 0) -> np.ndarray:
    """The matrix M(step) out of unit `source` at each order, as (orders, states, states)."""
    hoppings = result.hoppings
    size = len(hoppings.labels) // len(result.crystal.units)
    columns = slice(source * size, (source + 1) * size)
    target = np.pad(step, (0, 3 - len(step)))
    found = np.isclose(hoppings.displacements[:, :, columns], target).all(axis=-1)
    if not found.any():  # no cluster is that long
        return np.zeros((len(result.orders), size, size), complex)
    return hoppings.matrices[..., columns][:, found].reshape(-1, size, size)


def chern_text(groups: tuple) -> str:
    """As in (-2, 0?, 2?): a question mark stands for unresolved."""
    return "(" + ", ".join(f"{g.chern}{'' if g.resolved else '?'}" for g in groups) + ")"


def draw_chern(axes: Axes, fields: np.ndarray, results: list[pe.Result], title: str) -> None:
    """Print and draw the integers: a column for each field, a row for each pair of bands."""
    width = fields[1] - fields[0] if len(fields) > 1 else 0.001
    for h, result in zip(fields, results, strict=True):
        groups = result.chern()
        gap = min((group.gap_above for group in groups[:-1]), default=0)
        print(f"{title}, h = {h:g}: {chern_text(groups)}, least gap {gap:.1e}", flush=True)
        for group in groups:
            low, height = group.bands[0], len(group.bands)
            colour = colormaps["RdBu_r"](0.5 + np.clip(group.chern, -4, 4) / 15)
            hatch = None if group.resolved else "////"
            axes.bar(h, height, width, low, color=colour, hatch=hatch, edgecolor="0.75", lw=0.5)
            axes.text(h, low + height / 2, group.chern, ha="center", va="center", fontsize=8)
    axes.set_yticks([1, 3, 5], ["lower", "middle", "upper"])
    axes.set_title(title, fontsize=10)
    axes.margins(0)


def dimers(*centres: tuple[int, int]) -> list[tuple[str, tuple[int, int]]]:
    """The units of `scbo` that lie at these points of the square lattice of dimers."""
    return [("B1" if (x + y) % 2 else "A1", ((x - y) // 2, (x + y) // 2)) for x, y in centres]
