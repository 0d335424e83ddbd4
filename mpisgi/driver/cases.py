"""Running many cases, each in its own folder, on teams of ranks. `sweep` and `reproduce` both do so."""

import os
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from mpisgi.config import Config
from mpisgi.driver.stopping import signals
from mpisgi.driver.stopping.walltime import TimeLimit
from mpisgi.errors import MpisgiError, describe_failure
from mpisgi.parallel.tasks import scratch_folder, share_tasks
from mpisgi.parallel.world import Comm, largest, on_root
from mpisgi.storage.folder import Status
from mpisgi.storage.lock import FolderInUseError, FolderLostError


@dataclass(frozen=True)
class Case:
    """One run among many."""

    label: str
    config: Config
    path: Path


@dataclass(frozen=True)
class Attempt:
    """What came of one job's work on a case. It is "not ours" if its folder is, or became, another job's."""

    status: Status | Literal["not ours"]
    message: str
    seconds: float


def run_cases(
    cases: Sequence[Case],
    folder: Path,
    comm: Comm,
    limit: TimeLimit,
    report: Callable[[int, Attempt], None],
    *,
    ranks_per_case: int = 1,
    stop_file: Path | None = None,
    quiet: bool = True,
) -> bool:
    """Start or go on with each case, until all are done or the job must stop. Collective.

    The cases lie under `folder`. After each, the first rank of its team calls `report` with its index.
    A failed case stops no other. Returns whether all have now either finished or failed.
    """
    settled = 0
    with signals.caught(), scratch_folder(folder, comm) as scratch:
        stop = _SharedStop(scratch / "signalled", stop_file, limit)

        def work(index: int, team: Comm) -> bool:
            nonlocal settled
            on_root(team, lambda: _require_same_folder(scratch))
            if stop.is_due(team):
                return False
            attempt, out_of_time = _attempt(cases[index], team, limit, stop.files, quiet)
            stop.relay_signal()
            on_root(team, lambda: _require_same_folder(scratch))
            on_root(team, lambda: report(index, attempt))
            settled += team.rank == 0 and attempt.status in ("finished", "failed")
            return not out_of_time

        share_tasks(comm, len(cases), work, scratch / "claims", ranks_per_case, stop.relay_signal)
        on_root(comm, lambda: _require_same_folder(scratch))
    return bool(comm.allreduce(settled) == len(cases))


def _attempt(
    case: Case, team: Comm, limit: TimeLimit, stop_files: list[Path], quiet: bool
) -> tuple[Attempt, bool]:
    """Also returns whether the wall time stopped the case."""
    from mpisgi.driver.run.job import run_config  # importing the solver starts MPI

    began = time.monotonic()
    try:
        outcome = run_config(
            case.config, case.path, team, limit, restart=True, quiet=quiet, other_stop_files=stop_files
        )
    except (FolderInUseError, FolderLostError) as error:
        return Attempt("not ours", str(error), time.monotonic() - began), False
    except Exception as error:
        if not isinstance(error, MpisgiError) and team.size > 1:
            raise  # the team's other ranks would wait for this one for ever
        if not isinstance(error, MpisgiError | MemoryError):
            traceback.print_exc()
        return Attempt("failed", describe_failure(error), time.monotonic() - began), False
    return Attempt(outcome.status, "", time.monotonic() - began), outcome.reason == "walltime"


def _require_same_folder(scratch: Path) -> None:
    if not os.path.lexists(scratch):
        raise FolderLostError(scratch.parent)


class _SharedStop:
    """Teams exchange no messages, so one that is signalled tells the others by making the file `relay`."""

    def __init__(self, relay: Path, stop_file: Path | None, limit: TimeLimit) -> None:
        self.files = [relay] if stop_file is None else [stop_file, relay]
        self._relay, self._limit = relay, limit

    def relay_signal(self) -> None:
        if signals.received():
            with suppress(OSError):
                self._relay.touch()

    def is_due(self, team: Comm) -> bool:
        """Collective in the team."""
        self.relay_signal()
        due = bool(signals.received())
        if team.rank == 0:
            asked = signals.relayed() or any(map(os.path.lexists, self.files))
            due = due or bool(asked) or not self._limit.leaves(0.0)
        return bool(largest(team, [due])[0])
