"""What a run says, on the screen and in run.log, and its progress: a bar on a terminal, or else lines."""

import math
import os
import sys
import time
from contextlib import suppress
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Self

from mpisgi.driver.simulation import Simulation
from mpisgi.driver.wording import duration
from mpisgi.storage.folder import RunFolder

if TYPE_CHECKING:
    import rich.progress

_SAMPLE_SECONDS = 0.2
_FIRST_LINE_SECONDS = 1.0
_MOST_SECONDS_BETWEEN_LINES = 60.0


class Log:
    """Only rank 0 writes anything. A screen or a file that cannot be written never ends the run."""

    def __init__(self, folder: RunFolder, rank: int, quiet: bool) -> None:
        self.active = rank == 0
        self.on_screen = self.active and not quiet
        self._folder = folder

    def say(self, text: str) -> None:
        """Both show and record."""
        self.show(text)
        self.record(text)

    def show(self, text: str) -> None:
        """Print, unless the run is quiet."""
        if not self.on_screen:
            return
        try:
            encoding = sys.stdout.encoding or "utf-8"
            print(text.encode(encoding, "replace").decode(encoding), flush=True)
        except OSError:  # a closed pipe or a full disk; what is left in the buffer would fail again at exit
            self.on_screen = False
            with suppress(OSError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

    def record(self, text: str) -> None:
        """Add to run.log, with the time of day."""
        if self.active and not self._folder.is_lost():
            stamp = f"{datetime.now():%Y-%m-%d %H:%M:%S}"
            with suppress(OSError), self._folder.log.open("a", encoding="utf-8", errors="replace") as file:
                file.writelines(f"{stamp}  {line}\n" for line in text.splitlines() if line)


class Progress:
    """Follows a simulation to its end. Use it in a `with` block. Nothing here is collective."""

    def __init__(self, log: Log, simulation: Simulation) -> None:
        self._log, self._simulation = log, simulation
        self._first_time, self._end = simulation.time_yr, simulation.config.time.end
        self._began = self._sampled = time.monotonic()
        self._next_line = self._began + _FIRST_LINE_SECONDS
        self._has_bar = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._has_bar:
            self._meter.stop()

    def tell_warnings(self) -> None:
        """Pass on what the solver has newly found."""
        for warning in self._simulation.take_warnings():
            self._log.say(f"Warning: {warning}")

    def update(self) -> None:
        """Redraw the bar and write a line, if either is due."""
        clock, solver = time.monotonic(), self._simulation.solver
        if not self._log.active or clock - self._sampled < _SAMPLE_SECONDS:
            return
        self._sampled, task = clock, self._meter.tasks[0]
        self._meter.update(task.id, completed=solver.time)
        reached = f"{solver.time:,.0f}" if self._end >= 1000 else f"{solver.time:.4g}"
        state = f"{reached} of {self._end:,.10g} yr, step {solver.step:,}, dt {solver.time_step:.3g} yr"
        if task.time_remaining is not None:
            state += f", {duration(task.time_remaining)} left"
        self._meter.update(task.id, description=state, refresh=True)
        if clock >= self._next_line:
            pause = min(max((clock - self._began) / 2, _FIRST_LINE_SECONDS), _MOST_SECONDS_BETWEEN_LINES)
            self._next_line = clock + pause
            tell = self._log.record if self._has_bar else self._log.say
            tell(f"{solver.time / self._end:6.1%}  {state}; the step is set by {solver.step_limit}")

    @cached_property
    def _meter(self) -> "rich.progress.Progress":
        """Made at the first update, so that a short run is spared the import."""
        from rich import get_console, progress

        # Open MPI gives each rank a terminal even when its own output goes to a file.
        is_launched = "OMPI_COMM_WORLD_SIZE" in os.environ
        self._has_bar = self._log.on_screen and get_console().is_interactive and not is_launched
        text = progress.TextColumn("{task.description}")
        meter = progress.Progress(
            *(progress.BarColumn(None), progress.TaskProgressColumn(), text),
            auto_refresh=False,
            transient=True,
            disable=not self._has_bar,
        )
        meter.add_task("", total=self._end, completed=math.floor(self._first_time))
        meter.start()
        return meter
