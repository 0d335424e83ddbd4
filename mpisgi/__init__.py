"""The secular gravitational instability of gas and dust in a thin, axisymmetric disk.

Importing the package loads nothing heavy and does not start MPI. Under an MPI launcher it arranges that an
uncaught exception on one rank ends them all.
"""
# ruff: noqa: F401 (the linter cannot see into __all__)

import importlib
from typing import TYPE_CHECKING

from mpisgi.errors import InputError, MpisgiError, SimulationError
from mpisgi.parallel.launchers import launched_as as _launched_as
from mpisgi.version import __version__

if TYPE_CHECKING:
    from mpisgi.config import Config
    from mpisgi.driver.check import check
    from mpisgi.driver.converge import converge
    from mpisgi.driver.run.job import run
    from mpisgi.driver.simulation import Simulation
    from mpisgi.driver.sweep.job import sweep
    from mpisgi.fitting.job import fit
    from mpisgi.fitting.likelihood import Likelihood
    from mpisgi.model.term import CellField, Term
    from mpisgi.observing.comparison import compare
    from mpisgi.observing.export import export
    from mpisgi.observing.observation import observe
    from mpisgi.storage.configuration import configure
    from mpisgi.storage.reader import Run, open
    from mpisgi.storage.snapshot import Snapshot

_IMPORTED_ON_USE = {
    "CellField": "mpisgi.model.term",
    "Config": "mpisgi.config",
    "Likelihood": "mpisgi.fitting.likelihood",
    "Run": "mpisgi.storage.reader",
    "Simulation": "mpisgi.driver.simulation",
    "Snapshot": "mpisgi.storage.snapshot",
    "Term": "mpisgi.model.term",
    "check": "mpisgi.driver.check",
    "converge": "mpisgi.driver.converge",
    "run": "mpisgi.driver.run.job",
    "open": "mpisgi.storage.reader",
    "sweep": "mpisgi.driver.sweep.job",
    "configure": "mpisgi.storage.configuration",
    "compare": "mpisgi.observing.comparison",
    "export": "mpisgi.observing.export",
    "fit": "mpisgi.fitting.job",
    "observe": "mpisgi.observing.observation",
}
__all__ = ["InputError", "MpisgiError", "SimulationError", "__version__", *_IMPORTED_ON_USE]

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
