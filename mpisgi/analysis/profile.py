"""One fluid of a snapshot as plain arrays in au, yr and g/cm^2, with what all measurements ask of it."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mpisgi.analysis.snapshots import NotMeasurable, remembered
from mpisgi.constants import EARTH_MASS_IN_G
from mpisgi.errors import InputError
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.initial.grid import initial_width
from mpisgi.model.initial.waves import SeededDisk
from mpisgi.storage.reader import Run
from mpisgi.storage.regrid import RadialGrid
from mpisgi.storage.snapshot import Snapshot

# Dust that an edge holds back can peak a little inside it. A uniform disk's margin is the less of these.
_EDGE_MARGIN_OVER_SPAN = 0.025
_EDGE_MARGIN_OVER_THICKNESS = 0.125


class Profile:
    """`profile["v_r"]` gives any field, stored or derived. The fluid "dust" is the total of all the dust."""

    def __init__(self, snapshot: Snapshot, fluid: FluidName) -> None:
        if fluid == "dust" and snapshot.dust is None:
            raise NotMeasurable("The run has no dust.")
        self.snapshot, self.fluid, self.time = snapshot, fluid, snapshot.time_yr
        self.kind = "gas" if fluid == "gas" else "dust"
        self.disk = disk = disk_of(snapshot)
        self.period = disk.length if disk.periodic else None
        self.group = snapshot.group(fluid)
        self._read: dict[str, np.ndarray] = {}
        self.r, self.sigma = self["r"], self["sigma"]
        self.grid = RadialGrid(self.r, disk.sheet, disk.periodic)
        self.centers, self.widths = self.grid.centers, self.r[1:] - self.r[:-1]
        self.interpolate = self.grid.interpolate

    def __getitem__(self, name: str) -> np.ndarray:
        if name not in self._read:
            self._read[name] = self.group.values(name)
        return self._read[name]

    @cached_property
    def contrast(self) -> Array:
        """Surface density over its unperturbed value at the same radius."""
        return self.sigma / self["sigma0"]

    @cached_property
    def azimuthal_speed(self) -> Array:
        """Orbital speed less the Keplerian one, on nodes."""
        return self["w"] / self.disk.local_radius(self.r)

    @cached_property
    def gas(self) -> Profile:
        """The gas of the same snapshot."""
        return Profile(self.snapshot, "gas")

    @property
    def is_total(self) -> bool:
        """Whether this is the sum of several dust fluids."""
        return self.fluid == "dust" and len(self.disk.dusts) > 1

    @cached_property
    def fluids(self) -> list[Profile]:
        """The dust fluids of which this is the total; none if it is a single fluid."""
        return [Profile(self.snapshot, name) for name in self.disk.dusts if self.is_total]

    @property
    def has_varying_grains(self) -> bool:
        """Whether the mean size of the grains changes, so that the initial disk no longer gives it."""
        return bool(self.disk.config.dust.growth) or self.is_total

    @cached_property
    def free_ends(self) -> tuple[bool, bool]:
        """Whether the fluid has left the inner edge of the grid, and whether it has left the outer one."""
        disk = self.disk
        if disk.config.grid.boundary != "open":
            return False, False
        # Nodes come and go one at a time, so the last one may stand about a cell from an edge that it feeds.
        ends = np.array([disk.inner, disk.outer])
        cells = np.maximum(initial_width(disk, self.fluid, ends), self.widths[[0, -1]])
        inner, outer = (self.r[[0, -1]] - ends) * [1, -1] > np.maximum(_edge_margins(disk), 2 * cells)
        return bool(inner), bool(outer)

    @cached_property
    def edges(self) -> dict[str, np.ndarray]:
        """For each edge of the grid, which cells are so near it that a peak there is the edge's doing."""
        inner_margin, outer_margin = _edge_margins(self.disk)
        inner = self.centers < self.disk.inner + inner_margin
        outer = self.centers > self.disk.outer - outer_margin
        inner[0], outer[-1] = (not free for free in self.free_ends)
        return {} if self.period else {"inner": inner, "outer": outer}

    @cached_property
    def interior(self) -> np.ndarray:
        """Which cells are near neither edge."""
        return ~np.any([np.zeros(len(self.centers), bool), *self.edges.values()], axis=0)

    @cached_property
    def peak_excess(self) -> float:
        """The highest dSigma/Sigma_0 away from the edges."""
        return float(self.contrast[self.interior].max(initial=1.0) - 1)

    @property
    def mass_earth(self) -> float:
        """The mass on the grid, in Earth masses."""
        return float(self["mass"].sum()) / EARTH_MASS_IN_G

    def radius_enclosing(self, share: float) -> float:
        """The radius inside which this share of the mass lies."""
        inside = np.append(0.0, np.cumsum(self["mass"]))
        return float(np.interp(share * inside[-1], inside, self.r))

    def mean_by_mass(self, name: str) -> float:
        """The mean of a cell field over the whole fluid."""
        return float(np.average(self[name], weights=self["mass"] + np.finfo(float).tiny))

    def places_of(self, ids: np.ndarray) -> np.ndarray:
        """The index of the node that has each of these ids, or -1 where there is none."""
        order = self["id"].argsort(kind="stable")
        found = order[np.minimum(self["id"].searchsorted(ids, sorter=order), len(order) - 1)]
        return np.where(self["id"][found] == ids, found, -1)

    def shared_nodes(self, other: Profile) -> tuple[Array, Array]:
        """The radii, here and in another snapshot, of the nodes that both have."""
        places = other.places_of(self["id"])
        return self.r[places >= 0], other.r[places[places >= 0]]

    def on_nodes(self, cell_values: Array) -> Array:
        """Cell values, interpolated to the nodes."""
        return self.interpolate(cell_values, self.r)

    def wrap(self, r: Array) -> Array:
        """Radii brought back into a periodic domain."""
        return r if self.period is None else self.disk.inner + (r - self.disk.inner) % self.period

    def offset(self, r: Array | float, origin: Array | float) -> Array:
        """`r` less `origin`, to the nearest image on a periodic sheet."""
        difference = np.asarray(np.subtract(r, origin))
        return difference - self.period * np.round(difference / self.period) if self.period else difference


