"""A run's folder: where each file lives, and which files are the run's own."""

import json
import re
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal

from mpisgi.storage.durable import PARTIAL_PATTERN, WriteError, replace_text, sync, writing
from mpisgi.storage.history import trim_history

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

    def snapshot(self, index: int) -> Path:
        return self._snapshots / f"snapshot_{index:05d}.h5"

    def checkpoint(self, step: int) -> Path:
        return self._checkpoints / f"checkpoint_{step:012d}.h5"

    def snapshots(self) -> dict[int, Path]:
        """By index, oldest first."""
        return _numbered(self._snapshots, r"snapshot_(\d+)\.h5")

    def checkpoints(self) -> dict[int, Path]:
        """By step, oldest first."""
        return _numbered(self._checkpoints, r"checkpoint_(\d+)\.h5")

    def holds_run(self) -> bool:
        return bool(self.checkpoints() or self.snapshots()) or self.history.exists()

    def ending(self) -> Ending:
        try:
            stored = json.loads(self.status.read_text(encoding="utf-8"))
            return Ending(stored["status"], stored["reason"], stored["error"])
        except (OSError, ValueError, KeyError, TypeError):
            return Ending()

    def record(self, ending: Ending) -> None:
        text = json.dumps(asdict(ending)) + "\n"
        try:
            replace_text(self.status, text)
        except WriteError:  # a full disk still has the block that the old status takes
            if not self.status.exists():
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

    def trim(self, step: int, snapshot_count: int, last_row_step: int) -> None:
        """Go back to the checkpoint at `step`. Any later one is damaged, and is kept under another name."""
        with writing(self.path):
            for later, path in self.checkpoints().items():
                if later > step:
                    path.replace(path.with_suffix(".damaged"))
            for index, path in reversed(self.snapshots().items()):
                if index >= snapshot_count:
                    path.unlink()
            trim_history(self.history, last_row_step)

    def drop_old_checkpoints(self) -> None:
        with writing(self._checkpoints):
            for folder in (self._snapshots, self._checkpoints, self.path):
                sync(folder)
            for path in list(self.checkpoints().values())[:-_CHECKPOINTS_KEPT]:
                path.unlink()

    def remove_run(self) -> None:
        """Remove a run's results, and nothing else. Checkpoints go first: half a run must not restart."""
        damaged = _numbered(self._checkpoints, r"checkpoint_(\d+)\.damaged")
        frames = [*self.checkpoints().values(), *damaged.values(), *self.snapshots().values()]
        with writing(self.path):
            for path in (self.status, *frames, self.log, self.history):
                path.unlink(missing_ok=True)

    def set_aside_config(self) -> Path | None:
        """Copy a config.toml that the user put here to a name that a run does not write."""
        if not self.config.exists() or self.status.exists():
            return None
        kept, number = self.path / "config.original.toml", 1
        while kept.exists():
            number += 1
            kept = self.path / f"config.original-{number}.toml"
        with writing(kept):
            kept.write_bytes(self.config.read_bytes())
        return kept

    def clear_spent_stop(self) -> None:
        """Remove a STOP file that has already stopped a job. A newer one is meant for this job."""
        with suppress(OSError):
            obeyed = self.ending().reason == "stop-file"
            if obeyed and self.stop.stat().st_mtime_ns <= self.status.stat().st_mtime_ns:
                self.stop.unlink()


def _numbered(folder: Path, pattern: str) -> dict[int, Path]:
    try:
        matches = [(re.fullmatch(pattern, path.name), path) for path in folder.iterdir()]
    except (FileNotFoundError, NotADirectoryError):
        return {}
    return dict(sorted((int(match[1]), path) for match, path in matches if match))
