"""Linear theory from edge to edge, as the physics has it and as a run's softening leaves it."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import inf, pi

import numpy as np
from numpy.typing import ArrayLike

from mpisgi.constants import GRAVITATIONAL_CONSTANT
from mpisgi.model.fields import Array
from mpisgi.model.initial.grid import BoundedDisk, initial_width
from mpisgi.model.linear.conditions import Conditions, initial_conditions, patch_at, patch_of
from mpisgi.model.linear.dispersion import matrices
from mpisgi.model.linear.eigenvalues import growth_rates
from mpisgi.model.linear.modes import OVERSTABLE, Mode, fastest_in, mode_in, oscillates
from mpisgi.model.linear.patch import Local, Patch
from mpisgi.model.linear.search import fastest_growth, rough_growth
from mpisgi.model.linear.softening import GridEffects
from mpisgi.model.own_pull import own_pull

_NEARLY_UNSTABLE = 1.3  # Toomre's Q


def on_grid(disk: BoundedDisk, patch: Patch, r: ArrayLike) -> Patch:
    """The patch with the run's softening, for the cells that the run starts with at `r`."""
    gas_cell, dust_cell = (initial_width(disk, fluid, r) for fluid in ("gas", disk.fluids[-1]))
    return replace(patch, grid=GridEffects(disk.config.gravity, gas_cell, dust_cell))


@dataclass(frozen=True)
class LocalTheory:
    """Linear theory at one radius, of the initial disk unless `evolved` is given.

    It describes the fastest mode, or the mode at `wavenumber`. A time is infinite if nothing grows or drifts.
    """

    disk: BoundedDisk
    radius: float
    wavenumber: float | None = None
    evolved: Conditions | None = None

    @cached_property
    def conditions(self) -> Conditions:
        """The densities and Stokes numbers."""
        return self.evolved.at(self.radius) if self.evolved else initial_conditions(self.disk, self.radius)

    @cached_property
    def patch(self) -> Patch:
        """The coefficients of the physical equations."""
        return patch_of(self.disk, self.conditions)

    @cached_property
    def mode(self) -> Mode | None:
        """The physical mode, or None if it does not grow."""
        mode = fastest_in(self.patch) if self.wavenumber is None else mode_in(self.patch, self.wavenumber)
        return mode if mode and mode.growth_rate > 0 else None

    @property
    def notable_mode(self) -> Mode | None:
        """The same, unless it is a viscous overstability that does not e-fold once in the run."""
        mode = self.mode
        return None if mode and mode.kind == OVERSTABLE and _is_slow(self.disk, mode.growth_rate) else mode

    @cached_property
    def in_run(self) -> tuple[float, float] | None:
        """The growth rate with the run's own softening, and its wavenumber; or None if nothing grows."""
        patch = on_grid(self.disk, self.patch, self.radius)
        if self.wavenumber is None:
            return fastest_growth(patch)
        rate = float(growth_rates(patch, np.array(self.wavenumber)))
        return (rate, self.wavenumber) if rate else None

    @property
    def toomre_q(self) -> float:
        """Of the gas."""
        weight = pi * GRAVITATIONAL_CONSTANT * self.conditions.gas
        return float(self.patch.sound_speed * self.patch.omega / weight)

    @property
    def stokes(self) -> float | None:
        """The dust's mean by mass."""
        now = self.conditions
        return float(np.average(now.stokes, weights=now.dusts)) if now.dusts else None

    @property
    def drift_speed(self) -> float:
        """The dust's radial speed in au/yr, as a mean by mass."""
        if not (self.evolved and self.patch.dusts):
            return float(self.disk.drift(self.radius, own_pull(self.disk)).dust_radial)
        return float(np.average([flow[0] for flow in self.patch.flows[1:]], weights=self.conditions.dusts))

    @property
    def growth_time(self) -> float:
        """Of one physical e-fold, in years."""
        return 1 / self.mode.growth_rate if self.mode else inf

    @property
    def drift_time(self) -> float:
        """r / |v_r| of the dust, in years."""
        return self.radius / abs(self.drift_speed) if self.drift_speed else inf

    def rates_by_effect(self, wavenumber: float) -> dict[str, float]:
        """The growth rate of one wave with none of the effects, with each alone, and with them all."""
        whole = self.patch
        keplerian = replace(whole, spin=1.0, vorticity=1.0)
        plain = replace(keplerian, headwind=0.0, growth=None)
        patches = {
            "none": plain,
            "drift": replace(keplerian, growth=None),
            "own_pull": replace(plain, spin=whole.spin, vorticity=whole.vorticity),
            **({"drift_and_grain_growth": keplerian} if whole.growth else {}),
            "softening": on_grid(self.disk, plain, self.radius),
            "all": on_grid(self.disk, whole, self.radius),
        }
        return {name: float(growth_rates(patch, np.array(wavenumber))) for name, patch in patches.items()}