def profiles(run: Run, fluid: FluidName) -> Iterator[Profile]:
    """One fluid of every snapshot."""
    return (Profile(snapshot, fluid) for snapshot in run)


def disk_of(snapshot: Snapshot) -> SeededDisk:
    """The unperturbed disk, with its edges and its seed, under the snapshot's background."""
    initial, factors = snapshot.initial_structure, snapshot.structure.background.factors
    disk = remembered(initial, "disk", lambda: SeededDisk(initial.config))
    return disk.with_factors(factors) if factors else disk


def leading_fluid(disk: SeededDisk, dust: FluidName = "dust") -> FluidName:
    """The fluid whose growth is of interest: the dust, if there is any."""
    return dust if disk.has_dust else "gas"


def check_dust_name(disk: SeededDisk, fluid: FluidName) -> None:
    """Raise InputError unless `fluid` is the total dust or one of the dust fluids."""
    if fluid not in ("dust", *disk.dusts):
        choices = f", or one of {disk.dusts[0]} to {disk.dusts[-1]}" if len(disk.dusts) > 1 else ""
        raise InputError(f"The run has no dust fluid '{fluid}'. Choose dust{choices}.")


def is_uniform(disk: SeededDisk) -> bool:
    """Whether the unperturbed disk is the same at every radius, so that it stays a fair yardstick."""
    return disk.uniform or disk.sheet


def _edge_margins(disk: SeededDisk) -> Array:
    """How far from the inner and the outer edge a peak may be the edge's doing."""

    def margins() -> Array:
        ends = np.array([disk.inner, disk.outer])
        thickness, widest = disk.thickness("gas", ends), _EDGE_MARGIN_OVER_SPAN * disk.length
        if is_uniform(disk):
            return np.minimum(widest, _EDGE_MARGIN_OVER_THICKNESS * thickness)
        # Drifting dust is held back by the gas's whole boundary layer, which is H or two cells deep.
        return np.maximum(np.minimum(widest, thickness), 2 * initial_width(disk, "gas", ends))

    return remembered(disk, "edge margins", margins)
