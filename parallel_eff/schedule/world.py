"""All the ranks of a run. One process without MPI is a world too.

Only MPI's buffer calls are used, never the pickling ones, and a rank that waits sleeps.
"""

import json
import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from traceback import extract_tb
from typing import Any, NoReturn

import numpy as np

from parallel_eff.errors import InputError, RunError
from parallel_eff.schedule.launcher import Launch, find_launch

_PIECE = 1 << 30  # bytes; MPI counts are 32-bit
_FAILURE_TAG = 2
_SECONDS_OF_A_TIE, _SECONDS_TO_BE_ENDED = 0.5, 20.0


def sleep_until(condition: Callable[[], object]) -> None:
    """Poll with growing pauses: MPI's own waits spin, and take a core from those who work."""
    pause = 2e-5
    while not condition():
        time.sleep(pause)
        pause = min(1.3 * pause, 0.02)


class World:
    """Collective operations on an mpi4py communicator, or on this process alone."""

    def __init__(self, comm: Any = None) -> None:
        self.comm = comm
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1

    def barrier(self) -> None:
        """Sleep until every rank is here."""
        if self.comm:
            sleep_until(self.comm.Ibarrier().Test)

    def any(self, flag: bool) -> bool:
        """Whether the flag is set on any rank."""
        if not self.comm:
            return flag
        mine, count = np.array([int(flag)]), np.zeros(1, int)
        sleep_until(self.comm.Iallreduce(mine, count).Test)
        return bool(count[0])

    def share_bytes(self, data: bytes, root: int = 0) -> bytes:
        """The root's bytes, on every rank."""
        if not self.comm:
            return data
        length = np.array([len(data)])
        sleep_until(self.comm.Ibcast(length, root).Test)
        buffer = bytearray(data if self.rank == root else int(length[0]))
        for start in range(0, len(buffer), _PIECE):
            self.comm.Bcast(memoryview(buffer)[start : start + _PIECE], root)
        return bytes(buffer)

    def share(self, value: Any, root: int = 0) -> Any:
        """The root's JSON value, on every rank."""
        return json.loads(self.share_bytes(json.dumps(value).encode(), root))

    def gather(self, value: Any) -> list[Any]:
        """Every rank's small JSON value, on every rank."""
        text = json.dumps(value).encode()
        if not self.comm:
            return [json.loads(text)]
        length, lengths = np.array([len(text)]), np.zeros(self.size, int)
        sleep_until(self.comm.Iallgather(length, lengths).Test)
        texts = np.zeros((self.size, lengths.max()), np.uint8)
        self.comm.Allgather(np.frombuffer(text.ljust(lengths.max()), np.uint8), texts)
        return [json.loads(row.tobytes()) for row in texts]

    def send(self, data: bytes, rank: int) -> None:
        """The other end of `receive`."""
        sleep_until(self.comm.Isend(data, rank).Test)

    def receive(self, rank: int) -> bytes:
        """The next bytes that this rank sends."""
        from mpi4py import MPI

        status = MPI.Status()
        sleep_until(lambda: self.comm.Iprobe(rank, 0, status))
        buffer = bytearray(status.Get_count(MPI.BYTE))
        self.comm.Recv(buffer, rank, 0)
        return bytes(buffer)

    @contextmanager
    def together(self) -> Iterator[None]:
        """If the body fails on any rank, all raise the same error. It must not communicate."""
        failure = None
        try:
            yield
        except Exception as error:
            if not self.comm:
                raise
            failure = error
        if self.any(failure is not None):
            first = self.gather(failure is not None).index(True)
            mine = failure and (isinstance(failure, InputError), describe_failure(failure))
            refused, message = self.share(mine, first)
            kind = InputError if refused else RunError
            raise kind(f"on rank {first}: {message}" if first else message) from failure

    def abort(self, message: str) -> NoReturn:
        """End every rank from this one, wherever the others are."""
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        if not self._is_first_to_fail():
            time.sleep(_SECONDS_TO_BE_ENDED)
        sys.stderr.write(f"error: on rank {self.rank}: {message}\n")
        sys.stderr.flush()
        self.comm.Abort(1)
        os._exit(1)

    def _is_first_to_fail(self) -> bool:
        """Ranks often fail together, as on a full disk. The first speaks; of a tie, the lowest."""

        def heard(ranks: range) -> bool:
            self.comm.Iprobe(tag=_FAILURE_TAG)  # lets MPI take in what has arrived
            return any(self.comm.Iprobe(rank, _FAILURE_TAG) for rank in ranks)

        if heard(range(self.size)):
            return False
        for rank in range(self.size):
            self.comm.Isend(b"", rank, _FAILURE_TAG).Free()
        end = time.monotonic() + _SECONDS_OF_A_TIE
        sleep_until(lambda: heard(range(self.rank)) or time.monotonic() > end)
        return not heard(range(self.rank))


def describe_failure(error: BaseException) -> str:
    """One line on an exception."""
    if isinstance(error, InputError | RunError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "out of memory; give the job more, or set --max-memory to what it really has"
    places = [f" ({Path(f.filename).name}:{f.lineno})" for f in extract_tb(error.__traceback__)]
    return f"{type(error).__name__}: {error}{''.join(places[-1:])}"


@cache
def join_world() -> World:
    """Start MPI if a launcher started this process; otherwise the world is this process."""
    launch = find_launch()
    if launch is None and "mpi4py.MPI" not in sys.modules:
        return World()
    try:
        import mpi4py

        # Only the main thread calls MPI, and some one-sided components refuse a higher level.
        mpi4py.rc.thread_level = "funneled"
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        if launch is None or launch.size == 1:
            return World()
        raise InputError(
            f"a launcher started {launch.size} processes, but mpi4py finds no MPI library "
            f"({str(error).splitlines()[0]}); load your MPI module, or run without the launcher"
        ) from error
    if launch is not None and not MPI.Is_initialized():
        MPI.Init_thread(MPI.THREAD_FUNNELED)
    if MPI.Is_initialized() and not MPI.Is_finalized() and MPI.COMM_WORLD.size > 1:
        return World(MPI.COMM_WORLD.Dup())  # our messages never meet the caller's
    if launch is not None and launch.size > 1:
        raise InputError(_foreign_launcher(launch, MPI.Get_library_version()))
    return World()


def _foreign_launcher(launch: Launch, library: str) -> str:
    name = " ".join(library.strip("\0").splitlines()[0].split(",")[0].split())
    return (
        f"the launcher started {launch.size} processes ({launch.variable} says so), but MPI sees "
        f"each as rank 0 of 1, so all would do the same work. The launcher does not belong to the "
        f"MPI library that mpi4py has loaded, {name}. Use that library's mpirun, or srun with the "
        f"matching --mpi=, or rebuild mpi4py; to run alone on purpose, unset {launch.variable}"
    )
