"""Dust rings in one snapshot.

A ring is a peak of the dust's surface density (see `peaks`) that lies away from the edges, and is at least
`MIN_CONTRAST` times as dense as its background. In a uniform disk the background is the unperturbed density.
In any other it is the dust now around the peak (see `background`):

- A growing wave is set against the mean of that dust, so it becomes a ring when it would in a uniform disk.
- A peak that a trap holds, or that the initial profile has, is set against the higher of its two valleys.

There a ring must also be narrow beside its radius, and hold more than a trace of the dust.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from mpisgi.analysis.measure.background import DEEPEST_GAP, Background
from mpisgi.analysis.measure.origin import InitialRings, OriginFinder, RingOrigin
from mpisgi.analysis.measure.peaks import Peak, Row
from mpisgi.analysis.measure.profile import Profile, is_uniform
from mpisgi.analysis.measure.ring import Candidate, Ring
from mpisgi.analysis.measure.series import check_dust_name, require_snapshots, sound_snapshots
from mpisgi.errors import InputError
from mpisgi.model.disk import Disk
from mpisgi.model.fields import FluidName
from mpisgi.model.trend import RING_CONTRAST, WIDEST_OVER_RADIUS

if TYPE_CHECKING:
    from mpisgi.storage.reader import Run, Snapshot

MIN_CONTRAST = RING_CONTRAST
_BESIDE_EDGE = 1.1  # a pile at an edge is set against the dust at this ratio of radii from it
_FREE_DRIFT = 0.5  # dust that keeps this share of the unperturbed drift is not held back


def find_rings(
    run: Run, snapshot: int = -1, min_contrast: float = MIN_CONTRAST, fluid: FluidName = "dust"
) -> list[Ring]:
    """The rings in one snapshot of a run, densest first. Raises NotMeasurable if there is no dust.

    By default the snapshot is the last sound one. `fluid` is the total dust, or one fluid such as "dust_2".
    """
    require_snapshots(run, 1, "finding rings")
    indices = range(len(run))[::-1] if snapshot == -1 else [snapshot]
    return rings_in(Disk(run.config), next(sound_snapshots(run, indices, [])), min_contrast, fluid)


def rings_in(
    disk: Disk, snapshot: Snapshot, min_contrast: float = MIN_CONTRAST, fluid: FluidName = "dust"
) -> list[Ring]:
    """The rings in one snapshot, densest first. For many snapshots, one `RingFinder` is faster."""

    def first_snapshot() -> Profile | None:
        return None if snapshot.first is None else Profile(disk, snapshot.first, fluid)

    check_dust_name(disk, fluid)
    dust = Profile(disk, snapshot, fluid)
    return RingFinder(disk, min_contrast, first_snapshot).rings(dust)


class RingFinder:
    """Finds the rings of one run. `first` gives the dust of its first snapshot, if that can be read."""

    def __init__(self, disk: Disk, min_contrast: float, first: Callable[[], Profile | None]) -> None:
        check_min_contrast(min_contrast)
        self._disk = disk
        self._min_contrast = min_contrast
        self._first = first
        self._origins = OriginFinder(disk, self._initial_rings)
        self._backgrounds: dict[FluidName, Background] = {}

    def rings(self, dust: Profile) -> list[Ring]:
        """The rings of a dust fluid, densest first."""
        if is_uniform(self._disk) and 1 + dust.peak_excess < self._min_contrast:
            return []
        row = Row(dust, dust.sigma)
        find = self._in_uniform_disk if is_uniform(self._disk) else self._in_any_disk
        return sorted(find(dust, row, _interior_peaks(dust, row)), key=lambda ring: -ring.sigma)

    def pile_ups(self, dust: Profile) -> list[tuple[str, float]]:
        """The edges at which dust has piled up, each with the highest contrast there."""
        levels = dust.contrast
        if not is_uniform(self._disk):
            # Drift can raise the whole inner disk, so here a pile must stand above the dust beside it too.
            relative = dust.sigma / self._background(dust).trend(dust.centers)
            places = dust.centers * np.where(dust.edges["inner"], _BESIDE_EDGE, 1 / _BESIDE_EDGE)
            levels = levels * (relative >= self._min_contrast * dust.interpolate(relative, places))
            levels = levels * ~_is_leaving(dust)
        highest = {name: float(levels[near].max(initial=0.0)) for name, near in dust.edges.items()}
        return [(name, contrast) for name, contrast in highest.items() if contrast >= self._min_contrast]

    def _in_uniform_disk(self, dust: Profile, row: Row, peaks: list[Peak]) -> Iterator[Ring]:
        unperturbed = float(dust["sigma0"][0])
        peaks = [peak for peak in peaks if peak.height / unperturbed >= self._min_contrast]
        lowest = np.minimum.reduceat(row.sigma, [0, *(peak.index for peak in peaks)]).tolist()
        for number, peak in enumerate(peaks):
            candidate, gap = Candidate(dust, row, peak), min(lowest[number : number + 2])
            depth = unperturbed / gap if gap > np.finfo(float).eps * unperturbed else DEEPEST_GAP
            yield candidate.ring(unperturbed, depth, self._origin(dust, candidate))

    def _in_any_disk(self, dust: Profile, row: Row, peaks: list[Peak]) -> Iterator[Ring]:
        background = self._background(dust)
        for peak in peaks:
            candidate = Candidate(dust, row, peak)
            if not background.is_substantial(peak, candidate.mass):
                continue
            around, origin = background.around(row, peak), self._origin(dust, candidate)
            is_wave = origin == "instability" or (dust.time == 0 and not _profile_has_rings(dust))
            level = around.mean if is_wave else around.valley
            if peak.height >= self._min_contrast * level:
                yield candidate.ring(level, around.gap_depth, origin)

    def _origin(self, dust: Profile, candidate: Candidate) -> RingOrigin:
        return self._origins.origin(dust, candidate.peak, candidate.nodes, candidate.on_belt)

    def _background(self, dust: Profile) -> Background:
        if dust.fluid not in self._backgrounds:
            self._backgrounds[dust.fluid] = Background(self._disk, dust.fluid)
        return self._backgrounds[dust.fluid]

    def _initial_rings(self) -> InitialRings | None:
        first = self._first()
        if first is None:
            return None
        if first.time == 0:
            return first, [(ring.center, ring.fwhm) for ring in self.rings(first)]
        # A branch begins later, with rings that may have grown. Only a profile with rings has initial ones.
        peaks = _interior_peaks(first, Row(first, first.sigma)) if _profile_has_rings(first) else []
        return first, [(peak.radius, peak.fwhm) for peak in peaks]


def check_min_contrast(min_contrast: float) -> None:
    """Raise InputError unless this can be the least contrast of a ring."""
    if not 1 < min_contrast < float("inf"):
        raise InputError(f"The least contrast of a ring must be a number above 1, not {min_contrast:g}.")


def _is_leaving(dust: Profile) -> np.ndarray:
    """Which cells drift freely out of an open inner edge, as the last of a draining disk's dust does."""
    if dust.disk.config.grid.boundary != "open":
        return np.zeros(len(dust.centers), bool)
    usual = dust.disk.drift(dust.disk.inner).dust_radial
    return dust.edges["inner"] & (usual < 0) & (dust["v_r"][1:] < _FREE_DRIFT * usual)


def _interior_peaks(dust: Profile, row: Row) -> list[Peak]:
    peaks = [peak for peak in row.peaks() if dust.interior[row.cells[peak.index]]]
    return [peak for peak in peaks if is_uniform(dust.disk) or peak.fwhm < WIDEST_OVER_RADIUS * peak.radius]


def _profile_has_rings(dust: Profile) -> bool:
    return bool(_interior_peaks(dust, Row(dust, dust["sigma0"])))
