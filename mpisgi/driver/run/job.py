"""One job on one run's folder, from taking the lock to recording how it ended."""

import math
import socket
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from mpisgi.config import Config
from mpisgi.driver.report.cost import lacking_memory
from mpisgi.driver.report.wording import in_words
from mpisgi.driver.run import banner as report
from mpisgi.driver.run.output import Output
from mpisgi.driver.run.progress import Log, Progress
from mpisgi.driver.run.starting_point import StartingPoint, choose_starting_point
from mpisgi.driver.schedule import next_history_step
from mpisgi.driver.simulation import Simulation
from mpisgi.driver.stopping import signals
from mpisgi.driver.stopping.conditions import StopConditions
from mpisgi.driver.stopping.walltime import TimeLimit
from mpisgi.errors import InputError, MpisgiError, argument, describe_failure
from mpisgi.kernels import instruction_set
from mpisgi.model.disk import Disk
from mpisgi.model.term import Term
from mpisgi.parallel.world import Comm, on_root, together
from mpisgi.storage import users_files
from mpisgi.storage.durable import replace_text, writing
from mpisgi.storage.folder import Ending, Reason, RunFolder, Status
from mpisgi.storage.history import LEADING_COLUMNS
from mpisgi.storage.reader import last_readable
from mpisgi.storage.stored_frame import StoredFrame


@dataclass(frozen=True)
class Outcome:
    """How a job ended, if it did not fail."""

    path: Path
    reason: Reason
    signal: int = 0  # the stop signal that reached any rank

    @property
    def status(self) -> Status:
        """That of the run."""
        return "finished" if self.reason in ("end", "contrast") else "resumable"

    @property
    def stopped_early(self) -> bool:
        """Whether something other than the caller's own `max_steps` cut the run short."""
        return self.reason in ("walltime", "signal", "stop-file")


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
) -> Outcome:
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
        raise InputError(in_words(lack))
    folder = RunFolder(out)
    log = Log(folder, comm.rank, quiet)
    parent = None if branch_from is None else Path(branch_from).expanduser()

    with signals.caught(), ExitStack() as held:
        on_root(comm, lambda: held.enter_context(folder.held()))
        start = choose_starting_point(
            config, folder, comm, restart=restart, overwrite=overwrite, branch_from=parent
        )
        if start.finished is None or start.terms or terms:  # the solver refuses other terms than the run's
            simulation = _build_simulation(start, comm, terms)
        if start.finished is None:
            stop_files = [folder.stop, *other_stop_files]
            conditions = StopConditions(comm, stop_files, config.output.checkpoint_every, limit)
            outcome = _Job(folder, start, simulation, comm, log, conditions).run(max_steps)
        else:
            extension = "higher time.stop_at_contrast" if start.finished == "contrast" else "later time.end"
            log.show(f"{folder.path} is finished already. A {extension} would extend it.")
            outcome = Outcome(folder.path, start.finished)
    comm.Barrier()  # no rank may go on to a next job here while rank 0 holds the lock
    return outcome


class _Job:
    """The work on a folder. It begins only when the solver has accepted the configuration and the terms."""

    def __init__(
        self,
        folder: RunFolder,
        start: StartingPoint,
        simulation: Simulation,
        comm: Comm,
        log: Log,
        conditions: StopConditions,
    ) -> None:
        self._config, self._folder, self._start = start.config, folder, start
        self._comm, self._log, self._conditions = comm, log, conditions
        self._simulation = simulation
        self._output = Output(folder, simulation, start.snapshot_count)

    def run(self, max_steps: int | None) -> Outcome:
        config, folder, simulation, log = self._config, self._folder, self._simulation, self._log
        columns = [*LEADING_COLUMNS, *simulation.diagnostics()]
        banner = on_root(self._comm, lambda: self._take_over_folder(columns))
        with self._recording_failure(), self._output.files:
            self._begin(banner, columns)
            first_step, began = simulation.steps, time.monotonic()
            with Progress(log, simulation) as progress:
                reason = _advance_until_stopped(
                    simulation, self._output, self._conditions, progress, max_steps
                )
            outcome = Outcome(folder.path, reason, self._conditions.signal)
            self._output.checkpoint(finished=outcome.status == "finished")
            on_root(self._comm, lambda: folder.record(Ending(outcome.status, reason)))

        steps, seconds = simulation.steps - first_step, time.monotonic() - began
        log.say(report.closing(reason, outcome.signal, simulation, steps, seconds))
        if outcome.status == "resumable":
            log.say(report.how_to_go_on(folder.path))
        elif log.on_screen:
            log.say(report.findings(config, folder.path))
        return outcome

    def _take_over_folder(self, columns: list[str]) -> list[str]:
        """On rank 0. Copies the user's own files, before even a failure may be recorded in their place.

        Returns the lines of the banner.
        """
        folder, start = self._folder, self._start
        allowed = self._conditions.seconds_allowed
        lines = [report.banner(folder.path, start, self._simulation, allowed)]
        folder.confirm_held()
        folder.clear_spent_stop()
        with writing(folder.path):
            lines += users_files.keep_config_and_status(folder, self._output.config_text)
            if not start.restart:
                lines += users_files.keep_log_and_history(folder, columns)
                lines += folder.remove_run()
        return lines

    def _begin(self, banner: list[str], columns: list[str]) -> None:
        owes_snapshot = on_root(self._comm, lambda: self._prepare_folder(banner, columns))
        if self._start.restart:
            self._conditions.allow_for_writes(self._start.reading_seconds)  # no checkpoint has been timed yet
        else:  # before any result, so that whatever a kill leaves can be restarted
            with self._conditions.checkpointing():
                self._output.checkpoint()
        if owes_snapshot:
            self._output.history_row()
            self._output.snapshot()

    def _prepare_folder(self, banner: list[str], columns: list[str]) -> bool:
        """On rank 0. Returns whether the present step needs a snapshot that it does not have."""
        folder, start, simulation = self._folder, self._start, self._simulation
        folder.prepare()
        folder.record(Ending())
        replace_text(folder.config, self._output.config_text)

        owes_snapshot = start.snapshot_count == 0
        if not owes_snapshot and (simulation.reached_contrast or simulation.time_yr >= self._config.time.end):
            last = last_readable([folder.snapshot(start.snapshot_count - 1)])
            owes_snapshot = last is None or last.step != simulation.steps
        banner = banner + folder.trim(simulation.steps, start.snapshot_count)
        if start.restart:
            banner = banner + users_files.resume_history(folder, simulation.steps - owes_snapshot, columns)
        self._log.say("\n".join(banner))
        return owes_snapshot

    @contextmanager
    def _recording_failure(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._output.save_last_rows()
            rank = self._comm.rank
            if rank == 0 or not isinstance(error, MpisgiError):  # rank 0 may never hear of an unexpected one
                message = describe_failure(error, rank)
                Log(self._folder, rank=0, quiet=True).record(f"Failed: {message}")
                with suppress(MpisgiError):
                    self._folder.record(Ending("failed", "error", message))
            raise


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


def _build_simulation(start: StartingPoint, comm: Comm, terms: Sequence[Term]) -> Simulation:
    config, path, parent = start.config, start.file, start.parent
    if path is None:
        return Simulation(config, terms=terms, comm=comm)
    with ExitStack() as opened:
        with together(comm):
            frame = opened.enter_context(StoredFrame(path))
        simulation = Simulation.from_frame(frame, config, comm, terms, parent)
    for name in sorted(set(start.terms) - {term.name for term in terms}):
        start.notes.append(f"Warning: the branch goes on without its parent's term {name}.")
    return simulation
