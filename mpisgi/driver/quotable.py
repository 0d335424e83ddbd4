"""The results that a paper would quote of a run, measured alike in several runs of one disk.

Only what lies between the edges of the set-up as given counts, so that a wider grid can be compared.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from mpisgi.analysis import Ring, Track, follow_rings
from mpisgi.constants import EARTH_MASS_IN_G
from mpisgi.driver.variations import AS_GIVEN
from mpisgi.driver.wording import roughly
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.storage.groups import Group
from mpisgi.storage.reader import Run

_RINGS_LISTED = 6
_SNAPSHOTS_TO_TIME_A_RING = 20  # a ring's birth is known only to the interval between two
_TRACE = 1e-3  # of the initial dust. A smaller mass is as good as none, and its digits mean nothing.
_SAME_RING = 0.1  # two runs' rings are one if their radii differ by less than this share, or by their widths
_OF_A_RING = (
    ("radius", "radius_au", "radius, au"),
    ("sigma", "peak_sigma_g_cm2", "peak, g/cm^2"),
    ("fwhm", "fwhm_au", "FWHM, au"),
    ("mass_earth", "mass_earth", "mass, Earths"),
)


@dataclass(frozen=True)
class Quantity:
    """One result, by the name of each run. None is for a run that lacks it. All below `floor` are alike."""

    key: str
    label: str
    values: dict[str, float | None]
    floor: float = 0.0

    def change(self, name: str) -> float:
        """How far a run's value is from that of the set-up as given, relative to it."""
        return abs(self._signed_change(name))

    def describe(self) -> str:
        """The value of the set-up as given."""
        value = self.values[AS_GIVEN]
        if value is None:
            return "none"
        return f"<{roughly(self.floor)}" if 0 < value < self.floor else roughly(value, 4)

    def describe_change(self, name: str) -> str:
        """The change, with its sign."""
        own, other = self.values[AS_GIVEN], self.values[name]
        if other is None and own is not None:
            return "lost"
        return f"{other:.3g}" if other and not own else f"{self._signed_change(name):+z.1%}"

    def _signed_change(self, name: str) -> float:
        own, other = self.values[AS_GIVEN], self.values[name]
        if own is None or other is None:
            return float(own is not other)
        own, other = max(own, self.floor), max(other, self.floor)
        return other / own - 1 if own else float(other != 0)


def compare_runs(runs: Mapping[str, Run]) -> list[Quantity]:
    """The masses, the last snapshot's rings, and the first and the densest ring of the whole run."""
    disk = Disk(runs[AS_GIVEN].config)
    edges = np.array([disk.inner, disk.outer])
    return [*_totals(runs, edges), *(_rings(runs, disk) if disk.has_dust else ())]


def _totals(runs: Mapping[str, Run], edges: Array) -> Iterator[Quantity]:
    def mass(group: Group) -> float:
        return float(group.between("mass", edges)[0]) / EARTH_MASS_IN_G

    start = runs[AS_GIVEN][0]
    if start.config.time.stop_at_contrast:
        yield Quantity("end_yr", "end, yr", {name: run[-1].time_yr for name, run in runs.items()})
    for part, key in (("gas", "gas"), ("dust", "dust"), ("planetesimals", "planetesimal")):
        if getattr(start, part) is not None:
            floor = _TRACE * mass(start.group("gas" if part == "gas" else "dust"))
            masses: dict[str, float | None] = {name: mass(run[-1].group(part)) for name, run in runs.items()}
            yield Quantity(f"{key}_mass_earth", f"{key} mass, Earths", masses, floor)
    if start.dust is None:
        peaks: dict[str, float | None] = {name: _peak(run[-1].gas, edges) for name, run in runs.items()}
        yield Quantity("gas_peak_contrast", "gas peak contrast", peaks)


def _peak(fluid: Group, edges: Array) -> float:
    centers = fluid.grid.wrap(fluid.values("centers"))
    return float(
        np.max((fluid.values("sigma") / fluid.values("sigma0"))[(edges[0] < centers) & (centers < edges[1])])
    )


def _rings(runs: Mapping[str, Run], disk: Disk) -> Iterator[Quantity]:
    def within(track: Track) -> list[Ring]:
        return [ring for ring in track.rings if disk.sheet or disk.inner < ring.radius < disk.outer]

    tracks = {name: follow_rings(run) for name, run in runs.items()}
    ever = {name: [ring for track in own for ring in within(track)] for name, own in tracks.items()}
    last = {name: [ring for ring in own if ring.time == runs[name][-1].time_yr] for name, own in ever.items()}
    yield Quantity("rings", "rings at the end", {name: len(rings) for name, rings in last.items()})
    own = sorted(last[AS_GIVEN], key=lambda ring: -ring.sigma)
    matched = {name: _matches(own, rings) for name, rings in last.items()}
    for index in range(min(len(own), _RINGS_LISTED)):
        yield from _of_ring(f"ring {index + 1}", {name: rings.get(index) for name, rings in matched.items()})
    if not any(ever.values()):
        return

    def first_time(own: list[Track]) -> float | None:
        inside = [track for track in own if within(track)]
        return min((track.formed_at or track.rings[0].time for track in inside), default=None)

    times = {name: first_time(own) for name, own in tracks.items()}
    first = times[AS_GIVEN]
    if first is None or first >= _SNAPSHOTS_TO_TIME_A_RING * disk.config.output.snapshot_every:
        yield Quantity("first_ring_yr", "first ring, yr", times)
    densest = max(ever[AS_GIVEN], key=lambda ring: ring.sigma, default=None)
    if densest is not None and densest not in own:
        # At one time in all runs: a peak can stay level for long, while the ring's width and mass change.
        then = {name: [ring for ring in rings if ring.time == densest.time] for name, rings in ever.items()}
        same = {name: _matches([densest], rings).get(0) for name, rings in then.items()}
        yield from _of_ring("densest ring", same)


def _of_ring(name: str, rings: Mapping[str, Ring | None]) -> Iterator[Quantity]:
    for attribute, key, label in _OF_A_RING:
        values = {
            run: None if ring is None else float(getattr(ring, attribute)) for run, ring in rings.items()
        }
        yield Quantity(f"{name.replace(' ', '_')}_{key}", f"{name}: {label}", values)


def _matches(own: list[Ring], others: list[Ring]) -> dict[int, Ring]:
    """The other run's ring for each of `own` that has one, by its place in `own`."""
    distances = np.abs(np.subtract.outer([ring.radius for ring in own], [ring.radius for ring in others]))
    reach = np.array([max(_SAME_RING * ring.radius, ring.fwhm) for ring in own])[:, np.newaxis]
    pairs = zip(*linear_sum_assignment(np.minimum(distances / reach, 1)), strict=True)
    return {int(i): others[j] for i, j in pairs if distances[i, j] < reach[i, 0]}
