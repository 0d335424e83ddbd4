"""One job on one run's folder, from taking the lock to recording how it ended."""

import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from mpisgi.config import Config
from mpisgi.driver import report, signals
from mpisgi.driver.log import Log
from mpisgi.driver.loop import advance_until_stopped
from mpisgi.driver.origin import Origin, choose_origin
from mpisgi.driver.output import Output
from mpisgi.driver.progress import Progress
from mpisgi.driver.walltime import allocation_seconds_left
from mpisgi.driver.watch import Watch
from mpisgi.errors import InputError, MpisgiError
from mpisgi.kernels import instruction_set
from mpisgi.parallel.world import Comm, on_root, together
from mpisgi.solver import Simulation, check_ranks
from mpisgi.storage.durable import replace_text
from mpisgi.storage.folder import Ending, Reason, RunFolder, Status
from mpisgi.storage.lock import locked
from mpisgi.storage.stored_frame import StoredFrame


@dataclass(frozen=True)
class Outcome:
    path: Path
    reason: Reason
    signal: int = 0  # the stop signal that reached any rank

    @property
    def status(self) -> Status:
        return "finished" if self.reason in ("end", "contrast") else "resumable"

    @property
    def stopped_early(self) -> bool:
        """Whether something other than the caller's own `max_steps` cut the run short."""
        return self.reason in ("walltime", "signal", "stop-file")


def run_config(
    config: Config,
    out: str | Path,
    comm: Comm,
    *,
    restart: bool = False,
    overwrite: bool = False,
    max_steps: int | None = None,
    max_walltime: float | None = None,
    branch_from: str | Path | None = None,
    quiet: bool = False,
    other_stop_files: Sequence[Path] = (),
) -> Outcome:
    """Run `config` in the folder `out`. Collective. `max_walltime` is in seconds from this call."""
    began = time.monotonic()
    if restart and overwrite:
        raise InputError("--restart goes on with a run and --overwrite replaces it. Give only one of them")
    if max_steps is not None and max_steps < 0:
        raise InputError(f"--max-steps is {max_steps}. Give 0 or more")
    with together(comm):
        instruction_set()
        check_ranks(config, comm.size)
    folder = RunFolder(out)
    log = Log(folder.log, comm.rank, quiet)
    parent = None if branch_from is None else Path(branch_from).expanduser()

    with signals.caught(), ExitStack() as held:
        on_root(comm, lambda: held.enter_context(locked(folder.lock)))
        origin = choose_origin(config, folder, comm, restart=restart, overwrite=overwrite, branch_from=parent)
        if origin.finished:
            log.show(f"{folder.path} is finished already. A later time.end would extend it.")
            return Outcome(folder.path, on_root(comm, lambda: _confirm_finished(folder)))
        reading_seconds = time.monotonic() - began
        simulation = _build_simulation(config, origin, comm)

        def seconds_left() -> float | None:
            return (
                allocation_seconds_left() if max_walltime is None else began + max_walltime - time.monotonic()
            )

        allowed = on_root(comm, seconds_left)
        watch = Watch(comm, [folder.stop, *other_stop_files], config.output.checkpoint_every, allowed)
        if origin.restart:  # no checkpoint has been timed yet
            watch.allow_for_writes(reading_seconds)
        banner = on_root(
            comm, lambda: report.banner(config, folder.path, origin, simulation, comm.size, allowed)
        )
        output = Output(folder, config, simulation, comm, origin.snapshot_count)

        with _recording_failure(folder, output, comm):
            on_root(comm, lambda: _make_ready(folder, origin, simulation.step, output.config_text, log))
            log.say(banner)
            if not origin.restart:  # before any result, so that whatever a kill leaves can be restarted
                with watch.checkpointing():
                    output.checkpoint()

            first_step, stepping_began = simulation.step, time.monotonic()
            with Progress(log, simulation.time, config.time.end) as progress:
                reason = advance_until_stopped(config, simulation, output, watch, progress, max_steps)
            outcome = Outcome(folder.path, reason, watch.signal)
            output.checkpoint(finished=outcome.status == "finished")
            on_root(comm, lambda: folder.record(Ending(outcome.status, reason)))

        steps, seconds = simulation.step - first_step, time.monotonic() - stepping_began
        log.say(report.closing(reason, watch.signal, simulation, steps, seconds))
        if outcome.status == "resumable":
            log.say(report.how_to_go_on(folder.path))
        elif log.on_screen:
            log.say(report.findings(config, folder.path))
    comm.Barrier()  # no rank may go on to a next job here while rank 0 holds the lock
    return outcome


def _build_simulation(config: Config, origin: Origin, comm: Comm) -> Simulation:
    if origin.file is None:
        return Simulation(config, comm)
    with ExitStack() as opened:
        with together(comm):
            source = opened.enter_context(StoredFrame(origin.file))
        return Simulation(config, comm, source, branch=not origin.restart)


def _make_ready(folder: RunFolder, origin: Origin, step: int, config_text: str, log: Log) -> None:
    folder.clear_spent_stop()
    if not origin.restart:
        if folder.holds_run():
            folder.remove_run()
        elif kept := folder.set_aside_config():
            log.say(f"The run writes its own config.toml; the one that was there is kept as {kept}")
    folder.prepare()
    folder.record(Ending())
    replace_text(folder.config, config_text)
    if origin.restart:
        folder.trim(step, origin.snapshot_count)


def _confirm_finished(folder: RunFolder) -> Reason:
    """A kill may have come between the last checkpoint and the record of it."""
    ending = folder.ending()
    if ending.status != "finished":
        folder.prepare()
        folder.drop_old_checkpoints()
        folder.record(Ending("finished", "end"))
    return "contrast" if ending.reason == "contrast" else "end"


@contextmanager
def _recording_failure(folder: RunFolder, output: Output, comm: Comm) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        output.save_last_rows()
        expected = isinstance(error, MpisgiError)
        if comm.rank == 0 or not expected:  # rank 0 may never hear of an unexpected one
            message = str(error) if expected else f"{type(error).__name__} on rank {comm.rank}: {error}"
            Log(folder.log, rank=0, quiet=True).record(f"Failed: {message}")
            with suppress(MpisgiError):
                folder.record(Ending("failed", "error", message))
        raise
