"""Tabulate and draw a saturated ring's width and contrast against alpha, beside the steady solution.

Usage: python examples/ring_widths.py SWEEP_FOLDER PICTURE, for a sweep of sheet.toml over turbulence.alpha.
"""

import argparse
import csv
from math import pi
from pathlib import Path

import numpy as np

import mpisgi
from mpisgi.analysis import find_rings, style
from mpisgi.constants import GRAVITATIONAL_CONSTANT
from mpisgi.model.disk import Disk

COLUMNS = ("alpha", "contrast", "steady", "FWHM, au", "steady", "H_d, au")


def steady_ring(disk: Disk, points: int = 8192) -> tuple[float, float]:
    """The contrast and FWHM of the one ring at rest on a viscous sheet, found without the solver.

    Drag on the diffusing dust acts as a pressure, so Sigma_d ~ exp(-potential / (c_d^2 + D / t_s)). The gas
    responds linearly: it adds its own gravity, and the Coriolis force of the shear that viscosity gives it.
    """
    r = disk.reference_radius
    gas, dust = (disk.surface_density(fluid, r) for fluid in disk.fluids)
    diffusive = disk.diffusivity(r) * disk.omega(r) / disk.stokes(r)
    support = disk.isothermal_speed("dust", r) ** 2 + diffusive

    k = 2 * pi / disk.length * np.arange(1, points // 2 + 1)
    gas_well, dust_well = (
        2
        * pi
        * GRAVITATIONAL_CONSTANT
        * disk.surface_density(fluid, r)
        / k
        / (1 + k * disk.thickness(fluid, r))
        for fluid in disk.fluids
    )
    shear = 3 * np.square(disk.omega(r) / k)
    gas_response = (dust_well + diffusive * dust / gas) / (disk.sound_speed(r) ** 2 + shear - gas_well)
    well = np.append(0, dust_well + (gas_well - shear) * gas_response) / support

    x = disk.length * np.arange(points) / points
    contrast = 1 + np.cos(2 * pi * x / disk.length)
    for _ in range(2000):
        depth = np.fft.irfft(well * np.fft.rfft(contrast).real)
        previous, contrast = contrast, np.exp(depth - depth.max())
        contrast /= contrast.mean()
        if abs(contrast[0] / previous[0] - 1) < 1e-9:
            break
    half = points // 2
    return float(contrast[0]), 2 * float(np.interp(-contrast[0] / 2, -contrast[:half], x[:half]))


def measure(sweep: Path) -> list[tuple[float, ...]]:
    """A row of COLUMNS for each finished case that has a ring."""
    with (sweep / "summary.csv").open(newline="") as file:
        folders = [case["folder"] for case in csv.DictReader(file) if case["status"] == "finished"]
    rows: list[tuple[float, ...]] = []
    for run in (mpisgi.open(sweep / folder) for folder in folders):
        if rings := find_rings(run):
            disk = Disk(run.config)
            contrast, fwhm = steady_ring(disk)
            layer = float(disk.thickness("dust", disk.reference_radius))
            rows.append(
                (run.config.turbulence.alpha, rings[0].contrast, contrast, rings[0].fwhm, fwhm, layer)
            )
    return sorted(rows)


def draw(rows: list[tuple[float, ...]], picture: Path) -> None:
    alpha, contrast, steady_contrast, fwhm, steady_fwhm, layer = np.transpose(rows)
    with style.figure(picture, style.WIDE) as figure:
        left, right = figure.subplots(1, 2)
        right.loglog(alpha, layer, "--", color=style.GUIDE, label=r"dust layer, $H_\mathrm{d}$")
        for axes, measured, steady, name in (
            (left, contrast, steady_contrast, "Peak contrast"),
            (right, fwhm, steady_fwhm, "FWHM (au)"),
        ):
            axes.loglog(alpha, steady, color=style.THEORY, label="steady solution")
            axes.loglog(alpha, measured, "o", color=style.MEASURED, markersize=7, label="simulation")
            axes.set(xlabel=r"$\alpha\ /\ 10^{-3}$", ylabel=name)
            axes.set_xticks(alpha, [f"{1000 * value:g}" for value in alpha])
            axes.set_xticks([], minor=True)
            style.plain_log_ticks(axes.yaxis)
        right.legend()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep", type=Path)
    parser.add_argument("picture", type=Path)
    args = parser.parse_args()
    if not (args.sweep / "summary.csv").is_file():
        parser.error(f"{args.sweep} has no summary.csv; give the --out folder of a sweep")
    if not (rows := measure(args.sweep)):
        parser.error(f"no finished case in {args.sweep} has a ring")
    print(*(f"{name:>9}" for name in COLUMNS))
    for row in rows:
        print(*(f"{value:9.4g}" for value in row))
    draw(rows, args.picture)


if __name__ == "__main__":
    main()
