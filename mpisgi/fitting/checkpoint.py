"""A fit's checkpoint: named arrays in one file, with a record of which fit they belong to."""

import json
import os
import sys
import time
from collections.abc import Mapping
from zipfile import BadZipFile

import numpy as np

from mpisgi.errors import InputError, argument
from mpisgi.storage.durable import PARTIAL_PATTERN, discard, free_name, partial_name, sync, writing
from mpisgi.storage.lock import FolderLostError, Lock

NAME = "fit-checkpoint.npz"
_SECONDS_BETWEEN = 10.0


def start_afresh() -> str:
    """The cure for a folder whose fit cannot go on."""
    return f"Choose another {argument('out')}, or give {argument('overwrite', True)} to start afresh."


class Checkpoint:
    """`identity` has all that decides a fit's numbers, in named parts. `arrays` is what was stored."""

    def __init__(self, lock: Lock, identity: Mapping[str, str], overwrite: bool) -> None:
        self._lock, self._identity, self.path = lock, identity, lock.path.with_name(NAME)
        self.arrays: dict[str, np.ndarray] = self._read(overwrite) if os.path.lexists(self.path) else {}
        for litter in self.path.parent.glob(
            f".{self.path.stem}{PARTIAL_PATTERN}"
        ):  # of a job that was killed
            discard(litter)
        self.write(self.arrays)  # so that a folder which cannot be written costs no model

    def _read(self, overwrite: bool) -> dict[str, np.ndarray]:
        cure = start_afresh()
        try:
            with np.load(self.path) as file:
                arrays = dict(file)
            stored = json.loads(str(arrays.pop("identity")))
        except (OSError, ValueError, KeyError, TypeError, EOFError, BadZipFile):
            if not overwrite:
                raise InputError(f"{self.path} is damaged, or is no checkpoint of a fit. {cure}") from None
            with writing(self.path):  # it may be a file of the user's
                kept = self.path.rename(free_name(self.path, "original", ".npz"))
            print(f"mpisgi: {self.path} is no checkpoint of a fit, and is kept as {kept}", file=sys.stderr)
            return {}
        others = [part for part, value in self._identity.items() if stored.get(part) != value]
        if others and not overwrite:
            raise InputError(
                f"{self.path.parent} holds a fit that differs in its {' and '.join(others)}. {cure}"
            )
        return {} if overwrite else arrays

    def is_due(self) -> bool:
        """Whether a kill would now lose more than a little."""
        return time.monotonic() - self._written > _SECONDS_BETWEEN

    def write(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Replace the file in one step."""
        if self._lock.is_lost():
            raise FolderLostError(self.path.parent)
        partial = partial_name(self.path)
        try:
            with writing(self.path):
                with partial.open("wb") as file:
                    np.savez(file, **{**arrays, "identity": json.dumps(self._identity)})  # type: ignore[arg-type]
                sync(partial)
                partial.replace(self.path)
        finally:
            discard(partial)
        self._written = time.monotonic()
