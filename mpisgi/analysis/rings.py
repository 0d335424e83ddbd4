"""Dust rings in one snapshot.

A ring is a peak of the dust's surface density that falls to half its height on both sides, lies away from the
edges, and is `MIN_CONTRAST` times as dense as its background. In a uniform disk that is the unperturbed
density. In any other the dust drifts and drains, so the background is the dust now around the peak, with the
disk's overall slope divided out: the higher of its two valleys. Unless a trap holds the peak or the run began
with it, the background is also at least the mean of that dust, so that a wave becomes a ring when it would in
a uniform disk.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

import numpy as np

from mpisgi.analysis.origin import Cause, cause_of, planet_of
from mpisgi.analysis.peaks import Shape, peak_shape, prominent_peaks
from mpisgi.analysis.profile import Profile, check_dust_name, disk_of, is_uniform
from mpisgi.analysis.snapshots import NotMeasurable, RunLike, remembered, sound_snapshots
from mpisgi.constants import (
    AU_IN_CM,
    EARTH_MASS_IN_G,
    GRAVITATIONAL_CONSTANT,
    MASS_UNIT_IN_G,
    RESOLVED_CELLS,
)
from mpisgi.errors import InputError, argument
from mpisgi.model.fields import Array, FluidName
from mpisgi.model.initial.waves import SeededDisk
from mpisgi.storage.reader import Run
from mpisgi.storage.regrid import middles

MIN_CONTRAST = 2.0
DEEPEST_GAP = 1000.0  # an emptied gap has no depth that could be measured
_WIDEST_OVER_RADIUS = 2 / 3  # a wider peak is the disk itself, between a gap and its outer slope
_REACH_OVER_RADIUS, _REACH_OVER_FWHM = 0.25, 3.0  # a peak's surroundings reach the larger of these
_TRACE = 1e-4  # of the initial dust; less than this is what drift leaves behind
_COLLAPSE = 4.0  # a ring this many times narrower than the initial one of its dust has been made anew
_OVER_ITS_WINGS = 10.0  # a peak within its own FWHM of a ring this many times denser is that ring's wing
_BESIDE_EDGE = 1.1  # a pile at an edge is set against the dust at this ratio of radii from it


@dataclass(frozen=True)
class Ring:
    """A dust ring in one snapshot.

    Attributes
    ----------
    fluid : str
        "dust", or one of several dust fluids.
    time : float
        In yr.
    radius, center, fwhm : float
        In au: the radius of the peak, the centre of the mass within the FWHM, and the FWHM.
    sigma, background : float
        In g/cm²: the peak, and what it had to stand above.
    contrast, dust_to_gas : float
        The peak over the unperturbed dust, and over the gas.
    stokes : float
        At the peak if the grains' mean size changes, and otherwise that of the unperturbed disk.
    gap_depth : float
        The mean of the surroundings over the lowest density beside the ring.
    mass_earth : float
        Out to one FWHM beyond each half-height point, or to the valley before the next peak.
    line_mass, line_mass_over_critical : float
        Within the FWHM, in g/cm and over 2 c_d²/G. The second is None for dust without pressure.
    cells_across : int
        Across the FWHM. Of several fluids, they are those of the densest.
    origin : {"instability", "trap", "initial", "drift"}
        Self-gravity made it, the gas stops or slows it, the run began with it, or none of these.
    planet : int or None
        The number, from 1, of the planet whose gap holds this trap.
    """

    fluid: FluidName
    time: float
    radius: float
    center: float
    fwhm: float
    sigma: float
    background: float
    contrast: float
    dust_to_gas: float
    stokes: float
    gap_depth: float
    mass_earth: float
    line_mass: float
    line_mass_over_critical: float | None
    cells_across: int
    origin: Cause | Literal["initial"]
    planet: int | None
    nodes: np.ndarray = field(repr=False, compare=False)  # indices of the nodes that own dust in the FWHM
    weights: Array = field(repr=False, compare=False)  # their shares of it

    @property
    def resolved(self) -> bool:
        """Whether the ring has enough cells across it for its peak and width to be trusted."""
        return self.cells_across >= RESOLVED_CELLS

    def average(self, node_values: Array) -> float:
        """The mean by mass over the FWHM of a field on the dust's nodes."""
        return float(self.weights @ node_values[self.nodes])


