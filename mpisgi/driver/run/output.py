"""What a run writes as it goes. Methods are collective unless they say otherwise."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mpisgi.driver.frames import save_frame
from mpisgi.driver.run.progress import Log
from mpisgi.driver.run.starting_point import StartingPoint
from mpisgi.errors import MpisgiError, describe_failure
from mpisgi.parallel.world import on_root
from mpisgi.storage import users_files
from mpisgi.storage.durable import WriteError, replace_text, writing
from mpisgi.storage.folder import Ending, RunFolder
from mpisgi.storage.hdf5 import FrameHeader
from mpisgi.storage.history import LEADING_COLUMNS, HistoryWriter
from mpisgi.storage.reader import last_readable
from mpisgi.storage.stored_config import abridged
from mpisgi.storage.writer import FrameWriter


class Output:
    """The history, snapshots and checkpoints of one job."""

    def __init__(self, folder: RunFolder, start: StartingPoint) -> None:
        self._folder, self._restart, self._snapshot_count = folder, start.restart, start.snapshot_count
        self._simulation, self._comm = start.simulation, start.simulation.comm
        self._config_text = start.simulation.config.to_toml() if self._comm.rank == 0 else ""
        self._snapshot_config = abridged(self._config_text)
        self._columns = [*LEADING_COLUMNS, *start.simulation.diagnostics()]
        self._files, self._history = FrameWriter(), HistoryWriter(folder.history, self._columns)

    def take_over(self) -> list[str]:
        """On rank 0. Copies the user's own files, before even a failure may be recorded in their place."""
        folder = self._folder
        folder.confirm_held()
        folder.clear_spent_stop()
        with writing(folder.path):
            notes = users_files.keep_config_and_status(folder, self._config_text)
            if not self._restart:
                notes += users_files.keep_log_and_history(folder, self._columns) + folder.remove_run()
        return notes

    def prepare(self) -> tuple[list[str], bool]:
        """On rank 0. Returns what the user should know, and whether the present step lacks its snapshot."""
        folder, simulation, count = self._folder, self._simulation, self._snapshot_count
        folder.prepare()
        folder.record(Ending())
        replace_text(folder.config, self._config_text)
        owes_snapshot = count == 0
        if count and (simulation.reached_contrast or simulation.time_yr >= simulation.config.time.end):
            last = last_readable([folder.snapshot(count - 1)])
            owes_snapshot = last is None or last.step != simulation.steps
        notes = folder.trim(simulation.steps, count)
        if self._restart:
            notes += users_files.resume_history(folder, simulation.steps - owes_snapshot, self._columns)
        return notes, owes_snapshot

    @contextmanager
    def recording_failure(self) -> Iterator[None]:
        """Around all the writing. A failing run's last rows show how it failed. Not collective."""
        try:
            with self._files:
                yield
        except Exception as error:
            if not self._folder.is_lost():
                with suppress(WriteError):
                    self._history.flush()
            rank = self._comm.rank
            if rank == 0 or not isinstance(error, MpisgiError):  # rank 0 may never hear of an unexpected one
                message = describe_failure(error, rank)
                Log(self._folder, rank=0, quiet=True).record(f"Failed: {message}")
                with suppress(MpisgiError):
                    self._folder.record(Ending("failed", "error", message))
            raise

    def history_row(self) -> None:
        """Add a row for the present step. It reaches the file at the next flush."""
        solver = self._simulation.solver
        diagnostics = solver.diagnostics()
        if self._comm.rank == 0:
            self._history.add(solver.time, solver.step, solver.time_step, *diagnostics.values())

    def flush_history(self) -> None:
        """Append the rows to history.csv."""
        with self._in_own_folder():
            on_root(self._comm, self._history.flush)

    def snapshot(self) -> None:
        """Write the next snapshot, after the history up to it."""
        with self._in_own_folder():
            on_root(self._comm, self._history.flush)
            self._save(checkpoint=False, finished=False)
        self._snapshot_count += 1

    def checkpoint(self, *, finished: bool = False) -> None:
        """A restart does not redo what came before its checkpoint, so all that goes to the disk first."""
        with self._in_own_folder():
            on_root(self._comm, lambda: self._history.flush(to_disk=True))
            self._save(checkpoint=True, finished=finished)
        with self._in_own_folder():
            on_root(self._comm, self._folder.drop_old_checkpoints)

    @contextmanager
    def _in_own_folder(self) -> Iterator[None]:
        """Write only while the folder is still this job's, and blame a failure on its loss if it is not."""
        on_root(self._comm, self._folder.confirm_held)
        try:
            yield
        except MpisgiError:
            on_root(self._comm, self._folder.confirm_held)
            raise

    def _save(self, *, checkpoint: bool, finished: bool) -> None:
        frame, folder = self._simulation.solver.frame(checkpoint), self._folder
        config = self._config_text if checkpoint else self._snapshot_config
        header = FrameHeader(
            frame.time, frame.step, config, frame.scalars, checkpoint, self._snapshot_count, finished
        )
        path = folder.checkpoint(frame.step) if checkpoint else folder.snapshot(self._snapshot_count)
        save_frame(path, frame, header, self._files, self._comm)
