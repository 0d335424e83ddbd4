"""The time step: pressure, gravity, drag and turbulence on each rank's part of the disk."""

from mpisgi.solver.mesh.domain import check_ranks
from mpisgi.solver.solver import Solver

__all__ = ["Solver", "check_ranks"]