def find_rings(
    run: RunLike, snapshot: int = -1, min_contrast: float = MIN_CONTRAST, fluid: FluidName = "dust"
) -> list[Ring]:
    """Find the dust rings of one snapshot.

    Parameters
    ----------
    run : Snapshot, list of Snapshot, Run or folder
    snapshot : int
        Its index in the run. By default it is the last one that is not damaged.
    min_contrast : float
        How many times as dense as its background a ring must be.
    fluid : str
        The total dust, or one of several fluids, such as "dust_2".

    Returns
    -------
    list of Ring
        Densest first. A run without dust raises `NotMeasurable`.

    Examples
    --------
    >>> for ring in mpisgi.analysis.find_rings(sim.snapshot()):
    ...     print(ring.radius, ring.fwhm, ring.origin)
    """
    run = Run.of(run)
    if len(run) == 0:
        raise NotMeasurable("The run has no snapshot yet, too few for finding rings.")
    chosen = next(sound_snapshots(run, range(len(run))[::-1] if snapshot == -1 else [snapshot], []))
    check_dust_name(disk_of(chosen), fluid)
    return rings_of(Profile(chosen, fluid), min_contrast)


def rings_of(dust: Profile, min_contrast: float = MIN_CONTRAST) -> list[Ring]:
    """The rings of a dust fluid, densest first."""
    check_min_contrast(min_contrast)
    row = _Row(dust, dust.sigma)
    found = [ring for top, valleys in row.peaks() if (ring := _ring(row, top, valleys, min_contrast))]

    def is_wing(ring: Ring) -> bool:
        # Dust speeds up as it falls into a heavy ring, and so leaves a moat with a brink beyond it.
        heavy = [other.radius for other in found if other.sigma > _OVER_ITS_WINGS * ring.sigma]
        return bool((np.abs(dust.offset(np.array(heavy), ring.radius)) < ring.fwhm).any())

    return sorted((ring for ring in found if not is_wing(ring)), key=lambda ring: -ring.sigma)


def check_min_contrast(min_contrast: float) -> None:
    """Raise InputError unless this can be the least contrast of a ring."""
    if not 1 < min_contrast < float("inf"):
        raise InputError(f"{argument('min_contrast')} must be a number above 1, not {min_contrast:g}.")


def pile_ups(dust: Profile, min_contrast: float = MIN_CONTRAST) -> list[tuple[str, float]]:
    """The edges at which dust has piled up, each with the highest contrast there."""
    disk, levels = dust.disk, dust.contrast
    if not is_uniform(disk):
        # Drift can raise the whole inner disk, so here a pile must stand above the dust beside it too.
        relative = dust.sigma / _trend(disk, dust.centers)
        places = dust.centers * np.where(dust.edges["inner"], _BESIDE_EDGE, 1 / _BESIDE_EDGE)
        levels = levels * (relative >= min_contrast * dust.interpolate(relative, places))
        if disk.config.grid.boundary == "open" and (usual := disk.drift(disk.inner).dust_radial) < 0:
            levels = levels * (dust["v_r"][1:] > usual / 2)  # faster dust is only on its way out
    highest = {name: float(levels[near].max(initial=0.0)) for name, near in dust.edges.items()}
    return [(name, contrast) for name, contrast in highest.items() if contrast >= min_contrast]


