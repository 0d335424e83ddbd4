"""Runs made from formulae, with the reader's interface, for which every measurement is known."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
from astropy.units import Quantity

from mpisgi.config import loads
from mpisgi.model.disk import Disk

FWHM_OVER_SIGMA = np.sqrt(8 * np.log(2))
SHEET = {"grid.geometry": "sheet", "grid.inner": "90 au", "grid.outer": "110 au"}


class SyntheticRun(list):
    """`dust(r, t)` and `gas(r, t)` give the contrasts. `nodes(r, t)` may give fields of the dust's nodes, and
    `gas_nodes` of the gas's. `grid(t)` may give the dust's radii and ids."""

    path = Path("synthetic")

    def __init__(
        self, times, dust=None, gas=None, settings=None, nodes=None, gas_nodes=None, grid=None, cells=4000
    ):
        self.config = loads("", settings)
        self.disk = Disk(self.config)
        self.times = Quantity(times, "yr")
        even = np.linspace(self.disk.inner, self.disk.outer, cells + 1), np.arange(cells + 1)
        for time in map(float, times):
            snapshot = SimpleNamespace(
                time_yr=time, dust=None, gas=self._fluid("gas", time, *even, gas, gas_nodes)
            )
            if self.disk.has_dust:
                snapshot.dust = self._fluid("dust", time, *(grid(time) if grid else even), dust, nodes)
            self.append(snapshot)

    def _fluid(self, name, time, r, ids, contrast, nodes):
        centers = (r[1:] + r[:-1]) / 2
        sigma0 = self.disk.surface_density(name, centers)
        fields = dict.fromkeys(("v_r", "w", "g", "pressure_force", "stopping_time"), np.zeros_like(r))
        fields |= {"r": r, "id": ids, "l": np.sqrt(self.disk.gm * r), "sigma0": sigma0}
        fields["sigma"] = sigma0 * (contrast(centers, time) if contrast else 1)
        fields |= {key: value + np.zeros_like(r) for key, value in (nodes(r, time) if nodes else {}).items()}
        return SimpleNamespace(values=fields.__getitem__)


def gaussian(r, center, height, fwhm):
    return height * np.exp(-0.5 * ((r - center) * FWHM_OVER_SIGMA / fwhm) ** 2)


def rings(r, *shapes, floor=0.05):
    """Gaussians, each (center, height, fwhm), above a flat floor that does not add to them."""
    return np.maximum(sum(gaussian(r, *shape) for shape in shapes), floor)
