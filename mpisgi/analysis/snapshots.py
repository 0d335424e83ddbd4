"""Which snapshots of a run are measured: those that match their checksums, each read once."""

import re
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from mpisgi.config import units
from mpisgi.errors import InputError, MpisgiError, argument
from mpisgi.model.fields import Array
from mpisgi.storage.reader import Run
from mpisgi.storage.snapshot import Snapshot

RunLike = Run | Snapshot | Iterable[Snapshot] | str | Path
_T = TypeVar("_T")
_remembered: WeakKeyDictionary[object, dict[Hashable, Any]] = WeakKeyDictionary()


class NotMeasurable(MpisgiError):
    """The run does not show what was asked for. The message says why."""


class SkippedSnapshotWarning(UserWarning):
    """A snapshot is cut short or does not match its checksums, and was left out."""


def remembered(owner: object, key: Hashable, make: Callable[[], _T]) -> _T:
    """What `make` gives, made once for as long as `owner` lives. It must not refer to `owner`."""
    known = _remembered.setdefault(owner, {})
    if key not in known:
        known[key] = make()
    return known[key]


def sound_run(source: RunLike, until: float | None = None) -> Run:
    """The run of the sound snapshots, as far as the one nearest to the time `until`.

    Given its own result, this reads nothing again, so measurements can share that.
    """
    run = Run.of(source)
    if len(run) == 0:
        raise InputError(f"{run.label} has no snapshot yet. Try again once the run has started.")
    notes = _remembered.get(run, {}).get("skipped")
    if notes is None:
        notes = []
        run = Run(list(sound_snapshots(run, range(len(run)), notes)))
    if until is not None and (count := nearest(run, until) + 1) < len(run):
        run = Run(run[:count])
    remembered(run, "skipped", lambda: notes)
    return run


def skipped(run: Run) -> list[str]:
    """A sentence on each snapshot that `sound_run` left out of this run."""
    return list(_remembered[run]["skipped"])


def sound_snapshots(run: Run, indices: Iterable[int], notes: list[str]) -> Iterator[Snapshot]:
    """Those of these snapshots that are sound. Each other one gives a warning, which `notes` gains."""
    found = False
    for snapshot in run.verified(indices):
        if isinstance(snapshot, InputError):
            notes.append(f"Skipped a snapshot: {snapshot}.")
            warnings.warn(notes[-1], SkippedSnapshotWarning, stacklevel=2)
        else:
            found = True
            yield snapshot
    if notes and not found:
        raise InputError(
            f"{snapshot}. No other snapshot can stand in for it. Copy the run again, or run it again."
        )


def times_of(run: Run) -> Array:
    """The snapshots' times in yr."""
    return np.array([snapshot.time_yr for snapshot in run])


def nearest(run: Run, time: float) -> int:
    """The index of the snapshot that is nearest to a time in yr."""
    return int(np.argmin(np.abs(times_of(run) - time)))


def times_in(run: Run, value: Any, name: str) -> list[float]:
    """The times in yr that the argument `name` gives, which must lie within the run."""
    chosen, times = numbers(value, units.TIME, name), times_of(run)
    slack = np.diff(times[-2:]).sum() / 2
    if not chosen or not all(times[0] - slack <= time <= times[-1] + slack for time in chosen):
        raise InputError(
            f"{argument(name, value)} must lie within the run, from {times[0]:g} to {times[-1]:g} yr."
        )
    return chosen


def numbers(value: Any, dimension: units.Dimension | None, name: str) -> list[float]:
    """An argument's numbers, quantities or text with commas, in code units. Bare numbers are in those."""
    parts = value.split(",") if isinstance(value, str) else value if np.iterable(value) else [value]
    texts = [str(part).strip() for part in parts]
    bare = [text for text in texts if units.is_number(text)]
    try:
        if any(re.match(r"0\d", text) for text in texts[1:]):
            raise ValueError("seems to separate thousands, but a comma here separates values")
        if len(bare) == len(texts):
            return [float(units.exact_number(text)) for text in texts]
        if dimension is None or any(map(units.exact_number, bare)):  # a zero needs no unit
            raise ValueError("must have a unit on every value or on none" if dimension else "must be numbers")
        return [0.0 if text in bare else float(units.parse_quantity(text, dimension)) for text in texts]
    except ValueError as error:
        raise InputError(f"{argument(name, value)} {error}.") from None


def require_history(run: Run, purpose: str) -> None:
    """Raise NotMeasurable if the run has only one snapshot."""
    if len(run) < 2:
        raise NotMeasurable(f"The run has only one snapshot, too few for {purpose}.")
