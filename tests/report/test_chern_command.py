from pathlib import Path

import numpy as np
import pytest

import parallel_eff as pe

HONEYCOMB = Path(__file__).parents[1] / "data/models/honeycomb_dm.toml"


@pytest.mark.parametrize("dm", [0.1, -0.1, 2e-6])
def test_the_honeycomb_ferromagnet(dm, tmp_path, command):
    pe.run(pe.load_model(HONEYCOMB, D=dm), output=tmp_path)
    lower, upper = command("chern", tmp_path)["groups"]
    assert [(g["bands"], g["chern"], g["resolved"]) for g in (lower, upper)] == [
        ([0], np.sign(dm), True),
        ([1], -np.sign(dm), True),
    ]
    assert lower["gap_above"] == pytest.approx(3 * np.sqrt(3) * abs(dm), rel=1e-6)
    assert upper["gap_above"] is None


def test_without_dm_or_without_its_hoppings_the_bands_touch(tmp_path, command):
    pe.run(pe.load_model(HONEYCOMB, D=0), output=tmp_path / "plain")
    pe.run(HONEYCOMB, output=tmp_path / "dm")
    for arguments in [tmp_path / "plain"], [tmp_path / "dm", "--max-range", 0.9]:
        (group,) = command("chern", *arguments, "--plot", tmp_path / "map.png")["groups"]
        assert (group["bands"], group["chern"]) == ([0, 1], 0)


def test_a_left_handed_cell_of_the_same_crystal():
    tables = pe.load_model(HONEYCOMB).tables
    tables["lattice"]["vectors"].reverse()
    for term in tables["terms"]:
        for cell in term.get("cells", []):
            cell.reverse()
    assert [group.chern for group in pe.run(pe.Model(**tables)).chern()] == [1, -1]


def test_thermal_hall_and_refusals(tmp_path, command):
    result = pe.run(HONEYCOMB, output=tmp_path / "plane")
    (row,) = command("chern", tmp_path / "plane", "--temperature", "1/2")["thermal_hall"]
    assert row["kappa"] == pe.thermal_hall(result, [0.5])[0][0] > 0
    assert "positive" in command("chern", tmp_path / "plane", "--temperature", 0, status=2)
    pe.run("tfim-chain", max_spins=2, output=tmp_path / "chain")
    assert "two-dimensional" in command("chern", tmp_path / "chain", status=2)
    pe.run(HONEYCOMB, particles=0, output=tmp_path / "vacuum")
    assert "--particles 1" in command("chern", tmp_path / "vacuum", status=2)
