"""Draw the observed rings of AS 209 beside those of the best model, from the fit of docs/fitting.md.

python examples/fitted_disk.py runs/as209-fit as209-fit.png
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from astropy.table import Table
from PIL import Image

import mpisgi


def main(folder: str, picture: str) -> None:
    table, config = Table.read(Path(folder, "model_1.ecsv")), mpisgi.configure(Path(folder, "best.toml"))
    inner, outer = table.meta["compared_au"]
    beam = np.pi * table.meta["beam_major_arcsec"] * table.meta["beam_minor_arcsec"] / np.log(16)
    r, compared = table["radius_au"].value, table["compared"]
    data, error, model = (1e3 * beam * table[name].value for name in ("intensity", "error", "model"))

    figure, (sky, axes) = plt.subplots(1, 2, figsize=(11, 4.0), width_ratios=(1, 1.15), layout="constrained")
    # Each half is a radial profile, swept round the inclined disk.
    x, y = np.linspace(-outer, outer, 900), np.linspace(-0.8 * outer, 0.8 * outer, 720)[:, None]
    radius = np.hypot(x, y / np.cos(np.radians(table.meta["inclination_deg"])))
    light = np.where(x < 0, np.interp(radius, r, data), np.interp(radius, r, model)) * (radius > inner)
    sky.imshow(np.sqrt(light.clip(0)), extent=(x[0], x[-1], y[0, 0], y[-1, 0]), cmap="inferno")
    sky.axvline(0, color="white", lw=0.8)
    for place, text in ((-0.95, "ALMA"), (0.95, "mpisgi")):
        sky.text(
            place * outer, 0.68 * outer, text, color="white", size=15, ha="left" if place < 0 else "right"
        )
    sky.text(0, 0, "inner disk\nnot fitted", color="0.7", ha="center", va="center", backgroundcolor="black")
    sky.set_axis_off()

    shown = r[compared], (data - error)[compared], (data + error)[compared]
    axes.fill_between(*shown, color="0.85", lw=0)
    axes.plot(r[compared], data[compared], color="black", label="AS 209 at 1.25 mm (DSHARP)")
    axes.plot(
        r[compared], model[compared], color="#D55E00", label=f"model after {config.time.end / 1e6:.2g} Myr"
    )
    for planet in config.planets:
        axes.annotate(
            f"{planet.mass / 3.003e-6:.0f} M⊕", (planet.radius, 0.075), ha="center", color="#D55E00"
        )
        axes.plot(planet.radius, 0.058, "o", color="#D55E00")
    axes.set(xlabel="Radius (au)", ylabel="Intensity (mJy/beam)", ylim=(0, 1.3 * data[compared].max()))
    axes.set_xlim(inner - 10, outer)
    axes.legend(frameon=False, loc="upper right", fontsize=11)
    figure.savefig(picture, dpi=110)
    Image.open(picture).convert("RGB").quantize().save(picture)  # a third of the size


if __name__ == "__main__":
    main(*sys.argv[1:])
