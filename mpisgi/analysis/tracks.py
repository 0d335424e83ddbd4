"""Rings followed from snapshot to snapshot.

A ring continues the earlier ring with which it shares the most dust, known by the nodes' `id`. This
holds when rings drift further than their spacing between snapshots. Dust can also flow through a weak
ring faster than snapshots are taken; such a ring continues the nearest one that its dust has passed.
When two rings merge, the track of the lighter one ends.
"""

from dataclasses import dataclass, field

import numpy as np

from mpisgi.analysis.profile import Profile, check_dust_name, disk_of, is_uniform, profiles
from mpisgi.analysis.rings import MIN_CONTRAST, Ring, rings_of
from mpisgi.analysis.snapshots import NotMeasurable, RunLike, remembered, sound_run
from mpisgi.model.fields import Array, FluidName
from mpisgi.storage.reader import Run


@dataclass
class Track:
    """One ring through consecutive snapshots.

    Attributes
    ----------
    first : int
        The index of the first of them.
    formed_at : float or None
        When its dust became dense enough for a ring, in yr. None if the run's first snapshot has it.
    rings : list of Ring
    centers : list of float
        Its centres of mass in au, without jumps at a periodic edge.
    """

    first: int
    formed_at: float | None
    rings: list[Ring] = field(default_factory=list)
    centers: list[float] = field(default_factory=list)

    @property
    def last(self) -> int:
        """The index of the last snapshot that has the ring."""
        return self.first + len(self.rings) - 1

    @property
    def times(self) -> Array:
        """The times of its snapshots, in yr."""
        return np.array([ring.time for ring in self.rings])

    @property
    def migration_speed(self) -> float | None:
        """au/yr, from a line through the later half of the track; None for a ring seen only once."""
        if len(self.rings) < 2:
            return None
        times = self.times
        start = min(int(np.searchsorted(times, (times[0] + times[-1]) / 2)), len(times) - 2)
        rings, places = self.rings[start:], np.array(self.centers[start:])
        # The centre of mass of a lopsided ring shifts as it grows, so a peak is followed where it is known.
        offsets = np.array([ring.radius - ring.center for ring in rings])
        if all(
            ring.resolved and abs(offset) < ring.fwhm for ring, offset in zip(rings, offsets, strict=True)
        ):
            places += offsets
        return float(np.polyfit(times[start:] - times[start], places, 1)[0])


def follow_rings(run: RunLike, min_contrast: float = MIN_CONTRAST, fluid: FluidName = "dust") -> list[Track]:
    """Follow every ring that a run has had.

    Parameters
    ----------
    run : Run, list of Snapshot or folder
    min_contrast, fluid
        As for `find_rings`.

    Returns
    -------
    list of Track
        Those of the last snapshot, densest first, and then those that ended earlier.

    Examples
    --------
    >>> track = mpisgi.analysis.follow_rings(run)[0]
    >>> plt.plot(track.times, track.centers)
    """
    sound = sound_run(run)
    check_dust_name(disk_of(sound[0]), fluid)
    return remembered(sound, ("tracks", min_contrast, fluid), lambda: _follow(sound, min_contrast, fluid))


def final_tracks(run: Run, min_contrast: float = MIN_CONTRAST, fluid: FluidName = "dust") -> list[Track]:
    """The tracks of the last snapshot's rings, densest first. Raises NotMeasurable if there are none."""
    run = sound_run(run)
    if tracks := [track for track in follow_rings(run, min_contrast, fluid) if track.last == len(run) - 1]:
        return tracks
    dust = Profile(run[-1], fluid)
    highest = f" The highest contrast is {dust.contrast.max():.4g}." if is_uniform(dust.disk) else ""
    raise NotMeasurable(
        f"No rings at {dust.time:.7g} yr: no peak of the dust away from the edges is {min_contrast:g} times "
        f"as dense as its background and falls to half its height on both sides.{highest}"
    )


def _follow(run: Run, min_contrast: float, fluid: FluidName) -> list[Track]:
    tracks: list[Track] = []
    alive: list[Track] = []
    before: Profile | None = None
    for index, dust in enumerate(profiles(run, fluid)):
        rings = rings_of(dust, min_contrast)
        continued = _match(rings, dust, alive, before) if before else {}
        alive = []
        for number, ring in enumerate(rings):
            if number in continued:
                track = continued[number]
                track.centers.append(track.centers[-1] + float(dust.offset(ring.center, track.centers[-1])))
            else:
                track = Track(index, _formation_time(ring, dust, before, min_contrast), centers=[ring.center])
                tracks.append(track)
            track.rings.append(ring)
            alive.append(track)
        before = dust
    return sorted(tracks, key=lambda track: (-track.last, -track.rings[-1].sigma))


def _earlier_nodes(ring: Ring, dust: Profile, before: Profile) -> np.ndarray:
    """Where the ring's nodes stand in the earlier profile, leaving out those made since."""
    places = before.places_of(dust["id"][ring.nodes])
    return places[places >= 0]


def _match(rings: list[Ring], dust: Profile, alive: list[Track], before: Profile) -> dict[int, Track]:
    """The track that each ring continues, by the ring's place in `rings`."""
    candidates = []
    for number, ring in enumerate(rings):
        nodes = _earlier_nodes(ring, dust, before)
        is_in_ring = np.zeros(len(before.r))
        is_in_ring[nodes] = 1.0
        swept = dust.offset(before.r[nodes], ring.center)
        inner, outer = swept.min(initial=-ring.fwhm / 2), swept.max(initial=ring.fwhm / 2)
        for place, old in enumerate(track.rings[-1] for track in alive):
            shared, offset = (
                old.line_mass * old.average(is_in_ring),
                float(dust.offset(old.center, ring.center)),
            )
            if shared > 0 or inner - old.fwhm / 2 < offset < outer + old.fwhm / 2:
                candidates.append((-shared, abs(offset), number, place))
    places: dict[int, int] = {}
    for *_, number, place in sorted(candidates):
        if number not in places and place not in places.values():
            places[number] = place
    return {number: alive[place] for number, place in places.items()}


def _formation_time(ring: Ring, dust: Profile, before: Profile | None, min_contrast: float) -> float | None:
    """When the ring's dust passed `min_contrast`, taking its growth between snapshots as exponential."""
    if before is None:
        return None
    densities = before.on_nodes(before.sigma)[_earlier_nodes(ring, dust, before)]
    earlier = densities.max() / ring.background if len(densities) else np.inf
    if earlier >= min_contrast:
        return ring.time
    levels = np.array([earlier, min_contrast, ring.sigma / ring.background])
    if earlier > 1:
        levels = np.log(levels - 1)
    return float(np.interp(levels[1], levels[::2], [before.time, ring.time]))
