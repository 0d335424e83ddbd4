"""One job's work on a sweep: run the cases of its share that are not finished, then summarise them all."""

import os
import secrets
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from mpisgi.driver.cases import check_team_size, run_cases, say
from mpisgi.driver.run.job import job
from mpisgi.driver.sweep.plan import Sweep, plan_sweep
from mpisgi.driver.sweep.selection import CaseSelection
from mpisgi.driver.sweep.summary import (
    Result,
    record_result,
    refuse_other_summary,
    stored_result,
    write_summary,
)
from mpisgi.driver.sweep.values import values_from_python
from mpisgi.driver.walltime import TimeLimit
from mpisgi.driver.wording import counted
from mpisgi.errors import argument, blamed_on
from mpisgi.kernels import instruction_set
from mpisgi.model.term import Term
from mpisgi.parallel.world import Comm, on_root, together
from mpisgi.storage.configuration import ConfigLike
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

    with job(comm, max_walltime) as (ranks, limit):
        plan = on_root(ranks, lambda: plan_sweep(config, set or {}, values_from_python(vary), out))
        rows = run_sweep(plan, CaseSelection(), ranks, ranks_per_case, limit, terms, quiet)
    return Table.read(csv_text(rows).splitlines(), format="ascii.csv")


def run_sweep(
    sweep: Sweep,
    selection: CaseSelection,
    comm: Comm,
    ranks_per_case: int,
    limit: TimeLimit,
    terms: Sequence[Term] = (),
    quiet: bool = False,
) -> list[Result]:
    """Collective. Returns the row of every case of the sweep, whether this job selects it or not."""
    check_team_size(comm, ranks_per_case)
    with together(comm):
        instruction_set()
    # All tasks of one submission obey STOP, however late they start, and the next submission removes it.
    # Outside SLURM, the shares of one submission cannot be told from those of the next.
    submission = os.environ.get("SLURM_ARRAY_JOB_ID", "shares" if selection.name else secrets.token_hex(4))
    stop, mark = sweep.path / "STOP", _OBEYED + submission
    numbers = on_root(comm, lambda: _prepare(sweep, selection, ranks_per_case, stop, mark))
    cases = [sweep.cases[number - 1] for number in numbers]
    if comm.rank == 0 and not quiet:
        say(_opening(sweep, selection, len(cases), comm.size // ranks_per_case, ranks_per_case))
    # The last tenth, up to a minute, is for measuring the last cases and writing the summary.
    limit.reserve = min(limit.seconds_left() / 10, 60)
    run_cases(
        cases,
        sweep.path,
        comm,
        limit,
        ranks_per_case=ranks_per_case,
        terms=terms,
        quiet=quiet,
        stop_file=stop,
        conclude=record_result,
    )
    if comm.rank == 0:
        with suppress(OSError), stop.open("r+") as file:
            file.write(mark)
            file.truncate()
    return on_root(comm, lambda: write_summary(sweep))


def _prepare(sweep: Sweep, selection: CaseSelection, ranks_per_case: int, stop: Path, mark: str) -> list[int]:
    """Returns the numbers of the cases to run."""
    from mpisgi.solver import check_ranks  # importing the solver starts MPI

    for case in sweep.cases:
        with blamed_on(case.label):
            check_ranks(case.config, ranks_per_case)
    refuse_other_summary(sweep)
    sweep.keep_tables()
    with suppress(OSError):
        if (text := stop.read_text(errors="replace")).startswith(_OBEYED) and text != mark:
            stop.unlink()
    own = (case for case in sweep.cases if selection.holds(case.number))
    return [case.number for case in own if stored_result(case)["status"] != "finished"]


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
