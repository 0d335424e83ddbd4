"""Draw a run's dust beside the image that ALMA would make of it, from the place of AS 209.

mpisgi turbulent && python examples/observed_disk.py runs/turbulent observed.png
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from astropy import units as u
from matplotlib.colors import LogNorm, PowerNorm
from matplotlib.patches import Ellipse
from PIL import Image

import mpisgi

DISTANCE, INCLINATION, POSITION_ANGLE = 121 * u.pc, 35 * u.deg, 86 * u.deg
BEAM = 0.038, 0.036, 68
HALF_WIDTH = 135  # of the picture, in au


def main(folder: str, picture: str) -> None:
    run = mpisgi.open(folder)
    seen = mpisgi.observe(
        run, distance=DISTANCE, inclination=INCLINATION, position_angle=POSITION_ANGLE, beam=BEAM
    )
    inner, outer = seen.assumptions["grid_au"]

    # A source at d parsecs has d au to the arcsecond. East is to the left.
    au_per_arcsec = DISTANCE.to_value("pc")
    east, north = seen.east.value * au_per_arcsec, seen.north.value[:, np.newaxis] * au_per_arcsec
    along = east * np.sin(POSITION_ANGLE) + north * np.cos(POSITION_ANGLE)
    across = east * np.cos(POSITION_ANGLE) - north * np.sin(POSITION_ANGLE)
    radius = np.hypot(along, across / np.cos(INCLINATION)).value

    # The rings are thinner than a pixel, so the density is averaged over 1 au, which keeps their mass.
    edges = np.arange(inner, outer, 0.25)
    sigma = np.convolve(run.profile("dust.sigma", edges * u.au)[-1].value, np.full(4, 0.25), "same")
    dust = np.interp(radius, (edges[1:] + edges[:-1]) / 2, sigma, left=0, right=0)
    light = seen.image.to_value("mJy / beam")

    figure, panels = plt.subplots(1, 2, figsize=(11, 4.3), layout="constrained")
    brightest = light[radius > inner].max()
    shown = (
        (f"Simulated dust after {run[-1].time_yr:,.0f} yr", dust, LogNorm(sigma.max() / 1e3), "g/cm²"),
        ("As ALMA would see it at 1.25 mm", light, PowerNorm(0.6, 0, 1.1 * brightest), "mJy/beam"),
    )
    for axes, (title, values, norm, unit) in zip(panels, shown, strict=True):
        extent = east[0], east[-1], north[0, 0], north[-1, 0]
        image = axes.imshow(values, origin="lower", extent=extent, cmap="inferno", norm=norm)
        figure.colorbar(image, label=unit, pad=0.015, shrink=0.9)
        axes.set(xlim=(HALF_WIDTH, -HALF_WIDTH), ylim=(-0.84 * HALF_WIDTH, 0.84 * HALF_WIDTH))
        axes.set(xticks=[], yticks=[])
        axes.set_facecolor("black")
        axes.set_title(title, fontsize=14)
    corner = np.array([0.92, -0.76]) * HALF_WIDTH
    panels[0].plot([corner[0], corner[0] - 50], [corner[1]] * 2, color="white", lw=2)
    panels[0].text(corner[0] - 25, corner[1] + 5, "50 au", color="white", ha="center")
    panels[1].add_patch(
        Ellipse(corner, *np.multiply(BEAM[1::-1], au_per_arcsec), angle=-BEAM[2], color="white")
    )
    panels[1].text(corner[0] - 7, corner[1], "beam", color="white", va="center")
    figure.savefig(picture, dpi=110)
    Image.open(picture).convert("RGB").quantize().save(picture)  # a third of the size


if __name__ == "__main__":
    main(*sys.argv[1:])
