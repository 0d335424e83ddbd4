"""Signals that ask a run to stop. This module is light, so that its handlers precede the slow imports."""

import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType

STARTED_AT = time.monotonic()  # as near to the start of the process as we can tell

_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)  # the most insistent first
_ENDING_SIGNALS = _STOP_SIGNALS[:2]
_received_at: dict[int, float] = {}


def received() -> int:
    """The number of the stop signal that has reached this process, or 0."""
    return next((number for number in _STOP_SIGNALS if number in _received_at), 0)


def relayed() -> int:
    """SIGUSR1 if a job script has made the file MPISGI_SIGNAL_FILE in place of sending it, or else 0.

    A launcher that is itself a shell script, as Intel MPI's mpirun is, would die of the signal.
    """
    return signal.SIGUSR1 if os.path.lexists(os.environ.get("MPISGI_SIGNAL_FILE", "")) else 0


def adopt(number: int) -> None:
    """Inside `caught`, act as if the signal that reached another rank had reached this one."""
    if number and signal.getsignal(number) is _note:
        _received_at.setdefault(number, time.monotonic())


@contextmanager
def caught(numbers: Sequence[int] = _STOP_SIGNALS, *, pass_on: bool = False) -> Iterator[None]:
    """Inside the block a stop signal is only noted. Blocks may nest; the outermost one forgets the signal.

    With `pass_on`, a SIGTERM or Ctrl-C goes to its usual handler once the block has ended, however it ends.
    """
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is _note:
        yield
        return
    previous = {number: signal.signal(number, _note) for number in numbers}
    for number in numbers:
        signal.siginterrupt(number, False)  # MPI and HDF5 do not all retry an interrupted call
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        pending = received()
        _received_at.clear()
        if pass_on and pending in _ENDING_SIGNALS:
            signal.raise_signal(pending)


def _note(number: int, frame: FrameType | None) -> None:
    now = time.monotonic()
    # Shells and launchers may deliver one Ctrl-C twice; a deliberate second one comes later.
    if number == signal.SIGINT and now - _received_at.get(number, now) > 1.0:
        del _received_at[number]
        raise KeyboardInterrupt
    _received_at[number] = now
