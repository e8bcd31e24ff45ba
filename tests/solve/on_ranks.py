"""Run under mpirun: all ranks share each sector, and rank 0 prints the deviations as JSON."""

import json
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[1]))
import rings  # noqa: E402

deviations = {}
for case in ("no symmetry", "screw and mirror", "SU(2)", "threefold charge"):
    h = rings.CASES[case]()
    for solver in sys.argv[1:]:
        shared = rings.fast_matrix(h, solver=solver, comm=MPI.COMM_WORLD)
        deviations[f"{case}, {solver}"] = np.abs(shared - rings.fast_matrix(h, solver=solver)).max()
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(deviations))
