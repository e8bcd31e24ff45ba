"""Run on three ranks: all ranks share each sector, and rank 0 prints the deviations as JSON."""

import json
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI
from scipy import sparse

import parallel_eff as pe
from parallel_eff.solve import backend

sys.path.insert(0, str(Path(__file__).parents[1]))
import rings  # noqa: E402

deviations = {}
for case in ("no symmetry", "screw and mirror", "SU(2)"):
    h = rings.CASES[case]()
    for solver in sys.argv[1:]:
        shared = rings.fast_matrix(h, solver=solver, comm=MPI.COMM_WORLD)
        deviations[f"{case}, {solver}"] = np.abs(shared - rings.fast_matrix(h, solver=solver)).max()
if backend.has_slepc():
    petsc, _ = backend.libraries()
    rows = sparse.diags([0.1, np.arange(60.0), 0.1], [-1, 0, 1], (60, 60)).tocsr()
    mine = rows[20 * MPI.COMM_WORLD.rank :][:20]
    matrix = petsc.Mat().createAIJ(((20, 60),) * 2, csr=(mine.indptr, mine.indices, mine.data))
    shared, alone = (pe.block_diagonalize(m, [[0], [1, 2]]).blocks[1] for m in (matrix, rows))
    deviations["a parallel PETSc matrix"] = np.abs(shared - alone).max()
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(deviations))