def sample_radii(disk: BoundedDisk, count: int) -> Array:
    """Radii from edge to edge, spaced as the cells are."""
    spaced = np.geomspace if disk.config.grid.spacing == "log" else np.linspace
    return spaced(disk.inner, disk.outer, count)


def scanned_radii(disk: BoundedDisk) -> Array:
    """One radius on a sheet, and more where a table or a gap may have narrow features."""
    if disk.sheet:
        return np.array([disk.reference_radius])
    return sample_radii(disk, 65 if disk.tabulated or disk.config.gas.gaps else 17)


@dataclass(frozen=True)
class RadialScan:
    """The fastest growth at each radius, to a few per cent.

    The rate is 0 where the disk is stable, or has only a viscous overstability that is too slow for the run.
    """

    radii: Array
    rates: Array
    wavenumbers: Array

    @property
    def fastest(self) -> int:
        """The index of the radius with the highest rate."""
        return int(np.argmax(self.rates))


@lru_cache(maxsize=2)
def radial_scan(disk: BoundedDisk, in_run: bool = False) -> RadialScan:
    """A quick look at the initial disk. `in_run` adds the softening, and takes waves of 4 cells or more."""
    radii = scanned_radii(disk)
    r = radii[:, None]
    patch = patch_at(disk, r)
    if in_run:
        patch = on_grid(disk, patch, r)
    rates, k = rough_growth(patch, patch.grid.highest_wavenumber / 2 if patch.grid else inf)
    if np.any(patch.viscosity):
        values = np.linalg.eigvals(matrices(single := patch.merged(1), k[:, None]))
        frequency = -np.take_along_axis(values.imag, values.real.argmax(axis=-1, keepdims=True), -1)[..., 0]
        rates = np.where(oscillates(single, k[:, None], frequency)[:, 0] & _is_slow(disk, rates), 0.0, rates)
    return RadialScan(radii, rates, k)


@lru_cache(maxsize=1)
def quoted_theory(disk: BoundedDisk) -> LocalTheory:
    """Linear theory at the radius for which `check`, `linear` and a sweep quote it."""
    return LocalTheory(disk, disk.quoted_radius)


def _is_slow(disk: BoundedDisk, rate: Local) -> Local:
    return rate * disk.config.time.end < 1


def growth_step_limit(disk: BoundedDisk) -> float:
    """The longest implicit step in years that follows the fastest linear growth of the initial disk.

    A run also estimates the secular instability's rate from its present state. That estimate knows nothing of
    the other instabilities, so this limit is for a sheet, for an eigenmode, and for gas that is all but
    unstable by itself. It is infinite for any other disk.
    """
    is_local = disk.sheet or disk.config.perturbation.kind == "eigenmode"
    if not is_local and disk.toomre_q(scanned_radii(disk)).min() > _NEARLY_UNSTABLE:
        return inf
    scan = radial_scan(disk, in_run=True)
    if not scan.rates.any():
        return inf
    r, rates = scan.radii[:, None], scan.rates
    whole = on_grid(disk, patch_at(disk, r), r).merged(1)
    patch = replace(whole, viscosity=0.0, growth=None, headwind=0.0)
    locked = patch.with_dusts(drag_rate=1e6 * patch.omega, diffusivity=0.0)
    is_ordinary = growth_rates(locked, scan.wavenumbers[:, None])[:, 0] > rates / 2
    # A wave that the dust carries past the gas must be followed as it goes by. The ordinary instability's
    # growth is a small difference between gravity, which is explicit, and pressure and rotation.
    passing = np.abs(scan.wavenumbers * np.ravel(whole.flows[-1][0] - whole.flows[0][0]))
    pace = np.where(is_ordinary, np.hypot(rates, disk.omega(scan.radii)), np.hypot(rates, 0.2 * passing))
    # The epicycles of boulders answer gravity at once, so its lag by a step is an error of first order.
    for dust in whole.dusts:
        pace = pace * (1 + 15 / (1 + np.ravel(5 * dust.drag_rate / whole.omega) ** 2))
    # Rounding keeps the last bits of a linear-algebra library, which may differ among nodes, out of the run.
    return float(f"{0.05 / pace[rates > 0].max():.3g}")
