"""What the initial disk shows of a valid configuration that may not give what its user hopes for.

Each warning is a code and its words, which end with the cure. Nothing here starts MPI.
"""

import os
from collections.abc import Iterator
from dataclasses import replace
from math import ceil, inf, pi

import numpy as np

from mpisgi.model.disk import Disk
from mpisgi.model.initial.checks import shortest_wavelength
from mpisgi.model.initial.grid import cell_count, initial_width
from mpisgi.model.linear.conditions import patch_at
from mpisgi.model.linear.modes import ORDINARY, mode_in
from mpisgi.model.linear.radial_scan import radial_scan, sample_radii
from mpisgi.model.linear.search import fastest_growth
from mpisgi.model.planetesimals import initial_excess
from mpisgi.model.planets import gap_of
from mpisgi.model.structure import Structure

Warnings = Iterator[tuple[str, str]]

_CELLS_PER_WAVE = 12
_COLD = 1e-3  # dust whose pressure amounts to less than this times c_s has none to speak of
_GAS_SHARE = 0.3  # of the dust's dSigma/Sigma, in a mode that takes the gas with it
_BYTES_PER_RANK = 90 * 2**20  # Python and the libraries
# Fitted to the presets' peak resident sizes: on a fixed grid, and on one whose arrays are made anew.
_BYTES_PER_CELL = {"explicit": (420, 1450), "implicit": (1400, 2900)}


def advice(disk: Disk) -> list[tuple[str, str]]:
    """All of these are cheap enough for the start of a run."""
    checks = (_gas, _planets, _dust, _edges, _explicit_step, _resolution, _keys)
    return [warning for check in checks for warning in check(disk)]


def too_few_bins(disk: Disk) -> Warnings:
    """Sizes that drift at different speeds can remove the instability, and a few bins hide that."""
    bins, scan = len(disk.dusts), radial_scan(disk)
    if bins < 2 or not scan.rates.any():
        return
    finer = Structure(replace(disk.config, dust=disk.config.dust.model_copy(update={"bins": 4 * bins})))
    for radius in (disk.quoted_radius, float(scan.radii[scan.fastest])):
        own, other = ((fastest_growth(patch_at(each, radius)) or (0.0,))[0] for each in (disk, finer))
        if abs(other - own) > own / 3 and max(own, other) * disk.config.time.end > 0.1:
            omega = disk.omega(radius)
            yield (
                "few-bins",
                f"The size distribution is not converged: at {radius:.4g} au the growth rate is "
                f"{own / omega:.3g} Omega with {bins} bins, and {other / omega:.3g} Omega with four times as "
                "many. Raise dust.bins until the rate stops changing, or narrow dust.size_range.",
            )
            return


def memory_needed(disk: Disk) -> int:
    """The bytes that a run on one rank needs, until remeshing adds cells."""
    cells = sum(cell_count(disk, fluid) for fluid in disk.fluids)
    grid_changes = disk.config.grid.remesh or disk.config.grid.boundary == "open"
    return _BYTES_PER_RANK + cells * _BYTES_PER_CELL[disk.config.time.method][grid_changes]


def describe_memory(disk: Disk) -> str:
    return f"about {_size(memory_needed(disk))}, and {_size(_BYTES_PER_RANK)} for each further rank"


def lacking_memory(disk: Disk, machines: int = 1) -> str | None:
    """Words for a grid that cannot fit in this many machines like the present one."""
    needed, size = memory_needed(disk) / machines, os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if needed <= size:
        return None
    return (
        f"The grid needs about {_size(needed)} of memory, and the machine has {_size(size)}. "
        "Lower grid.cells, or run with more memory or on more nodes."
    )


def longest_explicit_step(disk: Disk) -> float:
    """The shorter of 1/Omega and the time in which sound crosses a cell of the initial disk, in years."""
    r, fluid = sample_radii(disk, 65), "dust" if disk.config.gas.frozen else "gas"
    speed = disk.sound_speed(r) if fluid == "gas" else disk.isothermal_speed(fluid, r)
    return 1 / max(np.max(speed / initial_width(disk, fluid, r)), float(disk.omega(disk.inner)), 1e-300)


