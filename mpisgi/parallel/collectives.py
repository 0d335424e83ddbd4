"""Reductions whose results do not depend on the number of ranks, and exchanges of arrays."""

from array import array
from collections.abc import Callable, Sequence
from functools import partial
from math import fsum
from typing import TypeVar

import numpy as np
from mpi4py import MPI

from mpisgi.model.fields import Array

_Value = TypeVar("_Value")


class Maxima:
    """Fill `values`, call `reduce`, and read their maxima over the ranks there. None may be NaN."""

    def __init__(self, comm: MPI.Intracomm, count: int) -> None:
        self.values = array("d", [0.0] * count)
        self.reduce = partial(comm.Allreduce, MPI.IN_PLACE, [self.values, count, MPI.DOUBLE], MPI.MAX)


def maxima(comm: MPI.Intracomm, *values: float) -> Sequence[float]:
    """The maximum over the ranks of each value. A NaN counts as infinite."""
    buffer = array("d", [value if value == value else np.inf for value in values])
    comm.Allreduce(MPI.IN_PLACE, buffer, MPI.MAX)
    return buffer


def exact_sums(comm: MPI.Intracomm, terms: Sequence[Array]) -> list[float]:
    """The sum over all ranks of each array, carried in twice the precision and rounded once."""
    if comm.size == 1:
        return [fsum(values.tolist()) for values in terms]
    parts = []
    for values in map(np.ndarray.tolist, terms):
        rounded = fsum(values)
        parts.append((rounded, fsum([*values, -rounded])))
    everyone = gather_rows(comm, np.array(parts))
    return [fsum(everyone[:, index].ravel()) for index in range(len(terms))]


def gather_rows(comm: MPI.Intracomm, row: np.ndarray) -> np.ndarray:
    """Every rank's array of one shape, stacked."""
    rows = np.empty((comm.size, *row.shape), dtype=row.dtype)
    comm.Allgather(row, rows)
    return rows


def from_everyone(comm: MPI.Intracomm, value: _Value) -> list[_Value]:
    """Every rank's value. One rank is spared the pickling."""
    return [value] if comm.size == 1 else comm.allgather(value)


def concatenate(comm: MPI.Intracomm, part: Array, counts: Sequence[int]) -> Array:
    """Every rank's array, end to end, given their lengths."""
    whole = np.empty(sum(counts))
    comm.Allgatherv(np.ascontiguousarray(part), [whole, counts])
    return whole


def sharing(comm: MPI.Intracomm, whole: Array, counts: Sequence[int]) -> Callable[[], object]:
    """A call that copies each rank's part of `whole` to all the others. The parts lie end to end."""
    if comm.size == 1:
        return lambda: None
    return partial(comm.Allgatherv, MPI.IN_PLACE, [whole, list(counts)])


def send_rows(comm: MPI.Intracomm, outgoing: Sequence[Array]) -> tuple[Array, Array]:
    """Send `outgoing[rank]` to each rank. Return the rows that come from lower ranks, and from higher."""
    width = outgoing[0].shape[1]
    sent, received = array("q", [rows.size for rows in outgoing]), array("q", [0] * comm.size)
    comm.Alltoall(sent, received)
    incoming = np.empty((sum(received) // width, width))
    comm.Alltoallv([np.concatenate(outgoing), sent], [incoming, received])
    split = sum(received[: comm.rank]) // width
    return incoming[:split], incoming[split:]