class _Row:
    """The dust's cells from one edge of the grid to the other. `cells` gives their indices in the profile.

    A periodic row is cut open at its lowest cell, where no peak can lie. Space that the dust has left is one
    empty cell, with the index -1.
    """

    def __init__(self, dust: Profile, sigma: Array) -> None:
        if dust.is_total and dust.period is None:
            # The fluids that reach an edge end a little apart, so the total's last cells lack some of them.
            inner = max(fluid.r[0] * (not fluid.free_ends[0]) for fluid in dust.fluids)
            outer = min(np.inf if fluid.free_ends[1] else fluid.r[-1] for fluid in dust.fluids)
            first, end = dust.centers.searchsorted([inner, outer])
            sigma = sigma[np.arange(len(sigma)).clip(first, end - 1)]
        self.dust, self.nodes, self.sigma, self.cells = dust, dust.r, sigma, np.arange(len(sigma))
        if dust.period is not None:
            laps, places = np.divmod(sigma.argmin() + np.arange(len(sigma) + 2), len(sigma))
            self.nodes, self.cells = dust.r[places] + laps * dust.period, places[:-1]
            self.sigma = sigma[self.cells]
        elif any(dust.free_ends):
            padding = tuple(map(int, dust.free_ends))
            self.nodes = np.pad(dust.r, padding, constant_values=(dust.disk.inner, dust.disk.outer))
            self.sigma, self.cells = np.pad(sigma, padding), np.pad(self.cells, padding, constant_values=-1)

    def peaks(self) -> list[tuple[int, tuple[float, float]]]:
        """The highest cell of each peak away from the edges, and the radii of the valleys beside it."""
        tops = prominent_peaks(self.sigma, 2.0)[0].tolist()
        lowest = [left + self.sigma[left:right].argmin() for left, right in pairwise(tops)]
        valleys = pairwise(map(float, (self.nodes[0], *middles(self.nodes)[lowest], self.nodes[-1])))
        return [peak for peak in zip(tops, valleys, strict=False) if self.dust.interior[self.cells[peak[0]]]]

    def shape(self, top: int) -> tuple[Shape, int]:
        """A peak's shape, and the number of cells across it."""
        dust, nodes = self.dust, self.nodes
        shape = peak_shape(nodes, self.sigma, top)
        if dust.is_total:  # its cells are steps that several grids have cut, so it is put on one of them
            here = np.array(shape.radius)
            own = max(dust.fluids, key=lambda fluid: fluid.sigma[fluid.grid.cells_at(here)[0]]).r
            nodes = np.sort(here + dust.offset(own[:-1], here)) if dust.period else own
            means = dust.group.between("sigma", nodes)
            for top in prominent_peaks(means, 2.0)[0]:
                if nodes[top] < shape.outer and nodes[top + 1] > shape.inner:
                    shape = peak_shape(nodes, means, top)
                    break
        first, last = np.interp([shape.inner, shape.outer], nodes, np.arange(len(nodes)))
        return shape, max(round(last - first), 1)

    def cut(self, inner: float, outer: float, limits: tuple[float, float]) -> tuple[slice, Array, Array]:
        """The cells between two radii, within `limits`, and the middles and widths of their parts there."""
        inner, outer = max(inner, limits[0]), min(outer, limits[1])
        start = max(int(self.nodes.searchsorted(inner, side="right")) - 1, 0)
        stop = min(int(self.nodes.searchsorted(outer)), len(self.sigma))
        nodes = self.nodes[start : stop + 1].clip(inner, outer)
        return slice(start, stop), middles(nodes), nodes[1:] - nodes[:-1]


def _ring(row: _Row, top: int, valleys: tuple[float, float], min_contrast: float) -> Ring | None:
    """The ring of a peak, if it stands out enough to be one."""
    dust, disk, cell = row.dust, row.dust.disk, int(row.cells[top])
    peak, cells_across = row.shape(top)
    part, r, widths = row.cut(peak.inner - peak.fwhm, peak.outer + peak.fwhm, valleys)
    mass = 2 * np.pi * float(row.sigma[part] @ (disk.local_radius(r) * widths))
    if not is_uniform(disk) and (_is_broad(peak) or mass < _TRACE * _initial_mass(disk, dust.fluid)):
        return None
    mean, lowest, valley = _surroundings(row, top, peak, valleys)
    if peak.height < min_contrast * valley:
        return None

    part, r, widths = row.cut(peak.inner, peak.outer, valleys)
    masses = row.sigma[part] * widths
    line_mass = float(masses.sum())
    # Each cell's part is shared between its two nodes so as to keep its centre of mass.
    outer_masses = masses * (r - row.nodes[part]) / np.diff(row.nodes[part.start : part.stop + 1])
    cells = np.maximum(row.cells[part], 0)  # empty space has no weight, so any node will do for it
    nodes = np.concatenate([cells, cells + 1])
    radius, center = dust.wrap(np.array([peak.radius, masses @ r / line_mass])).tolist()
    stokes = dust["stokes"][cell] if dust.has_varying_grains else disk.stokes(radius, dust.fluid)

    origin: Cause | Literal["initial"] = "initial"
    if dust.time > 0:
        origin = cause_of(dust, peak, valleys, float(stokes))
        if origin != "trap" and _COLLAPSE * peak.fwhm > _initial_width(dust, nodes, min_contrast):
            origin = "initial"
    if origin == "drift" and peak.fwhm > _REACH_OVER_RADIUS * radius and not is_uniform(disk):
        return None  # nothing holds this dust, and it fills its surroundings: it is the disk itself
    stands_alone = origin == "trap" or (origin == "initial" and (dust.time > 0 or _starts_with_rings(dust)))
    background = valley if stands_alone else max(mean, valley)
    if peak.height < min_contrast * background:
        return None
    critical = 2 * float(disk.dust_speed_at(radius, stokes)) ** 2 / GRAVITATIONAL_CONSTANT
    deepest = 1 / np.finfo(float).eps if is_uniform(disk) else DEEPEST_GAP
    return Ring(
        fluid=dust.fluid,
        time=dust.time,
        radius=radius,
        center=center,
        fwhm=peak.fwhm,
        sigma=peak.height,
        background=background,
        contrast=peak.height / float(disk.surface_density(dust.fluid, radius)),
        dust_to_gas=peak.height / float(dust.gas.interpolate(dust.gas.sigma, radius)),
        stokes=float(stokes),
        gap_depth=mean / lowest if mean < deepest * lowest else DEEPEST_GAP,
        mass_earth=mass * MASS_UNIT_IN_G / EARTH_MASS_IN_G,
        line_mass=line_mass * AU_IN_CM,
        line_mass_over_critical=line_mass / critical if critical > 0 else None,
        cells_across=cells_across,
        origin=origin,
        planet=planet_of(dust, peak) if origin == "trap" else None,
        nodes=nodes,
        weights=np.concatenate([masses - outer_masses, outer_masses]) / line_mass,
    )


