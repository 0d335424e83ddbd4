"""One job on one run's folder, from taking the lock to recording how it ended."""

import math
import socket
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from pathlib import Path

from mpisgi.config import Config
from mpisgi.driver import signals
from mpisgi.driver.advice import lacking_memory
from mpisgi.driver.run.banner import banner, closing, findings
from mpisgi.driver.run.conditions import StopConditions
from mpisgi.driver.run.output import Output
from mpisgi.driver.run.progress import Log, Progress
from mpisgi.driver.run.starting_point import StartingPoint, branch_into, config_and_folder, restart_from
from mpisgi.driver.schedule import next_history_step
from mpisgi.driver.simulation import Simulation
from mpisgi.driver.walltime import TimeLimit, time_limit
from mpisgi.errors import InputError, MpisgiError, argument, on_command_line
from mpisgi.kernels import instruction_set
from mpisgi.model.disk import Disk
from mpisgi.model.term import Term
from mpisgi.parallel import scripts
from mpisgi.parallel.world import Comm, on_root, together, world
from mpisgi.storage.configuration import ConfigLike
from mpisgi.storage.folder import Ending, Reason, RunFolder
from mpisgi.storage.reader import Run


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
    with job(comm, max_walltime) as (ranks, limit):
        resolved, path = on_root(ranks, lambda: config_and_folder(config, set, out, restart, branch_from))
        run_config(resolved, path, ranks, limit, restart, overwrite, max_steps, branch_from, quiet, terms)
        return on_root(ranks, lambda: Run(path))


@contextmanager
def job(
    comm: Comm | None, max_walltime: float | str | None, is_resumable: bool = True
) -> Iterator[tuple[Comm, TimeLimit]]:
    """The ranks and the time limit of a collective call, which must neither hang nor lose a run to a signal.

    A SIGTERM or Ctrl-C that reaches any rank goes on to a user's script once the runs are safe.
    """
    started_at = signals.STARTED_AT if on_command_line.get() else time.monotonic()
    comm = world() if comm is None else comm
    if comm.size > 1 and not on_command_line.get():
        scripts.abort_on_uncaught_exceptions()
        scripts.require_all_ranks(comm)
    with signals.caught(pass_on=True) if is_resumable else nullcontext():
        try:
            yield comm, time_limit(max_walltime, started_at, comm)
        except MpisgiError as error:
            scripts.print_once_if_uncaught(error, comm)
            raise
        signals.adopt(max(comm.allgather(signals.received())))


def run_config(
    config: Config,
    out: str | Path,
    comm: Comm,
    limit: TimeLimit,
    restart: bool = False,
    overwrite: bool = False,
    max_steps: int | None = None,
    branch_from: str | Path | None = None,
    quiet: bool = False,
    terms: Sequence[Term] = (),
    other_stop_files: Sequence[Path] = (),
) -> Ending:
    """Run `config` in the folder `out`. Collective."""
    if restart and overwrite:
        raise InputError(
            f"{argument('restart')} goes on with a run and {argument('overwrite')} replaces it. "
            "Give only one of them"
        )
    if max_steps is not None and max_steps < 0:
        raise InputError(f"{argument('max_steps')} is {max_steps}. Give 0 or more")
    from mpisgi.solver import check_ranks  # importing the solver starts MPI

    with together(comm):
        instruction_set()
        check_ranks(config, comm.size)
    machines = len(set(comm.allgather(socket.gethostname())))
    if lack := on_root(comm, lambda: lacking_memory(Disk(config), machines)):
        raise InputError(lack)
    folder = RunFolder(out)
    log = Log(folder, comm.rank, quiet)

    with signals.caught(), ExitStack() as held:
        on_root(comm, lambda: held.enter_context(folder.held()))
        holds_run = on_root(comm, folder.holds_run)
        if holds_run and restart:
            start = restart_from(folder, config, comm, terms)
        elif holds_run and not overwrite:
            raise InputError(
                f"{folder.path} already holds a run. Go on with it by {argument('restart', True)}, "
                f"replace it by {argument('overwrite', True)}, or choose another {argument('out')}"
            )
        elif branch_from is not None:
            start = branch_into(folder, Path(branch_from).expanduser(), config, comm, terms)
        else:
            start = StartingPoint(Simulation(config, terms=terms, comm=comm))
        if start is None:
            ending = on_root(comm, folder.ending)
            extension = "higher time.stop_at_contrast" if ending.reason == "contrast" else "later time.end"
            log.show(f"{folder.path} is finished already. A {extension} would extend it.")
        else:
            stop_files = [folder.stop, *other_stop_files]
            conditions = StopConditions(comm, stop_files, config.output.checkpoint_every, limit)
            ending = _work(folder, start, log, conditions, max_steps)
    comm.Barrier()  # no rank may go on to a next job here while rank 0 holds the lock
    return ending


def _work(
    folder: RunFolder, start: StartingPoint, log: Log, conditions: StopConditions, max_steps: int | None
) -> Ending:
    """It begins only when the solver has accepted the configuration and the terms."""
    simulation, output = start.simulation, Output(folder, start)
    comm = simulation.comm
    lines = on_root(comm, lambda: banner(folder.path, start, conditions.seconds_allowed) + output.take_over())
    with output.recording_failure():
        notes, owes_snapshot = on_root(comm, output.prepare)
        log.say("\n".join(lines + notes))
        if start.restart:
            conditions.allow_for_writes(start.reading_seconds)  # no checkpoint has been timed yet
        else:  # before any result, so that whatever a kill leaves can be restarted
            with conditions.checkpointing():
                output.checkpoint()
        if owes_snapshot:
            output.history_row()
            output.snapshot()
        first_step, began = simulation.steps, time.monotonic()
        with Progress(log, simulation) as progress:
            reason = _advance_until_stopped(simulation, output, conditions, progress, max_steps)
        ending = Ending("finished" if reason in ("end", "contrast") else "resumable", reason)
        output.checkpoint(finished=ending.status == "finished")
        on_root(comm, lambda: folder.record(ending))

    steps, seconds = simulation.steps - first_step, time.monotonic() - began
    log.say(closing(folder.path, reason, conditions.signal, simulation, steps, seconds))
    if ending.status == "finished" and log.on_screen:
        log.say(findings(simulation.config, folder.path))
    return ending


def _advance_until_stopped(
    simulation: Simulation,
    output: Output,
    conditions: StopConditions,
    progress: Progress,
    max_steps: int | None,
) -> Reason:
    """Step until there is a reason to stop. A checkpoint always follows the row and snapshot of its step."""
    config = simulation.config
    first_step, implicit = simulation.steps, config.time.method == "implicit"
    last_step = math.inf if max_steps is None else first_step + max_steps
    while True:
        progress.tell_warnings()
        if simulation.time_yr >= config.time.end:
            return "end"
        if simulation.reached_contrast:
            return "contrast"
        if simulation.steps >= last_step:
            return "max-steps"
        due = conditions.due()
        # However short its wall time, a job takes a step, so that restarting always gains something.
        if due.stop is not None and (due.stop != "walltime" or simulation.steps > first_step):
            return due.stop
        if due.checkpoint:
            with conditions.checkpointing():
                output.checkpoint()
        elif due.flush_history:
            output.flush_history()

        step, began = simulation.steps, time.monotonic()
        row_step = next_history_step(step, implicit)
        snapshot_due = simulation.advance(int(min(conditions.batch, row_step - step, last_step - step)))
        conditions.note_batch(simulation.steps - step, time.monotonic() - began)

        if snapshot_due or simulation.steps == row_step:
            output.history_row()
        if snapshot_due:
            output.snapshot()
        progress.update()
