"""How long a job may run: as the user gives it, or as SLURM does."""

import math
import os
import re
import subprocess
import time

from mpisgi.config.units import WALL_TIME, unit_factor
from mpisgi.errors import InputError, argument
from mpisgi.parallel.world import Comm, on_root

# Narrower than a configuration's numbers: it has no sign, and in 1d12h the d is a day and no exponent.
_AMOUNT = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_TERM = rf"({_AMOUNT})\s*([a-z]+)\s*"
_LEAST_EXTENSION = 30.0  # SLURM's limits are whole minutes, and its answers differ by seconds
_LONGEST_OVERRUN = 120.0  # a job that lives this long after its announced end has been extended


class TimeLimit:
    """The wall time that a job has left, by this process's clock."""

    def __init__(self, seconds_left: float = math.inf, of_allocation: bool = False) -> None:
        self.reserve = 0.0  # seconds that are kept back for what follows the runs
        self._end = time.monotonic() + seconds_left
        self._of_allocation = of_allocation

    def seconds_left(self) -> float:
        """Infinite if there is no limit."""
        return self._end - self.reserve - time.monotonic()

    def leaves(self, seconds: float) -> bool:
        """Whether more than `seconds` are left. Before it says no, it asks SLURM if the job was extended."""
        if self.seconds_left() <= seconds and self._of_allocation:
            end = time.monotonic() + (_ask_squeue(timeout=5) or 0.0)
            if end > self._end + _LEAST_EXTENSION:
                self._end = end
            else:
                self._of_allocation = False
        return self.seconds_left() > seconds


def time_limit(option: str | float | None, started_at: float, comm: Comm) -> TimeLimit:
    """Collective. That of `--max-walltime`, counted from `started_at`, or else that of the SLURM job."""
    if option is None:
        return TimeLimit(on_root(comm, _allocation_seconds_left), of_allocation=True)
    return TimeLimit(on_root(comm, lambda: started_at + parse_walltime(option) - time.monotonic()))


def parse_walltime(limit: str | float) -> float:
    """Seconds in `3600`, `2h`, `1h 30min`, or SLURM's `MM:SS`, `HH:MM:SS` and `D-HH[:MM[:SS]]`."""
    seconds = _seconds_in(str(limit).strip().lower())
    if seconds is None or not 0 < seconds < math.inf:
        raise InputError(
            f"{argument('max_walltime')}: '{limit}' is not a positive length of time. "
            "Write it as 3600, 2h, 01:30:00 or 1-00:00:00"
        )
    return seconds


def _seconds_in(text: str) -> float | None:
    if re.fullmatch(_AMOUNT, text):
        return float(text)
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+(?::[0-5]?\d){0,2})", text):
        parts = [int(part) for part in clock[2].split(":")]
        units = (60, 1) if clock[1] is None and len(parts) == 2 else (3600, 60, 1)
        return 86400.0 * int(clock[1] or 0) + sum(n * unit for n, unit in zip(parts, units, strict=False))
    terms = re.findall(_TERM, text)
    if not terms or re.sub(_TERM, "", text):
        return None
    try:  # here "m" is a minute
        return sum(float(n) * unit_factor("min" if unit == "m" else unit, WALL_TIME) for n, unit in terms)
    except ValueError:
        return None


def _allocation_seconds_left() -> float:
    """SLURM sets SLURM_JOB_END_TIME when the job starts and never updates it, so squeue is asked first."""
    if (left := _ask_squeue(timeout=20)) is not None:
        return left
    announced = os.environ.get("SLURM_JOB_END_TIME", "")  # since SLURM 23.02
    left = int(announced) - time.time() if announced.isdecimal() else math.inf
    return left if "SLURM_JOB_ID" in os.environ and left > -_LONGEST_OVERRUN else math.inf


def _ask_squeue(timeout: float) -> float | None:
    """The seconds that this SLURM job has left; None outside a job, or without an answer."""
    job = os.environ.get("SLURM_JOB_ID")
    if not job:
        return None
    # The last task of an array has the array's own number, for which squeue lists every task.
    array, task = os.environ.get("SLURM_ARRAY_JOB_ID"), os.environ.get("SLURM_ARRAY_TASK_ID")
    query = ["squeue", "--noheader", "--format=%L", "--jobs", f"{array}_{task}" if array and task else job]
    try:
        answer = subprocess.run(
            query, capture_output=True, text=True, timeout=timeout, stdin=subprocess.DEVNULL
        ).stdout.strip()
    except (OSError, subprocess.TimeoutExpired):
        return None
    return math.inf if answer == "UNLIMITED" else _seconds_in(answer)
