"""A run's folder: where each file lives, who holds the folder, and how its last job ended."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal, get_args

from mpisgi.storage.durable import PARTIAL_PATTERN, WriteError, free_name, replace_text, sync, writing
from mpisgi.storage.history import is_history
from mpisgi.storage.lock import FolderLostError, Lock, locked
from mpisgi.storage.stored_frame import is_as_written

Status = Literal["finished", "resumable", "failed"]
Reason = Literal["end", "contrast", "max-steps", "walltime", "signal", "stop-file", "error"]

_CHECKPOINTS_KEPT = 2


@dataclass(frozen=True)
class Ending:
    """How the last job on a folder ended. One that is still going, or was killed, has no reason."""

    status: Status = "resumable"
    reason: Reason | None = None
    error: str | None = None


class RunFolder:
    """The files of one run. Making this object touches none of them."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).expanduser()
        self.config = self.path / "config.toml"
        self.history = self.path / "history.csv"
        self.log = self.path / "run.log"
        self.status = self.path / "status.json"
        self.stop = self.path / "STOP"
        self.lock = self.path / ".lock"
        self._snapshots = self.path / "snapshots"
        self._checkpoints = self.path / "checkpoints"
        self._held: Lock | None = None
        self._written: dict[Path, int] = {}  # this job's checkpoints, and when each was last changed

    @contextmanager
    def held(self) -> Iterator[None]:
        """Keep other jobs out of the folder."""
        with locked(self.lock) as self._held:
            try:
                yield
            finally:
                self._held = None

    def is_lost(self) -> bool:
        """Whether the folder that this process holds is no longer the one at its path."""
        return self._held is not None and self._held.is_lost()

    def confirm_held(self) -> None:
        """Raise FolderLostError if what is written now might land in another job's run."""
        if self.is_lost():
            raise FolderLostError(self.path)

    def snapshot(self, index: int) -> Path:
        """The path of a snapshot, written or not."""
        return self._snapshots / f"snapshot_{index:05d}.h5"

    def checkpoint(self, step: int) -> Path:
        """The path of a checkpoint, written or not."""
        return self._checkpoints / f"checkpoint_{step:012d}.h5"

    def snapshots(self) -> dict[int, Path]:
        """By index, oldest first."""
        return _numbered(self._snapshots, r"snapshot_(\d{5}|[1-9]\d{5,})\.h5")

    def checkpoints(self) -> dict[int, Path]:
        """By step, oldest first."""
        return _numbered(self._checkpoints, r"checkpoint_(\d{12})\.h5")

    def holds_run(self) -> bool:
        """Whether there are any results of a run."""
        return bool(self.checkpoints() or self.snapshots()) or is_history(self.history)

    def ending(self) -> Ending:
        """How the last job ended. Without a record, the run counts as killed."""
        return self.stored_ending() or Ending()

    def stored_ending(self) -> Ending | None:
        """What status.json says, or None if it is missing or is not what a run writes."""
        with suppress(OSError, ValueError, TypeError):
            stored = json.loads(self.status.read_text(encoding="utf-8"))
            ending = Ending(**stored)
            known = ending.status in get_args(Status) and ending.reason in (None, *get_args(Reason))
            if known and asdict(ending) == stored:
                return ending
        return None

    def record(self, ending: Ending) -> None:
        """Write status.json."""
        self.confirm_held()
        text = json.dumps(asdict(ending)) + "\n"
        try:
            replace_text(self.status, text)
        except WriteError:  # a full disk still has the block that the old status takes
            if self.stored_ending() is None:
                raise
            with writing(self.status), self.status.open("r+", encoding="utf-8") as file:
                file.write(text)
                file.truncate()

    def prepare(self) -> None:
        """Make the subfolders, and clear away what a killed job was writing."""
        with writing(self.path):
            for folder in (self.path, self._snapshots, self._checkpoints):
                folder.mkdir(exist_ok=True)
                for partial in folder.glob(PARTIAL_PATTERN):
                    partial.unlink()

    def trim(self, step: int, snapshot_count: int) -> list[str]:
        """Go back to the checkpoint at `step`. Any later one is damaged, and is kept under another name."""
        with writing(self.path):
            for later, path in self.checkpoints().items():
                if later > step:
                    path.rename(free_name(path.with_suffix(""), "damaged"))
            return _remove(
                [path for index, path in self.snapshots().items() if index >= snapshot_count][::-1]
            )

    def drop_old_checkpoints(self) -> None:
        """After writing a checkpoint: keep the newest two, once their names are safe on the disk."""
        with writing(self._checkpoints):
            for folder in (self._snapshots, self._checkpoints, self.path):
                sync(folder)
            paths = list(self.checkpoints().values())
            self._written[paths[-1]] = paths[-1].stat().st_mtime_ns
            for path in paths[:-_CHECKPOINTS_KEPT]:
                if self._written.pop(path, None) == path.stat().st_mtime_ns:  # it need not be read again
                    path.unlink()
                else:
                    _remove([path])

    def remove_run(self) -> list[str]:
        """Remove a run's results, and nothing else. Checkpoints go first: half a run must not restart."""
        with writing(self.path):
            self.status.unlink(missing_ok=True)
            notes = _remove([*self.checkpoints().values(), *self.snapshots().values()])
            for path in (self.log, self.history):
                path.unlink(missing_ok=True)
        return notes

    def clear_spent_stop(self) -> None:
        """Remove a STOP file that has already stopped a job. A newer one is meant for this job."""
        with suppress(OSError):
            obeyed = self.ending().reason == "stop-file"
            if obeyed and self.stop.stat().st_mtime_ns <= self.status.stat().st_mtime_ns:
                self.stop.unlink()


def _remove(frames: list[Path]) -> list[str]:
    """Remove those that are as a run wrote them, and rename the others, with a sentence on each."""
    notes = []
    for path in frames:
        if is_as_written(path):
            path.unlink()
        else:
            kept = path.rename(free_name(path, "original"))  # so that *.h5 finds one run alone
            notes.append(f"{path.name} is not as a run wrote it, and is kept as {kept}")
    return notes


def _numbered(folder: Path, pattern: str) -> dict[int, Path]:
    try:
        matches = [(re.fullmatch(pattern, path.name), path) for path in folder.iterdir()]
    except (FileNotFoundError, NotADirectoryError):
        return {}
    return dict(sorted((int(match[1]), path) for match, path in matches if match))
