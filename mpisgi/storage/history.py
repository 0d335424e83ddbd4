"""history.csv: a header line, then one row of 17-digit numbers for each recorded step."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mpisgi.errors import InputError
from mpisgi.storage.durable import sync, writing

_LEADING_COLUMNS = ("time_yr", "step", "dt_yr")


class HistoryWriter:
    """Collects rows, and appends them to the file when told to."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._columns = ""
        self._rows: list[str] = []

    def add(self, time: float, step: int, time_step: float, diagnostics: Mapping[str, float]) -> None:
        self._columns = self._columns or ",".join([*_LEADING_COLUMNS, *diagnostics]) + "\n"
        numbers = (time, step, time_step, *diagnostics.values())
        self._rows.append(",".join([f"{number:.17g}" for number in numbers]) + "\n")

    def flush(self, *, to_disk: bool = False) -> None:
        rows, self._rows = self._rows, []
        with writing(self._path):
            if rows:
                with self._path.open("a", encoding="ascii", newline="") as file:
                    file.write(("" if file.tell() else self._columns) + "".join(rows))
            if to_disk and self._path.exists():
                sync(self._path)


def trim_history(path: Path, last_step: int) -> None:
    """Cut off the rows after `last_step`, and whatever a kill left unfinished."""
    lines = _whole_lines(path)
    kept = lines[:1]
    for line in lines[1:]:
        cells = line.split(b",")
        if len(cells) < 2 or not cells[1].isdigit() or int(cells[1]) > last_step:
            break
        kept.append(line)
    if path.exists():
        os.truncate(path, sum(map(len, kept)) if len(kept) > 1 else 0)


def read_history(path: Path) -> dict[str, np.ndarray]:
    """The columns by name. A last row that is still being written is left out."""
    try:
        lines = [line.decode("utf-8-sig") for line in _whole_lines(path)]
        names = lines[0].strip().split(",") if lines else list(_LEADING_COLUMNS)
        rows = np.loadtxt(lines[1:], delimiter=",", ndmin=2) if lines[1:] else np.empty((0, len(names)))
        columns = dict(zip(names, rows.T, strict=True))
        columns["step"] = columns["step"].astype(np.int64)
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"{path} cannot be read as a run's history: {error}") from error
    return columns


def _whole_lines(path: Path) -> list[bytes]:
    try:
        lines = path.read_bytes().splitlines(keepends=True)
    except FileNotFoundError:
        return []
    return [line for line in lines if line.endswith(b"\n")]
