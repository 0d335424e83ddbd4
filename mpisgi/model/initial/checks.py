"""Bad input that shows only once the grid is laid out. The cost does not grow with the number of cells."""

from math import pi

import numpy as np

from mpisgi.errors import InputError
from mpisgi.model.fields import FluidName
from mpisgi.model.initial.grid import cell_count, initial_width, node_radii
from mpisgi.model.initial.perturbation import band, perturb
from mpisgi.model.initial.waves import SeededDisk

_SAMPLED_CELLS = 4096


def check_initial_state(disk: SeededDisk) -> None:
    """Refuse a grid or a perturbation that cannot be laid out."""
    for fluid in disk.fluids:
        if initial_width(disk, fluid, disk.inner) < 1e-13 * max(abs(disk.inner), abs(disk.outer)):
            raise InputError(
                "The cells are too thin to tell their radii apart. Lower grid.cells or widen the grid."
            )
        _check_resolved(disk, fluid)
        _check_cells_keep_order(disk, fluid)
    _check_gaps_are_resolved(disk)
    exterior = disk.config.perturbation.driven_exterior
    if not disk.sheet and any(node_radii(disk, fluid, -exterior) <= 0 for fluid in disk.fluids):
        raise InputError(f"perturbation.driven_exterior = {exterior} reaches the star. Take fewer cells.")


def shortest_wavelength(disk: SeededDisk) -> float | None:
    """Of the perturbation, unless it is noise or nothing."""
    kind = disk.config.perturbation.kind
    if kind == "modes":
        fundamental, harmonics = band(disk)
        return 2 * pi / (fundamental * harmonics[-1])
    return 2 * pi / disk.wavenumber if kind in ("wave", "eigenmode") else None


def _check_resolved(disk: SeededDisk, fluid: FluidName) -> None:
    wavelength, width = shortest_wavelength(disk), float(initial_width(disk, fluid, disk.inner))
    if wavelength is not None and fluid == disk.fluids[-1] and wavelength < 2 * width * (1 - 1e-9):
        name = "shortest_wavelength" if disk.config.perturbation.kind == "modes" else "wavelength"
        raise InputError(
            f"A wave of {wavelength:.4g} au is shorter than two cells of {width:.4g} au. "
            f"Raise perturbation.{name} or grid.cells."
        )


def _check_gaps_are_resolved(disk: SeededDisk) -> None:
    for number, gap in enumerate(disk.config.gas.gaps, start=1):
        width = float(initial_width(disk, "gas", gap.radius))
        if disk.inner < gap.radius < disk.outer and gap.width < width:
            raise InputError(
                f"Gap {number} of gas.gaps has a width of {gap.width:.3g} au, less than one cell of "
                f"{width:.3g} au. Widen it, or raise grid.cells."
            )


def _check_cells_keep_order(disk: SeededDisk, fluid: FluidName) -> None:
    settings, cells = disk.config.perturbation, cell_count(disk, fluid)
    if settings.kind == "noise":
        if settings.amplitude >= 0.5:
            raise InputError(
                f"perturbation.amplitude = {settings.amplitude:g} lets noise move nodes past each other. "
                "Keep it under 0.5."
            )
        return
    left = np.linspace(0, cells - 1, min(cells, _SAMPLED_CELLS)).round().astype(np.int64)
    index = np.stack([left, left + 1])
    initial_radius = node_radii(disk, fluid, index)
    shift = perturb(disk, fluid, index, initial_radius).displacement
    width = initial_radius[1] - initial_radius[0]
    squeeze = float(np.max((shift[0] - shift[1]) / width))
    if squeeze >= 1 or (settings.kind in ("wave", "eigenmode") and settings.amplitude >= 1):
        raise InputError(
            f"perturbation.amplitude = {settings.amplitude:g} makes {fluid} cells cross. "
            f"Keep it under {min(settings.amplitude / max(squeeze, 1e-30), 1):.3g}."
        )
    if disk.config.grid.boundary == "fixed":
        for edge, squeeze in ((disk.inner, -shift[1, 0] / width[0]), (disk.outer, shift[0, -1] / width[-1])):
            if squeeze >= 1:
                raise InputError(
                    f"The perturbation pushes {fluid} through the fixed edge at {edge:g} au. Put "
                    "perturbation.crest a whole number of half wavelengths from both edges, set "
                    "perturbation.envelope, or keep perturbation.amplitude under "
                    f"{settings.amplitude / squeeze:.3g}."
                )
