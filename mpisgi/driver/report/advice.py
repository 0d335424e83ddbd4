"""What the initial disk shows of a valid configuration that may not give what its user hopes for."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil, pi

import numpy as np

from mpisgi.driver.report.cost import explicit_step, sound_crossing_time
from mpisgi.errors import Notice
from mpisgi.model.disk import Disk
from mpisgi.model.initial.checks import shortest_wavelength
from mpisgi.model.initial.grid import cell_count, initial_width
from mpisgi.model.linear.conditions import patch_at
from mpisgi.model.linear.modes import ORDINARY, mode_in
from mpisgi.model.linear.radial_scan import radial_scan, sample_radii
from mpisgi.model.linear.search import fastest_growth
from mpisgi.model.planetesimals import initial_excess
from mpisgi.model.structure import Structure

_ENOUGH_CELLS_PER_WAVE = 12
_COLD = 1e-3  # dust whose pressure and diffusion amount to less than this times c_s has none to speak of
_GAS_SHARE = 0.3  # of the dust's dSigma/Sigma, in a mode that takes the gas with it


def advice(disk: Disk) -> list[Notice]:
    """All of these are cheap enough for the start of a run."""
    checks = (_gas, _dust, _edges, _time_step, _seed, _resolution, _keys)
    return [notice for check in checks for notice in check(disk)]


def too_few_bins(disk: Disk) -> Iterator[Notice]:
    """Sizes that drift at different speeds can remove the instability, and a few bins hide that."""
    bins, scan = len(disk.dusts), radial_scan(disk)
    if bins < 2 or not scan.rates.any():
        return
    finer = Structure(replace(disk.config, dust=disk.config.dust.model_copy(update={"bins": 4 * bins})))
    for radius in (disk.quoted_radius, float(scan.radii[scan.fastest])):
        own, other = ((fastest_growth(patch_at(each, radius)) or (0.0,))[0] for each in (disk, finer))
        if abs(other - own) > own / 3 and max(own, other) * disk.config.time.end > 0.1:
            omega = float(disk.omega(radius))
            yield Notice("few-bins", radius=radius, bins=bins, rate=own / omega, finer_rate=other / omega)
            return


def is_cold(disk: Disk) -> bool:
    """Whether the dust has neither pressure nor diffusion."""
    r, fluid = disk.quoted_radius, disk.fluids[-1]
    if not disk.has_dust or disk.config.turbulence.diffusion:
        return False
    return bool(disk.isothermal_speed(fluid, r) < _COLD * disk.sound_speed(r))


def _gas(disk: Disk) -> Iterator[Notice]:
    gas, scan = disk.config.gas, radial_scan(disk, in_run=True)
    if gas.eos == "piecewise" and (gas.sound_speed is None or not disk.uniform):
        yield Notice("paper-eos")
    if disk.sheet or not disk.has_dust or scan.rates[scan.fastest] * disk.config.time.end < 3:
        return
    radius, k = float(scan.radii[scan.fastest]), float(scan.wavenumbers[scan.fastest])
    mode = mode_in(patch_at(disk, radius).merged(1), k)
    if mode.kind == ORDINARY and abs(mode.eigenvector["gas"].density) > _GAS_SHARE:
        yield Notice("unstable-gas", radius=radius, q=float(disk.toomre_q(radius)))


def _dust(disk: Disk) -> Iterator[Notice]:
    if not disk.has_dust:
        return
    radius, rule, r = disk.quoted_radius, disk.config.planetesimals.rule, sample_radii(disk, 257)
    ratio = float(disk.isothermal_speed("dust", radius) / disk.sound_speed(radius))
    if ratio > 1.001 and disk.config.dust.velocity_dispersion != "turbulent":
        yield Notice("hot-dust", ratio=ratio)
    if is_cold(disk) and radial_scan(disk).rates.any():
        yield Notice("cold-dust")
    if rule != "none" and len(held := r[initial_excess(disk, r) >= 1]):
        yield Notice("early-planetesimals", rule=rule, inner=held[0], outer=held[-1])


def _edges(disk: Disk) -> Iterator[Notice]:
    config = disk.config
    if disk.sheet or not disk.has_dust:
        return
    if config.grid.boundary == "fixed":
        if (
            np.abs(disk.drift(sample_radii(disk, 17)).dust_radial).max() * config.time.end
            > 0.02 * disk.length
        ):
            yield Notice("wall")
    elif not (config.gas.inflow or config.gas.frozen):
        flow, height = disk.drift(disk.inner), disk.thickness("gas", disk.inner)
        if flow.dust_radial < 0 and flow.gas_radial * config.time.end > 0.1 * height:
            yield Notice("starved-edge")


def _time_step(disk: Disk) -> Iterator[Notice]:
    config, r = disk.config, sample_radii(disk, 65)
    if config.time.method != "explicit":
        return
    step, crossing = explicit_step(disk), sound_crossing_time(disk, "gas")
    if config.time.step and step > crossing * (1 + 1e-9):
        yield Notice("unstable-step", step=step, crossing=crossing)
    if config.time.step and step * float(disk.omega(disk.inner)) > 1:
        yield Notice("unresolved-orbit", step=step, radius=disk.inner)
    if disk.has_dust and config.drag.method == "overlap":
        stopping_time = float(np.min(disk.stokes(r) / disk.omega(r)))
        if step > stopping_time:
            yield Notice("overlap-step", step=step, stopping_time=stopping_time)


def _cells_key(disk: Disk) -> str:
    return "dust.cells" if disk.has_dust and "cells" in disk.config.given["dust"] else "grid.cells"


def _seed(disk: Disk) -> Iterator[Notice]:
    settings = disk.config.perturbation
    if settings.kind == "random":  # the user has not chosen its waves
        return
    # A band of modes may end in a few waves that are too short to matter.
    seeded, enough = shortest_wavelength(disk), 4 if settings.kind == "modes" else 8
    scan = radial_scan(disk)
    radius = scan.radii[scan.fastest] if _grows(disk) else disk.quoted_radius
    if (
        seeded is not None
        and (cells := seeded / float(initial_width(disk, disk.fluids[-1], radius))) < enough
    ):
        yield Notice("coarse-seed", wavelength=seeded, cells=cells, key=_cells_key(disk))


def _grows(disk: Disk) -> bool:
    """Grains that grow soon leave the first growth rates behind."""
    return bool(radial_scan(disk).rates.max() * disk.config.time.end > 0.1) and not disk.config.dust.growth


def _resolution(disk: Disk) -> Iterator[Notice]:
    if not _grows(disk) or is_cold(disk):
        return
    fluid, scan, gravity = disk.fluids[-1], radial_scan(disk), disk.config.gravity
    radius, wavelength = float(scan.radii[scan.fastest]), 2 * pi / float(scan.wavenumbers[scan.fastest])
    cells, needed = wavelength / float(initial_width(disk, fluid, radius)), _ENOUGH_CELLS_PER_WAVE
    is_softened = gravity.correction == "none" and gravity.softening != "thickness"
    if cells < needed and not disk.config.grid.remesh:  # remeshing resolves the wave by itself
        enough = ceil(cell_count(disk, fluid) * needed / cells)
        facts = {"wavelength": wavelength, "radius": radius, "cells": cells, "needed": needed}
        yield Notice("coarse-grid", **facts, key=_cells_key(disk), enough=enough)
    elif is_softened and np.all(radial_scan(disk, in_run=True).rates <= 0.4 * scan.rates):
        yield Notice("coarse-gravity", key=_cells_key(disk))


def _keys(disk: Disk) -> Iterator[Notice]:
    config, turbulence, given = disk.config, disk.config.turbulence, disk.config.given
    if config.ignored_keys:
        yield Notice("tabulated-temperature", keys=" and ".join(config.ignored_keys))
    asked = str(given["gravity"].get("correction", "none")).strip().lower()
    if config.gravity.softening == "thickness" and asked != "none":
        yield Notice("idle-correction", correction=asked)
    yield from (Notice("idle-key", sentence=sentence) for sentence in config.idle_settings)
    closures = config.dust.velocity_dispersion == "turbulent" or config.gravity.softening == "thickness"
    closures = closures or config.dust.growth or config.planetesimals.rule in ("roche", "midplane")
    if turbulence.alpha and not (turbulence.diffusion or turbulence.viscosity or closures):
        yield Notice("idle-alpha")
