"""Runs a command under `mpirun -n 2` where that can work, and as it is elsewhere."""

import os
import shlex
import shutil
import sys


def launcher() -> "list[str]":
    """The words that go before the command."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return ["mpirun", "-n", "2"] if (cores or 1) > 1 and shutil.which("mpirun") else []


if __name__ == "__main__":
    # Open MPI (4, then 5) counts two hardware threads of one core as one slot.
    os.environ.setdefault("OMPI_MCA_rmaps_base_oversubscribe", "1")
    os.environ.setdefault("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe")
    command = launcher() + sys.argv[1:]
    print(shlex.join(command), flush=True)
    os.execvp(command[0], command)
