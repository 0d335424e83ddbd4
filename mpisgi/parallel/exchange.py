"""Copies runs of nodes from the ranks that have them to the ranks that want them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

_TAG = 1


@dataclass(frozen=True)
class Transfer:
    """One fluid's part in an exchange. `have` and `want` give each rank's global indices.

    `sources` cover this rank's `have`, and `targets` its `want`. Indices wrap at `period`, if there is one.
    """

    have: Sequence[range]
    want: Sequence[range]
    period: int | None
    sources: Sequence[np.ndarray]
    targets: Sequence[np.ndarray]


class Exchange:
    """Bound once to its arrays. A call sends one message to each rank that needs one, with no packing."""

    def __init__(self, comm: MPI.Intracomm, transfers: Sequence[Transfer]) -> None:
        self._transfers = transfers  # MPI holds bare addresses into their arrays
        self._requests: list[MPI.Prequest] = []
        sent, received = _pieces(comm.rank, comm.size, transfers)
        for start, pieces_by_rank in ((comm.Recv_init, received), (comm.Send_init, sent)):
            for rank, pieces in pieces_by_rank.items():
                layout = MPI.BYTE.Create_hindexed(
                    [piece.nbytes for piece in pieces], [MPI.Get_address(piece) for piece in pieces]
                ).Commit()
                self._requests.append(start([MPI.BOTTOM, 1, layout], rank, _TAG))
                layout.Free()

    def __call__(self) -> None:
        if self._requests:
            MPI.Prequest.Startall(self._requests)
            MPI.Prequest.Waitall(self._requests)

    def __del__(self) -> None:
        for request in self._requests:
            request.free()


def _pieces(
    me: int, ranks: int, transfers: Sequence[Transfer]
) -> tuple[dict[int, list[np.ndarray]], dict[int, list[np.ndarray]]]:
    """The slices to send to each rank, and to receive from each, in matching order."""
    sent: dict[int, list[np.ndarray]] = defaultdict(list)
    received: dict[int, list[np.ndarray]] = defaultdict(list)
    for transfer in transfers:
        for rank in range(ranks):
            for pieces, side, giver, taker in ((sent, 0, me, rank), (received, 1, rank, me)):
                for source, target in _overlaps(transfer.have[giver], transfer.want[taker], transfer.period):
                    for old, new in zip(transfer.sources, transfer.targets, strict=True):
                        pair = old[source], new[target]
                        if rank != me or MPI.Get_address(pair[0]) != MPI.Get_address(pair[1]):
                            pieces[rank].append(pair[side])
    return sent, received


def _overlaps(have: range, want: range, period: int | None) -> Iterator[tuple[slice, slice]]:
    """Where the same nodes lie in `have` and in `want`, once for each image."""
    shifts = range(want.start // period * period, want.stop, period) if period else range(1)
    for shift in shifts:
        first, stop = max(have.start + shift, want.start), min(have.stop + shift, want.stop)
        if first < stop:
            origin = have.start + shift
            yield slice(first - origin, stop - origin), slice(first - want.start, stop - want.start)
