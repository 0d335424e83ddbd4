"""Running many cases in their folders, on teams of ranks. `sweep`, `converge` and `reproduce` do so."""

import copy
import os
import secrets
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from mpisgi.config import Config, physics_differences
from mpisgi.config.migrations import upgrade_hint
from mpisgi.driver import signals
from mpisgi.driver.run.job import run_config
from mpisgi.driver.walltime import TimeLimit
from mpisgi.driver.wording import duration
from mpisgi.errors import InputError, MpisgiError, argument, describe_failure
from mpisgi.model.term import Term
from mpisgi.parallel.tasks import share_tasks
from mpisgi.parallel.world import Comm, on_root
from mpisgi.storage.configuration import load
from mpisgi.storage.durable import discard, writing
from mpisgi.storage.folder import Ending, RunFolder
from mpisgi.storage.lock import FolderInUseError, FolderLostError, is_held, locked

# Another machine's clock may differ from ours, so its job is taken for dead only after a long silence.
_SECONDS_UNTIL_DEAD = 600.0


@dataclass(frozen=True)
class Case:
    """One run among many."""

    label: str
    config: Config
    path: Path

    def refuse_other_run(self, *, may_extend: bool = False) -> None:
        """Refuse a folder whose run has other physics or, unless it `may_extend`, other snapshots."""
        folder = RunFolder(self.path)
        if not (folder.holds_run() and folder.config.exists()):
            return
        stored = load(folder.config)
        timing = [(each.time.end, each.time.stop_at_contrast, each.output) for each in (stored, self.config)]
        if (differences := physics_differences(stored, self.config)) or (
            timing[0] != timing[1] and not may_extend
        ):
            raise InputError(
                "\n  ".join([f"{self.path} holds a run with other settings.", *differences])
                + f"\nChoose another {argument('out')}, or remove that run."
                + upgrade_hint(folder.config.read_text(encoding="utf-8"), self.config)
            )


C = TypeVar("C", bound=Case)


def _in_words(case: Case, ending: Ending) -> str:
    return ": ".join(filter(None, (ending.status, case.label, ending.error)))


def run_cases(
    cases: Sequence[C],
    folder: Path,
    comm: Comm,
    limit: TimeLimit,
    *,
    ranks_per_case: int = 1,
    terms: Sequence[Term] = (),
    quiet: bool = False,
    show_progress: bool = False,
    stop_file: Path | None = None,
    conclude: Callable[[C, Ending], str] = _in_words,
) -> dict[str, Ending]:
    """Start or go on with each case under `folder`, until all are done or the job must stop. Collective.

    After each, the first rank of its team calls `conclude`, and prints the line that it returns.
    A failed case stops no other. Returns, by label, the endings of those that have finished or failed.
    """
    check_team_size(comm, ranks_per_case)
    settled: dict[str, Ending] = {}
    with signals.caught(), _scratch_folder(folder, comm) as scratch:
        # Teams exchange no messages, so one that is signalled tells the others by making a file.
        stop_files = [scratch / "signalled", *filter(None, [stop_file])]

        def relay_signal() -> None:
            if signals.received():
                with suppress(OSError):
                    stop_files[0].touch()

        def require_same_folder() -> None:
            if not os.path.lexists(scratch):
                raise FolderLostError(folder)

        def must_stop() -> bool:
            require_same_folder()
            return bool(signals.relayed()) or any(map(os.path.lexists, stop_files)) or not limit.leaves(0.0)

        def work(index: int, team: Comm) -> bool:
            case, began = cases[index], time.monotonic()
            relay_signal()
            if team.allreduce(on_root(team, must_stop) or signals.received()):
                return False
            ending = _attempt(case, team, limit, stop_files, not show_progress, terms)
            seconds = time.monotonic() - began
            relay_signal()
            on_root(team, require_same_folder)
            if ending is None:
                line = f"left to another job: {case.label}"
            else:
                line = f"[{duration(seconds)}] {on_root(team, lambda: conclude(case, ending))}"
                if ending.status != "resumable":
                    settled[case.label] = ending
            if team.rank == 0 and not quiet:
                say(line)
            return ending is None or ending.reason != "walltime"

        share_tasks(comm, len(cases), work, scratch / "claims", ranks_per_case, relay_signal)
        on_root(comm, require_same_folder)
    return {label: ending for share in comm.allgather(settled) for label, ending in share.items()}


def say(text: str) -> None:
    """Print a line from any rank."""
    with suppress(OSError):  # a closed pipe must not cost the runs
        print(f"{text}\n", end="", flush=True)  # one write, so that lines of different ranks stay whole


def check_team_size(comm: Comm, ranks_per_case: int) -> None:
    """Refuse teams into which the ranks cannot be divided."""
    if ranks_per_case < 1 or comm.size % ranks_per_case:
        given = argument("ranks_per_case", ranks_per_case)
        raise InputError(f"{given} must divide the job's {comm.size} ranks.")


@contextmanager
def _scratch_folder(parent: Path, comm: Comm) -> Iterator[Path]:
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
) -> Ending | None:
    """None if the case's folder is, or becomes, another job's."""
    try:
        return run_config(
            case.config,
            case.path,
            team,
            limit,
            restart=True,
            quiet=quiet,
            terms=copy.deepcopy(terms),
            other_stop_files=stop_files,
        )
    except (FolderInUseError, FolderLostError):
        return None
    except Exception as error:
        if not isinstance(error, MpisgiError) and team.size > 1:
            raise  # the team's other ranks would wait for this one for ever
        if not isinstance(error, MpisgiError | MemoryError):
            traceback.print_exc()
        return Ending("failed", "error", describe_failure(error))
