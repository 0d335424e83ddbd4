"""Passes each rank's block once round the ring of ranks."""

from collections.abc import Iterator

import numpy as np
from mpi4py import MPI

from mpisgi.model.fields import Array

_TAG = 2


class RingPass:
    """Every rank's block has the shape of `own`, which the caller fills before each lap."""

    def __init__(self, comm: MPI.Intracomm, shape: tuple[int, ...]) -> None:
        self._comm = comm
        self.own = np.zeros(shape)
        self._spares = [np.zeros(shape) for _ in range(min(comm.size - 1, 2))]
        self._in_flight: list[MPI.Request] = []

    def lap(self) -> Iterator[tuple[int, Array]]:
        """Each rank and its block. The next block travels while the caller works on this one."""
        comm, block = self._comm, self.own
        for hop in range(comm.size - 1):
            arriving = self._spares[hop % 2]
            self._in_flight = [
                comm.Irecv(arriving, (comm.rank - 1) % comm.size, _TAG),
                comm.Isend(block, (comm.rank + 1) % comm.size, _TAG),
            ]
            yield (comm.rank - hop) % comm.size, block
            MPI.Request.Waitall(self._in_flight)
            block = arriving
        self._in_flight = []
        yield (comm.rank + 1) % comm.size, block

    def progress(self) -> None:
        """Call this between pieces of work: many MPI libraries move a large message only inside a call."""
        MPI.Request.Testall(self._in_flight)
