"""QuSpin on the eigenproblems in a JSON file. Runs in a venv of its own."""

import json
import sys
import time
import warnings
from pathlib import Path

import numpy as np
from quspin.basis import spin_basis_general
from quspin.operators import hamiltonian


def solve(problem: dict) -> list[float]:
    maps = {f"map{i}": (np.array(sites), q) for i, (sites, q) in enumerate(problem["maps"])}
    basis = spin_basis_general(problem["sites"], Nup=problem["up"], pauli=0, **maps)
    real = all(abs(e[1]) < 1e-13 for entries in problem["strings"].values() for e in entries)
    static = [
        [letters, [[re if real else complex(re, im), *sites] for re, im, *sites in entries]]
        for letters, entries in problem["strings"].items()
    ]
    checks = dict.fromkeys(["check_symm", "check_herm", "check_pcon"], False)
    dtype = np.float64 if real else np.complex128
    matrix = hamiltonian(static, [], basis=basis, dtype=dtype, **checks)
    if basis.Ns < 300:
        values, _ = matrix.eigh()
    else:
        values, _ = matrix.eigsh(k=problem["states"], which="SA", tol=1e-9)
    return sorted(values.real + problem["constant"])


warnings.simplefilter("ignore")
warm_up, *clusters = json.loads(Path(sys.argv[1]).read_text())
solve(warm_up[0])
start = time.perf_counter()
energies = [[solve(problem) for problem in problems] for problems in clusters]
print(json.dumps({"seconds": time.perf_counter() - start, "energies": energies}))
