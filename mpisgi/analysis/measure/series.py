"""A run's sound snapshots in order of time, each read once for all the measurements."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Sized
from typing import TYPE_CHECKING

import numpy as np

from mpisgi.analysis.measure.profile import NotMeasurable, Profile
from mpisgi.errors import InputError
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array, FluidName

if TYPE_CHECKING:
    from mpisgi.storage.reader import Run, Snapshot


class SkippedSnapshotWarning(UserWarning):
    """A snapshot is cut short or does not match its checksums, and was left out."""


class Series:
    """The snapshots that match their checksums. Indices count only these; `skipped` tells of the others.

    In all that is measured on a series, "dust" stands for `fluid`: the total, or one fluid such as "dust_2".
    """

    def __init__(self, run: Run, fluid: FluidName = "dust") -> None:
        self.disk = Disk(run.config)
        check_dust_name(self.disk, fluid)
        self.dust = fluid
        self.skipped: list[str] = []
        self.snapshots = list(sound_snapshots(run, range(len(run)), self.skipped))
        self.times: Array = np.array([snapshot.time_yr for snapshot in self.snapshots])
        self._profiles: dict[tuple[FluidName, Snapshot], Profile] = {}

    @classmethod
    def of(cls, run: Run | Series, fluid: FluidName = "dust") -> Series:
        """`run` itself if it has been read already."""
        return run if isinstance(run, Series) else cls(run, fluid)

    def __len__(self) -> int:
        return len(self.snapshots)

    def profile(self, fluid: FluidName, index: int = -1) -> Profile:
        """One fluid of one snapshot."""
        snapshot, fluid = self.snapshots[index], self.dust if fluid == "dust" else fluid
        profile = self._profiles.get((fluid, snapshot)) or Profile(self.disk, snapshot, fluid)
        if snapshot.in_memory:  # any other snapshot did not fit in the memory
            self._profiles[fluid, snapshot] = profile
        return profile

    def profiles(self, fluid: FluidName) -> Iterator[Profile]:
        """One fluid of every snapshot."""
        return (self.profile(fluid, index) for index in range(len(self)))

    def nearest(self, time: float) -> int:
        """The index of the snapshot that is nearest to a time."""
        return int(np.argmin(np.abs(self.times - time)))


def sound_snapshots(run: Run, indices: Iterable[int], skipped: list[str]) -> Iterator[Snapshot]:
    """Those of these snapshots that are sound. Each other one gives a warning, which `skipped` gains."""
    found = False
    for snapshot in run.verified(indices):
        if isinstance(snapshot, InputError):
            skipped.append(f"Skipped a snapshot: {snapshot}.")
            warnings.warn(skipped[-1], SkippedSnapshotWarning, stacklevel=2)
        else:
            found = True
            yield snapshot
    if skipped and not found:
        raise InputError(
            f"{snapshot}. No other snapshot can stand in for it. Copy the run again, or run it again."
        )


def check_dust_name(disk: Disk, fluid: FluidName) -> None:
    """Raise InputError unless `fluid` is the total dust or one of the dust fluids."""
    if fluid not in ("dust", *disk.dusts):
        choices = f", or one of {disk.dusts[0]} to {disk.dusts[-1]}" if len(disk.dusts) > 1 else ""
        raise InputError(f"The run has no dust fluid '{fluid}'. Choose dust{choices}.")


def require_snapshots(snapshots: Sized, count: int, purpose: str) -> None:
    """Raise NotMeasurable if there are fewer than `count`."""
    if (number := len(snapshots)) < count:
        has = {0: "no snapshot yet", 1: "only one snapshot"}.get(number, f"only {number} snapshots")
        raise NotMeasurable(f"The run has {has}, too few for {purpose}.")
