"""The secular gravitational instability of gas and dust in a thin, axisymmetric disk.

Importing the package loads nothing heavy and does not start MPI. Under an MPI launcher it arranges that an
uncaught exception on one rank ends them all.
"""

from __future__ import annotations

import importlib
import time
from typing import TYPE_CHECKING

from mpisgi.errors import InputError, MpisgiError, SimulationError
from mpisgi.parallel.launchers import launched_as as _launched_as
from mpisgi.version import __version__

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from pathlib import Path

    from mpisgi.config import Config
    from mpisgi.driver.check import check
    from mpisgi.driver.configuration import ConfigLike, configure
    from mpisgi.driver.converge import converge
    from mpisgi.driver.simulation import Simulation
    from mpisgi.driver.sweep.job import sweep
    from mpisgi.model.term import CellField, Term
    from mpisgi.observing.comparison import compare
    from mpisgi.observing.export import export
    from mpisgi.observing.observation import observe
    from mpisgi.parallel.world import Comm
    from mpisgi.storage.reader import Run
    from mpisgi.storage.snapshot import Snapshot

__all__ = [
    "CellField",
    "Config",
    "InputError",
    "MpisgiError",
    "Run",
    "Simulation",
    "SimulationError",
    "Snapshot",
    "Term",
    "__version__",
    "check",
    "compare",
    "configure",
    "converge",
    "export",
    "observe",
    "open",
    "run",
    "sweep",
]
_IMPORTED_ON_USE = {
    "CellField": "mpisgi.model.term",
    "Config": "mpisgi.config",
    "Run": "mpisgi.storage.reader",
    "Simulation": "mpisgi.driver.simulation",
    "Snapshot": "mpisgi.storage.snapshot",
    "Term": "mpisgi.model.term",
    "check": "mpisgi.driver.check",
    "converge": "mpisgi.driver.converge",
    "sweep": "mpisgi.driver.sweep.job",
    "configure": "mpisgi.driver.configuration",
    "compare": "mpisgi.observing.comparison",
    "export": "mpisgi.observing.export",
    "observe": "mpisgi.observing.observation",
}

if _launched_as()[1] > 1:
    from mpisgi.parallel import scripts as _scripts

    _scripts.abort_on_uncaught_exceptions()


def __getattr__(name: str) -> object:
    if name == "analysis":
        return importlib.import_module("mpisgi.analysis")
    if name not in _IMPORTED_ON_USE:
        raise AttributeError(f"module 'mpisgi' has no attribute '{name}'")
    return getattr(importlib.import_module(_IMPORTED_ON_USE[name]), name)


def __dir__() -> list[str]:
    return [*globals(), *_IMPORTED_ON_USE]


def open(path: str | Path) -> Run:
    """Open the run in a folder, as it stands now. This needs no MPI, and works while the run is going.

    Parameters
    ----------
    path : str or Path

    Examples
    --------
    >>> sigma = mpisgi.open("runs/quickstart")[-1].dust.sigma
    """
    from mpisgi.storage.reader import open_run

    return open_run(path)


def run(
    config: ConfigLike = None,
    out: str | Path | None = None,
    *,
    set: Mapping[str, object] | None = None,
    comm: Comm | None = None,
    restart: bool = False,
    overwrite: bool = False,
    max_steps: int | None = None,
    max_walltime: float | str | None = None,
    branch_from: str | Path | None = None,
    quiet: bool = False,
    terms: Sequence[Term] = (),
) -> Run:
    """Run a `Simulation` in a folder, with snapshots, a history and checkpoints.

    Parameters
    ----------
    config, set, terms
        As for `Simulation`. A restart must be given the terms again.
    out : str or Path, optional
        The run's folder; by default runs/NAME.
    comm : mpi4py communicator, optional
        The ranks that share the run, all of which make the call. By default all of them.
    restart : bool
        Go on from the folder's newest sound checkpoint, or start if it has no run.
    overwrite : bool
        Replace the run that the folder holds.
    max_steps : int, optional
        Stop with a checkpoint after this many more steps.
    max_walltime : float or str, optional
        Stop with a checkpoint before this many seconds, or a time such as "2h", have passed.
    branch_from : str or Path, optional
        A checkpoint or snapshot to start from.
    quiet : bool
        Print nothing; run.log has it all.

    Returns
    -------
    Run
        Its `status` tells whether it has finished.

    Examples
    --------
    >>> run = mpisgi.run("ring-benchmark", out="runs/b", set={"grid.cells": 256})
    """
    from mpisgi.driver.cases import called_from_script
    from mpisgi.driver.run.job import run_config
    from mpisgi.driver.run.starting_point import config_and_folder
    from mpisgi.driver.stopping.walltime import time_limit
    from mpisgi.parallel.world import on_root, world

    started_at, comm = time.monotonic(), world() if comm is None else comm
    with called_from_script(comm):
        limit = time_limit(max_walltime, started_at, comm)
        resolved, path = on_root(comm, lambda: config_and_folder(config, set, out, restart, branch_from))
        run_config(resolved, path, comm, limit, restart, overwrite, max_steps, branch_from, quiet, terms)
    return open(path)
