"""Keeping what a user has put under the names of a run's own files.

A file counts as the run's only if its contents are what a run writes. Any other is copied before it is
replaced. Each function returns sentences that tell the user what it did.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from mpisgi.errors import InputError
from mpisgi.storage.durable import keep_copy, replace_text, writing
from mpisgi.storage.folder import RunFolder
from mpisgi.storage.history import history_text, read_history
from mpisgi.storage.stored_config import abridged
from mpisgi.storage.stored_frame import StoredFrame

_STAMP = rb"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d  "
_FIRST_LOG_LINE = re.compile(_STAMP + rb"(mpisgi \S+, writing to |Failed: )")


def keep_config_and_status(folder: RunFolder, new_config: str) -> list[str]:
    """For every job, since each writes config.toml and status.json anew."""
    notes = []
    if folder.config.is_file() and not _is_own_config(folder, new_config):
        notes.append(_kept(folder.config))
    if folder.status.is_file() and folder.stored_ending() is None:
        notes.append(_kept(folder.status))
    return notes


def keep_log_and_history(folder: RunFolder, columns: Sequence[str]) -> list[str]:
    """For a new run, which starts run.log and history.csv afresh. It will write `columns`."""
    notes = []
    if folder.log.is_file() and not _is_own_log(folder.log):
        notes.append(_kept(folder.log))
    if not _is_own_history(folder.history, columns):
        notes.append(_kept(folder.history))
    return notes


def resume_history(folder: RunFolder, last_step: int, columns: Sequence[str]) -> list[str]:
    """Make history.csv end at `last_step` and have `columns`. One that cannot be read begins anew."""
    notes = []
    try:
        history = read_history(folder.history)
    except InputError as error:
        notes.append(
            f"Warning: {error}. It is kept as {keep_copy(folder.history)}, and the history begins anew."
        )
        replace_text(folder.history, "")
        return notes
    if not _is_own_history(folder.history, columns):
        notes.append(
            f"Warning: history.csv was changed elsewhere, and is kept as {keep_copy(folder.history)}."
        )
    kept = history["step"] <= last_step
    if not kept.any() and last_step > 0:
        notes.append("Warning: history.csv has no rows up to this step, and begins anew.")
    if not kept.all():
        notes.append(f"History rows after the checkpoint, which will be written again: {np.sum(~kept)}.")
    # A run from before a column existed had none of what it counts: no planetesimals, and no terms.
    lacking = np.zeros(len(kept))
    replace_text(folder.history, history_text({name: history.get(name, lacking)[kept] for name in columns}))
    return notes


def _kept(path: Path) -> str:
    return f"The run writes its own {path.name}; the one that was there is kept as {keep_copy(path)}"


def _is_own_history(path: Path, columns: Sequence[str]) -> bool:
    try:
        history = read_history(path)
    except InputError:
        return False
    with writing(path):
        data, written = path.read_bytes() if path.exists() else b"", history_text(history).encode()
    # All that may follow the rows is the start of another, which a kill leaves.
    only_rows = data.startswith(written) and re.fullmatch(rb"[-+.,\deinfa\0]*", data[len(written) :])
    return bool(only_rows) and set(history) <= set(columns)


def _is_own_config(folder: RunFolder, new_config: str) -> bool:
    """Whether it is the text that is about to be written, or the one in the run's latest files."""
    with writing(folder.config):
        text = abridged(folder.config.read_text(encoding="utf-8", errors="replace"))
    if text == abridged(new_config):
        return True
    for path in [*folder.checkpoints().values(), *list(folder.snapshots().values())[-1:]]:
        with suppress(InputError), StoredFrame(path) as stored:
            if text == abridged(stored.header.config):
                return True
    return False


def _is_own_log(path: Path) -> bool:
    with writing(path):
        lines = path.read_bytes().splitlines()
    return not lines or bool(
        _FIRST_LOG_LINE.match(lines[0]) and all(re.match(_STAMP, each) for each in lines)
    )