def explicit_step(disk: Disk) -> float:
    return disk.config.time.step or (disk.config.time.cfl or 0.5) * longest_explicit_step(disk)


def _size(size: float) -> str:
    return f"{size / 2**20:.0f} MiB" if size < 2**30 else f"{size / 2**30:.1f} GiB"


def _gas(disk: Disk) -> Warnings:
    gas, scan = disk.config.gas, radial_scan(disk, in_run=True)
    if gas.eos == "piecewise" and (gas.sound_speed is None or not disk.uniform):
        yield (
            "paper-eos",
            "The paper's equation of state makes c_s, H and Q 1.63 times what the temperature suggests. "
            'For a real disk, set gas.eos = "isothermal".',
        )
    if disk.sheet or not disk.has_dust or scan.rates[scan.fastest] * disk.config.time.end < 3:
        return
    radius, k = float(scan.radii[scan.fastest]), float(scan.wavenumbers[scan.fastest])
    mode = mode_in(patch_at(disk, radius).merged(1), k)
    if mode.kind == ORDINARY and abs(mode.eigenvector["gas"].density) > _GAS_SHARE:
        yield (
            "unstable-gas",
            f"The gas itself is gravitationally unstable near {radius:.3g} au, where Q is "
            f"{disk.toomre_q(radius):.2g}. It will collapse with the dust, and a real disk would form "
            "spirals there, which rings cannot describe. Raise gas.toomre_q, or lower the gas's mass.",
        )


def _dust(disk: Disk) -> Warnings:
    if not disk.has_dust:
        return
    config, radius, r = disk.config, disk.quoted_radius, sample_radii(disk, 257)
    ratio = float(disk.isothermal_speed("dust", radius) / disk.sound_speed(radius))
    if ratio > 1.001 and config.dust.velocity_dispersion != "turbulent":
        yield (
            "hot-dust",
            f"dust.velocity_dispersion is {ratio:.3g} times the gas's sound speed. A bare number is a "
            'fraction of c_s; a speed needs its unit, such as "30 m/s".',
        )
    if ratio < _COLD and not config.turbulence.diffusion and radial_scan(disk).rates.any():
        yield (
            "cold-dust",
            "In dust this cold the shortest waves grow fastest, so the cells set the result. "
            "Raise dust.velocity_dispersion, or set turbulence.diffusion = true.",
        )
    if config.planetesimals.rule != "none" and len(held := r[initial_excess(disk, r) >= 1]):
        yield (
            "early-planetesimals",
            f'planetesimals.rule = "{config.planetesimals.rule}" holds from the start between {held[0]:.3g} '
            f"and {held[-1]:.3g} au, so planetesimals will form there without any ring. Choose a stricter "
            f"rule, lower dust.to_gas, or raise {disk.config.turbulence.dusts_key}.",
        )


def _edges(disk: Disk) -> Warnings:
    config, end = disk.config, disk.config.time.end
    if disk.sheet or not disk.has_dust:
        return
    if config.grid.boundary == "fixed":
        if np.abs(disk.drift(sample_radii(disk, 17)).dust_radial).max() * end > 0.02 * disk.length:
            yield "wall", 'The dust will drift into a false ring at a fixed edge. Set grid.boundary = "open".'
    elif not (config.gas.inflow or config.gas.frozen):
        flow = disk.drift(disk.inner)
        if flow.dust_radial < 0 and flow.gas_radial * end > 0.1 * disk.thickness("gas", disk.inner):
            yield (
                "starved-edge",
                "The dust pushes the gas away from the inner edge, and nothing replaces it. The pressure "
                "bump that this leaves can trap a false ring there. Set gas.inflow = true.",
            )


def _explicit_step(disk: Disk) -> Warnings:
    """A trial takes implicit steps, and so cannot show these."""
    if disk.config.time.method != "explicit":
        return
    step, longest, r = explicit_step(disk), longest_explicit_step(disk), sample_radii(disk, 65)
    if step > longest * (1 + 1e-9):
        yield (
            "unstable-step",
            f"time.step ({step:.3g} yr) is longer than 1/Omega or than sound takes to cross a cell "
            f"({longest:.3g} yr), so the run will be unstable. Shorten it, or set time.cfl instead.",
        )
    overlaps = disk.has_dust and disk.config.drag.method == "overlap"
    if overlaps and step > (stopping_time := np.min(disk.stokes(r) / disk.omega(r))):
        yield (
            "overlap-step",
            f'With drag.method = "overlap" the time step ({step:.3g} yr) exceeds the stopping time '
            f'({stopping_time:.3g} yr), which makes drift and growth too fast. Set drag.method = "balanced", '
            "or a shorter time.step.",
        )


