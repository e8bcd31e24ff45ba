"""The ranks that share one task."""

from typing import Any

import numpy as np

from parallel_eff.arrays import Array


class Team:
    """Collective operations on an mpi4py communicator, or on this process alone without MPI."""

    def __init__(self, comm: Any = None) -> None:
        self.comm: Any = comm if comm is not None and comm.size > 1 else None
        self.size: int = self.comm.size if self.comm else 1
        self.rank: int = self.comm.rank if self.comm else 0

    def sum(self, array: Array) -> Array:
        """The sum over ranks. All get the same bits, so all take the same decisions from it."""
        if self.comm is None:
            return array
        part = np.ascontiguousarray(array)
        total = np.empty_like(part)
        self.comm.Reduce(part, total)
        return self.share(total)

    def share(self, array: Array) -> Array:
        """The first rank's copy of an array that has one shape on all."""
        if self.comm is not None:
            array = np.ascontiguousarray(array)
            self.comm.Bcast(array)
        return array

    def any(self, flag: bool) -> bool:
        """Whether the flag is set on any rank."""
        return bool(self.sum(np.array([int(flag)]))[0])

    def gather(self, value: int) -> Array:
        """Every rank's value, on every rank."""
        return self.sum(np.where(np.arange(self.size) == self.rank, value, 0))

    def shift(self, outgoing: Array, distance: int, incoming: Array | None = None) -> Array:
        """Send to the rank `distance` ahead in the ring, and receive from the one as far behind."""
        peers = {
            "dest": (self.rank + distance) % self.size,
            "source": (self.rank - distance) % self.size,
        }
        if incoming is None:
            length = self.shift(np.array([len(outgoing)]), distance, np.empty(1, int))[0]
            incoming = np.empty(length, outgoing.dtype)
        self.comm.Sendrecv(outgoing, recvbuf=incoming, **peers)
        return incoming
