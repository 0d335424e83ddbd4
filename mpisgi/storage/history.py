"""history.csv: a header line, then one row of 17-digit numbers for each recorded step."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mpisgi.errors import InputError
from mpisgi.storage.durable import sync, writing

LEADING_COLUMNS = ("time_yr", "step", "dt_yr")
_OPENING = ",".join(LEADING_COLUMNS)

Columns = dict[str, np.ndarray]


class HistoryWriter:
    """Collects rows, and appends them to the file when told to."""

    def __init__(self, path: Path, columns: Sequence[str]) -> None:
        self._path, self._columns = path, columns
        self._rows: list[str] = []

    def add(self, *row: float) -> None:
        self._rows.append(_line(row))

    def flush(self, *, to_disk: bool = False) -> None:
        """Append the rows. With `to_disk`, wait until the whole file is safe there."""
        rows, self._rows = self._rows, []
        with writing(self._path):
            if rows:
                with self._path.open("a", encoding="utf-8", newline="") as file:
                    file.write(("" if file.tell() else ",".join(self._columns) + "\n") + "".join(rows))
            if to_disk and self._path.exists():
                sync(self._path)


def read_history(path: Path) -> Columns:
    """The columns by name, which are empty if there is no file. Raises InputError if it is no history.

    A last line that lacks its end is still being written, or was cut by a kill, and is left out.
    """
    try:
        text = path.read_text(encoding="utf-8-sig") if path.exists() else ""
        title, *lines = text.split("\n")[:-1] or [_OPENING]
        names = title.split(",")
        if not title.startswith(_OPENING):
            raise ValueError(f"its first line does not begin with {_OPENING}")
        rows = np.loadtxt(lines, delimiter=",", ndmin=2) if any(lines) else np.empty((0, len(names)))
        if rows.shape[1] != len(names) or not (np.diff(rows[:, 1], prepend=-1) > 0).all():
            raise ValueError("its rows do not fill its columns in order of their steps")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}") from error
    except ValueError as error:
        raise InputError(f"{path} is not as a run writes it: {error}") from error
    columns = dict(zip(names, rows.T, strict=True))
    return columns | {"step": columns["step"].astype(np.int64)}


def history_text(columns: Columns) -> str:
    """What a run writes for these columns."""
    rows = np.column_stack(list(columns.values())).tolist()
    return ",".join(columns) + "\n" + "".join(map(_line, rows)) if rows else ""


def is_history(path: Path) -> bool:
    """Whether the file begins as a run's history does."""
    try:
        with path.open("rb") as file:
            return file.read(len(_OPENING)) == _OPENING.encode()
    except OSError:
        return False


def _line(numbers: Sequence[float]) -> str:
    return ",".join([f"{number:.17g}" for number in numbers]) + "\n"
