"""What a run writes as it goes. Methods are collective unless they say otherwise."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mpisgi.driver.frames import save_frame
from mpisgi.driver.simulation import Simulation
from mpisgi.errors import MpisgiError
from mpisgi.parallel.world import on_root
from mpisgi.storage.durable import WriteError
from mpisgi.storage.folder import RunFolder
from mpisgi.storage.hdf5 import FrameHeader
from mpisgi.storage.history import HistoryWriter
from mpisgi.storage.stored_config import abridged
from mpisgi.storage.writer import FrameWriter


class Output:
    """The history, snapshots and checkpoints of one job. The run has `snapshot_count` snapshots so far."""

    def __init__(self, folder: RunFolder, simulation: Simulation, snapshot_count: int) -> None:
        config, comm = simulation.config, simulation.comm
        self.snapshot_count = snapshot_count
        self.config_text = config.to_toml() if comm.rank == 0 else ""
        self.files = FrameWriter()
        self._snapshot_config = abridged(self.config_text)
        self._folder = folder
        self._solver = simulation.solver
        self._comm = comm
        self._history = HistoryWriter(folder.history)

    def history_row(self) -> None:
        """Add a row for the present step. It reaches the file at the next flush."""
        solver = self._solver
        diagnostics = solver.diagnostics()
        if self._comm.rank == 0:
            self._history.add(solver.time, solver.step, solver.time_step, diagnostics)

    def flush_history(self) -> None:
        """Append the rows to history.csv."""
        with self._in_own_folder():
            on_root(self._comm, self._history.flush)

    def save_last_rows(self) -> None:
        """For a failing run, whose last rows show how it failed. Not collective."""
        if not self._folder.is_lost():
            with suppress(WriteError):
                self._history.flush()

    def snapshot(self) -> None:
        """Write the next snapshot, after the history up to it."""
        with self._in_own_folder():
            on_root(self._comm, self._history.flush)
            self._save(checkpoint=False, finished=False)
        self.snapshot_count += 1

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
        frame, folder = self._solver.frame(checkpoint), self._folder
        config = self.config_text if checkpoint else self._snapshot_config
        header = FrameHeader(
            frame.time, frame.step, config, frame.scalars, checkpoint, self.snapshot_count, finished
        )
        path = folder.checkpoint(frame.step) if checkpoint else folder.snapshot(self.snapshot_count)
        save_frame(path, frame, header, self.files, self._comm)
