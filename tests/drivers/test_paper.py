"""Each of the paper's scripts, at a small size."""

import re
import runpy
import sys
from pathlib import Path

import pytest
from matplotlib.image import imread

FOLDER = Path(__file__).parents[2] / "drivers/paper"
SMALL = {
    "fig_ising": "--max-spins 8",
    "fig_ising_convergence": "--max-spins 8",
    "fig_decay_length": "--max-spins 6 --points 1",
    "fig_selection": "--points 1",
    "fig_clusters": "--max-spins 8",
    "fig_matrix_elements": "--max-spins 8 --points 2",
    "fig_triplon_bands": "--max-spins 8",
    "fig_chern": "--max-spins 8 --points 2",
    "fig_dilution": "--max-spins 12 --points 4",
    "beyond": "--max-spins 8 --band-spins 8 --points 2",
}
PRINTED = {
    "fig_ising": r"J = 0.25: largest error of the band \S+e-0[6-9]",
    "fig_decay_length": r"tfim-chain, J = 0.15: gap 1.7000, length 0.527",  # 1 / ln(1 / J)
    "fig_triplon_bands": r"Jp = 0.3, h = 0.005: C = \(-2\?, 0\?, 2\?\)",
}


def test_no_script_is_left_out():
    assert {path.stem for path in FOLDER.glob("fig*.py")} <= set(SMALL)


@pytest.mark.parametrize("name", SMALL)
def test_script_draws_its_figure(name, tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(FOLDER)
    monkeypatch.setattr(sys, "argv", [name, "-o", str(tmp_path), *SMALL[name].split()])
    runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")
    pictures = list(tmp_path.glob("*.png"))
    assert pictures and all(imread(picture).std() > 0.01 for picture in pictures)
    assert re.search(PRINTED.get(name, "wrote"), capsys.readouterr().out)
