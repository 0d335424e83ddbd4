"""One job's work on a sweep: run the cases of its share that are not finished, then summarise them all."""

from collections.abc import Callable

from mpisgi.driver.cases import Attempt, run_cases
from mpisgi.driver.report.wording import counted
from mpisgi.driver.stopping.walltime import TimeLimit, format_duration
from mpisgi.driver.sweep.plan import Sweep, SweepCase, blamed_on
from mpisgi.driver.sweep.results import Result, describe, record_result, stored_result
from mpisgi.driver.sweep.selection import CaseSelection
from mpisgi.driver.sweep.stop_file import StopFile
from mpisgi.driver.sweep.summary import refuse_other_summary, write_summary
from mpisgi.kernels import instruction_set
from mpisgi.parallel.world import Comm, on_root, together
from mpisgi.solver import check_ranks


def run_sweep(
    sweep: Sweep,
    selection: CaseSelection,
    comm: Comm,
    ranks_per_case: int,
    limit: TimeLimit,
    say: Callable[[str], None],
) -> list[Result]:
    """Collective. Returns the result of every case of the sweep, whether this job selects it or not."""
    with together(comm):
        instruction_set()
    stop_file = StopFile(sweep.path, selection)
    numbers = on_root(comm, lambda: _prepare(sweep, selection, ranks_per_case, stop_file))
    cases = [sweep.cases[number - 1] for number in numbers]
    if comm.rank == 0:
        say(_opening(sweep, selection, len(cases), comm.size // ranks_per_case, ranks_per_case))
    # The last tenth, up to a minute, is for measuring the last cases and writing the summary.
    limit.reserve = min(limit.seconds_left() / 10, 60)

    def report(index: int, attempt: Attempt) -> None:
        say(_record(cases[index], attempt))

    run_cases(cases, sweep.path, comm, limit, report, ranks_per_case=ranks_per_case, stop_file=stop_file.path)
    on_root(comm, stop_file.mark_obeyed)
    return on_root(comm, lambda: write_summary(sweep))


def _prepare(sweep: Sweep, selection: CaseSelection, ranks_per_case: int, stop_file: StopFile) -> list[int]:
    """Returns the numbers of the cases to run."""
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
        text += "\nHalf of the ranks or more have no case. --ranks-per-case would use them."
    return text
