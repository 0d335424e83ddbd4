"""A fit's progress, on the standard error: a bar on a terminal or in a notebook, and otherwise lines."""

import os
import sys
import time
from contextlib import suppress
from typing import Self

from rich import progress
from rich.console import Console

_SECONDS_BETWEEN_LINES, _SECONDS_BETWEEN_DRAWINGS = 30.0, 0.5


class Progress:
    """Use it in a `with` block."""

    def __init__(self, quiet: bool) -> None:
        console = Console(stderr=True)
        # Open MPI gives each rank a terminal even when its own output goes to a file.
        has_bar = console.is_interactive and "OMPI_COMM_WORLD_SIZE" not in os.environ
        self._has_lines, self._stage, self._next_line = not (quiet or has_bar), "", 0.0
        self._bar = progress.Progress(
            progress.BarColumn(None),
            progress.TextColumn("{task.description}", markup=False),
            progress.TimeElapsedColumn(),
            console=console,
            auto_refresh=False,
            transient=True,
            disable=quiet or not has_bar,
        )
        self._task, self._drawn = self._bar.add_task(""), 0.0

    def __enter__(self) -> Self:
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def show(self, stage: str, done: int, total: int, state: str) -> None:
        """Each new stage gets a line at once."""
        text = f"{stage}: {state}"
        self._bar.update(self._task, completed=done, total=total, description=text, refresh=True)
        if self._has_lines and (stage != self._stage or time.monotonic() >= self._next_line):
            self._stage, self._next_line = stage, time.monotonic() + _SECONDS_BETWEEN_LINES
            with suppress(OSError):  # a closed pipe must not cost the fit
                print(text, file=sys.stderr, flush=True)

    def refresh(self) -> None:
        """Keep the bar's clock going."""
        if time.monotonic() - self._drawn > _SECONDS_BETWEEN_DRAWINGS:
            self._drawn = time.monotonic()
            self._bar.refresh()
