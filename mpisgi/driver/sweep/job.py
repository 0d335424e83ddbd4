"""One job's work on a sweep: run the cases of its share that are not finished, then summarise them all."""

import os
import secrets
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from mpisgi.driver.cases import Attempt, called_from_script, check_team_size, run_cases
from mpisgi.driver.configuration import ConfigLike
from mpisgi.driver.report.wording import counted
from mpisgi.driver.stopping.walltime import TimeLimit, format_duration, time_limit
from mpisgi.driver.sweep.plan import Sweep, SweepCase, blamed_on, plan_sweep
from mpisgi.driver.sweep.results import Result, describe, record_result, stored_result
from mpisgi.driver.sweep.selection import CaseSelection
from mpisgi.driver.sweep.summary import refuse_other_summary, summary_rows, write_summary
from mpisgi.driver.sweep.values import values_from_python
from mpisgi.errors import argument
from mpisgi.kernels import instruction_set
from mpisgi.model.term import Term
from mpisgi.parallel.world import Comm, on_root, together, world
from mpisgi.storage.results import csv_text

if TYPE_CHECKING:
    from astropy.table import Table

_OBEYED = "obeyed by "


def sweep(
    config: ConfigLike,
    vary: Mapping[str, Iterable[object]],
    out: str | Path,
    *,
    set: Mapping[str, object] | None = None,
    terms: Sequence[Term] = (),
    comm: Comm | None = None,
    ranks_per_case: int = 1,
    max_walltime: float | str | None = None,
    quiet: bool = False,
) -> "Table":
    """Run every combination of some values, each in a folder of its own. The same call resumes.

    Parameters
    ----------
    config, set, terms
        What all cases share, as for `Simulation`.
    vary : dict
        The values of each "section.key", as a list, an array or text such as "1..8".
    out : str or Path
        The sweep's folder.
    comm : mpi4py communicator, optional
        The ranks that share the cases, all of which make the call. By default all of them.
    ranks_per_case : int
        The ranks of each case.
    max_walltime : float or str, optional
        Stop with checkpoints before this many seconds, or a time such as "2h", have passed.
    quiet : bool
        Print nothing.

    Returns
    -------
    astropy.table.Table
        The rows of summary.csv. A case that failed or was stopped shows in the column `status`.

    Examples
    --------
    >>> table = mpisgi.sweep("quickstart", {"gas.toomre_q": [2.5, 3]}, "runs/q")
    >>> run = mpisgi.open(f"runs/q/{table['folder'][0]}")
    """
    from astropy.table import Table

    started_at, comm = time.monotonic(), world() if comm is None else comm
    with called_from_script(comm):
        limit = time_limit(max_walltime, started_at, comm)
        plan = on_root(comm, lambda: plan_sweep(config, set or {}, values_from_python(vary), out))
        say = (lambda text: None) if quiet else print
        results = run_sweep(plan, CaseSelection(), comm, ranks_per_case, limit, say, terms)
    return Table.read(csv_text(summary_rows(plan, results)).splitlines(), format="ascii.csv")


class _StopFile:
    """All tasks of one submission obey it, however late they start, and the next submission removes it."""

    def __init__(self, folder: Path, selection: CaseSelection) -> None:
        self.path = folder / "STOP"
        # Outside SLURM, the shares of one submission cannot be told from those of the next.
        unnamed = "shares" if selection.name else secrets.token_hex(4)
        self._mark = _OBEYED + os.environ.get("SLURM_ARRAY_JOB_ID", unnamed)

    def remove_if_spent(self) -> None:
        """Remove the file if an earlier submission has obeyed it."""
        with suppress(OSError):
            text = self.path.read_text(errors="replace")
            if text.startswith(_OBEYED) and text != self._mark:
                self.path.unlink()

    def mark_obeyed(self) -> None:
        """Write this submission's name into the file, if there is one."""
        with suppress(OSError), self.path.open("r+") as file:
            file.write(self._mark)
            file.truncate()


def run_sweep(
    sweep: Sweep,
    selection: CaseSelection,
    comm: Comm,
    ranks_per_case: int,
    limit: TimeLimit,
    say: Callable[[str], None],
    terms: Sequence[Term] = (),
) -> list[Result]:
    """Collective. Returns the result of every case of the sweep, whether this job selects it or not."""
    check_team_size(comm, ranks_per_case)
    with together(comm):
        instruction_set()
    stop_file = _StopFile(sweep.path, selection)
    numbers = on_root(comm, lambda: _prepare(sweep, selection, ranks_per_case, stop_file))
    cases = [sweep.cases[number - 1] for number in numbers]
    if comm.rank == 0:
        say(_opening(sweep, selection, len(cases), comm.size // ranks_per_case, ranks_per_case))
    # The last tenth, up to a minute, is for measuring the last cases and writing the summary.
    limit.reserve = min(limit.seconds_left() / 10, 60)

    def report(index: int, attempt: Attempt) -> None:
        say(_record(cases[index], attempt))

    run_cases(
        cases,
        sweep.path,
        comm,
        limit,
        report,
        ranks_per_case=ranks_per_case,
        stop_file=stop_file.path,
        terms=terms,
    )
    on_root(comm, stop_file.mark_obeyed)
    return on_root(comm, lambda: write_summary(sweep))


def _prepare(sweep: Sweep, selection: CaseSelection, ranks_per_case: int, stop_file: _StopFile) -> list[int]:
    """Returns the numbers of the cases to run."""
    from mpisgi.solver import check_ranks  # importing the solver starts MPI

    for case in sweep.cases:
        with blamed_on(case.label):
            check_ranks(case.config, ranks_per_case)
    refuse_other_summary(sweep)
    sweep.keep_tables()
    stop_file.remove_if_spent()
    own = (case for case in sweep.cases if selection.holds(case.number))
    return [case.number for case in own if stored_result(case).status != "finished"]


def _record(case: SweepCase, attempt: Attempt) -> str:
    """Measure the case, store its result, and return a line on it."""
    if attempt.status == "not ours":
        return f"left to another job: {case.label}: {attempt.message}"
    result = record_result(case, attempt.status, attempt.message)
    return f"[{format_duration(attempt.seconds)}] {describe(case, result)}"


def _opening(sweep: Sweep, selection: CaseSelection, to_run: int, teams: int, ranks_per_case: int) -> str:
    own = sum(selection.holds(case.number) for case in sweep.cases)
    text = f"Sweep of {counted(len(sweep.cases), 'case')} in {sweep.path}"
    if selection.name:
        text += f", {own} of them for {selection.name}"
    text += f": {to_run} to run, {teams} at a time on {counted(ranks_per_case, 'rank')} each."
    if selection.stride is None:
        text += (
            "\nThis array is no range, so each task runs only the case of its own number. "
            "A range such as --array=1-8 would run them all."
        )
    if 0 < 2 * to_run <= teams:
        text += f"\nHalf of the ranks or more have no case. {argument('ranks_per_case')} would use them."
    return text