def _is_broad(peak: Shape) -> bool:
    return peak.fwhm > _WIDEST_OVER_RADIUS * peak.radius


def _surroundings(row: _Row, top: int, peak: Shape, valleys: tuple[float, float]) -> tuple[float, ...]:
    """The mean density around a peak, and its lower and its higher valley, carried along the disk's slope."""
    disk = row.dust.disk
    if is_uniform(disk):
        unperturbed = float(row.dust["sigma0"][0])
        return unperturbed, float(row.sigma[row.cut(*valleys, valleys)[0]].min()), unperturbed
    reach = max(_REACH_OVER_RADIUS * peak.radius, _REACH_OVER_FWHM * peak.fwhm)
    part, r, widths = row.cut(peak.radius - reach, peak.radius + reach, valleys)
    sigma, trend, top = row.sigma[part], _trend(disk, r), top - part.start
    trend /= trend[top]
    sides = float((sigma / trend)[: top + 1].min()), float((sigma / trend)[top:].min())
    return float(sigma @ (r * widths) / (trend @ (r * widths))), *sorted(sides)


def _trend(disk: SeededDisk, r: Array) -> Array:
    """r^p exp(-r / r_c) fitted to the initial gas, and held level where that would rise outward."""
    radii = np.geomspace(disk.inner, disk.outer, 256)

    def fit() -> Array:
        from scipy.optimize import least_squares

        values = np.log(disk.surface_density("gas", radii))
        terms = np.column_stack([np.ones_like(radii), np.log(radii / disk.outer), radii / disk.outer])
        guess = np.linalg.lstsq(terms, values)[0]
        # Beyond 1% a misfit counts by its size and not its square, so that gaps and bumps do not pull it.
        best = least_squares(
            lambda x: terms @ x - values, guess, lambda x: terms.copy(), loss="soft_l1", f_scale=0.01
        )
        return np.append(0.0, np.cumsum(np.minimum(np.diff(terms @ best.x), 0.0)))

    return np.exp(np.interp(r, radii, remembered(disk, "trend", fit)))


def _initial_mass(disk: SeededDisk, fluid: FluidName) -> float:
    """In g au^2 / cm^2."""
    r = np.geomspace(disk.inner, disk.outer, 1024)
    return remembered(
        disk, fluid, lambda: float(np.trapezoid(2 * np.pi * r * disk.surface_density(fluid, r), r))
    )


def _starts_with_rings(dust: Profile) -> bool:
    """Whether the unperturbed profile has rings, so that those of the first snapshot are not the seed's."""
    row = _Row(dust, dust["sigma0"])
    return any(not _is_broad(peak_shape(row.nodes, row.sigma, top)) for top, _ in row.peaks())


def _initial_width(dust: Profile, nodes: np.ndarray, min_contrast: float) -> float:
    """The FWHM of the first snapshot's ring in which these nodes were; infinite if they were in none."""
    if (snapshot := dust.snapshot.first) is None:
        return np.inf
    first = Profile(snapshot, dust.fluid)

    def rings() -> list[tuple[float, float]]:
        if first.time == 0:
            return [(ring.center, ring.fwhm) for ring in rings_of(first, min_contrast)]
        # A branch begins later, with rings that may have grown. Only a profile with rings has initial ones.
        row = _Row(first, first.sigma)
        shapes = [row.shape(top)[0] for top, _ in row.peaks()] if _starts_with_rings(first) else []
        return [(shape.radius, shape.fwhm) for shape in shapes]

    for radius, fwhm in remembered(snapshot, (dust.fluid, min_contrast), rings):
        places = first.places_of(dust["id"][nodes])
        radii = first.r[places[places >= 0]]
        if len(radii) and np.median(np.abs(first.offset(radii, radius))) < fwhm:
            return fwhm
    return np.inf
