"""The layout of a snapshot or checkpoint, which are alike, and the checksums that guard it."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from math import prod

import h5py
import numpy as np

FORMAT_VERSION = 3
SOLVER_GROUP = "solver"
CONFIG_BYTES = "solver/config"

VERSION: str = h5py.version.hdf5_version
PARALLEL: bool = h5py.get_config().mpi

CHECKSUM_MODULUS = 2**64
_BLOCK = 2**16  # entries hashed at a time, to stay in the cache


@dataclass(frozen=True)
class FrameHeader:
    """What a file holds beside its fields."""

    time: float
    step: int
    config: str
    scalars: dict[str, float]
    checkpoint: bool
    snapshots_before: int = 0  # how many snapshots the run had written when this file was begun
    finished: bool = False

    def checksum(self) -> int:
        """The CRC-32 of all of the above."""
        numbers = {"time": self.time, **self.scalars}
        words = [f"{name}={float(value).hex()}" for name, value in sorted(numbers.items())]
        words += [str(int(n)) for n in (self.step, self.checkpoint, self.snapshots_before, self.finished)]
        return zlib.crc32("\n".join([*words, self.config]).encode())


def mode() -> str:
    return "parallel" if PARALLEL else "serial"


def term_names(scalars: Mapping[str, float]) -> list[str]:
    """The names of the user's own terms, each of which leaves a scalar in a frame."""
    return sorted(name.removeprefix("term:") for name in scalars if name.startswith("term:"))


def checksum(values: np.ndarray, start: int = 0) -> int:
    """The checksum of a field's rows from index `start` on. Those of its parts add up to the whole's.

    Each entry is mixed with its index by a bijection, so no change to a single entry can go unseen.
    """
    words, total = np.ascontiguousarray(values, dtype=values.dtype.newbyteorder("=")).view(np.uint64), 0
    words, start = words.ravel(), start * prod(values.shape[1:])
    for first in range(0, len(words), _BLOCK):
        block = words[first : first + _BLOCK]
        mixed = np.arange(start + first + 1, start + first + 1 + len(block), dtype=np.uint64)
        mixed *= np.uint64(0x9E3779B97F4A7C15)
        mixed ^= block
        mixed ^= mixed >> np.uint64(32)
        mixed *= np.uint64(0xBF58476D1CE4E5B9)
        mixed ^= mixed >> np.uint64(29)
        total += int(mixed.sum())
    return total % CHECKSUM_MODULUS


def add_checksums(parts: list[dict[str, int]]) -> dict[str, int]:
    """Each field's checksum from those of every rank's part."""
    return {name: sum(part[name] for part in parts) % CHECKSUM_MODULUS for name in parts[0]}
