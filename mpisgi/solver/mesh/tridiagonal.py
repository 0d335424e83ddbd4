"""Tridiagonal systems over whole fluids, solved across ranks with the same bits on any number of them.

Each rank reduces the nodes that it owns to a few spans, one message shares the spans, and each rank
substitutes back. cython_kernels/implicit/tridiagonal.h has the arithmetic.
"""

from collections.abc import Sequence

import numpy as np

from mpisgi import kernels
from mpisgi.parallel.collectives import sharing
from mpisgi.solver.mesh.domain import Domain
from mpisgi.solver.mesh.fluid import Fluid


class LinearSystems:
    """One system for each of these fluids, with `size` unknowns on each node.

    They are solved together, so that they share their messages.
    """

    def __init__(self, domain: Domain, fluids: Sequence[Fluid], size: int) -> None:
        comm, doubles = domain.comm, kernels.span_doubles(size)
        owned = [domain.layouts[fluid.name].owned for fluid in fluids]
        # The spans lie in one array, rank by rank, and within each rank's part fluid by fluid.
        counts, offsets = [0] * comm.size, [[0] * comm.size for _ in fluids]
        for rank in range(comm.size):
            before = sum(counts)
            for index, runs in enumerate(owned):
                offsets[index][rank] = before + counts[rank]
                counts[rank] += kernels.subtree_count(runs[rank].start, runs[rank].stop)
        spans = np.zeros(sum(counts) * doubles + 1)
        self.systems = [
            kernels.Tridiagonal(size, len(fluid.indices), fluid.owned.start, runs, comm.rank, spans, starts)
            for fluid, runs, starts in zip(fluids, owned, offsets, strict=True)
        ]
        self._share_spans = sharing(comm, spans, [count * doubles for count in counts])
        self._refresh_ghosts = domain.exchange_of(
            {fluid.name: system.unknowns for fluid, system in zip(fluids, self.systems, strict=True)}
        )

    def solve(self) -> None:
        """Find the unknowns, on the ghosts too. Collective."""
        for system in self.systems:
            system.reduce()
        self._share_spans()
        for system in self.systems:
            system.expand()
        self._refresh_ghosts()
