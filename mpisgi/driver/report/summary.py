"""What to tell a user about a disk before it runs."""

from math import isfinite

import numpy as np

from mpisgi.config.profile_table import describe_profiles
from mpisgi.constants import SPEED_UNIT_IN_CM_PER_S
from mpisgi.driver.report.advice import advice
from mpisgi.driver.report.cost import describe_memory
from mpisgi.driver.report.description import describe_disk
from mpisgi.driver.report.wording import in_words
from mpisgi.model.disk import Disk
from mpisgi.model.fields import Array
from mpisgi.model.initial.grid import cell_count, initial_width
from mpisgi.model.linear.modes import Mode
from mpisgi.model.linear.radial_scan import quoted_theory, radial_scan


def derived_quantities(disk: Disk) -> list[tuple[str, str]]:
    """Names and values for display. Local ones are at the reference radius."""
    return [
        *describe_disk(disk),
        *_layout(disk),
        *_conditions(disk),
        *_instability(disk),
        ("Memory", describe_memory(disk)),
    ]


def describe_mode(mode: Mode) -> str:
    """Its name, wavelength and growth rate."""
    if mode.unbounded:
        return f"{mode.kind}; ever shorter waves grow faster, since the dust is too cold to stop them"
    if not isfinite(mode.k_h):
        return f"{mode.kind}; without rotation the longest waves that gravity binds all grow"
    return (
        f"{mode.kind}, wavelength {mode.wavelength:.4g} au (kH = {mode.k_h:.4g}), "
        f"growth rate {mode.growth_rate_over_omega:.5g} Omega"
    )


def describe_stability(radii: Array, unstable: np.ndarray) -> str:
    """Where the disk is stable, to the spacing of these radii."""
    if unstable.all() or not unstable.any():
        return "unstable at every radius" if unstable.all() else "stable at every radius"
    changes = np.flatnonzero(np.diff(unstable)) + 1
    stretches = [each.tolist() for each in np.split(radii, changes)][int(unstable[0]) :: 2]
    places = [f"from {run[0]:.4g} to {run[-1]:.4g}" if run[1:] else f"at {run[0]:.4g}" for run in stretches]
    return f"stable {' and '.join(places)} au, unstable elsewhere"


def _speed(value: Array) -> str:
    return f"{float(value) * SPEED_UNIT_IN_CM_PER_S / 100:.4g} m/s"


def _gas_and_dust(disk: Disk) -> tuple[str, ...]:
    return ("gas", "dust") if disk.has_dust else ("gas",)


def _layout(disk: Disk) -> list[tuple[str, str]]:
    grid = disk.config.grid
    cells = " and ".join(f"{cell_count(disk, fluid)} {fluid}" for fluid in _gas_and_dust(disk)) + " cells"
    if len(disk.dusts) > 1:
        cells += f" in each of {len(disk.dusts)} sizes"
    edges = "periodic" if disk.periodic else f"{grid.boundary} edges"
    return [
        ("Grid", f"{grid.geometry}, {disk.inner:.6g} to {disk.outer:.6g} au, {edges}, {cells}"),
        *describe_profiles(disk.config),
        ("Values at", f"{disk.quoted_radius:.6g} au"),
    ]


def _conditions(disk: Disk) -> list[tuple[str, str]]:
    r, turbulence = disk.quoted_radius, disk.config.turbulence
    rows = [
        (
            "Sigma_0",
            ", ".join(
                f"{disk.surface_density(fluid, r):.4g} g/cm^2 ({fluid})" for fluid in _gas_and_dust(disk)
            ),
        ),
        ("c_0, c_s", f"{_speed(disk.isothermal_speed('gas', r))}, {_speed(disk.sound_speed(r))}"),
    ]
    if disk.has_dust:
        rows.append(("c_d", _speed(disk.isothermal_speed("dust", r))))
    if disk.gm == 0:
        return [*rows, ("Rotation", "none, so Q and H do not apply")]
    rows.append(("Q", f"{disk.toomre_q(r):.4g}"))
    if disk.has_dust:
        rows.append(("St", f"{disk.stokes(r):.4g}, stopping time {disk.stokes(r) / disk.omega(r):.4g} yr"))
    if len(disk.dusts) > 1:
        least, most = disk.stokes_of_each(r)[[0, -1]]
        rows.append(("", f"that is the mean by mass; the sizes have {least:.3g} to {most:.3g}"))
    rows.append(
        ("H", ", ".join(f"{disk.thickness(fluid, r):.4g} au ({fluid})" for fluid in _gas_and_dust(disk)))
    )
    if turbulence.viscosity:
        rows.append(("Viscosity", f"{disk.viscosity(r):.4g} au^2/yr"))
    if turbulence.diffusion and disk.has_dust:
        rows.append(("Dust diffusivity", f"{disk.diffusivity(r):.4g} au^2/yr"))
    return rows


def _instability(disk: Disk) -> list[tuple[str, str]]:
    here, scan = quoted_theory(disk), radial_scan(disk)
    mode = here.notable_mode
    rows = [("Fastest mode", describe_mode(mode) if mode else "none: the disk is stable here")]
    if mode and not mode.unbounded and disk.gm:
        cells = mode.wavelength / initial_width(disk, disk.fluids[-1], here.radius)
        in_run = f"{1 / here.in_run[0]:.5g} yr" if here.in_run else "no growth"
        rows.append(("e-folding time", f"{here.growth_time:.5g} yr; {in_run} with the run's softening"))
        rows.append(("Resolution", f"{cells:.1f} cells per fastest wavelength"))
    if speed := here.drift_speed:
        rows.append(("Drift time", f"{here.drift_time:.5g} yr, with the dust at {speed:.3g} au/yr"))
    if not disk.sheet:
        rows.append(("Across the disk", f"{describe_stability(scan.radii, scan.rates > 0)} at the start"))
    return rows


def warnings(disk: Disk) -> list[str]:
    """What may go wrong, in words."""
    return [in_words(notice) for notice in advice(disk)]
