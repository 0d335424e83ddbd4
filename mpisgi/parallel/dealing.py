"""Deals rows out like cards, so that work whose cost varies smoothly along them is shared evenly."""

from collections.abc import Callable, Sequence

import numpy as np
from mpi4py import MPI

from mpisgi.model.fields import Array


class Dealing:
    """`held` has the global indices of each rank's rows. Row i is worked on by rank i modulo their number."""

    def __init__(self, comm: MPI.Intracomm, held: Sequence[range]) -> None:
        self._comm, ranks, own = comm, comm.size, held[comm.rank]
        self._hands = [slice((rank - own.start) % ranks, None, ranks) for rank in range(ranks)]
        self._sent = np.array([len(own[hand]) for hand in self._hands])
        self._received = np.array([len(run[(comm.rank - run.start) % ranks :: ranks]) for run in held])

    def apply(self, work: Callable[[Array], object], rows: Array) -> None:
        """Let `work` change each of this rank's `rows`, on whichever rank it is dealt to. Collective."""
        if self._comm.size == 1:
            work(rows)
            return
        width = rows.shape[1]
        outgoing = np.concatenate([rows[hand] for hand in self._hands])
        hand = np.empty((self._received.sum(), width))
        sent, received = [outgoing, width * self._sent], [hand, width * self._received]
        self._comm.Alltoallv(sent, received)
        work(hand)
        self._comm.Alltoallv(received, sent)
        for places, stop, count in zip(self._hands, np.cumsum(self._sent), self._sent, strict=True):
            rows[places] = outgoing[stop - count : stop]
