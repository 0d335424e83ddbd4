"""Runs made from formulae and held in memory, for which every measurement is known."""

import numpy as np
from support import PAPER

from mpisgi.config import loads
from mpisgi.constants import AU_IN_CM
from mpisgi.model.disk import Disk
from mpisgi.storage.held_frame import HeldFrame
from mpisgi.storage.snapshot import Snapshot

FWHM_OVER_SIGMA = np.sqrt(8 * np.log(2))
SHEET = {"grid.geometry": "sheet", "grid.inner": "90 au", "grid.outer": "110 au"}
# A disk from 40 to 200 au with Sigma = 10 g/cm^2 (100 au / r), and a hundredth of that in dust.
SLOPING = {
    "grid.inner": "40 au",
    "grid.outer": "200 au",
    "grid.boundary": "open",
    "gas.eos": "isothermal",
    "gas.surface_density": "10 g/cm^2",
    "gas.density_slope": -1,
    "dust.to_gas": 0.01,
    "gravity.background": False,
}


class SyntheticRun(list):
    """`dust(r, t)` and `gas(r, t)` give the contrasts, and `grid(t)` may give the dust's radii and ids.

    `nodes(r, t)` may give fields of the dust's nodes, `gas_nodes` of the gas's, and `dust_cells` of cells.
    With several dust fluids, `dust` and `grid` are lists. `planetesimals(r, t)` gives their density.
    """

    def __init__(
        self,
        times,
        dust=None,
        gas=None,
        settings=None,
        nodes=None,
        gas_nodes=None,
        grid=None,
        cells=4000,
        dust_cells=None,
        planetesimals=None,
    ):
        self.config = loads(PAPER, settings)
        self.disk = self.structure = Disk(self.config)
        even = np.linspace(self.disk.inner, self.disk.outer, cells + 1), np.arange(cells + 1)
        for step, time in enumerate(map(float, times)):
            contents = {"gas": self._fluid("gas", time, *even, gas, gas_nodes)}
            for index, name in enumerate(self.disk.dusts):
                contrast, its_grid = (
                    each[index] if isinstance(each, list) else each for each in (dust, grid)
                )
                fields = self._fluid(name, time, *(its_grid(time) if its_grid else even), contrast, nodes)
                contents[name] = fields | (dust_cells(centers(fields["r"]), time) if dust_cells else {})
            if planetesimals:
                sigma = planetesimals(centers(even[0]), time)
                contents["planetesimals"] = {"r": even[0], "sigma": sigma, "mass": self._mass(even[0], sigma)}
            self.append(Snapshot(HeldFrame(time, step, contents), self))
        self.first = self[0] if self else None

    def _fluid(self, name, time, r, ids, contrast, nodes):
        sigma0 = self.disk.surface_density(name, centers(r))
        fields = dict.fromkeys(("v_r", "w", "g", "pressure_force", "stopping_time"), np.zeros_like(r))
        fields |= {"r": r, "id": ids, "l": np.sqrt(self.disk.gm * r), "sigma0": sigma0}
        if name == "gas" and not self.disk.sheet:
            fields["w"] = -r * self.disk.headwind(r)
        fields["sigma"] = sigma0 * (contrast(centers(r), time) if contrast else 1)
        fields["mass"] = self._mass(r, fields["sigma"])
        fields |= {key: value + np.zeros_like(r) for key, value in (nodes(r, time) if nodes else {}).items()}
        return fields

    def _mass(self, r, sigma):
        return sigma * 2 * np.pi * self.disk.local_radius(centers(r)) * np.diff(r) * AU_IN_CM**2


def centers(r):
    return (r[1:] + r[:-1]) / 2


def fixed_grid(r):
    """A `grid` that has these nodes at all times."""
    return lambda time: (np.asarray(r, dtype=float), np.arange(len(r)))


def gaussian(r, center, height, fwhm):
    return height * np.exp(-0.5 * ((r - center) * FWHM_OVER_SIGMA / fwhm) ** 2)


def squeeze(strength, center=100, fwhm=4):
    """An acceleration towards `center`, whose slope there is -`strength` in 1/yr^2."""
    return lambda r: -strength * (r - center) * gaussian(r, center, 1, fwhm)


def rings(r, *shapes, floor=0.05):
    """Gaussians, each (center, height, fwhm), above a flat floor that does not add to them."""
    return np.maximum(sum(gaussian(r, *shape) for shape in shapes), floor)