def _resolution(disk: Disk) -> Warnings:
    """Remeshing resolves a growing wave by itself, but not one that the first cells cannot hold."""
    config, fluid, scan = disk.config, disk.fluids[-1], radial_scan(disk)
    key = "dust.cells" if disk.has_dust and "cells" in config.given["dust"] else "grid.cells"
    grows = scan.rates.max() * config.time.end > 0.1 and not config.dust.growth
    radius = scan.radii[scan.fastest] if grows else disk.quoted_radius
    width = float(initial_width(disk, fluid, radius))
    # A band of modes may end in a few waves that are too short to matter.
    seeded, enough = shortest_wavelength(disk), 4 if config.perturbation.kind == "modes" else 8
    if config.perturbation.kind != "random" and seeded is not None and seeded < enough * width:
        yield (
            "coarse-seed",
            f"The seed's wave of {seeded:.4g} au has {seeded / width:.2g} cells. Raise {key}.",
        )
    if not grows:
        return
    wavelength, gravity = 2 * pi / scan.wavenumbers[scan.fastest], config.gravity
    is_softened = gravity.correction == "none" and gravity.softening != "thickness"
    if (cells := wavelength / width) < _CELLS_PER_WAVE and not config.grid.remesh:
        yield (
            "coarse-grid",
            f"The grid is too coarse: the fastest wavelength, {wavelength:.2g} au at {radius:.4g} au, "
            f"has {cells:.2g} cells, and needs {_CELLS_PER_WAVE}. Raise {key} to "
            f"{ceil(cell_count(disk, fluid) * _CELLS_PER_WAVE / cells)} or more.",
        )
    elif is_softened and np.all(radial_scan(disk, in_run=True).rates <= 0.4 * scan.rates):
        yield (
            "coarse-gravity",
            "Gravity is too coarse: at every radius the softening takes away more than 60% of the growth "
            f"rate. Shorten gravity.softening, or raise {key}.",
        )


def _planets(disk: Disk) -> Warnings:
    for number, planet in enumerate(disk.config.planets, start=1):
        if (gap := gap_of(disk, planet, inf)).instability > 1:
            yield (
                "widened-gap",
                f"Duffell's gap for planet {number} would be Rayleigh unstable, so it is made "
                f"{gap.widening - 1:.0%} wider. Its walls would also shed vortices, which no axisymmetric "
                "disk has. A lighter planet or a higher turbulence.alpha is on firmer ground.",
            )
        if planet.start >= disk.config.time.end > 0:
            yield "idle-key", f"Planet {number} has no effect, since it does not start before time.end."


def _keys(disk: Disk) -> Warnings:
    config, turbulence = disk.config, disk.config.turbulence
    idle = list(config.idle_settings)
    asked = str(config.given["gravity"].get("correction", "none")).strip().lower()
    if config.gravity.softening == "thickness" and asked != "none":
        idle.append(
            f'gravity.correction = "{asked}" is left out: it would restore the pull of a razor-thin disk, '
            'which gravity.softening = "thickness" is meant to weaken.'
        )
    closures = config.dust.velocity_dispersion == "turbulent" or config.gravity.softening == "thickness"
    closures = (
        closures
        or bool(config.dust.growth)
        or config.planetesimals.rule in ("roche", "midplane", "streaming")
    )
    if turbulence.alpha and not (turbulence.diffusion or turbulence.viscosity or closures):
        idle.append(
            "turbulence.alpha does nothing by itself. Set turbulence.diffusion, turbulence.viscosity, "
            'dust.velocity_dispersion = "turbulent" or gravity.softening = "thickness".'
        )
    return (("idle-key", sentence) for sentence in idle)
