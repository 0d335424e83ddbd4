"""Running many cases in their folders, on teams of ranks. `sweep`, `converge` and `reproduce` do so."""

import copy
import os
import secrets
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from mpisgi.config import Config
from mpisgi.driver.stopping import signals
from mpisgi.driver.stopping.walltime import TimeLimit
from mpisgi.errors import InputError, MpisgiError, argument, describe_failure
from mpisgi.model.term import Term
from mpisgi.parallel import scripts
from mpisgi.parallel.tasks import share_tasks
from mpisgi.parallel.world import Comm, largest, on_root
from mpisgi.storage.durable import discard, writing
from mpisgi.storage.folder import Status
from mpisgi.storage.lock import FolderInUseError, FolderLostError, is_held, locked

# Another machine's clock may differ from ours, so its job is taken for dead only after a long silence.
_SECONDS_UNTIL_DEAD = 600.0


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
    terms: Sequence[Term] = (),
) -> bool:
    """Start or go on with each case, until all are done or the job must stop. Collective.

    The cases lie under `folder`. After each, the first rank of its team calls `report` with its index.
    A failed case stops no other. Returns whether all have now either finished or failed.
    """
    check_team_size(comm, ranks_per_case)
    settled = 0
    with signals.caught(), scratch_folder(folder, comm) as scratch:
        stop = _SharedStop(scratch / "signalled", stop_file, limit)

        def work(index: int, team: Comm) -> bool:
            nonlocal settled
            on_root(team, lambda: _require_same_folder(scratch))
            if stop.is_due(team):
                return False
            attempt, out_of_time = _attempt(cases[index], team, limit, stop.files, quiet, terms)
            stop.relay_signal()
            on_root(team, lambda: _require_same_folder(scratch))
            on_root(team, lambda: report(index, attempt))
            settled += team.rank == 0 and attempt.status in ("finished", "failed")
            return not out_of_time

        share_tasks(comm, len(cases), work, scratch / "claims", ranks_per_case, stop.relay_signal)
        on_root(comm, lambda: _require_same_folder(scratch))
    return bool(comm.allreduce(settled) == len(cases))


def check_team_size(comm: Comm, ranks_per_case: int) -> None:
    """Refuse teams into which the ranks cannot be divided."""
    if ranks_per_case < 1 or comm.size % ranks_per_case:
        given = argument("ranks_per_case", ranks_per_case)
        raise InputError(f"{given} must divide the job's {comm.size} ranks.")


@contextmanager
def called_from_script(comm: Comm, is_resumable: bool = True) -> Iterator[None]:
    """Around a collective call of a user's script, which must neither hang nor lose a run to a signal.

    A SIGTERM or Ctrl-C that reaches any rank goes on to the script once the runs are safe.
    """
    if comm.size > 1:
        scripts.abort_on_uncaught_exceptions()
    scripts.require_all_ranks(comm)
    with signals.caught(pass_on=True) if is_resumable else nullcontext():
        try:
            yield
        except MpisgiError as error:
            scripts.print_once_if_uncaught(error, comm)
            raise
        signals.adopt(largest(comm, [signals.received()])[0])


@contextmanager
def scratch_folder(parent: Path, comm: Comm) -> Iterator[Path]:
    """A hidden folder in `parent` for this job alone, with an empty folder `claims` in it. Collective.

    Those of jobs that were killed are cleared away.
    """
    with ExitStack() as held:

        def make() -> Path:
            scratch = parent / f".job-{secrets.token_hex(4)}"
            held.enter_context(locked(scratch / ".lock", name=parent))
            held.callback(_clear, scratch)
            with writing(scratch):
                (scratch / "claims").mkdir()
            for other in parent.glob(".job-????????/claims"):
                if other.parent != scratch and not is_held(other.with_name(".lock"), _SECONDS_UNTIL_DEAD):
                    _clear(other.parent)
            return scratch

        yield on_root(comm, make)


def _clear(scratch: Path) -> None:
    """Remove what a job leaves in its scratch folder, and then the folder if that was all."""
    with suppress(OSError):
        for claim in (scratch / "claims").iterdir():
            claim.rmdir()
        (scratch / "claims").rmdir()
        for name in ("signalled", ".lock"):
            discard(scratch / name)
        scratch.rmdir()


def _attempt(
    case: Case, team: Comm, limit: TimeLimit, stop_files: list[Path], quiet: bool, terms: Sequence[Term]
) -> tuple[Attempt, bool]:
    """Also returns whether the wall time stopped the case."""
    from mpisgi.driver.run.job import run_config  # importing the solver starts MPI

    began = time.monotonic()
    try:
        outcome = run_config(
            case.config,
            case.path,
            team,
            limit,
            restart=True,
            quiet=quiet,
            terms=copy.deepcopy(terms),
            other_stop_files=stop_files,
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
