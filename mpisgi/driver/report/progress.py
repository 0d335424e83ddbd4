"""Progress with the time left: a bar on a terminal, plain lines in a log."""

import os
import sys
import time
from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING, Self

from mpisgi.driver.report.log import Log
from mpisgi.driver.simulation import Simulation
from mpisgi.driver.stopping.walltime import format_duration
from mpisgi.parallel.launchers import is_terminal

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

_SAMPLE_SECONDS = 0.2
_SAMPLES_KEPT = 100  # the step shrinks as rings form, so only the recent pace tells the time left
_FIRST_LINE_SECONDS = 1.0
_MOST_SECONDS_BETWEEN_LINES = 60.0


class Progress:
    """Follows a simulation until the time `end`. Use it in a `with` block. Nothing here is collective."""

    def __init__(self, log: Log, simulation: Simulation, end: float) -> None:
        now = simulation.time_yr
        self._log, self._simulation = log, simulation
        self._end = end
        self._began = time.monotonic()
        self._samples = deque([(self._began, now)], maxlen=_SAMPLES_KEPT)
        self._next_line = self._began + _FIRST_LINE_SECONDS
        self._bar = _make_bar(now, end) if log.on_screen and _on_terminal() else None

    def __enter__(self) -> Self:
        if self._bar is not None:
            self._bar.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.stop()

    def tell_warnings(self) -> None:
        """Pass on what the solver has newly found."""
        for warning in self._simulation.take_warnings():
            self._log.say(f"Warning: {warning}")

    def update(self) -> None:
        """Redraw the bar and write a line, if either is due."""
        clock, solver = time.monotonic(), self._simulation.solver
        now, step, time_step = solver.time, solver.step, solver.time_step
        if not self._log.active or clock - self._samples[-1][0] < _SAMPLE_SECONDS:
            return
        earlier_clock, earlier = self._samples[0]
        self._samples.append((clock, now))
        if now <= earlier:
            return
        left = format_duration((self._end - now) * (clock - earlier_clock) / (now - earlier))
        reached = f"{now:,.0f}" if self._end >= 1000 else f"{now:.4g}"
        state = f"{reached} of {self._end:,.6g} yr, step {step:,}, dt {time_step:.3g} yr, {left} left"
        if self._bar is not None:
            self._bar.update(self._bar.task_ids[0], completed=now, description=state, refresh=True)
        if clock >= self._next_line:
            pause = min(max((clock - self._began) / 2, _FIRST_LINE_SECONDS), _MOST_SECONDS_BETWEEN_LINES)
            self._next_line = clock + pause
            tell = self._log.say if self._bar is None else self._log.record
            tell(f"{now / self._end:6.1%}  {state}; the step is set by {solver.step_limit}")


def _make_bar(now: float, end: float) -> "Bar":
    from rich import progress

    columns = (
        progress.BarColumn(None),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}"),
    )
    bar = progress.Progress(*columns, auto_refresh=False, transient=True)
    bar.add_task("", total=end, completed=now)  # type: ignore[arg-type]
    return bar


def _on_terminal() -> bool:
    if not sys.stdout.isatty() or os.environ.get("TERM") == "dumb":
        return False
    if "OMPI_COMM_WORLD_SIZE" not in os.environ:
        return True
    # Open MPI gives each rank a terminal even when its own output goes to a file, so look at the launcher's.
    try:
        own, launchers = (Path(f"/proc/{pid}/fd/1").readlink() for pid in (os.getpid(), os.getppid()))
    except OSError:
        return False
    return launchers != own and is_terminal(launchers)
