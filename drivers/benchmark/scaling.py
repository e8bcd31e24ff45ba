"""Time and memory of whole runs beside their plans: scaling.py RANKS[,RANKS...] MODEL [FLAG ...]

    python drivers/benchmark/scaling.py 1,2 scbo --max-spins 18

The flags are those of `parallel-eff run`, where the word RANKS stands for the number of ranks. Each
rank has one thread. Prints a Markdown table.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

PROGRAM = [sys.executable, "-m", "parallel_eff"]
ENVIRONMENT = os.environ | {"OMP_NUM_THREADS": "1", "OMPI_MCA_rmaps_base_oversubscribe": "1"}


def measure(ranks: int, arguments: list[str]) -> tuple[float, int, int]:
    """The wall time, and the peak resident bytes of all ranks together and of the largest."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    command, node, rank = [*launcher, *PROGRAM, "run", *arguments], 0, 0
    start = time.perf_counter()
    with psutil.Popen(command, env=ENVIRONMENT, stdout=subprocess.DEVNULL) as job:
        while job.poll() is None:
            with suppress(psutil.Error, subprocess.TimeoutExpired):
                sizes = [p.memory_info().rss for p in (job.children() if launcher else [job])]
                node, rank = max(node, sum(sizes)), max([rank, *sizes])
                job.wait(0.2)
    if job.returncode:
        sys.exit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start, node, rank


def planned(ranks: int, arguments: list[str]) -> dict:
    command = [*PROGRAM, "plan", *arguments, "--ranks", str(ranks), "--json"]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def main(counts: list[int], arguments: list[str]) -> None:
    heads = ["ranks", "time", "planned", "efficiency", "node, MiB", "planned", "largest rank, MiB"]
    print("| " + " | ".join(heads) + " |\n" + "|---" * len(heads) + "|", flush=True)
    first = None
    for ranks in counts:
        flags = [str(ranks) if word == "RANKS" else word for word in arguments]
        plan = planned(ranks, flags)
        with tempfile.TemporaryDirectory() as folder:
            seconds, node, rank = measure(ranks, ["-o", folder, *flags])
        first = first or ranks * seconds
        times = f"{seconds:.1f} s | {plan['seconds']:.0f} s | {first / (ranks * seconds):.0%}"
        sizes = " | ".join(f"{n / 2**20:.0f}" for n in (node, plan["peak_memory_bytes"], rank))
        print(f"| {ranks} | {times} | {sizes} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main([int(count) for count in sys.argv[1].split(",")], sys.argv[2:])
