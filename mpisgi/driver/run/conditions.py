"""When a run must stop or write a checkpoint. Rank 0 reads the clock; all ranks act at the same step."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from mpisgi.driver import signals
from mpisgi.driver.walltime import TimeLimit
from mpisgi.parallel.world import Comm
from mpisgi.storage.folder import Reason

_BATCH_SECONDS = 0.1  # the longest that a stop request waits, unless one step takes longer
_LOOK_SECONDS = 0.25  # between visits to the file system, which may be slow and shared
_FLUSH_SECONDS = 2.0


class DueActions(NamedTuple):
    """What the run loop must do before its next batch of steps."""

    stop: Reason | None
    checkpoint: bool
    flush_history: bool


class StopConditions:
    """Looks out for signals, stop files and the time limit, and sizes the batches of steps between looks."""

    def __init__(self, comm: Comm, stop_files: list[Path], checkpoint_every: float, limit: TimeLimit) -> None:
        self.batch = 1  # steps to take before the next call of `due`
        self.signal = 0
        self.seconds_allowed = max(limit.seconds_left(), 0.0)
        self._comm = comm
        self._stop_files = stop_files
        self._checkpoint_every = checkpoint_every
        self._limit = limit
        self._checkpointed_at = self._flushed_at = self._look_at = time.monotonic()
        self._longest_write = self._last_batch = 0.0
        self._proposed_batch = 1
        # The margin is for leaving Python and MPI, and for a file system that is slower than it has been.
        self._margin = min(0.5 + self.seconds_allowed / 20, 60)

    def note_batch(self, steps: int, seconds: float) -> None:
        """Size the next batch by the pace of the last."""
        self._last_batch = seconds
        fitting = steps * min(_BATCH_SECONDS, self._checkpoint_every) / max(seconds, 1e-9)
        self._proposed_batch = max(1, min(int(fitting), 4 * self.batch))

    @contextmanager
    def checkpointing(self) -> Iterator[None]:
        """Time the writing of a checkpoint."""
        began = time.monotonic()
        yield
        self._checkpointed_at = time.monotonic()
        self.allow_for_writes(self._checkpointed_at - began)

    def allow_for_writes(self, seconds: float) -> None:
        """Stop early enough for checkpoints that take this long."""
        self._longest_write = max(self._longest_write, seconds)

    def due(self) -> DueActions:
        """Collective."""
        relayed, *readings = self._look() if self._comm.rank == 0 else (0, 0, 0, 0, 0, 0)
        self.signal, self.batch, asked, late, checkpoint, flush = self._comm.allreduce(
            [signals.received() or relayed, *readings], op=lambda *both: list(map(max, *both))
        )
        stop: Reason | None = (
            "stop-file" if asked else "signal" if self.signal else "walltime" if late else None
        )
        return DueActions(stop, bool(checkpoint), bool(flush))

    def _look(self) -> tuple[int, int, bool, bool, bool, bool]:
        now = time.monotonic()
        relayed, asked = 0, False
        if now >= self._look_at:
            self._look_at = now + _LOOK_SECONDS
            relayed, asked = signals.relayed(), any(map(os.path.lexists, self._stop_files))
        flush = now - self._flushed_at >= _FLUSH_SECONDS
        if flush:
            self._flushed_at = now
        # Going on may take a batch, a snapshot and a checkpoint before the one that stops the run.
        late = not self._limit.leaves(self._margin + 2 * self._last_batch + 3 * self._longest_write)
        checkpoint = now - self._checkpointed_at >= self._checkpoint_every
        return relayed, self._proposed_batch, asked, late, checkpoint, flush
